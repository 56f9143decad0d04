"""The paper's validation experiments, and the command that runs them."""

import json

import numpy as np
import pytest
from matplotlib.text import Text

from microrobot_bringup.cli import main
from microrobot_core.physics.force_table import ForceModel
from microrobot_core.rig import MM, shipped_rig
from microrobot_sim.motion import Motion
from microrobot_sim.validation import validate


def test_the_papers_findings_hold_on_the_shipped_rig(tmp_path, capsys):
    assert main(["validate", "--out", str(tmp_path)]) == 0
    found = json.loads((tmp_path / "validation.json").read_text())
    centre, corner = found["centre"], found["corner"]
    assert all(found["claims"].values())
    assert max(centre["rest_error_mm"], corner["rest_error_mm"]) < 0.5 < corner["push_mm"]
    assert 0.4 < corner["stiffness_un_per_mm"] / centre["stiffness_un_per_mm"] < 0.6
    assert corner["push_mm"] < corner["largest_push_mm"] < centre["largest_push_mm"]
    assert found["robot"]["influence_radius_mm"] == pytest.approx(15, abs=0.1)
    assert "yes the corner is the weaker" in capsys.readouterr().out
    for picture in "equilibria.png", "influence.png":
        assert (tmp_path / picture).read_bytes().startswith(b"\x89PNG")


def test_the_map_of_influence_says_which_way_a_robot_moves():
    rig = shipped_rig()
    influence, currents = validate(rig).influence, np.eye(64)[27]
    centre, middle, seen = np.array(rig.metres(28)), len(influence.axis) // 2, set()
    for column in range(middle + 20, len(influence.axis), 15):
        start = centre + np.array([influence.axis[column], 0])
        motion = Motion(rig, start[None])
        motion.step(currents)
        way = np.sign(np.nan_to_num(influence.force[middle, column]))
        assert np.sign(motion.positions[0, 0] - start[0]) == way
        seen.add(way)
    assert seen == {-1, 0, 1}
    peak = np.abs(ForceModel(rig).table[..., :2]).max()
    assert influence.least_current == pytest.approx(rig.simulation.adhesion / peak, rel=0.3)
    assert 3 * MM < influence.attraction[-1] < influence.reach[-1]


def test_a_rig_on_which_nothing_moves_fails_the_validation(tmp_path, capsys):
    (tmp_path / "glue.yaml").write_text("simulation: {adhesion_un: 50000}")
    assert main(["validate", "--rig", str(tmp_path / "glue.yaml"), "--out", str(tmp_path)]) == 1
    assert "NO  the centre recovers" in capsys.readouterr().out
    found = json.loads((tmp_path / "validation.json").read_text())
    assert (found["coil"]["least_current_ma"], found["corner"]["largest_push_mm"]) == (None, 0)


def test_the_pictures_name_the_rig_keep_to_its_supply_and_explain_a_blank_map(
    tmp_path, monkeypatch
):
    rig, words = tmp_path / "$^$.yaml", []
    rig.write_text("{supply: {max_current_a: 0.04}}")

    def read(figure, _):
        words.append(" ".join(text.get_text() for text in figure.findobj(Text)))

    monkeypatch.setattr("microrobot_viz.plots.validation.save_figure", read)
    assert main(["validate", "--rig", str(rig), "--out", str(tmp_path)]) == 1
    found = json.loads((tmp_path / "validation.json").read_text())
    assert (found["centre"]["current_a"], found["corner"]["current_a"]) == (0.04, -0.01)
    equilibria, influence = words
    for picture in equilibria, influence:
        assert "Simulated, not measured: $^$.yaml" in picture
        assert "limited by the supply's 0.04 A" in picture
    assert "The robot moves nowhere" in influence


def test_an_output_that_is_no_folder_is_named(tmp_path, capsys):
    (tmp_path / "file").touch()
    assert main(["validate", "--out", str(tmp_path / "file")]) == 2
    assert "cannot make the folder" in capsys.readouterr().err

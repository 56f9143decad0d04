"""Writing and reading bags, whole, cut short, damaged and foreign."""

import json
import math
import resource
import signal
import sqlite3
import subprocess
import sys
from contextlib import closing, contextmanager

import pytest
import yaml
from ament_index_python import get_package_share_path
from rosbags.interfaces import MessageDefinition
from rosbags.interfaces import MessageDefinitionFormat as Format
from rosbags.rosbag2 import Reader
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from microrobot_bringup.cli.app import main
from microrobot_core.errors import InputError
from microrobot_core.ros import conversions
from microrobot_core.values.state import Pose, Poses
from microrobot_msgs import msg
from microrobot_viz.bag import topics
from microrobot_viz.bag.definitions import register
from microrobot_viz.bag.reader import Bag
from microrobot_viz.bag.topics import Topic
from microrobot_viz.recording.from_bag import bare_task, recorded_task, unpack
from microrobot_viz.recording.live_bag import Recording
from microrobot_viz.recording.tables import Recorder
from tests.support import bags, truth
from tests.support.paths import RELEASED


@pytest.fixture(scope="module")
def entries():
    return list(bags.messages(5))


@pytest.fixture
def ours(tmp_path, entries):
    return bags.write_ours(tmp_path / "bag", entries)


def unpacked(path, folder, **options):
    bag = Bag(path, **options)
    unpack(bag, recorded_task(bag) or bare_task(bag, None), folder)
    return truth.summary(folder), (folder / "poses.csv").read_text()


def test_the_metadata_has_what_jazzys_rosbag2_reads(ours):
    metadata = yaml.safe_load((ours / "metadata.yaml").read_text())["rosbag2_bagfile_information"]
    assert set(metadata) == {
        *("version", "storage_identifier", "duration", "starting_time", "message_count", "files"),
        *("topics_with_message_count", "compression_format", "compression_mode", "custom_data"),
        *("relative_file_paths", "ros_distro"),
    }
    assert (metadata["version"], metadata["relative_file_paths"]) == (9, ["bag_0.mcap"])
    assert (metadata["message_count"], metadata["duration"]) == (53, {"nanoseconds": 5 * 10**9})
    for entry in metadata["topics_with_message_count"]:
        topic = entry["topic_metadata"]
        package, _, name = topic["type"].split("/")
        built = json.loads((get_package_share_path(package) / f"msg/{name}.json").read_text())
        assert topic["type_description_hash"] == built["type_hashes"][0]["hash_string"]
    with Reader(ours) as reader:
        offers = {
            c.topic: c.ext.offered_qos_profiles[0].durability.name for c in reader.connections
        }
        assert len(list(reader.messages())) == 53
    assert (offers["/plan"], offers["/robot_poses"]) == ("TRANSIENT_LOCAL", "VOLATILE")


def test_a_second_library_decodes_it_by_its_own_definitions(ours, entries):
    found = bags.decoded(ours / "bag_0.mcap")
    assert [name for name, _, _ in found] == [f"/{topic.name}" for topic, _, _ in entries]
    assert [route.suffix for route in found[1][2].routes] == [[9], [64]]
    assert found[9][2].poses[1].position.y == entries[9][2].poses[1].position.y


def test_a_long_recording_goes_into_several_files(tmp_path):
    folder = bags.write_ours(tmp_path / "bag", bags.messages(20_000, rate=0.01))
    assert len(list(folder.glob("*.mcap"))) > 10
    times = [time for _, time, _ in Bag(folder).messages([topics.POSES])]
    assert times == [bags.START + 100 * 10**9 * frame for frame in range(1, 201)]
    with Reader(folder) as reader:
        assert len(list(reader.messages())) == reader.message_count == 203


def test_a_recorder_that_is_killed_loses_only_what_it_had_not_flushed(tmp_path):
    folder = bags.write_ours(tmp_path / "bag", bags.messages(5.9), close=False)
    unpack(Bag(folder), bags.TASK, tmp_path / "run")
    assert not (tmp_path / "run/summary.json").exists()
    assert truth.tracks(tmp_path / "run", "poses.csv")["red"][-1, 0] == 5.0
    (folder / "metadata.yaml").unlink()  # `ros2 bag record` writes it last
    assert Bag(folder).end - Bag(folder).start == 5 * 10**9


def test_a_file_cut_anywhere_gives_its_first_messages(ours, tmp_path):
    whole, content = list(Bag(ours).messages(topics.OF_A_RUN)), (ours / "bag_0.mcap").read_bytes()
    counts = []
    for size in range(3000, len(content), len(content) // 12):
        (cut := tmp_path / "cut.mcap").write_bytes(content[:size])
        try:
            found = list(Bag(cut).messages(topics.OF_A_RUN))
        except InputError as error:
            found = [] if "holds no message" in str(error) else None
        assert found == whole[: len(found)]
        counts.append(len(found))
    assert counts == sorted(counts)
    assert counts[-1] == len(whole)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("storage", "compression"),
    [("SQLITE3", "NONE"), ("MCAP", "NONE"), ("SQLITE3", "FILE"), ("MCAP", "MESSAGE")],
)
def test_others_bags_give_the_same_run(ours, entries, tmp_path, storage, compression):
    theirs = bags.write_theirs(tmp_path / "theirs", entries, storage, compression, ["/lab/rig"])
    if compression != "NONE":
        (theirs / "metadata.yaml").unlink()
    summary, poses = unpacked(theirs, tmp_path / "a")
    assert (summary, poses) == unpacked(ours, tmp_path / "b")
    assert (summary["outcome"], summary["steps"], poses.count("\n")) == ("completed", 7, 101)


@pytest.mark.parametrize("kept", [{topics.POSES}, {topics.POSES, topics.PLAN}])
def test_a_bag_of_some_topics_has_a_report_too(entries, tmp_path, capsys, kept):
    some = bags.write_theirs(tmp_path / "some", [each for each in entries if each[0] in kept])
    assert dict(bare_task(Bag(some), None).robots) == {"red": 9, "blue": 64}
    assert main(["report", str(some)]) == 0
    assert "has no run_description" in capsys.readouterr().err
    assert "star" not in (some / "report.html").read_text().replace("start", "")
    assert main(["report", str(some), "--task", "two_robots"]) == 0
    assert "red_home" in (some / "report.html").read_text()
    if topics.PLAN in kept:
        assert main(["report", str(some), "--task", "four_robots"]) == 2
        assert "is of blue, red on 8x8, but four_robots" in capsys.readouterr().err


@pytest.mark.slow
@pytest.mark.parametrize("storage", ["MCAP", "SQLITE3"])
def test_a_topic_with_no_definition_does_no_harm(ours, entries, tmp_path, storage):
    """rosbag2 gives an action's types the encoding "unknown"."""
    chatter = (Topic("chatter", "std_msgs/msg/String"), 0, b"\0\1\0\0\1\0\0\0\0")
    theirs = bags.write_theirs(tmp_path / "theirs", [chatter, *entries], storage)
    (file,) = theirs.glob("theirs.*")
    if storage == "MCAP":
        known = b"std_msgs/msg/String\7\0\0\0ros2msg"
        assert known in file.read_bytes()
        file.write_bytes(file.read_bytes().replace(known, known[:-7] + b"unknown"))
    else:
        with closing(sqlite3.connect(file)) as database, database:
            change = "update message_definitions set encoding = 'unknown' where id = 1"
            assert database.execute(change).rowcount == 1
    assert not Bag(theirs).is_cut
    assert unpacked(theirs, tmp_path / "a") == unpacked(ours, tmp_path / "b")


def test_definitions_may_be_in_idl():
    store, text = get_typestore(Stores.EMPTY), ""
    for name in "microrobot_msgs/msg/RobotPose", "geometry_msgs/msg/Point":
        package, _, rest = name.partition("/")
        text += f"{'=' * 80}\nIDL: {name}\n"
        text += (get_package_share_path(package) / f"{rest}.idl").read_text()
    register(store, "microrobot_msgs/msg/RobotPose", MessageDefinition(Format.IDL, text))
    assert [name for name, _ in store.fielddefs["microrobot_msgs/msg/RobotPose"][1]] == [
        *("name", "seen", "position")
    ]


@pytest.mark.parametrize("lead", [-1e9, 1e6])
def test_the_recorder_may_have_another_clock_than_the_stamps(ours, entries, tmp_path, lead):
    shifted = [(topic, time + lead, message) for topic, time, message in entries]
    _, poses = unpacked(bags.write_theirs(tmp_path / "theirs", shifted), tmp_path / "a")
    assert poses == unpacked(ours, tmp_path / "b")[1]


def test_poses_alone_give_each_robot_as_it_first_shows(tmp_path):
    def bag(name, *positions):
        seen = [Poses(0, {"a": Pose(at)} if at else {}) for at in positions]
        filled = [conversions.fill_poses(msg.RobotPoses(), msg.RobotPose, each) for each in seen]
        return Bag(bags.write_theirs(tmp_path / name, [(topics.POSES, 0, m) for m in filled]))

    assert bare_task(bag("late", None, (math.nan, 0), (0.002, 0.002)), None).robots == {"a": 1}
    with pytest.raises(InputError, match="a is off one of 8x8"):
        bare_task(bag("far", (0.1, 0.1)), None)


def test_one_of_two_runs_must_be_chosen(entries, tmp_path):
    both = bags.write_theirs(tmp_path / "both", entries, prefixes=["", "/other"])
    with pytest.raises(InputError, match="--namespace: /, /other"):
        Bag(both)
    with pytest.raises(InputError, match="Did you mean '/other'"):
        Bag(both, "othre")
    assert len(list(Bag(both, "other").messages([topics.POSES]))) == 50


def test_a_report_from_a_bag_needs_no_ros(ours):
    script = (
        "import sys; sys.modules.update(rclpy=None, microrobot_msgs=None)\n"
        "import os; del os.environ['AMENT_PREFIX_PATH']\n"
        "from microrobot_bringup.cli.app import main\n"
        f"sys.exit(main(['report', {str(ours)!r}]))"
    )
    subprocess.run([sys.executable, "-c", script], check=True, capture_output=True, timeout=180)
    assert "completed" in (ours / "report.html").read_text().lower()


def _flip_a_byte(bag):
    content = bytearray((bag / "bag_0.mcap").read_bytes())
    content[2000] ^= 0xFF
    (bag / "bag_0.mcap").write_bytes(content)


def _flip_and_cut(bag):
    _flip_a_byte(bag)
    (bag / "bag_0.mcap").write_bytes((bag / "bag_0.mcap").read_bytes()[:-50])


def _from_the_future(bag):
    path = bag / "metadata.yaml"
    path.write_text(path.read_text().replace("microrobot_format: '1'", "microrobot_format: '2'"))


@pytest.mark.parametrize(
    ("damage", "words"),
    [
        (_flip_a_byte, "bag_0.mcap is damaged"),
        (_flip_and_cut, "bag_0.mcap is damaged"),
        (_from_the_future, "reads format 1, and the bag is 2"),
        (lambda bag: (bag / "bag_0.mcap").unlink(), "bag_0.mcap is missing"),
        (lambda bag: (bag / "bag_0.mcap").write_bytes(b""), "bag_0.mcap is empty"),
        (lambda bag: (bag / "bag_0.mcap").write_text("time,x,y\n" * 9), "not an MCAP or SQLite"),
        (lambda bag: (bag / "bag_0.mcap").write_text("#ROSBAG V2.0\n"), "is a ROS 1 bag"),
        (lambda bag: (bag / "metadata.yaml").write_text("a: [b"), "metadata.yaml is damaged"),
        (lambda bag: [file.unlink() for file in bag.iterdir()], "neither a run's folder nor a bag"),
    ],
)
def test_damage_is_named(ours, capsys, damage, words):
    damage(ours)
    assert main(["report", str(ours)]) == 2
    assert words in capsys.readouterr().err
    assert not (ours / "report.html").exists()


def test_a_bag_that_begins_mid_run_has_every_goal(entries, tmp_path):
    def progress(stamp, *times):
        goals = [
            msg.Goal(text=f"G F red@c{number}", standing=msg.Goal.OPEN, times=count)
            for number, count in enumerate(times, 1)
        ]
        return bags.stamped(msg.TaskProgress(goals=goals), stamp)

    latched = topics.GOALS, 0, progress(-3, 1, 0, 1, 0)
    later = topics.GOALS, 5, progress(5, 1, 1, 1, 1)
    unpacked(bags.write_theirs(tmp_path / "bag", [latched, *entries, later]), tmp_path / "run")
    rows = [line.split(",") for line in (tmp_path / "run/goals.csv").read_text().splitlines()[1:]]
    found = [(float(time), goal[-1], times) for time, goal, _, times in rows]
    assert found == [*zip([0, 0, 0, 0, 5, 5], "123424", "101011", strict=True)]


def test_foreign_bags_are_named(entries, tmp_path):
    chatter = [(Topic("chatter", "std_msgs/msg/String"), 0, b"\0\1\0\0\1\0\0\0\0")]
    with pytest.raises(
        InputError, match=r"not of a microrobot run.*/chatter \(std_msgs/msg/String"
    ):
        Bag(bags.write_theirs(tmp_path / "chatter", chatter))
    other = get_typestore(Stores.EMPTY)
    other.register(get_types_from_msg("int8 x", topics.POSES.type))
    with pytest.raises(InputError, match="RobotPoses has other fields"):
        Bag(bags.write_theirs(tmp_path / "other", [(topics.POSES, 0, b"\0\1\0\0\1")], types=other))
    garbled = bags.write_theirs(tmp_path / "garbled", [*entries, (topics.POSES, 6, b"\0\1\0\0\1")])
    with pytest.raises(InputError, match=r"/robot_poses at 6\.0 s cannot be decoded"):
        unpacked(garbled, tmp_path / "run")
    with closing(sqlite3.connect(tmp_path / "addresses.db3")) as database:
        database.execute("create table people (name)")
    with pytest.raises(InputError, match=r"addresses\.db3 is an SQLite database, but no bag"):
        Bag(tmp_path / "addresses.db3")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--rate", "0"], "the rate must be over 0"),
        (["--rate", "fast"], "the rate must be a number"),
        (["--start", "9"], "the bag lasts 5.0 s"),
        (["--retrack"], "holds no images"),
        (["--retrack", "--loop"], "once from its beginning"),
        (["--page-port", "99999"], "0 to 65535"),
        (["--task", "case_1"], "holds its own task"),
    ],
)
def test_a_replay_that_cannot_be_is_refused(ours, capsys, arguments, words):
    assert main(["replay", str(ours), *arguments]) == 2
    assert words in capsys.readouterr().err


@contextmanager
def files_limited_to(size):
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    handler = signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)
        signal.signal(signal.SIGXFSZ, handler)


def test_files_that_cannot_grow_end_the_recording_but_not_the_measurements(tmp_path):
    with files_limited_to(8000):
        bag = Recording(tmp_path / "bag", {"/robot_poses": topics.POSES}, 0)
        recorder = Recorder(tmp_path)
        for frame in range(1000):
            recorder.add_poses(Poses(frame, {"a": Pose((0, 0)), "b": Pose((2 - frame / 999, 0))}))
            bag.write("/robot_poses", frame, bytes(frame))
            bag.flush()
        bag.close()
        recorder.close()
    assert "bag: File too large" in bag.fault
    assert "poses.csv: File too large" in recorder.fault
    assert (recorder.measurements.duration_s, recorder.measurements.closest_approach_mm) == (
        999,
        1000,
    )
    assert len(list(Bag(tmp_path / "bag").messages([topics.POSES]))) > 10


@pytest.mark.slow
def test_the_released_run_and_its_bag_open(tmp_path):
    run = RELEASED / "format_1/run"
    summary, poses = unpacked(run, tmp_path / "run")
    assert poses == (run / "poses.csv").read_text()
    assert summary == truth.summary(run)
    assert main(["report", str(run), "-o", str(tmp_path / "report.html")]) == 0

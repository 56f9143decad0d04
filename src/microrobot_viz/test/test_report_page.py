"""report.html in a browser."""

from xml.etree import ElementTree

import cv2
import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import expect

from microrobot_viz.report import export_figures, write_report
from microrobot_viz.report.figures import board_view
from microrobot_viz.report.playback import moment_at
from microrobot_viz.report.run import read_run
from tests.support.browser import in_browser, open_page, position
from tests.support.made_runs import (
    EVENTS,
    GOAL,
    PART,
    PLACE,
    PROVENANCE,
    REASON,
    ROBOT,
    make_eventful_run,
)

pytestmark = in_browser


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return make_eventful_run(tmp_path_factory.mktemp("<i>run"))


@pytest.fixture(scope="module")
def page(folder):
    with open_page(write_report(folder, title="</title><u>").as_uri()) as page:
        expect(page.locator("#play")).to_be_enabled()
        yield page
        assert [url for url in page.asked if not url.startswith("blob:")] == [page.url]


def seek(page, time):
    page.locator("#slider").fill(f"{time:g}")


def download(page, selector):
    with page.expect_download() as coming:
        page.click(selector)
    return coming.value


def test_names_and_reasons_stay_text(page):
    assert page.title() == "Run </title><u>: failed"
    assert page.inner_text("#reason") == REASON
    assert REASON in page.inner_text("#events")
    assert GOAL in page.inner_text("#standings")
    assert f"{ROBOT} and blue" in page.inner_text(".facts")
    labels = page.locator("#animation text").all_text_contents()
    assert {PLACE, PART} <= set(labels)
    assert any(label.startswith(ROBOT[:12]) for label in labels)
    assert page.locator("img, b, i, u").count() == 0
    assert page.locator("script").count() == 2


@pytest.mark.parametrize("time", [0, 1.25, 3, 5.55, 5.95])
def test_the_slider_shows_what_a_film_would(page, folder, time):
    run = read_run(folder)
    view, moment = board_view(run), moment_at(run, time)
    seek(page, time)
    robot = page.locator("#animation .robot").first
    assert position(robot) == pytest.approx(view.pixels((2 + 2 * time, 2)), abs=0.2)
    assert position(robot) == pytest.approx(view.pixels(moment.robots[ROBOT][:2]), abs=0.2)
    assert (float(robot.get_attribute("opacity")) < 1) == (time == 3)
    assert position(page.locator(".part")) == pytest.approx(view.pixels((13 + time, 26)), abs=0.2)
    attracting, repelling = page.locator(".coils > g").all()
    assert position(attracting) == pytest.approx(view.at((int(time) + 0.5, 0.5)))
    assert position(repelling) == pytest.approx(view.at((7.5, 7.5)))
    assert [coil.inner_html().count("M") for coil in (attracting, repelling)] == [3, 2]  # + and -
    shown = [stage.get_attribute("display") != "none" for stage in page.locator(".stage").all()]
    assert shown == [time < 4, time >= 4]
    ring = float(page.locator(".ring circle").first.get_attribute("r"))
    assert ring / view.scale == pytest.approx(7.5 if time < 4 else 10)


def test_it_shows_the_warnings_the_events_and_how_the_run_was_started(page):
    page.evaluate("scrollTo(0, 0)")
    expect(page.locator("#warnings")).to_be_in_viewport(ratio=1)
    assert page.locator("#warnings li").all_inner_texts() == [PART, EVENTS[0][2]]
    assert page.locator("#events td").all_inner_texts() == [
        cell
        for time, event, detail in EVENTS
        for cell in (f"{time:.1f} s", event.replace("_", " "), detail)
    ]
    started = [str(PROVENANCE[key]) for key in ("command", "version", "seed")]
    assert page.locator("#provenance td").all_inner_texts() == started


@pytest.mark.parametrize(("time", "lit", "dead"), [(0.5, 2, False), (2, 0, True), (2.5, 2, True)])
def test_the_animation_shows_unknown_currents_and_a_dead_coil(page, time, lit, dead):
    seek(page, time)
    assert page.locator(".coils > g").count() == lit
    assert page.locator(".currents-unknown").is_visible() == (not lit)
    assert page.locator(".dead-coil").is_visible() == dead


@pytest.mark.parametrize("size", [(1280, 720), (844, 390), (768, 1024)])
def test_a_click_on_a_chart_brings_the_animation_into_view(page, size):
    page.set_viewport_size({"width": size[0], "height": size[1]})
    page.evaluate("scrollTo(0, 1e5)")
    page.click("#goals svg")
    expect(page.locator("#animation svg")).to_be_in_viewport(ratio=0.99)
    expect(page.locator("#slider")).to_be_in_viewport()
    assert page.evaluate("document.documentElement.scrollWidth") <= size[0]
    page.set_viewport_size({"width": 1280, "height": 900})


def test_playing_and_jumping(page):
    clock = page.locator(".clock")
    page.click("#standings button.time")
    expect(clock).to_have_text("t = 2.0 s")
    page.locator("#slider").press("ArrowRight")
    expect(clock).to_have_text("t = 2.1 s")
    chart = page.locator("#distance svg")
    chart.click(position={"x": chart.bounding_box()["width"] * 470 / 900, "y": 50})
    expect(clock).to_have_text("t = 3.0 s")
    page.select_option("#speed", "10")
    page.click("#play")
    expect(clock).to_have_text("t = 6.0 s")
    expect(page.locator("#play")).to_have_text("Play")


def test_the_buttons_save_the_figure_that_the_command_does(page, folder, tmp_path):
    export_figures(folder, tmp_path)
    saved = download(page, "#goals [data-save=svg]")
    assert saved.suggested_filename == "goals.svg"
    texts = [
        list(ElementTree.parse(file).getroot().itertext())
        for file in (saved.path(), tmp_path / "goals.svg")
    ]
    assert texts[0] == texts[1]
    files = download(page, "#paths [data-save=png]").path(), tmp_path / "paths.png"
    with Image.open(files[0]) as browsers, Image.open(files[1]) as ours:
        assert browsers.size == ours.size
        assert browsers.info["dpi"] == ours.info["dpi"] == pytest.approx((300, 300), abs=0.01)
        first, second = (np.array(i.convert("RGB").reduce(8), int) for i in (browsers, ours))
    assert (np.abs(first - second).max(axis=2) > 60).mean() < 0.005
    assert (first.min(axis=2) < 150).mean() > 0.015


def test_the_video_button(page, tmp_path):
    seek(page, 0)
    page.select_option("#speed", "30")
    saved = download(page, "#video")
    saved.save_as(path := tmp_path / saved.suggested_filename)
    film, frames = cv2.VideoCapture(str(path)), []
    while film.grab():
        frames.append(film.retrieve()[1].astype(int))
    assert frames[0].shape[1] == 1080
    assert (np.abs(frames[0] - frames[-1]).max(axis=2) > 100).sum() > 5000


def test_it_fits_a_phone(page):
    page.set_viewport_size({"width": 360, "height": 700})
    width = page.evaluate("document.documentElement.scrollWidth")
    page.set_viewport_size({"width": 1280, "height": 900})
    assert width <= 360


def test_a_folder_with_no_rows_opens(folder, tmp_path):
    for name in ("task.yaml", "rig.yaml"):
        (tmp_path / name).write_bytes((folder / name).read_bytes())
    with open_page(write_report(tmp_path).as_uri()) as page:
        expect(page.locator(".stage")).to_have_attribute("display", "inline")
        expect(page.locator("#outcome")).to_have_text("unfinished")
        expect(page.locator("#trouble")).to_be_hidden()
        expect(page.locator("#play")).to_be_disabled()

import re
from html.parser import HTMLParser
from pathlib import Path
from xml.etree import ElementTree

import pytest
from programs import EXAMPLES, ROOM, TANK, TOY, clqr, load, refusal, save

SVG = "{http://www.w3.org/2000/svg}"


def texts(path, style):
    return [text.text for text in ElementTree.parse(path).iter(SVG + "text") if text.get("class") == style]


def routes(path, style):
    return [route.get("d") for route in ElementTree.parse(path).iter(SVG + "path") if route.get("class") == style]


def heights(route):
    return [float(y) for y in re.findall(r"[ V]([\d.]+)", route)]


def test_run_has_a_panel_for_each_signal():
    clqr("simulate", TANK, "--scenario", EXAMPLES / "scenarios/quadruple-tank.yaml", "--plot=run.SVG")
    levels = [f"level{i}" for i in (1, 2, 3, 4)]
    assert texts("run.SVG", "name") == [
        "sensor1",
        "sensor2",
        *levels,
        "pump1",
        "pump2",
        "d1",
        "unmeasured, on level2",
        "horizon",
        "iterations",
    ]
    sensor, *_, pump = routes("run.SVG", "value")[:8]
    assert set(re.findall("[A-Z]", sensor)) == set("ML")
    assert set(re.findall("[A-Z]", pump)) == set("MHV")
    assert "1 to 5" in texts("run.SVG", "end")
    assert "0 min" in texts("run.SVG", "middle")


def test_saturated_input_is_drawn_on_its_limit():
    clqr("solve", TOY, "--state=-4,-0.1", "--plot=plan.svg")
    assert heights(routes("plan.svg", "value")[-1])[0] == heights(routes("plan.svg", "limit")[-1])[0]


def test_plan_goes_on_as_the_closed_loop_would():
    words = [TANK, "--state=12.4,12.7,1.8,1.4", "--previous-input=3,3", "--setpoint=8,6"]
    clqr("solve", *words, "--plot=plan.svg")
    planned = routes("plan.svg", "value")
    clqr("simulate", *words, "--steps", planned[0].count("L"), "--plot=run.svg")
    pumps = slice(6, 8)
    for plan, run in zip(planned[pumps], routes("run.svg", "value")[pumps], strict=True):
        assert heights(plan)[-1] == pytest.approx(heights(run)[-1], abs=0.2)


def test_plan_goes_on_with_its_inputs_held():
    clqr("solve", ROOM, "--state=21,18.33", "--previous-input=12", "--disturbance=-25", "--plot=plan.svg")
    room, heat = routes("plan.svg", "value")
    assert len(heights(room)) > 100
    assert set(heights(heat)) == {heights(routes("plan.svg", "limit")[-1])[0]}


@pytest.mark.parametrize("value", [0, 3])
def test_input_whose_min_equals_its_max_is_drawn(value):
    save("p.yaml", load(ROOM) | {"limits": {"input": {"min": value, "max": value}}})
    clqr("simulate", "p.yaml", "--plot=run.svg")
    assert f"held at {value}" in texts("run.svg", "end")
    assert set(heights(routes("run.svg", "value")[1])) == {heights(routes("run.svg", "limit")[-1])[0]}


def test_long_run_stays_small_and_keeps_its_peaks():
    plant = {"model": {"time": "discrete", "A": 0, "B": 1}, "cost": {"Q": 1, "R": 1}}
    events = [{"step": 5003, "state_offset": 1}, {"step": 5004, "state_offset": 0}]
    scenario = save("s.yaml", {"steps": 10_000, "events": events})
    clqr("simulate", save("p.yaml", plant), "--scenario", scenario, "--plot=run.svg")
    output = heights(routes("run.svg", "value")[0])
    assert len(output) <= 4000
    assert max(output) - min(output) > 90


def test_samples_that_are_not_optimal_are_shaded():
    clqr("simulate", EXAMPLES / "ball-on-plate.yaml", "--state=0.01,0.1", "--plot=run.svg")
    assert len(routes("run.svg", "fault")) == len(texts("run.svg", "name")) + 1
    clqr("simulate", TOY, "--plot=run.svg")
    assert routes("run.svg", "fault") == []


def test_names_stay_text():
    name = "</svg><script>&amp;"
    save("p.yaml", load(TOY) | {"name": name, "names": {"state": [name, "]]>\uffff"], "input": ["水" * 60]}})
    clqr("solve", "p.yaml", "--state=1,0", "--plot=plan.svg")
    first, _, last = texts("plan.svg", "name")
    assert (first, last[-2:], texts("plan.svg", "title")) == (name, "水…", [name])

    clqr("simulate", "p.yaml", "--plot=run.html")
    tags = set()
    parser = HTMLParser()
    parser.handle_starttag = lambda tag, _: tags.add(tag)
    parser.feed(Path("run.html").read_text(encoding="utf-8"))
    assert tags == {"html", "head", "meta", "title", "style", "body", "svg", "rect", "text", "path", "pre"}


def test_other_formats_are_refused_before_the_run():
    assert ".svg or .html" in refusal("simulate", TOY, "--plot=run.png")

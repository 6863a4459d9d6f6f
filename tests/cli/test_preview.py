"""Previews, through each command."""

import json
from pathlib import Path

import numpy as np
import pytest
from programs import EXAMPLES, as_json, clqr, read_csv, refusal, replies, save

HOUSE = EXAMPLES / "house.yaml"
COLUMN = EXAMPLES / "column.yaml"
AT_REST = {"output": [20], "previous_input": [3.21]}
SOLVE = ("solve", HOUSE, "--output", "20", "--previous-input", "3.21")


def answer(plant, **sample):
    return replies(plant, stdin=json.dumps(sample) + "\n")[0]


def run(plant, scenario, *flags):
    summary = as_json("simulate", plant, "--scenario", scenario, "--csv", "run.csv", *flags)
    rows = read_csv("run.csv")
    assert {row["status"] for row in rows} == {"OPTIMAL"}
    return summary, {key: np.array([float(row[key] or "nan") for row in rows]) for key in rows[0] if key != "status"}


def profile(text):
    Path("p.csv").write_bytes(text if isinstance(text, bytes) else text.encode())
    return "p.csv"


def test_the_house_is_warm_by_morning_and_through_the_cold_front_only_with_a_preview():
    def shortfall(*flags):
        _, columns = run(HOUSE, EXAMPLES / "scenarios/house.yaml", *flags)
        return (18.5 - columns["output.room"])[columns["setpoint.room"] == 20].max()

    assert shortfall() < 0
    assert shortfall("--preview", "0") > 1


def test_the_vehicle_follows_its_trajectory_closer_with_a_preview():
    def error(*flags):
        _, columns = run(EXAMPLES / "vehicle.yaml", EXAMPLES / "scenarios/vehicle.yaml", *flags)
        assert abs(columns["output.x"][-1] - 10) < 0.02
        return abs(columns["output.y"] - columns["setpoint.y"]).max()

    assert error() < min(0.25, error("--preview", "0") / 2)


def test_a_previewed_event_is_met_early_and_its_limits_are_counted_and_drawn():
    cap = {"input": {"max": [1.7, None]}}
    events = [{"step": 20, "limits": cap}, {"step": 25, "limits": {}}, {"step": 60, "setpoint": [96.5, None]}]
    scenario = save("s.yaml", {"steps": 150, "events": events, "preview": 30})
    summary, columns = run(COLUMN, scenario, "--plot", "run.svg")
    reflux = columns["input.reflux"]
    assert reflux[20:25].max() <= 1.7 < reflux[30]
    assert abs(np.diff(reflux)).max() <= 0.05 + 1e-12
    assert abs(columns["output.top"][-1] - 96.5) < 0.01
    assert any(limit["value"] == 1.7 and limit["steps_at"] > 0 for limit in summary["limits"])
    clqr("simulate", COLUMN, "--plot", "plain.svg")
    assert any("H" in line for line in Path("run.svg").read_text().splitlines() if 'class="limit"' in line)
    assert not any("H" in line for line in Path("plain.svg").read_text().splitlines() if 'class="limit"' in line)


@pytest.mark.parametrize(
    "text",
    [
        "setpoint.room,outside,limits.input.max.heater\n20,5,\n20,5,\n21.5,-2,4\n",
        "step,Setpoint.Room [°C],disturbance.outside,limits.input.max.heater,note\n0,20,5,6,a\n2,21.5,-2,4,b\n",
        "sep=;\r\ntime;setpoint.room;outside;limits.input.max.heater\r\nh;°C;°C;kW\r\n0;20;5;\r\n0,5;21,5;-2;4\r\n",
        "No.,t [min],setpoint.room,outside,limits.input.max.heater\n1,0,20,5,\n2,30,21.5,-2,4\n",
        "time (s),setpoint.room,outside,limits.input.max.heater\n0,20,5,\n1800,21.5,-2,4\n",
        "timestamp,setpoint.room,outside,limits.input.max.heater\n2026-01-05 23:45,20,5,\n2026-01-06 00:15,21.5,-2,4\n",
        "# setpoint.room,outside,limits.input.max.heater\n20,5,6\n20,5,6\n2.15e1,-2,4",
        ",setpoint.room,outside,limits.input.max.heater\n0,20,5,\n1,20,5,\n2,21.5,-2,4\n".encode("utf-16"),
    ],
)
def test_solve_reads_a_preview_from_a_csv_file(text):
    preview = {"setpoint": [20, 20, 21.5], "disturbance": [5, 5, -2], "limits": {"input": {"max": [None, None, 4]}}}
    expected = answer(HOUSE, **AT_REST, preview=preview)
    reply = as_json(*SOLVE, "--preview", profile(text), "--plot", "plan.svg")
    assert reply["input"] == pytest.approx(expected["input"])
    assert reply["input"][0] > 3.3
    assert reply["target"]["input"] == [4]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("room\n20\n", ["has no header", "setpoint.room"]),
        ("outside,setpoint.rom\n1,20\n", ["p.csv:1", "setpoint.rom"]),
        ("outside,room\n1,20\n", ["p.csv:1", "not known"]),
        ("outside,setpoint.room\n1,20\n2\n", ["p.csv:3", "setpoint.room"]),
        ("outside,setpoint.room\n1,20\n,20\n", ["p.csv:3", "outside", "not a finite number"]),
        ("outside\n1\nnan\n", ["p.csv:3", "outside"]),
        ("outside,setpoint_room\n1,20\n", ["p.csv:1", "not known"]),
        ("time,limits.input.max.heater\n0,\n0.3,1\n0.4,\n", ["p.csv:4", "before any sample"]),
        ("state.air\n1\n", ["every state", "state.walls"]),
        ("time,outside\n0,1\n0,2\n", ["p.csv:3", "rise"]),
        ("step,outside\n0,1\n10000,2\n", ["step 10000"]),
        ("outside\n", ["no rows"]),
        ("limits.input.max.heater\n6\n-1\n", ["limits.input", "row 1"]),
    ],
)
def test_a_faulty_profile_is_refused_by_its_line(text, words):
    message = refusal(*SOLVE, "--preview", profile(text))
    assert all(word in message for word in words), message


@pytest.mark.parametrize(
    ("preview", "words"),
    [
        ({"setpoint": [[96, 0.5], [96]]}, ["preview.setpoint", "row 1"]),
        ({"setpoint": [[96, 0.5], [96, None]]}, ["preview.setpoint", "row 1", "free"]),
        ({"setpoint": [[96, 0.5], [96, float("nan")]]}, ["preview.setpoint", "row 1"]),
        ({"setpoint": [[96, 0.5]] * 10_001}, ["preview.setpoint", "row 10000"]),
        ({"disturbance": [1]}, ["preview.disturbance", "has none"]),
        ({"limits": {"input": {"max": [2, 2, 1]}}}, ["preview.limits.input", "row 2"]),
        ({"limits": {"output": {"max": [99, 99]}}}, ["preview.limits.output.max", "no such limit"]),
    ],
)
def test_a_faulty_table_is_an_invalid_sample(preview, words):
    reply = answer(COLUMN, output=[96, 0.5], previous_input=[1.95, 1.71], preview=preview)
    assert reply["status"] == "INVALID_SAMPLE"
    assert all(word in reply["message"] for word in words), reply["message"]


TANK = {
    "model": {"time": "discrete", "A": 1, "B": 0.1},
    "cost": {"output": 1, "R": 0.1},
    "limits": {"input": {"min": 0, "max": 1}, "state": {"min": 0, "max": 10}},
}


@pytest.mark.parametrize(
    ("limits", "level"), [({"input": {"min": [1, 0]}}, 2.1), ({"state": {"min": [0] * 20 + [3, 0]}}, 3)]
)
def test_a_tank_at_rest_that_must_be_filled_for_a_while_stays_there(limits, level):
    reply = answer(save("p.yaml", TANK), state=2, setpoint=2, preview={"limits": limits})
    assert reply["status"] == "OPTIMAL"
    assert reply["target"]["state"] == pytest.approx([level], abs=1e-3)


def test_an_input_that_may_only_rise_in_the_end_rests_where_an_earlier_limit_has_put_it():
    plant = {"model": {"time": "discrete", "A": 0.9, "B": 0.1}, "cost": {"output": 1, "R": 0.01}}
    plant["limits"] = {"input": {"min": 0, "max": 10}, "input_rate": {"min": -1, "max": 1}}
    limits = {"input": {"min": [0, 0, 3, 0]}, "input_rate": {"min": [-1, 0]}}
    reply = answer(save("p.yaml", plant), state=2, previous_input=2, setpoint=2, preview={"limits": limits})
    assert reply["status"] == "OPTIMAL"
    assert reply["target"]["input"] == pytest.approx([3])


def test_a_level_does_not_count_on_an_input_that_freezes():
    plant = {"model": {"time": "discrete", "A": [[0.9, 0], [0, 1]], "B": [[0.2, -0.1], [0.05, 0.08]]}}
    plant["cost"] = {"output": 1, "R": 0.01, "move": 2}
    plant["limits"] = {"input": {"min": -1, "max": 1}, "input_rate": {"min": -0.1, "max": 0.1}}
    rates = [None] * 29 + [[None, 0]]
    preview = {"limits": {"input_rate": {"min": rates, "max": rates}}}
    reply = answer(save("p.yaml", plant), state=[0, 0], previous_input=[0, 0], setpoint=[6, 0], preview=preview)
    assert reply["status"] == "OPTIMAL"
    assert reply["target"]["input"][0] == pytest.approx(0.8)


def test_violations_refer_to_each_steps_own_limits():
    reply = answer(HOUSE, **AT_REST, preview={"limits": {"output": {"min": [12, 12, 22, 12]}}})
    (violation,) = reply["violations"]
    assert violation["first_step"] == 2
    assert violation["amount"] == pytest.approx(22 - reply["outputs"][2][0])


def test_an_input_in_manual_stays_whatever_is_coming():
    preview = {"setpoint": [[96, None]] * 20 + [[200, None]], "limits": {"input": {"max": [9] * 5 + [[2.2, 1.5]]}}}
    reply = answer(COLUMN, output=[96, 0.5], previous_input=[1.95, 1.71], manual=[False, True], preview=preview)
    assert reply["status"] == "OPTIMAL"
    assert reply["horizon"] >= 20
    assert {steam for _, steam in reply["inputs"]} == {1.71}
    assert reply["target"]["input"] == pytest.approx([2.2, 1.71])
    assert reply["input"][0] > 1.95

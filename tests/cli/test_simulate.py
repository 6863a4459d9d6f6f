import os
import pty
import re
import subprocess
from pathlib import Path

import numpy as np
import pytest
from programs import BIN, EXAMPLES, ROOT, TANK, TOY, as_json, clqr, load, read_csv, refusal, save

LAG = {"model": {"time": "discrete", "A": 0.5, "B": 1, "Bd": 2}, "cost": {"Q": 1, "R": 1}}


def run(plant, scenario, *flags):
    """The summary, and the CSV's numeric columns."""
    summary = as_json("simulate", plant, "--scenario", save("s.yaml", scenario), "--csv=run.csv", *flags)
    rows = read_csv("run.csv")
    return summary, {key: np.array([float(row[key] or "nan") for row in rows]) for key in rows[0] if key != "status"}


def test_without_mismatch_the_run_follows_the_first_plan():
    plan = as_json("solve", TOY, "--state=-4,-0.1")
    summary, log = run(TOY, {"state": [9, 9]}, "--state=-4,-0.1", "--steps", plan["horizon"])
    np.testing.assert_allclose(log["input.u1"], np.ravel(plan["inputs"]), atol=1e-8)
    assert summary["statuses"]["OPTIMAL"] == summary["steps"] == summary["horizon"]["max"] == plan["horizon"]


def test_true_plant_obeys_the_documented_equation():
    plant = save("p.yaml", LAG | {"operating_point": {"state": 10, "input": 3}})
    events = [
        {"step": 6, "state_offset": 0.25},
        {"step": 2, "disturbance": 1, "setpoint": 12},
        {"step": 4, "input_offset": -0.5},
    ]
    true_plant = {"A": 0.6, "B": 1.1, "Bd": 3, "input_gain": 0.8}
    _, log = run(plant, {"steps": 10, "events": events, "true_plant": true_plant})
    x, u, k = log["state.x1"], log["input.u1"], log["step"]
    expected = 10 + 0.6 * (x - 10) + 1.1 * (0.8 * (u - 3) - 0.5 * (k >= 4)) + 3 * (k >= 2) + 0.25 * (k >= 6)
    np.testing.assert_allclose(x, [10, *expected[:-1]], rtol=1e-14)
    assert list(log["setpoint.y1"]) == [10] * 2 + [12] * 8
    assert list(log["disturbance.d1"]) == [0] * 2 + [1] * 8


def test_continuous_true_plant_is_sampled_and_times_become_steps():
    plant = save("p.yaml", LAG | {"model": {"time": "continuous", "sample_time": 0.1, "A": -1, "B": 1}})
    events = [{"time": 0.25, "setpoint": 1}, {"time": 0.1 * 6, "setpoint": 2}]
    _, log = run(plant, {"duration": 0.8, "events": events, "true_plant": {"A": -2}})
    x, a = log["state.x1"], np.exp(-0.2)
    np.testing.assert_allclose(x[1:], (a * x + (1 - a) / 2 * log["input.u1"])[:-1], rtol=1e-12)
    assert list(log["setpoint.y1"]) == [0, 0, 0, 1, 1, 1, 2, 2]
    assert log["time"][3] == 0.3


def test_run_without_a_length_outlasts_its_events():
    assert run(TOY, {"events": [{"step": 300, "input_offset": 0.1}]})[0]["steps"] == 400


def test_summary_names_limits_as_replies_do():
    linear = [{"input": 1, "min": -1e20, "max": 1}, {"name": "pair", "state": [[1, 0], [0, 1]], "max": 0.1, "soft": 1}]
    plant = save("p.yaml", load(TOY) | {"limits": {"linear": linear}})
    limits = [entry["limit"] for entry in as_json("simulate", plant)["limits"]]
    assert [limit["name"] for limit in limits] == ["linear1", "pair 1", "pair 2"]
    assert [violation["limit"] for violation in as_json("solve", plant, "--state=1,5")["violations"]] == limits[1:]


def test_noise_is_seeded_and_has_its_size():
    plant = save("p.yaml", LAG)
    scenario = {"steps": 2000, "noise": {"seed": 5, "process": 0.1, "measurement": 0.3}}
    log = run(plant, scenario)[1]
    x, u = log["state.x1"], log["input.u1"]
    assert np.std(x[1:] - (0.5 * x + u)[:-1]) == pytest.approx(0.1, rel=0.1)
    assert np.std(u / as_json("check", plant)["K"][0][0] - x) == pytest.approx(0.3, rel=0.1)
    assert list(run(plant, scenario, "--steps=9")[1]["state.x1"]) == list(x[:9])
    assert list(run(plant, scenario, "--steps=9", "--seed=6")[1]["state.x1"]) != list(x[:9])


def test_summary_agrees_with_the_csv():
    plant = load(TANK)
    plant["limits"]["linear"] = [{"name": "total", "input": [[1, 1]], "max": 8}]
    summary, log = run(
        save("p.yaml", plant), {"state": [21, 12, 2, 1], "events": [{"step": 40, "setpoint": [9, None]}], "steps": 100}
    )
    error = log["output.sensor2"] - log["setpoint.sensor2"]
    assert summary["outputs"][1]["rms_error"] == pytest.approx(np.sqrt(np.nanmean(error**2)))
    assert summary["outputs"][1]["max_error"] == pytest.approx(np.nanmax(abs(error)))
    assert summary["outputs"][1]["setpoint"] is None

    moves = np.diff(log["input.pump1"], prepend=3)
    assert summary["inputs"][0]["travel"] == pytest.approx(abs(moves).sum())
    limits = {tuple(entry["limit"][key] for key in ("kind", "name", "side")): entry for entry in summary["limits"]}
    assert limits["input_rate", "pump1", "min"]["steps_at"] == (moves < -0.499).sum() > 0
    assert limits["linear", "total", "max"]["steps_at"] == (log["input.pump1"] + log["input.pump2"] > 7.998).sum() > 0
    assert limits["state", "level1", "max"]["steps_beyond"] == (log["state.level1"] > 20).sum() > 0
    assert limits["state", "level1", "max"]["max_violation"] == 1
    assert summary["iterations"] == {"mean": pytest.approx(log["iterations"].mean()), "max": log["iterations"].max()}
    times = np.sort(log["solve_seconds"])
    assert summary["solve_seconds"] == {"median": times[49], "p99": times[98], "max": times[99]}


@pytest.mark.parametrize(
    ("keys", "steps_at"),
    [
        ({"limits": {"input": {"min": -1, "max": 1}}, "setpoint": 9}, [0, 20]),
        ({"limits": {"input": {"min": -1, "max": 1}}, "setpoint": 1.999}, [0, 0]),
        ({"limits": {"input": {"min": -1, "max": 1}}, "setpoint": 9, "target": {"margin": 0.01}}, [0, 20]),
        ({"limits": {"input": {"min": 0.25, "max": 0.25}}}, [20, 20]),
        ({"limits": {"state": {"min": -9, "max": 2}}, "setpoint": 9}, [0, 20]),
        ({"limits": {"state": {"min": 0, "max": 1e6}}, "setpoint": 2}, [0, 0]),
    ],
)
def test_steps_at_a_limit_of_a_plant_that_rests_on_its_target(keys, steps_at):
    plant = save("p.yaml", LAG | keys)
    summary, _ = run(plant, {"state": as_json("check", plant)["target"]["state"], "steps": 20})
    assert [(entry["steps_at"], entry["steps_beyond"]) for entry in summary["limits"]] == [(n, 0) for n in steps_at]


@pytest.mark.parametrize("scenario", sorted((EXAMPLES / "scenarios").glob("*.yaml")), ids=lambda path: path.stem)
def test_worked_example_ends_at_its_setpoint(scenario):
    summary = as_json("simulate", EXAMPLES / scenario.name, "--scenario", scenario, "--time-limit=60")
    assert summary["statuses"]["OPTIMAL"] == summary["steps"]
    assert [output["last"] for output in summary["outputs"]] == pytest.approx(
        [output["setpoint"] for output in summary["outputs"]], abs=0.02
    )
    assert any(limit["steps_at"] for limit in summary["limits"])
    assert not any(limit["steps_beyond"] for limit in summary["limits"])


def test_documented_scenario_runs():
    text = re.search(r"```yaml\n(.*?)```", (ROOT / "docs/commands.md").read_text(encoding="utf-8"), re.S)[1]
    Path("s.yaml").write_bytes(text.upper().replace("\n", "\r\n").encode("utf-16"))
    assert as_json("simulate", TANK, "--scenario=s.yaml")["outputs"][0]["last"] == pytest.approx(7, abs=0.1)


def test_names_stay_text_in_csv():
    names = {"state": ['=SUM(A1),"x"', "@b;c"], "input": ["-u"]}
    clqr("simulate", save("p.yaml", load(TOY) | {"names": names}), "--steps=1", "--csv=run.csv")
    assert list(read_csv("run.csv")[0])[1:4] == ['state.=SUM(A1),"x"', "state.@b;c", "input.-u"]


def test_csv_on_standard_output_leaves_the_summary_to_standard_error():
    done = clqr("simulate", TOY, "--steps=3", "--csv=-")
    assert [line.split(",")[0] for line in done.stdout.splitlines()] == ["step", "0", "1", "2"]
    assert done.stderr.startswith("3 steps: 3 OPTIMAL\n")


def test_diverging_plant_ends_the_run_with_its_results():
    done = clqr("simulate", TOY, "--state=9,9", "--steps=100000", "--plot=run.svg", code=1)
    assert "diverged" in done.stderr
    assert "Step 0 was the first that was not optimal" in done.stdout
    assert "nan" not in Path("run.svg").read_text()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "s.yaml: the scenario is empty"),
        ("steps: 0", "s.yaml:1: steps must be positive"),
        ("steps: 1e9", "steps must be a whole number from 0 to 10000000"),
        ("duration: 5", "duration needs a plant with a sample time"),
        ("\nstate: [1, 2, 3]", "s.yaml:2: state has 3 entries"),
        ("event: []", "did you mean events?"),
        ("events: [{setpoint: 1}]", "events[0] needs a step or a time"),
        ("{steps: 100, events: [{step: 100}]}", "events[0] is at step 100, but the run has 100 steps"),
        ("events: [{step: 1, disturbance: 1}]", "needs a plant with model.Bd"),
        ("noise: {process: -1}", "noise.process must not be negative"),
        ("true_plant: {B: [[1, 1], [1, 1]]}", "true_plant.B is 2 by 2, but model.B is 2 by 1"),
    ],
)
def test_faulty_scenario_overwrites_nothing(text, message):
    Path("s.yaml").write_text(text)
    Path("run.csv").write_text("kept")
    assert message in refusal("simulate", TOY, "--scenario=s.yaml", "--csv=run.csv")
    assert Path("run.csv").read_text() == "kept"


def test_results_that_cannot_be_written():
    assert "absent/run.csv: cannot be written" in refusal("simulate", TOY, "--csv=absent/run.csv")
    assert "No space left" in refusal("simulate", TOY, "--steps=1", "--csv=/dev/full")


def test_progress_shows_on_a_terminal():
    ours, theirs = pty.openpty()
    with subprocess.Popen([BIN / "clqr", "simulate", TOY, "--steps=10000000"], stderr=theirs) as process:
        os.close(theirs)
        shown = os.read(ours, 1000)
        process.kill()
    os.close(ours)
    assert re.search(rb"step \d+ of 10000000", shown)

"""Plants with dead time and measured outputs, through each command."""

import json

import numpy as np
import pytest
from programs import EXAMPLES, Server, as_json, clqr, load, read_csv, refusal, replies, save

COLUMN = EXAMPLES / "column.yaml"
DRUM = EXAMPLES / "surge-drum.yaml"
LAG = {"gain": 2, "lag": 10, "delay": 2.5}
LEVEL = {"gain": 0.1, "integrating": True}


def transfer(rows, **keys):
    model = {"time": "continuous", "sample_time": 1, "transfer": rows} | keys.pop("model", {})
    return save("p.yaml", {"model": model, "cost": {"output": 1, "move": 10}} | keys)


def lines(*samples):
    return "".join(json.dumps(sample) + "\n" for sample in samples)


def run(plant, **scenario):
    clqr("simulate", plant, "--scenario", save("s.yaml", scenario), "--csv", "run.csv")
    rows = read_csv("run.csv")
    return {
        key: np.array([row[key] if key == "status" else float(row[key] or "nan") for row in rows]) for key in rows[0]
    }


@pytest.mark.parametrize(
    ("rows", "keys", "words"),
    [
        ([[LAG | {"delay": -1}]], {}, ["model.transfer[0][0].delay", "negative"]),
        ([[LAG, LAG | {"delay": 1e6}]], {}, ["model.transfer[0][1].delay", "1e+06 samples"]),
        ([[{"gain": 1, "lead": 2}]], {}, ["model.transfer[0][0] is improper"]),
        ([[{"num": [1, 0, 0], "den": [1, 1]}]], {}, ["model.transfer[0][0] is improper"]),
        ([[{"num": 1, "den": 0}]], {}, ["model.transfer[0][0].den is zero"]),
        ([[{"lag": 1}]], {}, ["model.transfer[0][0].gain is missing"]),
        ([[LAG | {"den": 1}]], {}, ["model.transfer[0][0] has both forms"]),
        ([[None]], {}, ["model.transfer has no entry"]),
        ([[{"gain": 1, "delay": 0.5}]], {"model": {"time": "discrete"}}, ["[0][0].delay", "whole multiple"]),
        ([[{"gain": 1, "lag": 5}]], {"model": {"time": "discrete"}}, ["model.transfer[0][0]", "powers of z"]),
        ([[LAG]], {"model": {"disturbance_transfer": [[LAG], [LAG]]}}, ["model.disturbance_transfer has 2 rows"]),
        ([[LAG]], {"model": {"disturbance_transfer": [[LEVEL]]}}, ["model.transfer cannot be stabilised", "y1"]),
        ([[LAG]], {"model": {"input_delay": 1}}, ["model.input_delay"]),
        ([[LAG, LAG]], {}, ["cost.R is needed for u1 and u2"]),
        ([[LAG]], {"offset_free": 0.3}, ["offset_free"]),
        ([[LAG]], {"estimator": {"output_noise": 0}}, ["estimator.output_noise: entry 1"]),
        ([[LAG]], {"estimator": {"input_drift": -1}}, ["estimator.input_drift: entry 1"]),
        ([[LAG]], {"estimator": {"input_drift": 1, "output_drift": 1}}, ["estimator.output_drift", "drift of y1"]),
        ([[LEVEL]], {"estimator": {"output_drift": 1}}, ["estimator.output_drift", "drift of y1"]),
        ([[LEVEL]], {"estimator": {"output_drift": 0}}, ["estimator: no noise", "integrator of y1"]),
    ],
)
def test_a_faulty_model_is_refused_by_its_entry(rows, keys, words):
    message = refusal("check", transfer(rows, **keys))
    assert message.startswith("p.yaml:")
    for word in words:
        assert word in message


def test_a_mode_that_no_output_shows_is_named():
    model = {"time": "discrete", "A": [[1, 0.1], [0, 1]], "B": [0, 1], "C": [0, 1]}
    plant = {"model": model, "names": {"state": ["position", "speed"]}, "cost": {"Q": 1, "R": 1}, "estimator": "on"}
    assert "model.C cannot be observed: no output shows a mode (pole 1) of position" in refusal(
        "check", save("p.yaml", plant)
    )


def test_dead_times_count_against_the_servers_dimension():
    with Server("--max-dimension=20") as server:
        assert "transfer[0][0].delay" in refusal("check", transfer([[LAG | {"delay": 21}]]), server.flag)
        late = LAG | {"delay": 15}
        assert "--max-dimension" in clqr("check", transfer([[late, None], [None, late]]), server.flag, code=3).stderr


@pytest.mark.parametrize(
    "rows",
    [
        [[{"gain": 1, "lag": -20}, {"gain": 2, "lag": -20, "delay": 2.5}], [{"gain": 1, "lag": 4}, None]],
        [[{"gain": 1, "lag": -20}, {"gain": 1, "lag": 4}], [{"gain": 2, "lag": -20, "delay": 2.5}, None]],
    ],
    ids=["in a row", "in a column"],
)
def test_entries_that_share_an_unstable_pole_have_it_once(rows):
    A, B, C = (np.array(as_json("check", transfer(rows))["model"][key]) for key in "ABC")
    assert sum(abs(np.linalg.eigvals(A)) > 1) == 1
    response = C @ sum(np.linalg.matrix_power(A, step) for step in range(30)) @ B
    expected = [
        [e["gain"] * (1 - np.exp(-(30 - e.get("delay", 0)) / e["lag"])) if e else 0 for e in row] for row in rows
    ]
    np.testing.assert_allclose(response, expected, atol=1e-9)


def test_check_shows_gains_time_constants_and_step_responses():
    text = clqr("check", DRUM, "--plot", "steps.svg").stdout
    assert ["level", "-0.003", "per", "s", "0", "0.003", "per", "s"] in [line.split() for line in text.splitlines()]
    with open("steps.svg", encoding="utf-8") as picture:
        assert picture.read().count('class="value"') == 6
    assert "Estimator, slowest time constants: 5.01 min" in clqr("check", COLUMN).stdout
    design = as_json("check", COLUMN)
    np.testing.assert_allclose(design["gains"], [[12.8, -18.9], [6.6, -19.4]])
    assert design["model"]["sample_time"] == 60


@pytest.mark.parametrize(
    "name", [path.name for path in EXAMPLES.glob("*.yaml") if "transfer" in load(path)["model"]] + ["starter"]
)
def test_example_settles_with_more_gain_more_delay_and_a_load(name):
    path = EXAMPLES / name
    if name == "starter":
        clqr("init", path := "starter.yaml")
    plant = load(path)
    point = plant["operating_point"]
    setpoint = [value + 0.3 for value in point["output"]]
    events = [
        {"step": 5, "setpoint": setpoint},
        {"step": 100, "input_offset": [0.02 * value for value in point["input"]]},
    ]
    wrong = {"input_gain": 1.2, "extra_delay": plant["model"]["sample_time"]}
    trace = run(path, steps=700, events=events, true_plant=wrong)
    assert set(trace["status"]) == {"OPTIMAL"}
    for output, wanted in zip(plant["names"]["output"], setpoint, strict=True):
        assert trace[f"output.{output}"][-50:] == pytest.approx(wanted, abs=1e-4)


@pytest.mark.parametrize("estimator", ["on", None])
def test_an_unmeasured_load_is_not_answered_before_it_shows(estimator):
    model = {"time": "discrete", "A": 0.9, "B": 0.1, "input_delay": 3}
    plant = {"model": model, "cost": {"Q": 1, "move": 1}} | ({"estimator": "on"} if estimator else {"offset_free": 0.3})
    trace = run(save("p.yaml", plant), steps=300, events=[{"step": 10, "input_offset": 1}])
    assert np.flatnonzero(trace["output.y1"])[0] == np.flatnonzero(trace["input.u1"])[0] == 14
    assert trace["input.u1"][-1] == pytest.approx(-1)


def test_the_true_plant_may_differ_in_gain_lag_and_delay():
    events = [{"step": 0, "manual": True}, {"step": 1, "input": 1}]
    expected = 3 * (1 - np.exp(-np.maximum(np.arange(30) - 1 - 4, 0) / 20))
    for true_plant in (
        {"transfer": {"gain": 3, "lag": 20, "delay": 4}},
        {"input_gain": 1.5, "lag_factor": 2, "extra_delay": 1.5},
    ):
        assert run(transfer([[LAG]]), steps=30, events=events, true_plant=true_plant)["output.y1"] == pytest.approx(
            expected
        )


def test_manual_is_bumpless_and_ignores_the_inputs_limits():
    events = [
        {"time": 5, "manual": [False, True]},
        {"time": 10, "input": [None, 1.39]},
        {"time": 300, "input": [None, 1.7]},
    ]
    events += [{"time": 600, "manual": False}]
    trace = run(COLUMN, duration=900, events=events)
    assert set(trace["status"]) == {"OPTIMAL"}
    assert set(trace["input.steam"][10:300]) == {1.39}
    assert trace["input.steam"][599] == 1.7
    assert 1.7 < trace["input.steam"][600] < 1.71  # On its way from where it was to where it belongs.
    assert trace["output.bottom"][-1] == pytest.approx(0.5, abs=1e-4)


def test_with_a_level_left_in_manual_the_other_loop_goes_on():
    events = [{"step": 5, "manual": [True, False]}, {"step": 10, "input": [47, None]}, {"step": 200, "manual": False}]
    trace = run(DRUM, steps=600, events=events)
    assert set(trace["status"][5:200]) == {"INFEASIBLE"}
    assert trace["output.temperature"][150:200] == pytest.approx(110, abs=1e-3)
    assert trace["output.level"][-1] == pytest.approx(50, abs=1e-3)
    reply = as_json("solve", DRUM, "--output=50,110", "--previous-input=47,30", "--manual=outflow", code=1)
    assert "with outflow held, the plant cannot be stabilised" in reply["message"]
    assert reply["input"][0] == 47


@pytest.mark.parametrize("delay", [1.2, 1.8, 2.7])
@pytest.mark.parametrize("free", [None, {"gain": -0.2, "lead": -1.4, "lag": 1.1}])
def test_a_level_in_manual_may_leave_no_output_with_a_weight(delay, free):
    level = {"gain": -0.4, "lead": 5, "lag": 4, "integrating": True, "delay": delay}
    plant = transfer([[None, free, level]], cost={"output": 1, "R": 1})
    reply = as_json("solve", plant, "--output=0", "--previous-input=0.1,0.1,0.1", "--manual=u1,u3", code=1)
    assert "with u1 and u3 held, the plant cannot be stabilised" in reply["message"]
    assert reply["input"] == pytest.approx([0.1, 0, 0.1], abs=1e-9)
    assert reply["target"]["input"] == pytest.approx([0.1, 0, 0.1], abs=1e-9)


@pytest.mark.parametrize("rate", [{"min": 0}, {"max": 0}, {"min": 0, "max": 0}])
def test_a_rate_limit_may_be_tightened_to_zero(rate):
    plant = transfer([[LAG]], limits={"input_rate": {"min": -1, "max": 1}}, cost={"output": 1, "move": 0.1})
    trace = run(plant, steps=150, events=[{"step": 0, "setpoint": 1, "limits": {"input_rate": rate}}])
    assert set(trace["status"]) == {"OPTIMAL"}
    assert np.diff(trace["input.u1"]).min() >= 0
    assert trace["input.u1"][-1] == pytest.approx(0 if "max" in rate else 0.5, abs=1e-6)


@pytest.mark.parametrize(
    ("sample", "words"),
    [
        ({"output": [96]}, "output has 1 value"),
        ({"state": [1]}, "transfer model has no states"),
        ({"manual": [True]}, "manual has 1 value"),
        ({"limits": {"output": {"max": 97}}}, "limits.output.max is given for top, but the plant has no such limit"),
        ({"limits": {"input": {"min": [2, None], "max": 1.9}}}, "limits.input leaves reflux a min of 2 above"),
        ({"limits": {"input_rate": {"min": 0.01}}}, "could never rest"),
        ({"limits": {"input": {"max": [1, 2, 3]}}}, "limits.input.max has 3 values"),
    ],
)
def test_a_faulty_sample_is_named_and_changes_nothing(sample, words):
    first, second = {"output": [96.1, 0.5], "previous_input": [1.95, 1.71]}, {"output": [96.2, 0.4]}
    _, refused, after = replies(COLUMN, stdin=lines(first, second | sample, second))
    assert (refused["status"], words in refused["message"]) == ("INVALID_SAMPLE", True), refused["message"]
    assert after["input"] == replies(COLUMN, stdin=lines(first, second))[1]["input"]


@pytest.mark.parametrize(("outflow", "lowest", "highest"), [(45, 50, 50), (41, 50, 51)])
def test_a_level_whose_outflow_may_only_rise_stays_where_it_can(outflow, lowest, highest):
    samples = [{"output": [50, 110], "previous_input": [previous, 30]} for previous in (45, outflow)]
    samples[1] |= {"setpoint": [45, 110], "limits": {"input_rate": {"min": [0, None]}}, "time_limit": 60}
    reply = replies(DRUM, stdin=lines(*samples))[1]
    assert (reply["status"], reply["target"]["reached"]) == ("OPTIMAL", False)
    assert lowest - 1e-6 <= reply["target"]["output"][0] <= highest + 1e-6
    assert max(row[0] for row in reply["inputs"]) == pytest.approx(45)


def test_manual_that_breaks_a_linear_limit_names_it():
    plant = load(COLUMN)
    plant["limits"]["linear"] = {"name": "total", "input": [1, 1], "max": 3.8}
    reply = as_json(
        "solve", save("p.yaml", plant), "--output=96,0.5", "--previous-input=1.6,2.3", "--manual=steam", code=1
    )
    assert "inputs in manual" in reply["message"]
    assert "the max of total" in reply["message"]
    assert reply["input"] == reply["target"]["input"] == [1.6, 2.3]


@pytest.mark.parametrize(
    ("entry", "time"),
    [
        ({"gain": 100, "lag": 2000, "delay": 3}, "continuous"),
        ({"num": 0.01, "den": [1, -1.818731, 0.818732]}, "discrete"),
    ],
)
def test_a_load_on_a_very_slow_lag_is_removed_as_on_an_integrator(entry, time):
    events = [{"step": 0, "setpoint": 1}, {"step": 100, "input_offset": 1}]
    trace = run(
        transfer([[entry]], model={"time": time}),
        steps=500,
        events=events,
        true_plant={"input_gain": 1.2, "extra_delay": 1},
    )
    assert trace["output.y1"][-50:] == pytest.approx(1, abs=1e-3)


def test_solve_takes_outputs_and_limits_and_plans_the_outputs():
    flags = "--output=95,null", "--previous-input=1.95,1.71", "--limits={input: {max: [1.96, 9]}}"
    reply = as_json("solve", COLUMN, *flags, "--plot=plan.svg")
    assert reply["estimate"]["output"] == reply["outputs"][0] == pytest.approx([95, 0.5])
    assert len(reply["outputs"]) == len(reply["states"])
    assert max(row[0] for row in reply["inputs"]) == 1.96
    assert "--output is missing" in refusal("solve", COLUMN)


def estimates(outputs):
    samples = [{"output": output, "previous_input": [1.95, 1.71]} for output in outputs]
    return [reply["estimate"] for reply in replies(COLUMN, stdin=lines(*samples))]


def test_an_analyser_that_starts_late_is_believed_at_once():
    found = estimates([[96.2, None]] * 3 + [[96.2, 0.8]])
    assert [each["output"] for each in found[2:]] == [pytest.approx([96.2, 0.5]), pytest.approx([96.2, 0.8])]


@pytest.mark.parametrize("wild", [-9999, 1e30, 1.7e308])
@pytest.mark.parametrize(("start", "length"), [(5, 1), (5, 2), (5, 10), (0, 1)])
def test_wild_values_are_ignored_or_soon_forgotten(wild, start, length):
    found = estimates([[96, 0.5]] * start + [[wild, 0.5]] * length + [[96, 0.5]] * 3)
    assert found[-1]["output"] == pytest.approx([96, 0.5])
    if start and length < 3:
        assert all(each["output"] == pytest.approx([96, 0.5]) for each in found)
        assert found[start]["ignored"] == [True, False]


def test_a_lost_sensor_is_ridden_through():
    events = [{"step": 0, "setpoint": [96.4, 0.5]}, {"step": 3, "lost": [True, False]}, {"step": 200, "lost": False}]
    trace = run(COLUMN, steps=500, events=events, true_plant={"input_gain": 1.2})
    assert np.isnan(trace["measured.top"][3:200]).all()
    assert trace["estimate.top"][199] == pytest.approx(96.4, abs=1e-3)
    assert trace["output.top"][199] > 96.45
    assert trace["output.top"][-1] == pytest.approx(96.4, abs=1e-4)


def test_a_simulated_run_replays_as_a_log():
    clqr("simulate", COLUMN, "--scenario", EXAMPLES / "scenarios/column.yaml", "--csv", "run.csv", "--plot", "run.svg")
    inputs = [[float(row["input.reflux"]), float(row["input.steam"])] for row in read_csv("run.csv")]
    np.testing.assert_allclose([reply["input"] for reply in replies(COLUMN, "--log", "run.csv")], inputs, atol=1e-9)
    with open("run.svg", encoding="utf-8") as picture:
        assert all(
            words in drawn for drawn in [picture.read()] for words in ("unmeasured, on steam", 'class="estimate"')
        )


def test_a_gap_in_a_log_is_predicted_through():
    def last_estimate(rows):
        log = "time [min],top,bottom,reflux,steam\n0,96,0.5,1.95,1.71\n1,96,0.5,2,1.71\n2,96,0.5,2,1.71\n"
        return replies(COLUMN, stdin=log + rows + "6,96.1,0.5,2,1.71\n")[-1]["estimate"]["output"]

    assert last_estimate("") == pytest.approx(last_estimate("3,,,2,1.71\n4,Bad,NaN,2,1.71\n5,,,2,1.71\n"), abs=1e-12)


def test_load_drives_a_plant_by_its_outputs(server):
    assert "INVALID" not in clqr("load", DRUM, "--sessions=2", "--duration=0.3", server.flag).stdout
    assert as_json("load", DRUM, "--sessions=2", "--duration=0.3", server.flag)["statuses"]["OPTIMAL"] > 0


@pytest.mark.parametrize("gain", [0.85, 1])
def test_a_tank_that_can_only_be_filled_rests_past_its_setpoint_with_short_plans(gain):
    """Its LQ law, clipped, never gets back to the target, and so says nothing about the horizon."""
    limits = {"input": {"min": 0, "max": 2}, "input_rate": {"min": -0.2, "max": 0.2}, "output": {"min": -1, "max": 4}}
    tank = {"gain": 0.02, "integrating": True, "lag": 3, "delay": 2}
    plant = transfer([[tank]], cost={"output": 10, "R": 0.1, "move": 1}, limits=limits, solver={"time_limit": 10})
    noise, events = {"seed": 1, "measurement": 0.005}, [{"step": 10, "setpoint": 2}]
    trace = run(plant, steps=500, events=events, noise=noise, true_plant={"input_gain": gain})
    assert set(trace["status"]) == {"OPTIMAL"}
    assert trace["horizon"].max() < 2000
    assert trace["iterations"].max() < 400


def test_a_soft_limit_that_the_target_breaks_is_reported_when_it_will_be_broken():
    model = {"time": "discrete", "A": 0.9, "B": 0.2}
    plant = save("p.yaml", {"model": model, "cost": {"Q": 1, "R": 1}, "limits": {"state": {"max": 1, "soft": 100}}})
    [reply] = replies(plant, stdin=lines({"state": 0, "previous_input": 1, "manual": [True], "with_law": True}))
    [violation] = reply["violations"]
    assert violation["first_step"] == np.ceil(np.log(0.5) / np.log(0.9))
    assert violation["amount"] == pytest.approx(1)

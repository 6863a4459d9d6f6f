"""check and solve."""

import numpy as np
import pytest
from programs import EXAMPLES, ROOM, TANK, TOY, as_json, clqr, load, refusal, save
from scipy.linalg import expm, solve_discrete_are

AT_REST = ["--state=12.4,12.7,1.8,1.4", "--previous-input=3,3"]
FULL_HEAT = {"kind": "input", "index": 0, "name": "heat", "side": "max"}


def test_design_is_the_lq_regulator():
    plant = load(TOY)
    a, b, q = (np.array(m, float) for m in (plant["model"]["A"], plant["model"]["B"], plant["cost"]["Q"]))
    p = solve_discrete_are(a, b, q, 2)
    k = -np.linalg.solve(2 + b.T @ p @ b, b.T @ p @ a)
    design = as_json("check", TOY)
    np.testing.assert_allclose(design["P"], p, rtol=1e-9)
    np.testing.assert_allclose(design["K"], k, rtol=1e-9)
    poles = [complex(pole["real"], pole["imaginary"]) for pole in design["poles"]]
    np.testing.assert_allclose(np.sort(poles), np.sort(np.linalg.eigvals(a + b @ k)), rtol=1e-9)
    assert ["x2", f"{k[0, 1]:.5g}"] in [line.split() for line in clqr("check", TOY).stdout.splitlines()]


def test_design_shows_the_sampled_model_under_its_names():
    design = as_json("check", TANK)
    np.testing.assert_allclose(design["model"]["A"], expm(5 * np.array(load(TANK)["model"]["A"])), atol=1e-12)
    assert design["names"]["input"] == ["pump1", "pump2"]
    assert design["remembers_input"] is True
    assert "previous pump2" in clqr("check", TANK).stdout


def test_check_shows_the_target_and_what_limits_it():
    plant = save("p.yaml", load(ROOM) | {"setpoint": 40, "limits": {"input": {"min": 0, "max": 12}}})
    target = as_json("check", plant)["target"]
    assert (target["input"], target["reached"], target["limited_by"]) == ([12], False, [FULL_HEAT])
    text = clqr("check", plant).stdout
    assert f"Target: room = {target['output'][0]:.5g}\nSteady input: heat = 12\n" in text
    assert "In the way: input heat max" in text


def test_check_says_when_no_steady_state_has_the_setpoints_outputs():
    plant = save("p.yaml", load(TOY) | {"setpoint": [1, 1]})
    assert as_json("check", plant)["target"]["limited_by"] == []
    assert "No steady state of the model has the setpoint's outputs." in clqr("check", plant).stdout


def test_check_prints_the_warnings():
    assert as_json("check", TOY)["warnings"] == []
    unstable = {"model": {"time": "discrete", "A": 1.1, "B": 0.5}, "cost": {"Q": 1, "R": 1}}
    plant = save("p.yaml", unstable | {"limits": {"input": {"min": -5, "max": 5}}, "setpoint": 24})
    [warning] = as_json("check", plant)["warnings"]
    assert f"\nWarning: {warning}\n" in clqr("check", plant).stdout


def test_solve_says_which_inputs_the_law_holds():
    words = ["solve", ROOM, "--state=21,18.33", "--previous-input=12", "--disturbance=-25"]
    reply = as_json(*words)
    assert reply["law"] == {"K": [[0, 0, 0]], "held": [FULL_HEAT]}
    assert f"Held from step {reply['horizon']} on: input heat max" in clqr(*words).stdout


def test_plan_follows_the_model_within_its_limits(server):
    reply = as_json("solve", TOY, "--state=-4,-0.1")
    model = load(TOY)["model"]
    states, inputs = np.array(reply["states"]), np.array(reply["inputs"])
    assert (reply["status"], len(inputs), reply["input"]) == ("OPTIMAL", reply["horizon"], reply["inputs"][0])
    np.testing.assert_allclose(states[1:], states[:-1] @ np.transpose(model["A"]) + inputs @ np.transpose(model["B"]))
    assert abs(inputs).max() == pytest.approx(1)

    assert as_json("solve", TOY, "--state=-4,-0.1", server.flag)["inputs"] == reply["inputs"]
    assert as_json("sessions", "list", server.flag) == []


def test_zero_values_are_written_out():
    reply = as_json("solve", TOY, "--state=0,0")
    del reply["solve_seconds"], reply["revision"]
    assert reply == {
        "status": "OPTIMAL",
        "message": "",
        "input": [0],
        "horizon": 0,
        "cost": 0,
        "iterations": 0,
        "warm": False,
        "unrecoverable": False,
        "sequence": None,
        "target": {"state": [0, 0], "input": [0], "output": [0, 0], "reached": True, "limited_by": []},
        "law": None,
        "violations": [],
        "inputs": [[0]],
        "states": [[0, 0], [0, 0]],
        "outputs": [[0, 0], [0, 0]],
        "estimate": {
            "state": [0, 0],
            "output": [0, 0],
            "input_drift": [],
            "output_drift": [],
            "prediction_error": [],
            "ignored": [],
        },
    }


def test_numbers_round_trip():
    state = [0.1 + 0.2, -1.2345678901234567e-300]
    assert as_json("solve", TOY, f"--state={state}")["states"][0] == state


def test_table_has_the_plan_under_the_users_names():
    words = ["solve", TANK, *AT_REST, "--setpoint=8,6", "--disturbance=1"]
    reply, text = as_json(*words), clqr(*words).stdout
    header, *rows = text.split("\nPlan\n")[1].splitlines()
    assert header.split() == ["step", "level1", "level2", "level3", "level4", "pump1", "pump2"]
    assert len(rows) == reply["horizon"] + 1
    assert [float(cell) for cell in rows[1].split()] == pytest.approx(
        [1, *reply["states"][1], *reply["inputs"][1]], 1e-4
    )


def test_setpoint_out_of_reach_names_what_is_in_the_way():
    words = ["solve", TANK, *AT_REST, "--setpoint=30,null"]
    target = as_json(*words)["target"]
    assert not target["reached"]
    assert {"kind": "state", "index": 0, "name": "level1", "side": "max"} in target["limited_by"]
    assert "state level1 max" in clqr(*words).stdout


def test_no_optimal_plan_exits_with_1_and_lists_the_violations():
    words = ["solve", EXAMPLES / "ball-on-plate.yaml", "--state=0.01,0.1"]
    reply = as_json(*words, code=1)
    assert reply["status"] == "INFEASIBLE"
    assert {"kind": "state", "index": 0, "name": "position", "side": "max"} in [v["limit"] for v in reply["violations"]]
    assert "state position max" in clqr(*words, code=1).stdout


def test_faulty_sample_names_its_flag():
    assert refusal("solve", TOY, "--state=1,2,3").startswith("--state")
    assert refusal("solve", TANK, AT_REST[0]).startswith("--previous-input")


def test_names_cannot_steer_the_terminal():
    save("p.yaml", load(TOY) | {"\x1b[2J": 1})
    assert refusal("check", "p.yaml").startswith("p.yaml:1: \\x1b[2J is not a known key")


def test_wide_letters_keep_columns_aligned():
    save("p.yaml", load(TOY) | {"names": {"state": ["水位", "éééé"]}})
    first, second = clqr("check", "p.yaml").stdout.split("\n\n")[1].splitlines()[2:]
    assert len(first) + 2 == len(second)

"""Plants from arrays and models, and their plots."""

import json

import control
import numpy as np
import pytest
import scipy.signal
import scipy.sparse
from numpy.testing import assert_allclose

import clqr

A, B, C = np.array([[0, 1], [-2, -0.3]]), np.array([[0], [1.0]]), np.array([[1.0, 0]])
COST = {"Q": 1, "R": 0.5}


def test_arrays_take_the_files_shorthands(toy):
    plant = clqr.Plant.from_arrays(
        scipy.sparse.csr_array([[1.1, 2], [0, 0.95]]),
        np.array([0, 0.0787]),
        time="discrete",
        name="toy",
        cost={"Q": "[2 -2; -2 2]", "r": np.int64(2)},
        limits={"state": {"min": -10, "max": (10, 10)}, "input": {"min": np.array([-1]), "max": 1}},
    )
    assert plant == toy.replace(description=None)


def test_every_example_survives_a_trip_through_json(root, tmp_path):
    examples = sorted((root / "examples").glob("*.yaml"))
    assert len(examples) > 10
    for example in examples:
        plant = clqr.Plant.load(example)
        (tmp_path / "copy.json").write_text(json.dumps(plant.to_dict(), allow_nan=False))
        assert clqr.Plant.load(tmp_path / "copy.json") == plant


def test_replace_keeps_the_rest_of_a_section(toy):
    changed = toy.replace(limits={"Input": {"max": 2}}, setpoint=[1, None]).to_dict()
    assert changed["limits"] == {"state": {"min": [-10, -10], "max": [10, 10]}, "input": {"max": [2]}}
    assert changed["setpoint"] == [1, None]
    assert "setpoint" not in toy.to_dict()


@pytest.mark.parametrize(
    ("keys", "field", "message"),
    [
        ({"model": {"B": [1, 2, 3]}}, "model.B", "has 3 rows, but model.A has 2 states"),
        ({"model": {"A": [[1, np.nan], [0, 1]]}}, "model.A", "in row 1, column 2, which is not finite"),
        ({"cost": {"R": 1j}}, "cost.R", "is not a number"),
        ({"limts": {}}, "limts", "did you mean limits"),
    ],
)
def test_a_fault_names_its_field(toy, keys, field, message):
    with pytest.raises(clqr.InputError, match=message) as caught:
        toy.replace(**keys)
    assert caught.value.field == field


@pytest.mark.parametrize(
    ("system", "sample_time"),
    [
        (control.ss(A, B, C, 0), 0.1),
        (control.ss(A, B, C, 0).sample(0.1), None),
        (scipy.signal.StateSpace(A, B, C, 0), 0.1),
        (scipy.signal.StateSpace(A, B, C, 0).to_discrete(0.1), 0.1),
    ],
)
def test_a_state_space_model_gives_the_gain_of_dlqr(client, system, sample_time):
    plant = clqr.Plant.from_state_space(system, sample_time=sample_time, cost=COST)
    gain, cost_to_go, _ = control.dlqr(control.ss(A, B, C, 0).sample(0.1), np.eye(2), 0.5)
    design = client.validate(plant)
    assert (plant.sample_time, plant.output_names) == (0.1, ["y1"])
    assert_allclose(design.K, -gain, rtol=1e-8)
    assert_allclose(design.P, cost_to_go, rtol=1e-8)


@pytest.mark.parametrize(
    ("system", "field"),
    [
        (control.ss(A, B, C, 0.5), "model.D"),
        (scipy.signal.StateSpace(A, B, C, 1e-9), "model.D"),
        (control.ss(A, B, C, 0, dt=None), "model.time"),
        (control.ss(A, B, C, 0, dt=0.2), "model.sample_time"),
        (control.tf(1, [1, 1]), "model"),
    ],
)
def test_a_model_that_cannot_be_honoured_is_refused(system, field):
    with pytest.raises(clqr.InputError) as caught:
        clqr.Plant.from_state_space(system, sample_time=0.1, cost=COST)
    assert caught.value.field == field


def test_with_the_design_a_plan_is_drawn_on_under_its_law(client, room, toy):
    reply = client.solve(room, [21, 18.33], previous_input=12, disturbance=-25)
    heat = clqr.plot.plan(room, reply, client.validate(room)).axes[1].patches[0].get_data().values
    assert len(heat) >= 100 and set(heat) == {12}

    reply = client.solve(toy, [-4, -0.1])
    drawn = clqr.plot.plan(toy, reply, client.validate(toy)).axes[0].lines[0].get_ydata()
    assert_allclose(drawn[reply.horizon + 1], client.solve(toy, reply.states[-1]).states[1, 0])
    assert abs(drawn[-1]) <= 0.01 * abs(drawn).max()


def test_plots_show_the_data_and_keep_names_as_text(client, toy, tmp_path):
    plant = toy.replace(name="$\\oops$", names={"state": ["$\\bad$", "<b>"], "input": ["u"]})
    reply = client.solve(plant, [-4, -0.1])
    figure = clqr.plot.plan(plant, reply)
    assert [panel.get_ylabel() for panel in figure.axes] == ["$\\bad$", "<b>", "u"]
    assert_allclose(figure.axes[1].lines[0].get_ydata(), reply.states[:, 1])
    assert_allclose(figure.axes[2].patches[0].get_data().values, reply.inputs[:, 0])
    assert [line.get_ydata()[0] for line in figure.axes[2].lines] == [-1, 1]
    figure.savefig(tmp_path / "plan.svg")

    decisions = [clqr.Decision(reply.input, clqr.Source.REPLY, reply), clqr.Decision(reply.inputs[1], clqr.Source.PLAN)]
    figure = clqr.plot.run(plant, reply.states[:2], decisions)
    assert [text.get_text() for text in figure.legends[0].texts] == ["target", "limit", "no reply"]
    figure.savefig(tmp_path / "run.png")

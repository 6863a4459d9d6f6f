"""Values that carry names or masks."""

import dataclasses

import numpy as np
import pandas as pd
import pytest

import clqr
import clqr.plot
from clqr.v1 import sample_pb2

NAMES = {"state": ["upper", "lower"], "input": ["pump", "drain"]}
A = np.array([[0.9, 0], [0.1, 0.8]])
B = np.array([[1, 0.5], [0, -1]])


def tanks(a=A, b=B, **keys):
    return clqr.Plant.from_arrays(a, b, time="discrete", names=NAMES, **{"cost": {"Q": [1, 2], "R": 1}, **keys})


def test_a_plant_is_read_by_name():
    a = pd.DataFrame(A, NAMES["state"], NAMES["state"]).iloc[::-1, ::-1]
    b = pd.DataFrame(B, NAMES["state"], NAMES["input"])[["drain", "pump"]]
    cost = {"Q": pd.Series({"lower": 2, "upper": 1}), "R": 1}
    labelled = tanks(
        a, b, cost=cost, setpoint={"lower": None, "upper": 3}, limits={"input": {"max": {"drain": 2, "pump": 5}}}
    )
    assert labelled == tanks(setpoint=[3, None], limits={"input": {"max": [5, 2]}})
    assert tanks(pd.DataFrame(A)) == tanks()


def test_a_masked_value_in_a_plant_is_null():
    masked = np.ma.masked_array([5, 2], [False, True])
    assert tanks(limits={"input": {"max": masked}}) == tanks(limits={"input": {"max": [5, None]}})
    with pytest.raises(clqr.InputError, match="^operating_point.state has null as entry 2"):
        tanks(operating_point={"state": masked})


@pytest.mark.parametrize(
    "state",
    [
        {"lower": 2, "upper": 1},
        pd.Series({"Lower [cm]": 2, "tag": "LT-1", "Upper [cm]": 1}),
        pd.DataFrame({"lower": [2], "upper": [1]}),
        pd.DataFrame({"value": {"lower": 2, "upper": 1}}),
        pd.Series([1, 2]),
        np.ma.masked_array([1, 2]),
    ],
)
def test_a_sample_is_read_by_name(client, state):
    assert client.solve(tanks(), state).states[0].tolist() == [1, 2]


def test_a_masked_setpoint_is_free(client):
    plant = tanks(limits={"input": {"min": -1, "max": 1}})
    free = client.solve(plant, [1, 2], setpoint=[3, None]).target.state.tolist()
    for setpoint in np.ma.masked_array([3, 9], [False, True]), [3, np.ma.masked], {"lower": None, "upper": 3}:
        assert client.solve(plant, [1, 2], setpoint=setpoint).target.state.tolist() == free


@pytest.mark.parametrize(
    ("state", "message"),
    [
        ({"upper": 1}, 'state needs one value for the state "lower"'),
        (pd.Series({"lower": 2, "top": 1}), 'state has the label "lower" in another place'),
        (np.ma.masked_array([1, 2], [False, True]), "state has no value as entry 2"),
        ([np.ma.masked, 2], "state has no value as entry 1"),
    ],
)
def test_a_doubtful_sample_is_refused(client, state, message):
    with client.session(tanks()) as session, pytest.raises(clqr.InputError, match=f"^{message}"):
        session.step(state)


def test_foreign_labels_are_taken_in_their_order_with_a_warning(client):
    with pytest.warns(UserWarning, match="not the plant's states"):
        assert client.solve(tanks(), pd.Series({"LT-1": 1, "LT-2": 2})).states[0].tolist() == [1, 2]


def test_a_live_setpoint_is_read_by_name(client):
    with client.session(tanks(), deadline=60) as session:
        session.update(setpoint={"lower": 1, "upper": 3})
        assert session.step([0, 0]).reply.target.output == pytest.approx([3, 1])


@pytest.mark.parametrize("result", [clqr.Reply, clqr.Target, clqr.Law, clqr.Violation, clqr.LimitSide])
def test_a_result_has_every_field_of_its_message(result):
    fields = set(getattr(sample_pb2, result.__name__).DESCRIPTOR.fields_by_name) - {"sequence"}
    assert {field.name.lower() for field in dataclasses.fields(result)} == fields


def test_the_rows_of_a_matrix_may_be_labelled_one_by_one():
    rows = [pd.Series({"drain": 0.5, "pump": 1}), pd.Series({"pump": 0, "drain": -1})]
    assert tanks(b=rows) == tanks()
    with pytest.raises(clqr.InputError, match="different labels"):
        tanks(b=[rows[0], [0, -1]])
    by_name, by_place = ({"linear": [{"input": row, "max": 3}]} for row in ({"drain": 2, "pump": 1}, [1, 2]))
    assert tanks(limits=by_name) == tanks(limits=by_place)


def test_a_run_is_drawn_by_name(client):
    frame = pd.DataFrame({"lower": [1.0], "upper": [3.0]}, index=["first"])
    with client.session(tanks()) as session:
        decision = session.step(next(frame.itertuples()))
    assert decision.reply.states[0].tolist() == [3, 1]
    for states in (frame, [frame.iloc[0]], [{"lower": 1, "upper": 3}]):
        assert clqr.plot.run(tanks(), states, [decision]).axes[0].lines[0].get_ydata()[0] == 3

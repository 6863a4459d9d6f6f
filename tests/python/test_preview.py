"""Previews from arrays."""

import numpy as np
import pandas as pd
import pytest

import clqr
import clqr.plot

FORECAST = [5, 5, 0, -8]
AT_REST = {"output": [20], "previous_input": [3.21]}


@pytest.fixture
def house(root):
    return clqr.Plant.load(root / "examples/house.yaml")


@pytest.mark.parametrize(
    "table",
    [
        np.array(FORECAST),
        np.array([FORECAST], dtype=float).T,
        {"outside": FORECAST},
        pd.Series(FORECAST),
        pd.DataFrame({"wind": [1, 2, 3, 4], "outside": FORECAST}),
    ],
)
def test_a_table_may_be_an_array_or_named_columns(client, house, table):
    expected = client.solve(house, **AT_REST, preview={"disturbance": [[value] for value in FORECAST]})
    reply = client.solve(house, **AT_REST, preview={"disturbance": table})
    assert reply.input == pytest.approx(expected.input)
    assert reply.input[0] > 3.25


@pytest.mark.parametrize(
    ("preview", "words"),
    [
        ({"setpoints": [1]}, "preview has the key 'setpoints'"),
        ({"setpoint": [[20], [20, 21]]}, "preview.setpoint has 2 entries in row 1"),
        ({"setpoint": [20, None]}, "preview.setpoint .* row 1"),
        ({"disturbance": [5, "cold"]}, "preview.disturbance .* row 1"),
        ({"disturbance": np.array([5, 5, np.nan])}, "preview.disturbance .* row 2"),
        ({"disturbance": np.zeros(10_001)}, "preview.disturbance .* 10000 rows"),
        ({"limits": {"input": {"max": [6, -1]}}}, "preview.limits.input .* row 1"),
        ({"limits": {"input": [6]}}, "preview.limits.input must be a dictionary"),
    ],
)
def test_a_faulty_table_is_refused_by_its_row_and_the_session_goes_on(client, house, preview, words):
    with client.session(house) as session:
        with pytest.raises(clqr.InputError, match=words):
            session.step(**AT_REST, preview=preview)
        assert session.step(**AT_REST).input == pytest.approx([3.21])


def test_a_plot_draws_the_moving_setpoint_and_limits(client, house):
    preview = {"setpoint": [20, 20, 21], "limits": {"input": {"max": [None, 4, 5]}}}
    reply = client.solve(house, **AT_REST, preview=preview)
    room, heater = clqr.plot.plan(house, reply, preview=preview).axes
    assert [list(line.get_ydata()[:3]) for line in room.get_lines() if line.get_label() == "setpoint"] == [[20, 20, 21]]
    assert [4, 5] in [list(line.get_ydata()[1:3]) for line in heater.get_lines()]

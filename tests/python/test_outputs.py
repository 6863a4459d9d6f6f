"""Control from measured outputs: models from other libraries, and an estimate that lasts."""

import time

import control
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import signal

import clqr

COST = {"output": 1, "move": 1}


@pytest.fixture
def column(root):
    return clqr.Plant.load(root / "examples/column.yaml")


def step_response(design, steps):
    return np.cumsum(
        [0 * design.C @ design.B] + [design.C @ np.linalg.matrix_power(design.A, k) @ design.B for k in range(steps)], 0
    )


def test_a_matrix_of_python_control_keeps_its_names_and_takes_a_delay_for_each_entry(client, column):
    num, den = [[[12.8], [-18.9]], [[6.6], [-19.4]]], [[[16.7, 1], [21, 1]], [[10.9, 1], [14.4, 1]]]
    system = control.tf(num, den, inputs=["reflux", "steam"], outputs=["top", "bottom"])
    plant = clqr.Plant.from_transfer_function(
        system, delay=[[1, 3], [7, 3]], sample_time=1, time_unit="minutes", cost=COST
    )
    assert (plant.input_names, plant.output_names, plant.sample_time) == (["reflux", "steam"], ["top", "bottom"], 60)
    assert_allclose(step_response(client.validate(plant), 30), step_response(client.validate(column), 30), atol=1e-12)
    assert clqr.Plant(**plant.to_dict()) == plant


@pytest.mark.parametrize(
    "system",
    [
        signal.TransferFunction([2], [5, 1]),
        signal.ZerosPolesGain([], [-0.2], 0.4),
        control.tf([2], [5, 1]),
        [[control.tf([2], [5, 1])]],
        signal.TransferFunction([2], [5, 1]).to_discrete(0.5),
        control.c2d(control.tf([2], [5, 1]), 0.5),
    ],
)
@pytest.mark.filterwarnings("ignore:Badly conditioned")
def test_each_kind_of_system_gives_the_same_plant(client, system):
    plant = clqr.Plant.from_transfer_function(system, delay=1, sample_time=0.5, cost=COST)
    expected = 2 * (1 - np.exp(-np.maximum(np.arange(21) / 2 - 1, 0) / 5))
    assert_allclose(step_response(client.validate(plant), 20).ravel(), expected, atol=1e-12)


def test_an_unstable_system_whose_entries_all_have_every_pole_is_realised(client):
    A, B, C = np.array([[0.1, 1], [0, -0.5]]), np.array([[1, 0.5], [0.2, 1]]), np.array([[1, 0], [0.3, 1]])
    table = [
        [
            signal.TransferFunction(np.trim_zeros(signal.ss2tf(A, B[:, [j]], C[[i]], 0)[0][0], "f"), np.poly(A))
            for j in (0, 1)
        ]
        for i in (0, 1)
    ]
    plant = clqr.Plant.from_transfer_function(table, sample_time=1, disturbance=[[control.tf(1, 1)], [None]], cost=COST)
    same = clqr.Plant.from_arrays(A, B, C, time="continuous", sample_time=1, cost=COST)
    assert_allclose(step_response(client.validate(plant), 30), step_response(client.validate(same), 30), atol=1e-9)
    assert_allclose(client.validate(plant).Dd, [[1], [0]])


def test_what_is_no_transfer_function_is_refused():
    for system, delay in [(np.eye(2), 0), (control.tf(1, [1, 1]), [1, 2]), ([control.tf(1, [1, 1])], 0)]:
        with pytest.raises(clqr.InputError, match=r"^model\.transfer"):
            clqr.Plant.from_transfer_function(system, delay=delay, sample_time=1)


def test_a_sample_takes_names_and_each_way_to_say_missing(client, column):
    def solve(**options):
        return client.solve(column, previous_input=[1.95, 1.71], **options)

    expected = solve(output=[95, None], manual=[False, True], limits={"input": {"max": [1.96, None]}})
    assert expected.input.tolist() == [1.96, 1.71]
    assert_allclose(expected.estimate.output, [95, 0.5])
    assert len(expected.outputs) == len(expected.states)
    limits = {"input": {"max": {"steam": None, "reflux": 1.96}}}
    for output in ([95, np.nan], {"bottom": None, "top": 95}, np.ma.array([95, 7], mask=[0, 1])):
        for manual in ("steam", {"steam"}, {"steam": True}, np.array([0, 1])):
            assert_allclose(solve(output=output, manual=manual, limits=limits).inputs, expected.inputs)
    with pytest.raises(clqr.InputError, match="manual names 'stem'"):
        solve(output=[95, 1], manual=["stem"])
    with pytest.raises(clqr.InputError, match=r"limits\.input\.mx"):
        solve(output=[95, 1], limits={"input": {"mx": 1}})


def recorded(client, column, first, last, name="column"):
    """Each part of a record goes through a loop of its own, so that only the server can carry the estimate."""
    with client.session(name or column, deadline=60) as session:
        return [
            session.step(
                output=[96 + np.sin(k / 3) / 10, 0.5 + k / 100 if k % 4 == 0 else None],
                previous_input=[1.95 + np.sin(k) / 50, 1.71 + k / 500],
            ).reply
            for k in range(first, last)
        ]


@pytest.mark.parametrize("event", ["restart", "hand-over", "update"])
def test_the_estimate_and_the_past_inputs_last(start_server, redis_port, tmp_path, column, event):
    store = f"redis://127.0.0.1:{redis_port}" if event == "hand-over" else tmp_path / "sessions.db"
    server = start_server(store=store)
    with clqr.connect(server.address) as client:
        expected = recorded(client, column, 0, 24, name=None)[14:]
        client.create_session(column)
        recorded(client, column, 0, 14)
        if event == "update":
            client.update_session(column.replace(cost={"move": 30}, limits={"input": {"min": 1, "max": 3}}))
    if event != "update":
        server.process.terminate()
        server.process.wait()
        server = start_server(store=store)
    with clqr.connect(server.address) as client:
        for reply, wanted in zip(recorded(client, column, 14, 24), expected, strict=True):
            assert_allclose(reply.estimate.state, wanted.estimate.state, atol=1e-12)
            assert_allclose(reply.estimate.output, wanted.estimate.output, atol=1e-12)


def test_after_a_long_stop_the_plant_is_taken_as_it_is_found(client):
    model = {"time": "continuous", "sample_time": 0.01, "transfer": {"gain": 2, "lag": 0.3, "delay": 0.05}}
    client.create_session(clqr.Plant(name="p", model=model, cost=COST))
    with client.session("p", deadline=60) as session:
        session.step(output=[0], previous_input=[0])
    time.sleep(10.1)  # A shorter pause counts as one sample.
    with client.session("p", deadline=60) as session:
        reply = session.step(output=[5], previous_input=[2], setpoint=5).reply
    assert_allclose([*reply.input, *reply.estimate.output], [2, 5], atol=0.05)


def test_a_new_model_moves_neither_the_estimate_nor_an_input_at_rest(client):
    def plant(**entry):
        return clqr.Plant(
            name="p", model={"time": "continuous", "sample_time": 1, "transfer": entry}, cost=COST, setpoint=5
        )

    client.create_session(plant(gain=2, lag=10, delay=3))
    with client.session("p", deadline=60) as session:
        session.step(output=[5], previous_input=[2])
        for entry in ({"gain": 3, "lag": 10, "delay": 3}, {"gain": 1, "lag": [4, 7], "delay": 6.5}):
            client.update_session(plant(**entry))
            for _ in range(3):
                reply = session.step(output=[5]).reply
                assert_allclose([*reply.input, *reply.estimate.output], [2, 5], atol=1e-9)


def test_an_unstable_plant_is_held_without_a_server_and_handed_to_the_next(server, client):
    model = {"time": "discrete", "transfer": {"num": 0.1, "den": [1, -1.1], "delay": 1}}
    limits = {"input": {"min": -5, "max": 5}, "input_rate": {"min": -0.1, "max": 0.1}}
    output, waiting, end = 0, 0, time.monotonic() + 60
    with client.session(clqr.Plant(model=model, cost=COST, limits=limits, setpoint=1), deadline=0.02) as session:
        while not (decision := session.step(output=[0], previous_input=[0], time_limit=60)).reply:
            assert time.monotonic() < end
        assert decision.reply.horizon > 3
        server.kill()
        while True:
            if decision.misses == 150:
                server.start()
            output, waiting = 1.1 * output + 0.105 * waiting, decision.input[0]
            decision = session.step(output=[output])
            assert abs(output) < 2
            assert time.monotonic() < end
            if decision.reply:
                break
        assert_allclose(decision.reply.estimate.prediction_error, 0, atol=1e-3)


def test_the_prediction_error_shows_a_model_that_has_gone_stale(server, client, column):
    client.create_session(column)
    with client.session("column", deadline=60) as session:
        for k in range(100):
            session.step(output=[96 + 0.01 * k, 9999 if k == 90 else 0.5], previous_input=[1.95, 1.71])
        found = dict(
            line.rsplit(" ", 1) for line in server.metrics() if line.startswith("clqr_session_prediction_error")
        )
    top, bottom = (
        float(found[f'clqr_session_prediction_error{{session="column",output="{name}"}}'])
        for name in column.output_names
    )
    assert (top, bottom) == (pytest.approx(0.055, abs=0.002), 0)


def test_plots_show_outputs_and_estimates(client, column):
    with client.session(column, deadline=60) as session:
        outputs = [[95, 0.5], [95.1, np.nan], [95.2, 0.5]]
        decisions = [session.step(output=output, previous_input=[1.95, 1.71]) for output in outputs]
        plan = clqr.plot.plan(column, decisions[0].reply, session.info.design)
    assert plan.axes[0].lines[0].get_ydata()[[0, -1]] == pytest.approx([95, 96], abs=0.05)
    lines = {line.get_label(): line for line in clqr.plot.run(column, outputs, decisions).axes[0].lines}
    assert_allclose(lines["estimate"].get_ydata(), [decision.reply.estimate.output[0] for decision in decisions])


def test_skipped_samples_are_samples_without_a_measurement(client, column):
    def last_estimate(pass_the_time):
        with client.session(column, deadline=60) as session:
            session.step(output=[96, 0.5], previous_input=[1.95, 1.71])
            pass_the_time(session)
            return session.step(output=[96.4, 0.6], previous_input=[2, 1.71]).reply.estimate

    skipped = last_estimate(lambda session: session.skip(9))
    blind = last_estimate(lambda session: [session.step(output=[None] * 2, previous_input=[2, 1.71]) for _ in range(9)])
    assert_allclose(skipped.state, blind.state, atol=1e-9)
    assert abs(skipped.prediction_error[0] - last_estimate(lambda _: None).prediction_error[0]) > 0.1

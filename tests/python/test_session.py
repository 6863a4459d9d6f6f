"""The resilient loop, against real servers that stop, die and drain."""

import asyncio
import time
from pathlib import Path

import grpc
import numpy as np
import pytest
import yaml
from numpy.testing import assert_allclose
from scipy.optimize import linprog

import clqr

PATIENT = 60
HURRIED = 0.02
NO_WAIT = 1e-9
SHARED = yaml.safe_load((Path(__file__).parents[1] / "cases" / "fallback.yaml").read_text())


def step_until(session, state, condition=lambda decision: decision.reply, **options):
    """Repeats the sample, since a short deadline on a busy machine does not promise a reply at once."""
    end = time.monotonic() + PATIENT
    while not condition(decision := session.step(state, time_limit=PATIENT, **options)):
        assert time.monotonic() < end, decision.reason
    return decision


def integrators(size, **keys):
    return clqr.Plant.from_arrays(np.eye(size), np.eye(size), time="discrete", cost={"Q": 1, "R": 1}, **keys)


def test_plays_out_the_plan_then_the_lq_law_and_returns_with_the_server(server, client, toy):
    design = client.create_session(toy).design
    with client.session("toy", deadline=HURRIED, max_misses=3) as session:
        state = np.array([-4, -0.1])
        decision = step_until(session, state)
        plan = decision.reply.inputs.copy()
        decision.reply.inputs[:] = 0  # The caller's arrays are the caller's own.
        server.kill()
        for miss in range(1, len(plan) + 20):
            state = design.A @ state + design.B @ decision.input
            decision = session.step(state)
            planned = miss < len(plan)
            assert decision.source == ("PLAN" if planned else "LQ_LAW")
            assert_allclose(decision.input, plan[miss] if planned else design.K @ state, atol=1e-9)
            assert (decision.reply, decision.misses, decision.control_lost) == (None, miss, miss >= 3)
        assert np.linalg.norm(state) < 0.01
        server.start()
        assert not step_until(session, state).control_lost
    assert not clqr.connect(server.address).list_sessions()[0].controlled


def test_the_lq_law_is_about_the_last_target_and_remembers_the_input(server, client):
    plant = clqr.Plant.from_arrays(0.5, 1, time="discrete", cost={"Q": 1, "move": 2}, setpoint=6)
    optimal = client.solve(plant, 4, previous_input=-1).input
    with client.session(plant, deadline=HURRIED) as session:
        with pytest.raises(clqr.InputError, match="^previous_input is needed"):
            session.step(6)
        step_until(session, 6, previous_input=3)
        server.kill()
        assert_allclose(session.step(4, previous_input=-1).input, optimal)


def test_a_lost_server_leaves_the_heater_on_in_a_cold_snap(server, client, room):
    with client.session(room, deadline=HURRIED) as session:
        reply = step_until(session, [21, 18.33], previous_input=12, disturbance=-25).reply
        assert reply.law.held == (clqr.LimitSide("input", 0, "heat", "max"),)
        server.kill()
        for miss in range(1, reply.horizon + 10):
            decision = session.step([21, 18.33], disturbance=-25)
            assert (decision.source, decision.input) == ("PLAN" if miss < reply.horizon else "LQ_LAW", 12)

        # The next reply's law replaces it, though that is the design's and so is not sent.
        server.start()
        assert step_until(session, [21, 18.33], previous_input=6.67).reply.law is None
        server.kill()
        assert session.step([22, 18.33]).input < 6


def test_the_law_controls_with_the_inputs_that_it_does_not_hold(server, client):
    plant = integrators(2, limits={"input": {"min": [-1, -9], "max": [1, 9]}}, setpoint=[10, 0])
    plant = plant.replace(model={"A": [[0.5, 0], [0.25, 0.5]]})
    optimal = client.solve(plant, [3, 1]).input
    with client.session(plant, deadline=HURRIED) as session:
        step_until(session, [2, 0])
        server.kill()
        assert_allclose(session.step([3, 1]).input, [1, optimal[1]])


def test_before_any_reply_it_heads_for_the_sessions_target(server, client):
    plant = clqr.Plant.from_arrays(0.5, 1, time="discrete", cost={"Q": 1, "R": 1}, setpoint=6)
    optimal = client.solve(plant, 4).input
    with client.session(plant, deadline=NO_WAIT) as session:
        server.kill()
        assert_allclose(session.step(4).input, optimal)


def test_a_faulty_sample_changes_nothing(client, toy):
    with client.session(toy, deadline=PATIENT) as session:
        for state, options in ([1], {}), ([1, np.inf], {}), ([1, 0], {"disturbance": 1}):
            with pytest.raises(clqr.InputError):
                session.step(state, **options)
        assert session.step([1, 0]).source == "REPLY"
    with pytest.raises(clqr.Error, match="closed"):
        session.step([1, 0])


def test_discards_late_replies_and_replaces_a_silent_stream(server, client, toy):
    client.create_session(toy)
    with client.session("toy", deadline=HURRIED) as session:
        for reason in "no reply within the deadline", "the server has fallen":
            server.freeze()
            step_until(session, [-4, 0], lambda decision, reason=reason: decision.reason.startswith(reason))
            server.thaw()
            assert step_until(session, [2, 0]).reply.states[0, 0] == 2


def test_learns_of_an_update_from_late_replies_alone(server, client, toy):
    client.create_session(toy)
    with client.session("toy", deadline=HURRIED) as session:
        client.update_session(toy.replace(limits={"input": {"min": -0.5, "max": 0.5}}))
        end = time.monotonic() + PATIENT
        while time.monotonic() < end:  # The server runs only between samples.
            server.freeze()
            decision = session.step([9, 9])
            server.thaw()
            assert decision.reply is None
            if decision.input == -0.5:
                break
            time.sleep(HURRIED)
        assert decision.input == -0.5


def test_another_replica_answers_the_same_sample_when_one_drains(start_server, toy):
    first, second = start_server(), start_server()
    client = clqr.connect(f"ipv4:{first.address},{second.address}")
    client.create_session(toy)
    with client.session("toy", deadline=PATIENT) as session:
        for draining in first, second, first:
            draining.process.terminate()
            while draining.process.poll() is None:
                assert session.step([1, 0]).source == "REPLY"
            assert session.step([1, 0]).source == "REPLY"
            draining.start()


def test_does_not_fight_a_controller_that_took_over(client, toy):
    client.create_session(toy)
    with client.session("toy", deadline=PATIENT, take_over=True) as first:
        with pytest.raises(clqr.Error) as caught:
            client.session("toy")
        assert caught.value.code == grpc.StatusCode.FAILED_PRECONDITION
        with client.session("toy", deadline=PATIENT, take_over=True) as second:
            assert first.step([1, 0]).control_lost
            assert second.step([1, 0]).source == "REPLY"
        assert first.step([1, 0]).control_lost


@pytest.mark.parametrize("named", [True, False])
def test_live_updates_keep_what_they_do_not_name(server, client, toy, named):
    if named:
        client.create_session(toy)
    with client.session("toy" if named else toy, deadline=HURRIED) as session:
        session.update(limits={"input": {"min": -0.5, "max": 0.5}}, cost={"R": 3})
        with pytest.raises(clqr.InputError, match="^cost"):
            session.update(cost={"R": -1})
        assert session.info.plant == toy.replace(limits={"input": {"min": -0.5, "max": 0.5}}, cost={"R": 3})
        assert_allclose(step_until(session, [3, 0]).input, -0.5)
        server.kill()
        assert all(abs(session.step([9, 9]).input) <= 0.5 for _ in range(3))


def test_follows_anothers_update_and_creates_that_again(client, toy):
    client.create_session(toy)
    changed = toy.replace(limits={"input": {"min": -0.5, "max": 0.5}})
    with client.session("toy", deadline=PATIENT) as session:
        client.update_session(changed)
        session.step([1, 0])
        assert session.info.plant == changed
        client.delete_session("toy")
        assert session.step([1, 0]).source == "REPLY"
    assert client.get_session("toy").plant == changed


def test_follows_its_session_back_when_the_store_loses_an_update(redis_port, start_server, run, toy):
    server = start_server(store=f"redis://127.0.0.1:{redis_port}")
    with clqr.connect(server.address) as client:
        client.create_session(toy)
        run("redis-cli", "-p", redis_port, "COPY", "clqr:session:toy", "older")
        client.update_session(toy.replace(limits={"input": {"min": -2, "max": 2}}))
        with client.session("toy", deadline=PATIENT) as session:
            run("redis-cli", "-p", redis_port, "COPY", "older", "clqr:session:toy", "REPLACE")
            assert client.get_session("toy").revision == 1
            assert session.step([1, 0]).reply.revision == 1
            assert session.info.plant == toy


@pytest.mark.parametrize("case", SHARED["cases"], ids=lambda case: case["name"])
def test_without_a_server_it_gives_the_inputs_of_the_shared_cases(server, client, case):
    plant = clqr.Plant(**yaml.safe_load(SHARED["base"]) | yaml.safe_load(case["plant"]))
    with client.session(plant, deadline=HURRIED, max_misses=3) as session:
        if "answered" in case:
            step_until(session, **case["answered"])
        server.kill()
        for miss, step in enumerate(case["steps"], 1):
            decision = session.step(**{key: value for key, value in step.items() if key not in ("input", "source")})
            assert_allclose(decision.input, step["input"], rtol=0, atol=1e-12)
            assert decision.source == step.get("source", "LQ_LAW")
            assert (decision.misses, decision.control_lost) == (miss, miss >= 3)


def test_every_input_without_a_server_is_safe_if_any_is(server, client):
    random = np.random.default_rng(7)
    cases = []
    for trial in range(15):
        size = 2 + trial % 4
        unit = 10 ** random.uniform(-3, 3, size)
        rows = np.repeat(random.uniform(-1, 1, (size, size)), 2, axis=0)
        rows += trial % 2 * 1e-7 * random.uniform(-1, 1, rows.shape)
        top, rate, bound = (random.uniform(0.2, 1, count) for count in (size, size, 2 * size))
        limits = {
            "input": {"max": top * unit},
            "input_rate": {"min": -rate * unit, "max": rate * unit},
            "linear": {"input": rows / unit, "max": bound},
        }
        plant = integrators(size, limits=limits).replace(model={"B": np.diag(1 / unit)}, cost={"R": unit**-2})
        cases.append((client.session(plant, deadline=NO_WAIT), unit, top, rate, rows, bound))
    server.kill()

    possible = 0
    for session, unit, top, rate, rows, bound in cases:
        for step in range(20):
            previous = random.uniform(-1.5, 1.5, len(unit))
            state = random.uniform(-1, 1, len(unit)) * 10 ** random.uniform(-1, 308 if step % 5 == 0 else 3)
            chosen = session.step(state, previous_input=previous * unit).input / unit
            assert np.all(abs(chosen - previous) <= rate + 1e-9)
            reach = np.column_stack([previous - rate, np.minimum(previous + rate, top)])
            assert np.all(chosen <= np.maximum(top, reach[:, 0]) + 1e-9)
            if linprog(np.zeros(len(unit)), rows, bound - 1e-6, bounds=reach).success:
                possible += 1
                assert np.all(chosen <= top + 1e-9) and np.all(rows @ chosen <= bound + 1e-9)
        session.close()
    assert 50 < possible < 280


def test_asyncio_loops_wait_side_by_side_and_survive_cancellation(server, toy):
    async def main():
        client = clqr.aio.connect(server.address)
        async with client.session(toy, deadline=PATIENT) as patient, client.session(toy, deadline=HURRIED) as hurried:
            await patient.update(limits={"input": {"min": -0.5, "max": 0.5}})
            server.freeze()
            waiting = asyncio.create_task(patient.step([-1, 0]))
            assert (await hurried.step([9, 9])).source == "LQ_LAW"
            assert not waiting.done()
            waiting.cancel()
            server.thaw()
            assert_allclose((await patient.step([3, 0])).reply.input, -0.5)
        with pytest.raises(clqr.Error, match="absent"):
            async with client.session("absent"):
                pass

    asyncio.run(main())

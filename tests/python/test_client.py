"""The calls, blocking and with asyncio."""

import asyncio
import json
import socket
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import grpc
import numpy as np
import pytest
from numpy.testing import assert_allclose

import clqr

Code = grpc.StatusCode


def code_of(call):
    with pytest.raises(clqr.Error) as caught:
        call()
    return caught.value.code


def test_a_reply_is_the_commands(client, toy, root, run):
    expected = json.loads(run("clqr", "solve", root / "examples/toy.yaml", "--state=-4,-0.1", "--json"))
    reply = client.solve(toy, [-4, -0.1])
    assert (reply.status, reply.horizon) == ("OPTIMAL", expected["horizon"])
    for field in "cost", "input", "inputs", "states":
        assert_allclose(getattr(reply, field), expected[field], rtol=1e-12)
    assert reply.states.shape == (reply.horizon + 1, 2)
    assert reply.target.reached


def test_a_state_may_be_any_vector_and_a_plan_may_be_cut_short(client, toy):
    cost = client.solve(toy, (-4, 0)).cost
    for state in np.array([[-4], [0]]), np.array([-4, 0], dtype=np.float32):
        assert client.solve(toy, state).cost == cost
    assert client.solve(toy, [-4, 0], plan_steps=2).inputs.shape == (2, 1)
    assert client.solve(toy, [-4, 0], method="afbs", time_limit=60, cold=True).cost == pytest.approx(cost)


def test_targets_and_violations_use_the_users_names(client):
    plant = clqr.Plant.from_arrays(
        0.5 * np.eye(2),
        np.eye(2),
        time="discrete",
        Bd=[1, 0],
        names={"state": ["level", "heat"], "input": ["pump", "burner"]},
        cost={"Q": 1, "R": 1},
        limits={"input": {"min": -1, "max": 1}, "state": {"max": 3}},
    )
    target = client.solve(plant, [0, 0], setpoint=[2.5, None]).target
    assert (target.reached, target.limited_by) == (False, (clqr.LimitSide("input", 0, "pump", "max"),))
    assert client.solve(plant, [0, 0], setpoint=[2.5, None], disturbance=0.5).target.reached

    reply = client.solve(plant, [0, 10])
    assert reply.status == clqr.Status.INFEASIBLE
    [violation] = reply.violations
    assert violation.limit == clqr.LimitSide("state", 1, "heat", "max")
    assert violation.amount == pytest.approx(1)


@pytest.mark.parametrize(
    ("state", "options", "field"),
    [
        ([1], {}, "state"),
        ([1, np.nan], {}, "state"),
        (["a", "b"], {}, "state"),
        ([1j, 0], {}, "state"),
        (np.eye(2), {}, "state"),
        ([1, 0], {"setpoint": [1]}, "setpoint"),
        ([1, 0], {"method": "fast"}, "method"),
        ([1, 0], {"time_limit": -1}, "time_limit"),
        ([1, 0], {"plan_steps": -1}, "plan_steps"),
    ],
)
def test_a_faulty_sample_names_its_field(client, toy, state, options, field):
    with pytest.raises(clqr.InputError) as caught:
        client.solve(toy, state, **options)
    assert caught.value.field.startswith(field)


def test_a_fault_that_the_server_finds_has_its_file_and_line(client, tmp_path):
    path = tmp_path / "plant.yaml"
    path.write_text("model: {time: discrete, A: 1, B: 1}\ncost:\n  Q: 1\n  R: 1\noffset_free: 7\n")
    plant = clqr.Plant.load(path)
    for call in client.validate, client.create_session, client.session, lambda plant: client.solve(plant, [0]):
        with pytest.raises(clqr.InputError, match="plant.yaml:5: offset_free") as caught:
            call(plant)
        assert (caught.value.field, caught.value.line) == ("offset_free", 5)


def test_named_sessions(client, toy):
    plant = toy.replace(name="Kessel ä/ 1%")
    created = client.create_session(plant)
    assert (created.plant, created.revision) == (plant, 1)
    assert_allclose(created.design.K, client.validate(toy).K)
    assert client.list_sessions() == [clqr.SessionSummary(plant.name, toy.to_dict()["description"], 1, 2, 1, False)]

    changed = client.update_session(plant.replace(cost={"R": 3, "Q": 1}), ["cost.R"], expected_revision=1)
    assert changed.plant == plant.replace(cost={"R": 3})
    assert code_of(lambda: client.update_session(plant, expected_revision=1)) == Code.ABORTED
    client.delete_session(plant.name)
    assert code_of(lambda: client.get_session(plant.name)) == Code.NOT_FOUND


def test_a_reply_has_a_law_of_its_own_only_if_that_is_not_the_designs(client, room):
    design = client.validate(room)
    mild, cold = (client.solve(room, [21, 18.33], previous_input=12, disturbance=weather) for weather in (0, -25))
    assert mild.law is None and mild.gain(design) is design.K
    assert cold.gain(design).tolist() == [[0, 0, 0]]
    assert cold.law.held == cold.target.limited_by == (clqr.LimitSide("input", 0, "heat", "max"),)


def test_a_design_has_the_target_and_the_warnings(client):
    plant = clqr.Plant.from_arrays(
        1.1, 0.5, time="discrete", cost={"Q": 1, "R": 1}, limits={"input": {"min": -5, "max": 5}}
    )
    assert client.validate(plant).warnings == ()
    design = client.validate(plant.replace(setpoint=24))  # It leaves little input to catch the unstable mode.
    assert design.target.reached
    assert_allclose([design.target.output, design.target.input], [[24], [-4.8]])
    assert design.warnings[0].startswith("setpoint")


def test_lists_every_page(client, toy):
    for number in range(1001):
        client.create_session(toy.replace(name=f"{number:04}"))
    assert [session.name for session in client.list_sessions()][-2:] == ["0999", "1000"]


def test_asyncio_has_the_same_calls(server, toy):
    async def main():
        async with clqr.aio.connect(server.address) as client:
            replies = await asyncio.gather(*(client.solve(toy, [x, 0]) for x in (0.1, 0.2)))
            design = await client.validate(toy)
            assert_allclose([reply.input[0] for reply in replies], design.K[0, 0] * np.array([0.1, 0.2]))
            await client.create_session(toy)
            await client.update_session(toy.replace(description="new"))
            assert (await client.get_session("toy")).revision == 2
            await client.delete_session("toy")
            assert await client.list_sessions() == []
            with pytest.raises(clqr.InputError):
                await client.solve(toy, [1])

    asyncio.run(main())


def test_a_proxy_is_ignored_unless_asked(server, monkeypatch):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        monkeypatch.setenv("grpc_proxy", f"http://127.0.0.1:{closed.getsockname()[1]}")
        monkeypatch.setenv("no_grpc_proxy", "example.invalid")
        assert clqr.connect(server.address).list_sessions() == []
        assert code_of(clqr.connect(server.address, use_proxy=True).list_sessions) == Code.UNAVAILABLE


def test_calls_about_a_session_carry_its_name():
    class HeaderEcho(grpc.GenericRpcHandler):
        def service(self, details):
            name = dict(details.invocation_metadata)["clqr-session"]
            return grpc.stream_stream_rpc_method_handler(lambda _, context: context.abort(Code.UNIMPLEMENTED, name))

    server = grpc.server(ThreadPoolExecutor(1), [HeaderEcho()])
    client = clqr.connect(f"127.0.0.1:{server.add_insecure_port('127.0.0.1:0')}")
    server.start()
    for call in client.get_session, client.session:
        with pytest.raises(clqr.Error, match="^Tank-1%20%C3%A4%2F%25$"):
            call("Tank-1 ä/%")
    server.stop(None).wait()


def test_tls_and_tokens(start_server, toy, tmp_path, run):
    cert, key, tokens = tmp_path / "cert.pem", tmp_path / "key.pem", tmp_path / "tokens"
    make = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=plant.test"
    run(*make.split(), "-addext", "subjectAltName=DNS:plant.test", "-keyout", key, "-out", cert)
    token = "0123456789abcdef0123456789abcdef"
    tokens.write_text(f"- {{name: tester, token: {token}, role: admin}}\n")
    flags = f"--tls-cert={cert}", f"--tls-key={key}"

    address = start_server(*flags, f"--tokens={tokens}").address
    tls = clqr.Tls(ca_file=cert, server_name="plant.test")
    with clqr.connect(address, tls=tls, token=token).session(toy, deadline=60) as session:
        assert session.step([1, 0]).source == "REPLY"
    assert code_of(clqr.connect(address, tls=tls, token="wrong").list_sessions) == Code.UNAUTHENTICATED
    assert code_of(clqr.connect(address, tls=clqr.Tls(ca_file=cert), token=token).list_sessions) == Code.UNAVAILABLE

    address = start_server(*flags, f"--tls-client-ca={cert}").address
    assert clqr.connect(address, tls=clqr.Tls(cert, cert, key, "plant.test")).list_sessions() == []
    assert code_of(clqr.connect(address, tls=tls).list_sessions) in (Code.UNAVAILABLE, Code.UNAUTHENTICATED)
    with pytest.raises(clqr.InputError, match="tokens: is not a PEM file"):
        clqr.connect(address, tls=clqr.Tls(ca_file=tokens))


def test_a_call_that_meets_a_shutdown_is_told_to_try_again(server):
    for _ in range(5):
        with clqr.connect(server.address) as client:
            client.list_sessions()
            server.process.terminate()
            assert code_of(lambda: [client.list_sessions() for _ in range(1_000_000)]) == Code.UNAVAILABLE
        server.process.wait()
        server.start()


def test_a_token_leaves_the_machine_only_over_tls_unless_allowed():
    for address in "localhost:1", "127.0.0.2:1", "[::1]:1", "unix:/absent":
        clqr.connect(address, token="s3cret").close()
    for address in "plant.invalid:1", "127.0.0.1.invalid:1", "localhost.invalid":
        with pytest.raises(clqr.InputError, match="allow_plain_token"):
            clqr.connect(address, token="s3cret")
        clqr.connect(address, token="s3cret", allow_plain_token=True).close()
        clqr.connect(address, token="s3cret", tls=clqr.Tls()).close()


def test_a_local_server_is_its_callers_own_and_ends_with_its_block(toy, monkeypatch):
    monkeypatch.setenv("CLQR_TLS_CERT", "absent.pem")
    with clqr.local_server() as first, clqr.local_server() as second:
        clqr.connect(first.address).create_session(toy)
        assert clqr.connect(second.address).list_sessions() == []
    assert code_of(clqr.connect(first.address).list_sessions) == Code.UNAVAILABLE
    with pytest.raises(clqr.Error, match="was not found"):
        clqr.local_server("no-such-program")
    with pytest.raises(clqr.Error, match="did not start"):
        clqr.local_server("false")


def test_a_local_server_ends_when_python_is_killed():
    script = "import clqr, os; server = clqr.local_server(); print(server.address, flush=True); os.kill(os.getpid(), 9)"
    address = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout.strip()
    client, end = clqr.connect(address), time.monotonic() + 60
    with pytest.raises(clqr.Error):
        while time.monotonic() < end:
            client.list_sessions()

"""Today's clients against a server from before Sample.with_law, as in a rolling upgrade."""

import json
from concurrent.futures import ThreadPoolExecutor
from queue import SimpleQueue

import grpc
import pytest

import clqr
from clqr.v1 import control_pb2 as pb

SERVICE = "clqr.v1.ControlService"
COLD_SNAP = {"state": [21, 18.33], "previous_input": [12], "disturbance": [-25]}


class OlderServer:
    """A proxy that can make a real server look older: its sessions have no target, and with_law is refused.

    When `older` changes, a stream of the other kind ends as its next sample comes.
    """

    def __init__(self, channel):
        self.older = True
        self.channel = channel
        unary, streaming = grpc.unary_unary_rpc_method_handler, grpc.stream_stream_rpc_method_handler
        handlers = {"CreateSession": unary(self.create), "Solve": unary(self.solve), "Control": streaming(self.control)}
        self.server = grpc.server(ThreadPoolExecutor(8), [grpc.method_handlers_generic_handler(SERVICE, handlers)])
        self.address = f"127.0.0.1:{self.server.add_insecure_port('127.0.0.1:0')}"
        self.server.start()

    def check(self, sample, context):
        if self.older and sample.with_law:
            refusal = "clqr.v1.Sample has a field numbered 10, which this server does not know"
            context.abort(grpc.StatusCode.INVALID_ARGUMENT, refusal)

    def describe(self, session):
        if self.older:
            session.ClearField("target")

    def create(self, request, _):
        response = pb.CreateSessionResponse.FromString(self.channel.unary_unary(f"/{SERVICE}/CreateSession")(request))
        self.describe(response.session)
        return response.SerializeToString()

    def solve(self, request, context):
        self.check(pb.SolveRequest.FromString(request).sample, context)
        return self.channel.unary_unary(f"/{SERVICE}/Solve")(request)

    def control(self, requests, context):
        older = self.older
        passed = SimpleQueue()
        responses = self.channel.stream_stream(f"/{SERVICE}/Control")(iter(passed.get, None))
        try:
            for request in requests:
                if older != self.older:
                    context.abort(grpc.StatusCode.UNAVAILABLE, "the server is shutting down")
                self.check(pb.ControlRequest.FromString(request).sample, context)
                passed.put(request)
                response = pb.ControlResponse.FromString(next(responses))
                if response.HasField("opened"):
                    self.describe(response.opened)
                yield response.SerializeToString()
        finally:
            passed.put(None)


@pytest.fixture
def proxy(server):
    with grpc.insecure_channel(server.address, [("grpc.enable_http_proxy", 0)]) as channel:
        older = OlderServer(channel)
        yield older
        older.server.stop(None).wait()


def test_a_loop_keeps_control_as_older_and_newer_servers_take_turns(proxy, client, room):
    client.create_session(room)
    with clqr.connect(proxy.address).session("room", deadline=60) as session:
        for older in True, False, True:
            proxy.older = older
            assert (session.step(**COLD_SNAP).reply.law is None) == older


def test_before_any_reply_a_loop_heads_for_the_operating_point(proxy, server, room):
    with clqr.connect(proxy.address).session(room.replace(setpoint=23), deadline=1e-9) as session:
        server.kill()
        assert session.step([21, 18.33], previous_input=6.67).input == 6.67


def test_a_solve_is_sent_again_without_asking_for_the_law(proxy, room):
    client = clqr.connect(proxy.address)
    reply = client.solve(room, **COLD_SNAP)
    assert (reply.status, reply.law, client.validate(room).target) == ("OPTIMAL", None, None)


def test_the_commands_do_not_ask_for_the_law(proxy, root, run):
    words = root / "tests/files/data/heated-room.yaml", f"--server={proxy.address}"
    assert json.loads(run("clqr", "check", *words, "--json"))["target"] is None
    assert json.loads(run("clqr", "stream", *words, input=json.dumps(COLD_SNAP)))["status"] == "OPTIMAL"
    run("clqr", "solve", *words, "--state=21,18", "--previous-input=6")
    run("clqr", "simulate", *words, "--steps=3")
    run("clqr", "load", *words, "--sessions=1", "--duration=1")

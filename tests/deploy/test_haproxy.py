"""haproxy.cfg as Kubernetes runs it: TLS on both sides, and replicas that are found through DNS."""

import contextlib
import subprocess
from pathlib import Path
from types import SimpleNamespace

import grpc
import pytest
from deployment import DEPLOY, Replica, edited, eventually, free_port, running
from programs import TOY, as_json, refusal, save
from relay import Relay

import clqr

HOSTS = ["127.0.0.2", "127.0.0.3", "127.0.0.4"]
TOKEN = "admin-0123456789abcdef"
STATE = [-4, -0.1]


def certify(folder):
    """A certificate that is its own authority, in the files of a Kubernetes secret."""
    key = ["-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes", "-keyout", "tls.key"]
    name = ["-subj", "/CN=clqr", "-addext", "subjectAltName=DNS:clqr"]
    subprocess.run(["openssl", "req", "-x509", *key, *name, "-out", "tls.crt"], cwd=folder, check=True)
    (folder / "ca.crt").symlink_to("tls.crt")


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """The replicas share no store, so a call that reaches the wrong one fails."""
    folder = tmp_path_factory.mktemp("site")
    certify(folder)
    tokens = save(folder / "tokens.yaml", [{"name": "engineer", "token": TOKEN, "role": "admin"}])
    flags = f"--tls-cert={folder}/tls.crt", f"--tls-key={folder}/tls.key", f"--tokens={tokens}", "--store=memory"
    port, health_port, dns_port, address = free_port(), free_port(), free_port(), f"127.0.0.1:{free_port()}"

    names = [f"--host-record=replicas.test,{host}" for host in HOSTS]
    dns = ["--no-daemon", "--conf-file", "--no-resolv", "--no-hosts", "--bind-interfaces", "--listen-address=127.0.0.1"]
    settings = edited(DEPLOY / "haproxy/haproxy.cfg", "parse-resolv-conf", f"nameserver test 127.0.0.1:{dns_port}")
    (folder / "haproxy.cfg").write_text(settings)
    environment = {
        "PROXY_LISTEN": address,
        "PROXY_TLS_FOLDER": str(folder),
        "PROXY_PEER_TIMEOUT": "5s",
        "REPLICAS": f"replicas.test:{port}",
        "REPLICAS_HEALTH_PORT": str(health_port),
    }
    with contextlib.ExitStack() as stack:
        replicas = [
            stack.enter_context(
                Replica(*flags, "--drain-delay=3600", listen=f"{host}:{port}", metrics=f"{host}:{health_port}")
            )
            for host in HOSTS
        ]
        stack.enter_context(running("dnsmasq", *dns, f"--port={dns_port}", *names))
        # -dW makes a warning about the file an error.
        stack.enter_context(running("haproxy", "-dW", "-db", "-f", folder / "haproxy.cfg", env=environment))
        tls = clqr.Tls(ca_file=str(folder / "ca.crt"), server_name="clqr")
        client = stack.enter_context(clqr.connect(address, tls=tls, token=TOKEN))
        eventually(lambda: answering(client, replicas) == replicas)
        yield SimpleNamespace(address=address, tls=tls, client=client, replicas=replicas)


def solves(replica):
    return replica.metrics()['clqr_solves_total{status="OPTIMAL"}']


def answering(client, replicas):
    """The replicas that get some of a dozen calls without a session."""
    before = [solves(replica) for replica in replicas]
    with contextlib.suppress(clqr.Error):
        for _ in range(12):
            client.solve(clqr.Plant.load(TOY), STATE)
    return [replica for replica, count in zip(replicas, before, strict=True) if solves(replica) > count]


def everywhere(site):
    """The sessions of all the replicas."""
    for replica in site.replicas:
        with clqr.connect(replica.address, tls=site.tls, token=TOKEN) as client:
            yield from client.list_sessions()


def test_every_call_about_a_session_reaches_one_replica(site):
    for number in range(40):
        name = f"line {number}/Füllstand"
        site.client.create_session(clqr.Plant.load(TOY).replace(name=name))
        assert site.client.get_session(name).revision == 1
        with site.client.session(name, deadline=60) as session:
            assert session.step(STATE).reply.status == "OPTIMAL"
    counts = [replica.metrics()["clqr_sessions"] for replica in site.replicas]
    assert sum(counts) == 40
    assert min(counts) > 0


def test_one_connection_carries_hundreds_of_streams(site):
    access = f"--server={site.address}", f"--server-ca={site.tls.ca_file}", "--server-name=clqr"
    load = "--sessions=300", "--connections=1", "--rate=2", "--duration=1", "--warm-up=0"
    assert as_json("load", TOY, *access, *load, env={"CLQR_TOKEN": TOKEN})["sessions"] == 300
    eventually(lambda: sum(replica.metrics()["clqr_streams"] for replica in site.replicas) == 0)


def test_the_stream_of_a_killed_client_ends_on_its_replica(site):
    access = f"--server={site.address}", f"--server-ca={site.tls.ca_file}", "--server-name=clqr"

    def streams():
        return sum(replica.metrics()["clqr_streams"] for replica in site.replicas)

    with running("clqr", "load", TOY, *access, "--rate=0.01", "--duration=600", env={"CLQR_TOKEN": TOKEN}):
        eventually(lambda: streams() == 1)
    eventually(lambda: streams() == 0)


def test_an_ousted_controller_never_takes_its_session_back(site):
    for number in range(20):
        name = site.client.create_session(clqr.Plant.load(TOY).replace(name=f"contested {number}")).plant.name
        with site.client.session(name, deadline=60) as old:
            site.client.session(name, take_over=True).close()
            decision = old.step(STATE)
            assert decision.control_lost and decision.reply is None
            assert "another controller" in decision.reason


def test_a_deleted_session_is_made_again(site):
    site.client.create_session(clqr.Plant.load(TOY).replace(name="deleted"))
    with site.client.session("deleted", deadline=60) as session:
        for _ in range(20):
            site.client.delete_session("deleted")
            assert session.step(STATE).reply.status == "OPTIMAL"
            assert site.client.get_session("deleted").revision == 1


def test_a_refused_stream_keeps_its_reason(site):
    access = f"--server={site.address}", f"--server-ca={site.tls.ca_file}", "--server-name=clqr"
    for _ in range(20):
        with pytest.raises(clqr.Error, match="no session"):
            site.client.session("absent")
        assert "no session" in refusal("stream", "--session=absent", *access, env={"CLQR_TOKEN": TOKEN})


def test_a_controller_that_vanishes_before_its_reply_frees_its_session(site):
    site.client.create_session(clqr.Plant.load(TOY).replace(name="deserted"))
    with Relay(site.address) as line, clqr.connect(line.address, tls=site.tls, token=TOKEN) as client:
        session = client.session("deserted", deadline=0.5)
        line.deafen()
        assert session.step(STATE).reply is None
        eventually(lambda: not any(one.controlled for one in everywhere(site) if one.name == "deserted"))
        session.close()


def test_a_caller_without_a_token_is_still_refused(site):
    with clqr.connect(site.address, tls=site.tls) as stranger, pytest.raises(clqr.Error) as refused:
        stranger.list_sessions()
    assert refused.value.code == grpc.StatusCode.UNAUTHENTICATED


def test_health_is_answered_without_a_token(site):
    credentials = grpc.ssl_channel_credentials(Path(site.tls.ca_file).read_bytes())
    options = ("grpc.ssl_target_name_override", "clqr"), ("grpc.enable_http_proxy", 0)
    with grpc.secure_channel(site.address, credentials, options) as channel:
        check = channel.unary_unary("/grpc.health.v1.Health/Check")
        assert {check(b"", timeout=60) for _ in range(200)} == {b"\x08\x01"}


def test_a_draining_replica_gets_no_new_calls(site):
    """This test comes last, since it leaves the replica draining."""
    site.replicas[0].process.terminate()
    eventually(lambda: answering(site.client, site.replicas) == site.replicas[1:])

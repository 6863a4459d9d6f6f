"""TLS, mutual TLS and tokens."""

import subprocess
from pathlib import Path

import pytest
from programs import TOY, Server, as_json, clqr, refusal, save

LIST = ["sessions", "list"]
ADMIN, READER = "admin-0123456789abcdef", "reader-0123456789abcdef"


def certificate(name, *more):
    key = ["-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes", "-keyout", f"{name}.key"]
    command = ["openssl", "req", "-x509", *key, "-subj", f"/CN={name}", "-out", f"{name}.pem", *more]
    subprocess.run(command, check=True, capture_output=True)


@pytest.fixture
def tls():
    signed = ["-CA", "ca.pem", "-CAkey", "ca.key", "-addext", "basicConstraints=CA:FALSE"]
    certificate("ca")
    certificate("stranger")
    certificate("server", *signed, "-addext", "subjectAltName=DNS:clqr.test")
    certificate("client", *signed)
    return ["--tls-cert=server.pem", "--tls-key=server.key"]


def test_tls(tls):
    with Server(*tls) as server:
        assert as_json(*LIST, server.flag, "--server-ca=ca.pem", "--server-name=clqr.test") == []
        wrong = [[], ["--tls"], ["--server-ca=ca.pem"], ["--server-ca=stranger.pem", "--server-name=clqr.test"]]
        for flags in wrong:
            assert "TLS" in refusal(*LIST, server.flag, *flags, code=3)
        assert "absent.pem" in refusal(*LIST, server.flag, "--server-ca=absent.pem")


def test_mutual_tls(tls):
    with Server(*tls, "--tls-client-ca=ca.pem") as server:
        check = ["check", TOY, server.flag, "--server-ca=ca.pem", "--server-name=clqr.test"]
        assert as_json(*check, "--client-cert=client.pem", "--client-key=client.key")["name"] == "toy"
        refusal(*check, code=3)
        refusal(*check, "--client-cert=stranger.pem", "--client-key=stranger.key", code=3)
        assert "go together" in refusal(*check, "--client-cert=client.pem")
        assert "client.pem: is not" in refusal(*check, "--client-cert=client.pem", "--client-key=client.pem")
        assert "belongs to" in refusal(*check, "--client-cert=client.pem", "--client-key=stranger.key", code=3)


def test_tokens():
    tokens = [{"name": "ada", "token": ADMIN, "role": "admin"}, {"name": "ray", "token": READER, "role": "read"}]
    Path("token").write_bytes(f"{ADMIN}\r\n".encode("utf-8-sig"))
    with Server("--tokens", save("tokens.yaml", tokens)) as server:
        assert "--token-file" in refusal(*LIST, server.flag, code=3)
        assert ADMIN not in refusal(*LIST, server.flag, env={"CLQR_TOKEN": ADMIN + "x"}, code=3)
        assert as_json(*LIST, server.flag, env={"CLQR_TOKEN": READER}) == []
        refusal("apply", TOY, server.flag, env={"CLQR_TOKEN": READER}, code=3)
        clqr("apply", TOY, server.flag, "--token-file=token", env={"CLQR_TOKEN": READER})
        assert (
            refusal(*LIST, server.flag, "--token-file=tokens.yaml")
            == "tokens.yaml: must hold one token and nothing else\n"
        )
        assert ADMIN not in refusal(*LIST, server.flag, f"--token={ADMIN}")


def test_a_token_needs_tls_unless_the_server_is_plainly_local():
    with Server("--tokens", save("tokens.yaml", [{"name": "ray", "token": READER, "role": "read"}])) as server:
        disguised = server.flag.replace("127.0.0.1", "[::ffff:127.0.0.1]")
        assert "--allow-plain-token" in refusal(*LIST, disguised, env={"CLQR_TOKEN": READER})
        assert as_json(*LIST, disguised, "--allow-plain-token", env={"CLQR_TOKEN": READER}) == []

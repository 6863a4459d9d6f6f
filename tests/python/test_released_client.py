"""The Python client as it was released, taken from the repository's history, against today's server."""

import json
import os
import sys

import pytest

RELEASE = "1e4ef1f"

COLD_SNAP = """
import json, os, signal, sys
import clqr

address, server, plant = sys.argv[1:]
assert not hasattr(clqr, "Law")
sample = {"state": [21, 18.33], "disturbance": -25, "time_limit": 60}
with clqr.connect(address).session(clqr.Plant.load(plant), deadline=0.02) as session:
    while not (decision := session.step(**sample, previous_input=12)).reply:
        pass
    os.kill(int(server), signal.SIGKILL)
    decisions = [decision] + [session.step(**sample) for _ in range(99)]
print(json.dumps([[decision.source, *decision.input] for decision in decisions]))
"""


@pytest.fixture
def release(root, run, tmp_path):
    """A checkout of the release. It needs a clone with its history."""
    run("git", "-C", root, "archive", "--output", tmp_path / "release.tar", RELEASE)
    run("tar", "--extract", "--file", "release.tar", cwd=tmp_path)
    return tmp_path


@pytest.mark.parametrize("file", ["test_client.py", "test_session.py"])
def test_it_passes_its_own_tests(run, release, file):
    run(sys.executable, "-m", "pytest", "-q", "-p", "no:cacheprovider", f"tests/python/{file}", cwd=release)


def test_it_has_the_heater_on_for_100_steps_after_losing_its_server(root, run, release, server):
    words = server.address, str(server.process.pid), root / "tests/files/data/heated-room.yaml"
    environment = os.environ | {"PYTHONPATH": str(release / "client/python/src")}
    decisions = json.loads(run(sys.executable, "-c", COLD_SNAP, *words, env=environment))
    assert decisions == [["REPLY", 12]] + [["PLAN", 12]] * 99

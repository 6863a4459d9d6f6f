import os

import pytest
from peers import LibModbus, NodeOpcUa
from programs import ROOT
from rig import PLANT, Plc, Running, bridge_keys, command, save_files

for variable in [name for name in os.environ if name.startswith("CLQR_") and name != "CLQR_KERNELS"]:
    del os.environ[variable]
os.environ["PYTHONPATH"] = str(ROOT / "client/python/src")


def launched(peer):
    peer.launch()
    yield peer
    peer.kill()


@pytest.fixture(scope="module")
def opcua(tmp_path_factory):
    yield from launched(NodeOpcUa(tmp_path_factory.mktemp("server")))


@pytest.fixture(scope="module")
def modbus():
    yield from launched(LibModbus())


@pytest.fixture
def peer(request):
    """OPC UA's, unless the test names others by @on."""
    return request.getfixturevalue(getattr(request, "param", "opcua"))


@pytest.fixture
def plc(peer):
    return Plc(peer)


@pytest.fixture
def keys(peer):
    """Those of the bridge's file, to be changed before it starts."""
    return bridge_keys(peer)


@pytest.fixture
def run():
    """Starts a command that is killed with the test."""
    started = []

    def start(*words):
        started.append(Running(command(*words)))
        return started[-1]

    yield start
    for each in started:
        each.process.kill()
        each.process.wait()


@pytest.fixture
def start(run, plc, keys, tmp_path):
    """Starts the bridge, and waits for its second cycle."""

    def start_bridge(model=PLANT, **changes):
        bridge = run("bridge", save_files(tmp_path, keys | changes, model))
        bridge.says("connected to")
        plc.run(2)
        return bridge

    return start_bridge


@pytest.fixture
def controlling(plc, start):
    def start_in_control(**changes):
        bridge = start(**changes)
        plc.set(**{"level.SP": 28})
        plc.enable()
        return bridge

    return start_in_control

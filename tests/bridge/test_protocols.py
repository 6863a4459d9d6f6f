"""What is particular to OPC UA and to Modbus, and --check."""

import os
import re
import shutil

import pytest
from peers import NodeOpcUa, free_port
from rig import Plc, bridge_keys, finished, on, on_both, save_files


def check(folder, keys, code=0, **options):
    done = finished("bridge", save_files(folder, keys), "--check", code=code, **options)
    return {line.split()[0]: line for line in done.stdout.splitlines() if line}, done.stderr


@on_both
def test_check_prints_every_tag_and_writes_none(plc, keys, tmp_path):
    plc.set(**{"level.PV": 21.5, "heat.PV": -3.25})
    plc.peer.settle()
    rows, _ = check(tmp_path, keys)
    assert rows["outputs.level.value"].split()[-3:] == ["float32", "21.5", "good"]
    assert re.search(r" -3.25 (\(raw -325\))? +good$", rows["outputs.heat.value"])
    assert rows["enable"].split()[-3:] == ["bool", "0", "good"]
    assert len(rows) == 17 + 2 and not plc.writes


def test_check_names_each_tag_that_cannot_serve(plc, keys, tmp_path):
    plc.override("level.PV", 7, "BadSensorFailure")
    plc.peer.settle()
    keys["outputs"]["heat"] = {"value": "ns=2;s=Typo", "setpoint": "ns=2;s=Name"}
    keys["inputs"]["steam"] |= {"write": "ns=2;s=heat.PV", "remote": "nsu=urn:other;s=steam.Remote"}
    rows, faults = check(tmp_path, keys, code=1)
    assert "BadSensorFailure" in rows["outputs.level.value"]
    assert "no such variable" in rows["outputs.heat.value"]
    assert "holds a String" in rows["outputs.heat.setpoint"]
    assert "may not write" in rows["inputs.steam.write"]
    assert "urn:plant" in rows["inputs.steam.remote"]
    lines = (tmp_path / "bridge.yaml").read_text().splitlines()
    assert f"bridge.yaml:{lines.index('    value: ns=2;s=Typo') + 1}: outputs.heat.value" in faults
    assert "cannot be used" in finished("bridge", tmp_path / "bridge.yaml", code=2).stderr and not plc.writes


def test_check_finds_a_wrong_scale_and_a_measurement_given_as_a_flag(plc, keys, tmp_path):
    keys["outputs"]["level"] = {"value": {"tag": "ns=2;s=level.PV", "scale": 100}}
    rows, _ = check(tmp_path, keys | {"enable": "ns=2;s=heat.PV"}, code=1)
    assert "2000 (raw 20)" in rows["outputs.level.value"] and "check its scale" in rows["outputs.level.value"]
    assert "not a flag" in rows["enable"]


def test_check_warns_of_what_may_be_meant(plc, keys, tmp_path):
    keys["outputs"]["heat"]["value"] = "ns=2;s=level.PV"
    _, warnings = check(tmp_path, keys | {"heartbeat": None})
    assert "there is no heartbeat" in warnings and "outputs.heat.value reads the same tag" in warnings
    keys["inputs"]["steam"]["write"] = "ns=2;s=heat.PV"
    assert "cannot be written, which mode control needs" in check(tmp_path, keys | {"mode": "advise"})[1]


@on_both
def test_check_says_that_nothing_answers(keys, tmp_path):
    source = f"{keys['source'].split(':')[0]}://127.0.0.1:{free_port()}"
    assert f"cannot connect to {source}: nothing takes" in check(tmp_path, keys | {"source": source}, code=3)[1]


@on("modbus")
def test_modbus_tells_of_a_wrong_word_order_and_a_wrong_address(plc, keys, tmp_path):
    keys["outputs"]["heat"] = {"value": "holding 999 int16", "setpoint": "holding 1000 int16"}
    keys["inputs"]["steam"]["remote"] = "holding 10 bit 0"
    rows, _ = check(tmp_path, keys | {"modbus": {"word_order": "high_first"}}, code=1)
    assert "word_order" in rows["outputs.level.value"]
    assert rows["outputs.heat.value"].endswith("good") and "illegal address" in rows["outputs.heat.setpoint"]


@on("modbus")
def test_modbus_splits_a_long_read(plc, keys, tmp_path):
    size = 70
    model = {"time": "discrete", "sample_time": 1, "A": [[0.5 * (i == j) for j in range(size)] for i in range(size)]}
    plant = {"model": model | {"B": [[1]] * size}, "cost": {"Q": 1, "R": 1}}
    states = {f"x{i + 1}": {"value": f"holding {500 + 2 * i} float32"} for i in range(size)}
    keys |= {"states": states, "outputs": None, "inputs": {"u1": {"value": "holding 0 int16"}}, "mode": None}
    keys["heartbeat"] = None
    assert "73 tags read, none faulty" in finished("bridge", save_files(tmp_path, keys, plant), "--check").stdout


@on_both
def test_a_bridge_waits_for_equipment_that_is_not_there_yet(keys, run, tmp_path):
    keys["source"] = f"{keys['source'].rsplit(':', 1)[0]}:{free_port()}"
    finished("bridge", save_files(tmp_path, keys), "--check", code=3)
    bridge = run("bridge", tmp_path / "bridge.yaml")
    bridge.says("cannot connect")
    assert bridge.stop() == 0


@pytest.fixture
def own_server(tmp_path):
    servers = []

    def start(**settings):
        servers.append(NodeOpcUa(tmp_path / "server", **settings))
        servers[-1].launch()
        return Plc(servers[-1])

    yield start
    for server in servers:
        server.kill()


def test_a_server_that_restarts_with_another_namespace_index(own_server, run, tmp_path):
    plc = own_server()
    keys = bridge_keys(plc.peer)
    keys["inputs"]["pump"]["write"] = "nsu=urn:plant;s=pump.RSP"
    bridge = run("bridge", save_files(tmp_path, keys))
    plc.run(2)
    plc.peer.kill()
    plc.peer.settings["namespaces"] = ["urn:other", "urn:plant"]
    plc.peer.launch()
    plc.restore()
    bridge.says("connected to", times=2)
    plc.enable()
    plc.run(2)
    assert plc.written("pump.RSP") and plc.written("steam.RSP")
    assert not [tag for tag, _ in plc.writes if "stranger" in tag]


def test_encryption_with_a_pinned_certificate_and_a_user(own_server, run, tmp_path):
    plc = own_server(secure=True, user={"name": "apc", "password": "pässword 1"})
    keys = bridge_keys(plc.peer)
    assert "does not allow security: none" in check(tmp_path, keys, code=2)[1]

    keys["security"] = {"server_certificate": "plc.der", "certificate": "bridge.der", "key": "bridge.pem"}
    keys["user"] = {"name": "apc", "password_variable": "SECRET"}
    right, wrong = (os.environ | {"SECRET": password} for password in ("pässword 1", "guess"))
    assert "--trust" in check(tmp_path, keys, code=2, env=right)[1]
    assert "thumbprint" in finished("bridge", tmp_path / "bridge.yaml", "--trust", env=right).stdout
    assert (tmp_path / "bridge.pem").stat().st_mode & 0o077 == 0
    assert "have the server trust" in check(tmp_path, keys, code=2, env=right)[1]

    plc.peer.kill()
    [rejected] = (tmp_path / "server/pki/rejected").iterdir()
    rejected.rename(tmp_path / "server/pki/trusted/certs" / rejected.name)
    plc.peer.launch()
    plc.restore()
    fault = check(tmp_path, keys, code=2, env=wrong)[1]
    assert "check user and its password" in fault and "guess" not in fault

    (tmp_path / "secret").write_text("pässword 1\r\n")
    keys["user"] = {"name": "apc", "password_file": "secret"}
    bridge = run("bridge", save_files(tmp_path, keys))
    plc.enable()

    # Another server takes the address, and it too trusts the bridge.
    plc.peer.kill()
    shutil.rmtree(tmp_path / "server/pki/own")
    plc.peer.launch()
    plc.restore()
    count = len(plc.writes)
    bridge.says("the server's certificate is not")
    assert len(plc.writes) == count

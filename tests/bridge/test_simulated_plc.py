"""clqr-plc, and the demo."""

import json
import urllib.request

import pytest
from peers import free_port
from programs import EXAMPLES
from rig import eventually, finished


def test_the_demo_takes_control_and_moves_the_column(run):
    demo = run("bridge", "--demo", "--page=0", "--plc-port=0")
    url = demo.says("the page is at ")
    demo.says("mode control")
    fetch = urllib.request.build_opener(urllib.request.ProxyHandler({})).open

    def has_arrived():
        value, setpoint, *_ = json.load(fetch(f"{url}state.json"))["past"][-1][2][1]
        return setpoint != 0.5 and abs(value - setpoint) < 0.3 * abs(setpoint - 0.5)

    eventually(has_arrived)
    assert demo.stop() == 0


@pytest.mark.parametrize("example", ["quadruple-tank", "house"])
def test_its_file_for_the_bridge_passes_the_check(run, tmp_path, example):
    plc = run("plc", "run", EXAMPLES / f"{example}.yaml", "--port=0", "--bridge-file", tmp_path / "bridge.yaml")
    plc.says("the simulated PLC is at")
    assert "none faulty" in finished("bridge", tmp_path / "bridge.yaml", "--check").stdout
    assert plc.stop() == 0


def test_it_times_out_the_heartbeat_of_a_killed_bridge(run, tmp_path):
    port, file = f"--port={free_port()}", tmp_path / "bridge.yaml"
    assert "clqr-plc run" in finished("plc", "show", port, code=3).stderr
    plc = run("plc", "run", EXAMPLES / "column.yaml", port, "--speed=200", "--bridge-file", file)
    plc.says("the simulated PLC is at")
    file.write_text(file.read_text().replace("advise", "control").replace(":8080", ":0"))
    bridge = run("bridge", file)
    bridge.says("connected to")
    assert "true or false" in finished("plc", "set", port, "APC.Enable=on", code=2).stderr
    finished("plc", "set", port, "APC.Enable=true")
    bridge.says("mode control")
    bridge.process.kill()
    assert "no heartbeat" in plc.says("the PLC clears APC.Enable")
    tags = dict(line.split() for line in finished("plc", "show", port).stdout.splitlines())
    assert tags["APC.Enable"] == tags["APC.Active"] == "false"

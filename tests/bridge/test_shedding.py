"""Each reason to give up control. After each, the bridge stays out until it is asked again."""

import math
import signal
import time

import pytest
from programs import Server
from programs import clqr as clqr_command
from rig import PERIOD, PLANT, eventually, expect_replay, on, on_both, save_files

import clqr


def expect_shed(plc, bridge, reason, mend=lambda: None):
    assert reason in bridge.says("mode shed: ")
    mend()
    eventually(lambda: not plc.tags["Active"])
    plc.run(2)
    count = len(plc.written("pump.RSP"))
    plc.run(4)
    assert plc.tags["Enable"] and not plc.tags["Active"] and len(plc.written("pump.RSP")) == count


@pytest.fixture
def controlling(plc, start):
    def start_in_control(**changes):
        bridge = start(**changes)
        plc.set(**{"level.SP": 28})
        plc.enable()
        return bridge

    return start_in_control


@pytest.mark.parametrize(
    ("tag", "reading", "reason"),
    [
        ("level.PV", (7, "BadSensorFailure"), "bad for 3 samples: BadSensorFailure"),
        ("level.PV", (21, "UncertainSensorNotAccurate"), "UncertainSensorNotAccurate"),
        ("level.PV", (math.nan,), "not finite"),
        ("level.PV", (51,), "outside its valid range of 5 to 50"),
        ("heat.PV", (60.5,), "frozen"),
        ("level.SP", (280,), "outputs.level.setpoint"),
        ("pump.Min", (101,), "min is above max"),
        ("pump.SP", (50, "BadCommunicationError"), "inputs.pump.value"),
    ],
)
def test_bad_values(plc, keys, controlling, tag, reading, reason):
    keys["outputs"]["heat"]["frozen_after"] = 3
    bridge = controlling()
    good = plc.tags[tag]
    plc.override(tag, *reading)
    expect_shed(plc, bridge, reason, lambda: (plc.overridden.clear(), plc.set(**{tag: good})))
    plc.enable()


def test_a_brief_bad_value_is_a_missing_measurement(plc, controlling, tmp_path):
    bridge = controlling(record="run.csv", max_bad_samples=5)
    plc.override("level.PV", 7, "BadSensorFailure")
    plc.run(2)
    plc.overridden.clear()
    plc.run(5)
    assert plc.tags["Active"] and bridge.stop() == 0
    levels = [row["measured.level"] for row in expect_replay(tmp_path)]
    assert "" in levels and min(float(level or 20) for level in levels) > 19


def test_control_does_not_start_on_a_failed_sensor(plc, start):
    plc.override("level.PV", 7, "BadSensorFailure")
    bridge = start()
    plc.set(Enable=1)
    expect_shed(plc, bridge, "control cannot start: outputs.level.value", plc.overridden.clear)
    assert not plc.written("pump.RSP")


def test_a_bad_enable(plc, controlling):
    bridge = controlling()
    plc.peer.set("Enable", 0, "BadNoCommunication")
    expect_shed(plc, bridge, "enable is bad", lambda: plc.set(Enable=1))


@on_both
def test_a_refused_write(plc, controlling):
    bridge = controlling()
    plc.peer.refuse("steam.RSP")
    expect_shed(plc, bridge, "the write to inputs.steam.write", lambda: plc.peer.refuse(None))
    plc.enable()


@on_both
def test_an_input_that_does_not_follow(plc, controlling):
    bridge = controlling()
    plc.override("pump.SP", plc.tags["pump.SP"])
    expect_shed(plc, bridge, "has not followed for 3 samples")


@on_both
def test_an_overrun(plc, controlling):
    bridge = controlling()
    plc.peer.delay_writes(0.3 * PERIOD)
    expect_shed(plc, bridge, "overrun", lambda: plc.peer.delay_writes(0))
    plc.enable()


@on("modbus")
def test_a_bridge_that_was_frozen_writes_no_further_input(plc, controlling, tmp_path):
    bridge = controlling(record="run.csv")
    plc.run(3)
    bridge.process.send_signal(signal.SIGSTOP)
    time.sleep(6 * PERIOD)
    count = len(plc.written("pump.RSP"))
    bridge.process.send_signal(signal.SIGCONT)
    expect_shed(plc, bridge, "overrun")
    assert len(plc.written("pump.RSP")) == count and bridge.stop() == 0
    expect_replay(tmp_path)


@on_both
def test_a_stalled_server_gets_no_write_twice(plc, controlling):
    bridge = controlling()
    plc.run(1)
    plc.peer.delay_writes(1.5)
    expect_shed(plc, bridge, "the connection is lost: no answer within 1 s", lambda: plc.peer.delay_writes(0))
    moves = plc.written("pump.RSP")
    assert len(set(moves)) == len(moves)
    plc.enable()


@on_both
def test_a_server_that_restarts(plc, controlling):
    bridge = controlling()
    plc.peer.kill()

    def restart():
        plc.peer.launch()
        plc.restore()

    expect_shed(plc, bridge, "the connection is lost", restart)
    plc.enable()


@on_both
@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT])
def test_a_signal(plc, controlling, number):
    bridge = controlling()
    bridge.process.send_signal(number)
    assert bridge.process.wait(60) == 0
    eventually(lambda: plc.writes[-1] == ("Active", 0))
    assert "told to stop" in bridge.says("mode shed: ")


@on("modbus")
def test_the_loss_of_the_controllers_server(plc, controlling):
    with Server() as server:
        bridge = controlling(server=server.address)
    count = len(plc.written("pump.RSP"))
    expect_shed(plc, bridge, "control is lost")
    assert len(plc.written("pump.RSP")) > count  # It played out its plan first.


@on("modbus")
def test_a_named_session_that_is_updated_and_then_taken_over(plc, controlling, tmp_path):
    with Server() as server, clqr.connect(server.address) as client:
        save_files(tmp_path, {})
        clqr_command("apply", tmp_path / "plant.yaml", server.flag)
        bridge = controlling(server=server.address, session="plant", plant=None)
        client.update_session(clqr.Plant(name="plant", **PLANT).replace(limits={"input": {"min": 0, "max": [53, 100]}}))
        eventually(lambda: plc.run(1) or plc.tags["pump.SP"] == 53)
        with client.session("plant", take_over=True):
            expect_shed(plc, bridge, "another controller")

"""The reasons to give up control, other than bad values. After each, the bridge stays out until it is asked again."""

import signal
import time

import pytest
from programs import Server
from programs import clqr as clqr_command
from rig import PERIOD, PLANT, eventually, expect_replay, expect_shed, on, on_both, save_files

import clqr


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

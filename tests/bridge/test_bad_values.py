"""A bad value is a missing measurement, and ends control if it lasts."""

import math

import pytest
from rig import expect_replay, expect_shed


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


def test_a_value_far_outside_its_limits_bars_a_start_but_does_not_end_control(plc, keys, start):
    del keys["outputs"]["level"]["valid"]
    plc.override("level.PV", 2000)
    bridge = start()
    plc.set(Enable=1)
    expect_shed(plc, bridge, "2000 is far outside the plant's limits", plc.overridden.clear)
    assert not plc.written("pump.RSP")
    plc.enable()
    plc.override("level.PV", 250)
    plc.run(5)
    assert plc.tags["Active"]


def test_a_bad_enable(plc, controlling):
    bridge = controlling()
    plc.peer.set("Enable", 0, "BadNoCommunication")
    expect_shed(plc, bridge, "enable is bad", lambda: plc.set(Enable=1))

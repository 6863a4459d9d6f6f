"""The bridge in closed loop, with noise and a wrong model."""

import time

import numpy as np
import pytest
from rig import PERIOD, PLANT, eventually, expect_replay, on, on_both


@on_both
def test_it_tracks_while_off_then_reaches_its_setpoints_within_its_limits(plc, start, tmp_path):
    bridge = start(record="run.csv")
    plc.set(**{"pump.SP": 56})
    plc.run(4)
    plc.set(**{"level.SP": 26, "heat.SP": 64})
    assert not plc.written("pump.RSP")
    plc.enable()
    plc.run(45)
    assert [plc.tags["level.PV"], plc.tags["heat.PV"]] == pytest.approx([26, 64], abs=0.1)
    assert np.abs(np.diff([56, *plc.written("pump.RSP")])).max() <= 2
    order = [tag for tag, _ in plc.writes[-12:]]
    assert order[order.index("pump.RSP") :][:4] == ["pump.RSP", "steam.RSP", "Active", "Beat"]

    assert bridge.stop() == 0
    rows = [row for row in expect_replay(tmp_path) if row["mode"] == "control"]
    assert [float(row["input.steam"]) for row in rows[:9]] == pytest.approx(plc.written("steam.RSP")[:9], abs=1e-3)


def test_it_only_advises_by_default(plc, start, tmp_path):
    plc.set(**{"level.SP": 26, "pump.Remote": 0, "steam.Remote": 0})
    bridge = start(mode=None, record="run.csv")
    plc.set(Enable=1)
    plc.run(5)
    assert bridge.stop() == 0
    assert {tag for tag, _ in plc.writes} == {"Active", "Beat"} and plc.written("Active") == [0]
    assert float(expect_replay(tmp_path)[-1]["input.pump"]) == pytest.approx(52)


def test_it_takes_an_enable_that_is_already_true_for_no_request(plc, start):
    plc.set(Enable=1)
    bridge = start()
    plc.run(4)
    assert not plc.written("pump.RSP") and not plc.tags["Active"]
    plc.enable()
    plc.set(Enable=0)
    bridge.says("mode standby: the plant has switched enable off")
    plc.run(2)
    count = len(plc.written("pump.RSP"))
    plc.run(3)
    assert len(plc.written("pump.RSP")) == count and not plc.tags["Active"]


def test_a_slow_loop_sees_a_brief_off_and_on(plc, start):
    plc.set(Enable=1)
    start(speed=PERIOD / 3)
    plc.set(Enable=0)
    beats = plc.beats
    time.sleep(1.2)
    plc.set(Enable=1)
    eventually(lambda: plc.tags["Active"])
    assert plc.beats <= beats + 1


def test_operators_limits_manual_and_wind_up(plc, start, tmp_path):
    bridge = start(record="run.csv")
    plc.set(**{"level.SP": 39, "pump.Max": 55, "steam.Remote": 0})
    plc.enable()
    plc.run(6)
    assert max(plc.written("pump.RSP")) == plc.tags["pump.SP"] == pytest.approx(55)
    assert not plc.written("steam.RSP")

    plc.set(**{"pump.High": 1, "pump.Max": 1000})
    plc.run(4)
    assert max(plc.written("pump.RSP")) == pytest.approx(55)
    plc.set(**{"pump.High": 0})
    plc.run(11)
    assert 70.29 < max(plc.written("pump.RSP")) <= 70.3  # The nearest Float to 70.3 is above it.

    plc.set(**{"pump.Max": 61, "steam.Remote": 1})
    plc.run(8)
    assert plc.tags["pump.SP"] == pytest.approx(61) and plc.tags["Active"]
    assert np.abs(np.diff(plc.written("pump.RSP"))).max() <= 2
    assert abs(plc.written("steam.RSP")[0] - 40) <= 2
    assert bridge.stop() == 0
    expect_replay(tmp_path)


def test_an_operators_limit_on_an_output_holds(plc, start):
    bridge = start()
    plc.set(**{"level.SP": 30, "level.Max": 23})
    plc.enable()
    plc.run(35)
    assert plc.tags["level.PV"] == pytest.approx(23, abs=0.15)
    assert bridge.says("the setpoints are out of reach") == " because of the max of level"
    plc.set(**{"level.SP": 22})
    bridge.says("within reach again")


def test_a_slow_analyser_is_used_once_for_each_report(plc, keys, start, tmp_path):
    keys["outputs"]["heat"] |= {"reports_every": 6}
    bridge = start(record="run.csv")
    plc.enable()
    for value in 60.1, 60.2:
        plc.override("heat.PV", value)
        plc.run(2)
        plc.override("heat.PV", value, "UncertainLastUsableValue")
        plc.run(4)
    assert plc.tags["Active"]
    bridge.says("mode shed: outputs.heat.value")
    assert bridge.stop() == 0
    measured = [row["measured.heat"][:4] for row in expect_replay(tmp_path)]
    assert measured.count("60.0") >= 1 and measured.count("60.2") == 1


def test_a_plant_whose_states_are_measured_rides_out_a_bad_sample(plc, keys, start, tmp_path):
    model = {"time": "discrete", "sample_time": PERIOD, "A": [[0.78, 0], [0, 0.8]], "B": [[0.11, 0.02], [-0.05, 0.15]]}
    plant = PLANT | {"model": model, "offset_free": 0.3, "cost": {"output": 1, "move": 2}}
    plant |= {"names": {"input": ["pump", "steam"], "state": ["level", "heat"]}}
    plant |= {"operating_point": {"input": [50, 40], "state": [20, 60]}}
    states = {name: {"value": tags.pop("value")} for name, tags in keys["outputs"].items()}
    bridge = start(plant, states=states, record="run.csv", max_bad_samples=5)
    plc.set(**{"level.SP": 22})
    plc.enable()
    plc.override("level.PV", -5, "BadSensorFailure")
    plc.run(2)
    plc.overridden.clear()
    plc.run(40)
    assert plc.tags["Active"] and plc.tags["level.PV"] == pytest.approx(22, abs=0.1)
    assert bridge.stop() == 0
    assert min(float(row["state.level"]) for row in expect_replay(tmp_path)) > 19


@on("modbus")
def test_the_record_survives_a_crash_and_stays_within_its_room(plc, start, tmp_path):
    (tmp_path / "run.1.csv").write_text("the user's own")
    bridge = start(record="run.csv")
    plc.run(6)
    bridge.process.kill()
    bridge.process.wait()
    with (tmp_path / "run.csv").open("a") as file:
        file.write("2030-01-01T00:00:00+00:00,control,OPTIMAL,2")

    bridge = start(record={"file": "run.csv", "megabytes": 0.008}, speed=2.5)
    assert "2030" not in expect_replay(tmp_path, "run.2.csv")[-1]["time"]
    plc.run(60)
    assert bridge.stop() == 0
    assert (tmp_path / "run.1.csv").read_text() == "the user's own"
    (tmp_path / "run.1.csv").unlink()
    assert 4000 < sum(file.stat().st_size for file in tmp_path.glob("run*.csv")) <= 8000


def test_the_heartbeat_wraps_within_its_type(plc, start):
    start(speed=50)
    plc.run(260)
    beats = plc.written("Beat")
    assert beats[254:257] == [255, 0, 1]

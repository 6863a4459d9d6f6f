"""A plant behind a peer, and a bridge in a process of its own."""

import math
import subprocess
import sys
import threading
import time
from collections import deque

import numpy as np
import pytest
from programs import PATIENCE, read_csv, replies, save

PERIOD = 0.25
GAINS, LAGS = np.array([[0.5, 0.1], [-0.2, 0.8]]), np.array([[1.0, 1.5], [0.8, 1.2]])
PLANT = {
    "model": {
        "time": "continuous",
        "sample_time": PERIOD,
        "transfer": [
            [{"gain": gain, "lag": lag, "delay": PERIOD} for gain, lag in zip(*row, strict=True)]
            for row in zip(GAINS.tolist(), LAGS.tolist(), strict=True)
        ],
    },
    "names": {"input": ["pump", "steam"], "output": ["level", "heat"]},
    "operating_point": {"input": [50, 40], "output": [20, 60]},
    "cost": {"output": 1, "move": 0.5},
    "limits": {
        "input": {"min": 0, "max": [70.3, 100]},
        "input_rate": {"min": -2, "max": 2},
        "output": {"max": [40, None], "soft": 1000},
    },
}


def eventually(condition):
    deadline = time.monotonic() + PATIENCE / 3
    while not (value := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.01)
    return value


def command(name, *words):
    """As pip's script for it does."""
    return [
        sys.executable,
        "-c",
        f"from clqr._bridge.commands import {name}; raise SystemExit({name}())",
        *map(str, words),
    ]


def finished(name, *words, code=0, **options):
    done = subprocess.run(command(name, *words), capture_output=True, text=True, timeout=PATIENCE, **options)
    assert done.returncode == code, done.stdout + done.stderr
    return done


class Running:
    def __init__(self, words):
        self.process = subprocess.Popen(words, stderr=subprocess.PIPE, text=True)
        self.log = ""
        self._reader = threading.Thread(target=self._read, daemon=True)
        self._reader.start()

    def _read(self):
        for line in self.process.stderr:
            print(line, end="")
            self.log += line

    def says(self, words, times=1):
        """Returns what follows the words in their line."""
        eventually(lambda: self.log.count(words) >= times or not self._reader.is_alive())
        assert self.log.count(words) >= times
        return self.log.rsplit(words, 1)[1].split("\n")[0]

    def stop(self):
        self.process.terminate()
        return self.process.wait(PATIENCE)


class Plc:
    """The true plant is 15 % stronger than its model, and noisy. It moves on by one sample with each heartbeat."""

    def __init__(self, peer):
        self.peer = peer
        self.tags = {
            "Enable": 0,
            "Active": 0,
            "Beat": 0,
            "level.Max": 40,
            "pump.Min": 0,
            "pump.Max": 100,
            "pump.High": 0,
        }
        self.tags |= {"level.SP": 20, "heat.SP": 60, "pump.Remote": 1, "steam.Remote": 1}
        self.tags |= {"pump.SP": 50, "pump.RSP": 0, "steam.SP": 40, "steam.RSP": 0, "level.PV": 20, "heat.PV": 60}
        self.writes, self.beats = [], 0
        self.overridden = set()  # Tags that the plant and the bridge no longer move.
        self._lags, self._waiting = np.zeros((2, 2)), deque([np.zeros(2)])
        self._random = np.random.default_rng(1)
        self._lock = threading.RLock()
        peer.on_write = self._on_write
        peer.refuse(None)
        peer.delay_writes(0)
        self.restore()

    def restore(self):
        self.set(**dict(self.tags))
        self.peer.settle()

    def set(self, **values):
        with self._lock:
            for tag, value in values.items():
                self.tags[tag] = value
                self.peer.set(tag, value)

    def override(self, tag, value, *status):
        with self._lock:
            self.overridden.add(tag)
            self.tags[tag] = value
            self.peer.set(tag, value, *status)

    def run(self, samples):
        end = self.beats + samples
        eventually(lambda: self.beats >= end)

    def enable(self):
        """Off and on, and waits until the bridge is in control."""
        self.set(Enable=0)
        self.run(2)
        self.set(Enable=1)
        eventually(lambda: self.tags["Active"])

    def written(self, tag):
        return [value for name, value in self.writes if name == tag]

    def _on_write(self, tag, value):
        with self._lock:
            self.tags[tag] = value
            self.writes.append((tag, value))
            moved = (
                {tag.replace("RSP", "SP"): value} if tag.endswith("RSP") else self._advance() if tag == "Beat" else {}
            )
            self.set(**{name: new for name, new in moved.items() if name not in self.overridden})
            self.beats += tag == "Beat"

    def _advance(self):
        self._waiting.append(np.array([self.tags["pump.SP"] - 50, self.tags["steam.SP"] - 40]))
        poles = math.e ** (-PERIOD / LAGS)
        self._lags = poles * self._lags + (1 - poles) * 1.15 * GAINS * self._waiting.popleft()
        level, heat = [20, 60] + self._lags.sum(axis=1) + 0.01 * self._random.standard_normal(2)
        return {"level.PV": float(level), "heat.PV": float(heat)}


def bridge_keys(peer):
    at = peer.address
    pump = {"value": "pump.SP", "write": "pump.RSP", "remote": "pump.Remote", "no_raise": "pump.High"}
    pump |= {"min": "pump.Min", "max": "pump.Max"}
    return peer.keys | {
        "plant": "plant.yaml",
        "mode": "control",
        "enable": at("Enable"),
        "active": at("Active"),
        "heartbeat": at("Beat"),
        "outputs": {
            "level": {"value": at("level.PV"), "setpoint": at("level.SP"), "max": at("level.Max"), "valid": [5, 50]},
            "heat": {"value": at("heat.PV"), "setpoint": at("heat.SP")},
        },
        "inputs": {
            "pump": {key: at(tag) for key, tag in pump.items()},
            "steam": {"value": at("steam.SP"), "write": at("steam.RSP"), "remote": at("steam.Remote")},
        },
        "max_bad_samples": 3,
    }


def save_files(folder, keys, plant=PLANT):
    save(folder / "plant.yaml", plant)
    return save(folder / "bridge.yaml", {key: value for key, value in keys.items() if value is not None})


def expect_replay(folder, name="run.csv"):
    rows, answers = read_csv(folder / name), replies(folder / "plant.yaml", "--log", folder / name, "--plan-steps=0")
    assert len(rows) == len(answers) > 5
    for row, answer in zip(rows, answers, strict=True):
        assert answer["input"] == pytest.approx([float(row["input.pump"]), float(row["input.steam"])], abs=1e-6)
    return rows


def expect_shed(plc, bridge, reason, mend=lambda: None):
    assert reason in bridge.says("mode shed: ")
    mend()
    eventually(lambda: not plc.tags["Active"])
    plc.run(2)
    count = len(plc.written("pump.RSP"))
    plc.run(4)
    assert plc.tags["Enable"] and not plc.tags["Active"] and len(plc.written("pump.RSP")) == count


def on(*peers):
    return pytest.mark.parametrize("peer", peers, indirect=True)


on_both = on("opcua", "modbus")

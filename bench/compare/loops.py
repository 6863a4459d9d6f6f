"""Closed loops with an estimator or a preview, beside DAQP on the shortest horizon that gives the same inputs."""

import json
import subprocess
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from tools import pages

from .cases import Array
from .ours import Stream, as_line
from .peers import Daqp
from .preview_qp import PreviewedPlant, PreviewProgram
from .report import figure, microseconds
from .timing import REPLAYS, Timing

EXAMPLES = pages.ROOT / "examples"
AGREEMENT = 1e-6  # Between the two solvers' first inputs.
LONGEST_HORIZON = 1024
CLQR_REPLAYS = 6  # Each takes a process of its own.


@dataclass(frozen=True)
class Loop:
    name: str
    plant: str
    samples: int
    ahead: int
    noise: float
    tables: Callable[[Array], dict[str, Any]]  # The preview's rows for these steps.


def _house(steps: Array) -> dict[str, Any]:
    hour = steps[:, None] / 4
    day = (hour % 24 >= 6.5) & (hour % 24 < 22)
    outside = 3 - 3 * np.cos(2 * np.pi * (hour - 3) / 24) - 6 * np.exp(-(((hour % 72 - 38) / 6) ** 2))
    return {"setpoint": 17 + 3.0 * day, "disturbance": outside, "limits": {"output": {"min": 15 + 4.5 * day}}}


def _power_cap(steps: Array) -> dict[str, Any]:
    peak = (steps[:, None] % 96 >= 68) & (steps[:, None] % 96 < 80)
    return {"limits": {"input": {"max": 6 - 5.0 * peak}, "output": {"min": 19 + 0.0 * peak}}}


def _trajectory(steps: Array) -> dict[str, Any]:
    rates, sizes = np.array([0.4, 0.8]), np.array([2.5, 1])
    phase = 0.2 * steps[:, None] * rates
    place, speed = sizes * (1 - np.cos(phase)), sizes * rates * np.sin(phase)
    return {"setpoint": place, "state": np.hstack([place, speed]), "input": sizes * rates**2 * np.cos(phase)}


def _waypoints(steps: Array) -> dict[str, Any]:
    corners = np.array([[0, 0, 0, 0], [0, 0, 0, 2], [0, 3, 0, 2], [1, 3, 3, 2], [1, 0, 3, 2]], float)
    return {"setpoint": corners[(steps + 20).astype(int) // 40 % len(corners)]}


def _grade_change(steps: Array) -> dict[str, Any]:
    return {"setpoint": np.array([96, 0.5]) + np.array([2.4, -0.3]) * ((steps[:, None] + 30) // 60 % 2)}


def _inflow(steps: Array) -> dict[str, Any]:
    return {"disturbance": 45 + 20.0 * ((steps[:, None] + 30) // 40 % 2)}


def _weather(steps: Array) -> dict[str, Any]:
    return {name: table for name, table in _house(steps).items() if name != "limits"}


MEASURED = (
    Loop("column", "column", 150, 0, 0.01, _grade_change),
    Loop("surge drum", "surge-drum", 150, 0, 0.1, _inflow),
    Loop("house", "house", 192, 0, 0.05, _weather),
)
PREVIEWED = (
    Loop("house", "house", 192, 48, 0.05, _house),
    Loop("power cap", "house", 192, 48, 0.05, _power_cap),
    Loop("trajectory", "vehicle", 150, 30, 0.002, _trajectory),
    Loop("waypoints", "quadcopter-waypoints", 160, 30, 0.002, _waypoints),
    Loop("grade change", "column", 150, 40, 0.01, _grade_change),
)


def _close_loop(clqr: list[str], plant: PreviewedPlant, loop: Loop, ahead: int) -> tuple[list[Any], list[Any]]:
    """The samples and the replies, with noise, on a plant whose inputs act 5 % more strongly than the model's."""
    random, samples, replies = np.random.default_rng(1), [], []
    state, previous = plant.rest_state, plant.rest_input
    with Stream(clqr) as stream:
        for step in range(loop.samples):
            preview = loop.tables(np.arange(step, step + ahead + 1.0))
            key, value = ("output", plant.outputs(state)) if plant.has_estimator else ("state", state)
            noisy = value + loop.noise * random.standard_normal(len(value))
            samples.append({key: noisy, "previous_input": previous, "preview": preview, "plan_steps": 0})
            replies.append(stream.step(_as_sent(samples[-1], ahead)))
            if replies[-1]["status"] != "OPTIMAL":
                raise SystemExit(f"{loop.name}, step {step}: {replies[-1]['message']}")
            previous = np.array(replies[-1]["input"])
            stronger = previous + 0.05 * (previous - plant.rest_input)
            state = plant.next_state(state, stronger, preview.get("disturbance", [plant.rest_disturbance])[0])
    return samples, replies


def _as_sent(sample: Any, ahead: int) -> Any:
    """With nothing to look ahead at, the one row of each table is the sample's own."""
    if ahead > 0:
        return sample
    own = {name: value for name, value in sample.items() if name != "preview"}
    return own | {name: table[0] for name, table in sample["preview"].items()}


def _time_clqr(clqr: list[str], samples: list[Any], ahead: int) -> Timing:
    lines = "".join(as_line(_as_sent(sample, ahead)) for sample in samples)
    replays = []
    for _ in range(CLQR_REPLAYS):
        replies = subprocess.check_output(clqr, input=lines, text=True, timeout=600).splitlines()[1:]
        replays.append(Timing([json.loads(reply)["solve_seconds"] for reply in replies], [0] * len(replies)))
    return Timing.least(replays)


def _time_daqp(plant: PreviewedPlant, samples: list[Any], replies: list[Any], ahead: int) -> tuple[int, Timing]:
    """The shortest horizon that covers the preview and gives our inputs, and the time of the faster warm start."""

    def posed(steps: int) -> tuple[PreviewProgram, list[tuple[Array, Array]]]:
        program = PreviewProgram(plant, steps)
        return program, [program.pose(sample, reply) for sample, reply in zip(samples, replies, strict=True)]

    def replay(program: PreviewProgram, problems: list[tuple[Array, Array]], shift: bool) -> Timing:
        solver, timing = Daqp(program, shift), Timing()
        for (limits, unlimited), reply in zip(problems, replies, strict=True):
            seconds, v = solver.solve(limits, not timing.seconds, 1)
            timing.add(seconds, None if v is None else float(abs(program.input(unlimited, v) - reply["input"]).max()))
        return timing

    def is_exact(steps: int) -> bool:
        return all(error is not None and error < AGREEMENT for error in replay(*posed(steps), shift=False).errors)

    short, enough = max(ahead - 1, 0), max(ahead, 1)
    while not is_exact(enough):
        short, enough = enough, 2 * enough
        if enough > LONGEST_HORIZON:
            raise SystemExit(f"no horizon up to {LONGEST_HORIZON} gives DAQP our inputs")
    while enough - short > 1:
        middle = (short + enough) // 2
        short, enough = (short, middle) if is_exact(middle) else (middle, enough)
    program, problems = posed(enough)
    timings = [Timing.least([replay(program, problems, shift) for _ in range(REPLAYS)]) for shift in (False, True)]
    return enough, min((Timing(timing.seconds[1:]) for timing in timings), key=lambda timing: timing.mean)


def _measure(build: Path, loop: Loop) -> list[object]:
    path = EXAMPLES / f"{loop.plant}.yaml"
    design = json.loads(subprocess.check_output([build / "bin/clqr", "check", path, "--json"], timeout=60))
    plant = PreviewedPlant(yaml.safe_load(path.read_text()), design)
    clqr = [str(build / "bin/clqr"), "stream", str(path)]
    samples, replies = _close_loop(clqr, plant, loop, loop.ahead)
    ours = _time_clqr(clqr, samples, loop.ahead)
    horizon, theirs = _time_daqp(plant, samples, replies, loop.ahead)
    row: list[object] = [loop.name, horizon, microseconds(ours), microseconds(theirs), figure(theirs.mean / ours.mean)]
    if loop.ahead == 0:
        return row
    far_samples, far_replies = _close_loop(clqr, plant, loop, 10 * loop.ahead)
    steps = sum(reply["horizon"] for reply in far_replies) / sum(reply["horizon"] for reply in replies)
    return [*row, loop.ahead, figure(_time_clqr(clqr, far_samples, 10 * loop.ahead).mean / ours.mean), figure(steps)]


HEADER = ("Loop", "DAQP's horizon", "clqr, µs", "DAQP, µs", "× DAQP")


def measure_estimators(build: Path) -> str:
    """A table for docs/performance.md, as is the next."""
    return pages.table(HEADER, [_measure(build, loop) for loop in MEASURED])


def measure_previews(build: Path) -> str:
    further = ("Steps ahead", "Ten times as far: time", "and our horizon")
    return pages.table(HEADER + further, [_measure(build, loop) for loop in PREVIEWED])

"""Closed loops with a preview, beside DAQP on the shortest horizon that gives the same inputs."""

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
from .peers import Daqp
from .preview_qp import PreviewedPlant, PreviewProgram
from .timing import REPLAYS, Timing

EXAMPLES = pages.ROOT / "examples"
AGREEMENT = 1e-6  # Between the two solvers' first inputs.
LONGEST_HORIZON = 1024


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


LOOPS = (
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
    with subprocess.Popen(clqr, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as stream:
        assert stream.stdin and stream.stdout
        for step in range(loop.samples):
            preview = loop.tables(np.arange(step, step + ahead + 1.0))
            key, value = ("output", plant.outputs(state)) if plant.has_estimator else ("state", state)
            noisy = value + loop.noise * random.standard_normal(len(value))
            samples.append({key: noisy, "previous_input": previous, "preview": preview, "plan_steps": 0})
            print(_line(samples[-1]), file=stream.stdin, flush=True)
            replies.append(json.loads(stream.stdout.readline()))
            if replies[-1]["status"] != "OPTIMAL":
                raise SystemExit(f"{loop.name}, step {step}: {replies[-1]['message']}")
            previous = np.array(replies[-1]["input"])
            stronger = previous + 0.05 * (previous - plant.rest_input)
            state = plant.next_state(state, stronger, preview.get("disturbance", [plant.rest_disturbance])[0])
    return samples, replies


def _line(sample: Any) -> str:
    return json.dumps(sample, default=np.ndarray.tolist)


def _time_clqr(clqr: list[str], samples: list[Any]) -> float:
    lines = "".join(_line(sample) + "\n" for sample in samples)
    replays = []
    for _ in range(REPLAYS):
        replies = subprocess.check_output(clqr, input=lines, text=True, timeout=600).splitlines()[1:]
        replays.append(Timing([json.loads(reply)["solve_seconds"] for reply in replies], [0] * len(replies)))
    return Timing.least(replays).mean


def _time_daqp(plant: PreviewedPlant, samples: list[Any], replies: list[Any], ahead: int) -> tuple[int, float]:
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

    short, enough = ahead - 1, ahead
    while not is_exact(enough):
        short, enough = enough, 2 * enough
        if enough > LONGEST_HORIZON:
            raise SystemExit(f"no horizon up to {LONGEST_HORIZON} gives DAQP our inputs")
    while enough - short > 1:
        middle = (short + enough) // 2
        short, enough = (short, middle) if is_exact(middle) else (middle, enough)
    program, problems = posed(enough)
    timings = [Timing.least([replay(program, problems, shift) for _ in range(REPLAYS)]) for shift in (False, True)]
    return enough, min(float(np.mean(timing.seconds[1:])) for timing in timings)


def measure_previews(build: Path) -> str:
    """The table for docs/performance.md."""
    rows = []
    for loop in LOOPS:
        path = EXAMPLES / f"{loop.plant}.yaml"
        design = json.loads(subprocess.check_output([build / "bin/clqr", "check", path, "--json"], timeout=60))
        plant = PreviewedPlant(yaml.safe_load(path.read_text()), design)
        clqr = [str(build / "bin/clqr"), "stream", str(path)]
        samples, replies = _close_loop(clqr, plant, loop, loop.ahead)
        ours = _time_clqr(clqr, samples)
        horizon, theirs = _time_daqp(plant, samples, replies, loop.ahead)
        longer = _time_clqr(clqr, _close_loop(clqr, plant, loop, 10 * loop.ahead)[0])
        times = [f"{1e6 * seconds:.1f}" for seconds in (ours, theirs)]
        rows.append([loop.name, loop.ahead, horizon, *times, f"{theirs / ours:.1f}", f"{longer / ours:.1f}"])
    header = ["Loop", "Steps ahead", "DAQP's horizon", "clqr, µs", "DAQP, µs", "DAQP / clqr", "Ten times as far ahead"]
    return pages.table(header, rows)

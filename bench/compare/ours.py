"""Our own times: those that clqr stream reports, and those of the growth benchmark."""

import json
import subprocess
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from .cases import Plant
from .timing import REPLAYS, Timing

LONG_REPLAYS = 3


def time_clqr(build: Path, plant: Plant) -> dict[str, Timing]:
    """The timing of each mode, with the default time limit of a second, and the whole plan sent back."""
    timings, scale = {}, plant.input_scale()
    replays = LONG_REPLAYS if plant.group == "long" else REPLAYS
    for mode in ("cold", "warm", "infeasible"):
        samples = [(case, index == 0) for run in plant.runs(mode) for index, case in enumerate(run)]
        if not samples:
            continue
        lines = "".join(json.dumps({"state": case.state, "cold": cold}) + "\n" for case, cold in samples)
        command = [str(build / "bin/clqr"), "stream", str(plant.path)]
        done = subprocess.run(command, input=lines * replays, capture_output=True, text=True, timeout=600)
        replies = done.stdout.splitlines()
        if len(replies) != len(samples) * replays:
            raise SystemExit(f"clqr stream {plant.path} gave {len(replies)} replies: {done.stderr}")
        measured = [Timing() for _ in range(replays)]
        for number, reply in enumerate(map(json.loads, replies)):
            case, cold = samples[number % len(samples)]
            if mode == "warm" and cold:
                continue
            error = None
            if reply["status"] == case.status:
                error = 0 if case.input is None else case.error(np.array(reply["input"]), reply["cost"], scale)
            measured[number // len(samples)].add(reply["solve_seconds"], error)
        timings[mode] = Timing.least(measured)
    return timings


@dataclass(frozen=True)
class Growth:
    """One cold solve, with the limits tightened to give a certain horizon."""

    horizon: int
    iterations: int
    seconds: float
    bytes: int


def measure_growth(build: Path) -> list[Growth]:
    flags = ["--benchmark_filter=^growth", "--benchmark_format=json", "--benchmark_min_time=0.1"]
    command = [str(build / "bench/core_benchmark"), *flags]
    points = []
    for run in json.loads(subprocess.check_output(command, timeout=600))["benchmarks"]:
        if run.get("error_occurred"):
            raise SystemExit(f"{run['name']}: {run['error_message']}")
        points.append(Growth(int(run["horizon"]), int(run["solver_iterations"]), run["least"], int(run["bytes"])))
    return points

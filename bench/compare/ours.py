"""Our own times: those that clqr stream reports, and those of the growth benchmark."""

import json
import subprocess
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from .cases import Plant
from .timing import REPLAYS, Timing

LONG_REPLAYS = 3
FIRST_REPLAYS = 5


def as_line(message: Any) -> str:
    return json.dumps(message, default=np.ndarray.tolist) + "\n"


class Stream:
    """A running clqr stream, for a loop that needs each reply before its next sample."""

    def __init__(self, command: list[str]) -> None:
        self.process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)

    def __enter__(self) -> "Stream":
        return self

    def __exit__(self, *_: object) -> None:
        self.process.communicate(timeout=60)

    def step(self, sample: Any) -> Any:
        assert self.process.stdin and self.process.stdout
        print(as_line(sample), end="", file=self.process.stdin, flush=True)
        return json.loads(self.process.stdout.readline())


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
    timings["first"] = _time_first_sample(build, plant)
    return timings


def _time_first_sample(build: Path, plant: Plant) -> Timing:
    """The first cold sample, as the very first that a new process solves."""
    replays = []
    for _ in range(FIRST_REPLAYS):
        with Stream([str(build / "bin/clqr"), "stream", str(plant.path)]) as stream:
            reply = stream.step({"state": plant.cold[0].state})
        replays.append(Timing([reply["solve_seconds"]], [0 if reply["status"] == "OPTIMAL" else None]))
    return Timing.least(replays)


@dataclass(frozen=True)
class Growth:
    """One cold solve, with the limits tightened to give a certain horizon."""

    horizon: int
    iterations: int
    seconds: float
    bytes: int


def run_core_benchmark(build: Path, pattern: str) -> list[Any]:
    flags = [f"--benchmark_filter={pattern}", "--benchmark_format=json", "--benchmark_min_time=0.1"]
    runs: list[Any] = json.loads(subprocess.check_output([build / "bench/core_benchmark", *flags], timeout=900))[
        "benchmarks"
    ]
    for run in runs:
        if run.get("error_occurred"):
            raise SystemExit(f"{run['name']}: {run['error_message']}")
    return runs


def measure_growth(build: Path) -> list[Growth]:
    runs = run_core_benchmark(build, "^growth")
    return [Growth(int(run["horizon"]), int(run["solver_iterations"]), run["least"], int(run["bytes"])) for run in runs]

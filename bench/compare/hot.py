"""The core and DAQP, each in a loop that does next to nothing else, so that its code and data stay in the caches."""

from pathlib import Path

import numpy as np

from tools import pages

from .cases import Case, read_plants
from .ours import run_core_benchmark
from .peers import Daqp
from .qp import Condensed, read_regulator
from .report import figure

REPLAYS = 10


def _time_daqp(program: Condensed, runs: list[list[Case]], shift: bool) -> float:
    """The mean of each sample's least time. The limits are worked out beforehand."""
    solver = Daqp(program, shift)
    samples = [
        (solver.limits(np.array(case.state)), index == 0, index > 0 or len(run) == 1)
        for run in runs
        for index, case in enumerate(run)
    ]
    seconds = [[solver.solve_within(lo, hi, cold)[0] for (lo, hi), cold, _ in samples] for _ in range(REPLAYS)]
    return float(np.min(seconds, axis=0)[[timed for _, _, timed in samples]].mean())


def measure_hot_loops(build: Path) -> str:
    """The table for docs/performance.md."""
    rows = []
    for plant in (plant for plant in read_plants() if plant.path.parent.name == "basic"):
        program = Condensed(read_regulator(plant.spec()), plant.horizon())
        ours = {
            run["name"].split("/")[1]: run["per_sample"] for run in run_core_benchmark(build, f"^hot/.*/{plant.name}$")
        }
        row = [plant.name]
        for mode, shifts in (("cold", [False]), ("warm", [False, True])):
            if mode not in ours:
                row += ["", "", ""]
                continue
            theirs = min(_time_daqp(program, plant.runs(mode), shift) for shift in shifts)
            row += [figure(1e6 * ours[mode]), figure(1e6 * theirs), figure(theirs / ours[mode])]
        rows.append(row)
    columns = [f"{mode}: {what}" for mode in ("Cold", "Warm") for what in ("clqr, µs", "DAQP, µs", "× DAQP")]
    return pages.table(["Plant", *columns], rows)

"""The reference plants of tests/cases, with their samples and right answers."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import yaml
from numpy.typing import NDArray

from tools.pages import ROOT

Array = NDArray[np.float64]

MAIN = (
    "toy",
    "quadcopter",
    "crazyflie",
    "afti-16",
    "oscillating-masses",
    "davison-column",
    "ball-on-plate",
    "pendulum",
)
GROUPS = ("main", "other", "long")


@dataclass(frozen=True)
class Case:
    """A sample and its answer. An infeasible one has no input."""

    state: list[float]
    status: str
    input: list[float] | None = None
    cost: float = 0
    horizon: int = 0
    active: int = 0

    def error(self, first_input: Array, cost: float, input_scale: Array) -> float:
        """The larger of the relative errors in the first input and in the cost."""
        return float(max(np.max(np.abs(first_input - np.array(self.input)) / input_scale), abs(cost / self.cost - 1)))


@dataclass(frozen=True)
class Plant:
    name: str
    group: str
    path: Path
    cold: list[Case]
    infeasible: list[Case]
    loops: list[list[Case]]

    def spec(self) -> Any:
        return yaml.safe_load(self.path.read_text())

    def feasible(self) -> list[Case]:
        return self.cold + [case for loop in self.loops for case in loop]

    def horizon(self) -> int:
        """The shortest horizon that is exact for every case."""
        return max(case.horizon for case in self.feasible())

    def input_scale(self) -> Array:
        """The size of each input, against which its errors are measured."""
        size: Array = np.abs(np.array([case.input for case in self.feasible()])).max(axis=0)
        return size + 1e-3 * float(size.max())

    def runs(self, mode: str) -> list[list[Case]]:
        """Runs of consecutive samples. Each starts cold; in the mode "warm" its first sample is not timed."""
        if mode == "warm":
            return self.loops
        return [[case] for case in (self.cold if mode == "cold" else self.infeasible)]


def read_plant(path: Path) -> Plant:
    answers = json.loads(path.with_suffix(".json").read_text())
    cold, *loops = ([Case(c["state"], **c["expect"]) for c in run] for run in (answers["cold"], *answers["loops"]))
    return Plant(
        name=path.stem,
        group="main" if path.stem in MAIN else "long" if path.parent.name == "long" else "other",
        path=path,
        cold=[case for case in cold if case.status == "OPTIMAL"],
        infeasible=[case for case in cold if case.status == "INFEASIBLE"],
        loops=[loop for loop in loops if all(case.status == "OPTIMAL" for case in loop)],
    )


def read_plants() -> list[Plant]:
    paths = [path for folder in ("basic", "other", "long") for path in (ROOT / "tests/cases" / folder).glob("*.yaml")]
    return sorted(map(read_plant, paths), key=lambda plant: (GROUPS.index(plant.group), plant.name))

"""Reads series out of the measurements."""

import functools
import operator
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

MPC_HORIZONS = {"shortest": "Tmin", "double": "2 Tmin", "exact": "T*"}
SETTINGS = {
    "paper": "Paper",
    "root_weights": "Weights √w",
    "unweighted": "No weights",
    "fixed_step": "+ fixed step",
    "row_scaling": "+ row scaling",
    "restarts": "+ restarts",
    "early_finish": "+ early finish",
    "service": "Method afbs",
    "auto": "Method auto",
}


def column(rows: list[Any], *keys: str) -> Array:
    """row[keys[0]][keys[1]]… of each row."""
    return np.array([functools.reduce(operator.getitem, keys, row) for row in rows], float)


def method_iterations(states: list[Any]) -> dict[str, Array]:
    """The six kinds of MPC, then the infinite horizon with and without weights."""
    iterations = {
        f"MPC, {horizon}, {ending}": column(states, kind, name)
        for name, horizon in MPC_HORIZONS.items()
        for kind, ending in (("terminal", "terminal set"), ("free", "no set"))
    }
    iterations["CLQR, with weights"] = column(states, "weighted", "iterations")
    iterations["CLQR, without"] = column(states, "plain", "iterations")
    return iterations


def loop_means(experiment: Any, start: str) -> Array:
    """The mean iterations of each closed loop, without its first solve, which is cold either way."""
    return np.array([column(loop[start][1:], "iterations").mean() for loop in experiment["loops"]])

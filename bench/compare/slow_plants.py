"""Draws slow process plants: time constants of 500 to 10,000 samples, and a setpoint that is often out of reach."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.linalg

from .cases import Array

STEADY_GAIN = 1.5  # Of each input on its own output.


@dataclass(frozen=True)
class SlowPlant:
    """The plant rests at zero, and the sample asks it to move."""

    name: str
    spec: dict[str, Any]
    sample: dict[str, Any]


def _log_uniform(random: np.random.Generator, low: float, high: float, size: Any) -> Array:
    return np.asarray(np.exp(random.uniform(np.log(low), np.log(high), size)))


def _thermal_network(random: np.random.Generator, inputs: int, slowest: float) -> tuple[Array, Array, Array]:
    """Masses joined in a tree, each with a leak. Every heater has a sensor on its own mass."""
    n = int(random.integers(10, 41))
    flow = -np.diag(_log_uniform(random, 1e-3, 1e-2, n))
    for node in range(1, n):
        pair = [node, int(random.integers(max(0, node - 3), node))]
        flow[np.ix_(pair, pair)] -= _log_uniform(random, 0.1, 3, 1) * np.array([[1, -1], [-1, 1]])
    A = flow / _log_uniform(random, 0.1, 10, (n, 1))
    A /= slowest * np.abs(np.linalg.eigvals(A)).min()
    C = np.eye(n)[random.choice(n, inputs, replace=False)]
    B = C.T * STEADY_GAIN / np.diag(C @ np.linalg.solve(-A, C.T))
    held = scipy.linalg.expm(np.block([[A, B], [np.zeros((inputs, n + inputs))]]))
    return held[:n, :n], held[:n, n:], C


def _lags_with_dead_time(random: np.random.Generator, inputs: int, slowest: float) -> tuple[Array, Array, Array]:
    """A lag from each input to each output, behind a few samples of dead time. There may be one output too many."""
    outputs = inputs + int(random.integers(2))
    lags, lines = outputs * inputs, random.integers(1, 7, inputs)
    n = lags + int(lines.sum())
    A, B, C = np.zeros((n, n)), np.zeros((n, inputs)), np.zeros((outputs, n))
    for j, length in enumerate(lines):
        first = lags + int(lines[:j].sum())
        B[first, j] = 1
        A[first : first + length, first : first + length] = np.eye(length, k=-1)
        for i in range(outputs):
            lag, pole = i * inputs + j, np.exp(-1 / (slowest * random.uniform(0.5, 1)))
            gain = STEADY_GAIN * (1 if i == j else random.uniform(-0.35, 0.35))
            A[lag, lag], A[lag, first + random.integers(length)], C[i, lag] = pole, gain * (1 - pole), 1
    return A, B, C


def draw(seed: int) -> SlowPlant:
    """The seeds take turns: networks and lags, hard and soft limits on outputs, with rate limits and without."""
    random = np.random.default_rng(seed)
    network, soft, rates = seed % 2 == 0, seed // 2 % 2 == 1, seed // 4 % 3 == 1
    slowest = float(_log_uniform(random, 500, 10_000, 1)[0])
    A, B, C = (_thermal_network if network else _lags_with_dead_time)(random, int(random.integers(2, 5)), slowest)
    (n, m), p = B.shape, len(C)
    limits: dict[str, dict[str, Any]] = {
        "input": {"min": -random.uniform(0.5, 1.5, m), "max": random.uniform(0.5, 1.5, m)},
        "output": {"min": -random.uniform(0.5, 1.5, p), "max": random.uniform(0.5, 1.5, p)},
    }
    if soft:
        limits["output"]["soft"] = _log_uniform(random, 1e3, 1e4, p)
    if rates:
        rate = _log_uniform(random, 0.02, 0.25, m)
        limits["input_rate"] = {"min": -rate, "max": rate}
    spec = {
        "model": {"time": "discrete", "A": A, "B": B, "C": C},
        "cost": {"output": _log_uniform(random, 1, 30, p), "R": _log_uniform(random, 3e-3, 1, m)},
        "limits": limits,
    }
    previous = random.uniform(-0.15, 0.15, m)
    state = np.linalg.solve(np.eye(n) - A, B @ previous)
    sample = {"state": state, "previous_input": previous, "setpoint": random.uniform(-1.8, 1.8, p)}
    return SlowPlant(f"{'network' if network else 'lags'}-{seed}", spec, sample)

"""Slow process plants: cold beside PIQP, in a noisy closed loop, and with too little time."""

import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import scipy.linalg

from tools import pages

from .cases import Array
from .ours import Stream, as_line
from .peers import Piqp
from .qp import Regulator, Sparse
from .report import figure
from .slow_plants import SlowPlant, draw

SEEDS = range(2, 20)
COLD_REPLAYS = 3
SAMPLES = 10
NOISE = 1e-3  # On every state, where outputs span about 2.
STRONGER = 1.05  # The true plant's inputs, as a multiple of the model's.
AMPLE_SECONDS = 100
AGREEMENT = 1e-4  # Of the costs. PIQP's own tolerance allows no less on plans this long.


def _close_loop(clqr: list[str], plant: SlowPlant, noise: float, gain: float, time_limit: float) -> list[Any]:
    random, sample, replies = np.random.default_rng(1), dict(plant.sample), []
    state, model = sample["state"], plant.spec["model"]
    with Stream(clqr) as stream:
        for _ in range(SAMPLES):
            sample["state"] = state + noise * random.standard_normal(len(state))
            replies.append(stream.step({**sample, "time_limit": time_limit, "plan_steps": 0}))
            sample["previous_input"] = np.array(replies[-1]["input"])
            state = model["A"] @ state + gain * model["B"] @ sample["previous_input"]
    return replies


def _regulator(plant: SlowPlant, target: Any) -> Regulator:
    """About the target. The state ends with the last input if rates are limited, and the input with the slacks."""
    model, cost, limits = plant.spec["model"], plant.spec["cost"], plant.spec["limits"]
    n, m = model["B"].shape
    remembered, soft = m * ("input_rate" in limits), limits["output"].get("soft", np.zeros(0))
    x, last, u, slack = np.split(np.eye(n + remembered + m + len(soft)), np.cumsum([n, remembered, m]))
    successor = model["A"] @ x + model["B"] @ u
    weighted = [(model["C"] @ x, cost["output"]), (u, cost["R"]), (slack, soft)]
    stage = np.sum([rows.T * weight @ rows for rows, weight in weighted], axis=0)
    limited = {
        "input": (u, np.array(target["input"])),
        "output": (model["C"] @ successor - (slack if len(soft) else 0), np.array(target["output"])),
    }
    if remembered:
        limited["input_rate"] = (u - last, np.zeros(m))
    lo, hi = (np.concatenate([limits[kind][side] - at for kind, (_, at) in limited.items()]) for side in ("min", "max"))
    size = n + remembered
    A, B = np.hsplit(np.vstack([successor, u[:remembered]]), [size])
    E, F = np.hsplit(np.vstack([rows for rows, _ in limited.values()]), [size])
    P = scipy.linalg.solve_discrete_are(A, B, stage[:size, :size], stage[size:, size:])
    return Regulator(A, B, stage, E, F, lo, hi, P)


def _time_piqp(plant: SlowPlant, reply: Any) -> float:
    regulator, target = _regulator(plant, reply["target"]), reply["target"]
    both = [plant.sample["state"] - target["state"], plant.sample["previous_input"] - target["input"]]
    start: Array = np.concatenate(both)[: len(regulator.A)]
    program = Sparse(regulator, reply["horizon"])
    seconds, v = Piqp(program, "sparse_multistage").solve(start, True, AMPLE_SECONDS)
    if v is not None and abs(program.answer(start, v)[1] / reply["cost"] - 1) > AGREEMENT:
        raise SystemExit(f"{plant.name}: PIQP's cost is {program.answer(start, v)[1]}, and ours {reply['cost']}")
    return seconds


def _measure(clqr: list[str], plant: SlowPlant) -> list[object]:
    with Stream(clqr) as stream:
        sample = {**plant.sample, "cold": True, "with_law": True, "time_limit": AMPLE_SECONDS, "plan_steps": 0}
        first, *later = (stream.step(sample) for _ in range(1 + COLD_REPLAYS))
    if first["status"] != "OPTIMAL":
        raise SystemExit(f"{plant.name}: {first['message']}")
    cold = min(reply["solve_seconds"] for reply in later)
    warm = [reply["solve_seconds"] for reply in _close_loop(clqr, plant, NOISE, STRONGER, AMPLE_SECONDS)[1:]]
    statuses = [reply["status"] for reply in _close_loop(clqr, plant, 0, 1, cold / 3)]
    recovered = max((number + 2 for number, status in enumerate(statuses) if status != "OPTIMAL"), default=1)
    # With inputs held, no finite horizon with the Riccati terminal cost is the same problem.
    piqp = None if (first["law"] or {}).get("held") or first["horizon"] == 0 else _time_piqp(plant, first)
    return [
        plant.name,
        len(plant.sample["state"]),
        figure(first["horizon"]),
        figure(1e3 * first["solve_seconds"]),
        figure(1e3 * cold),
        f"{figure(1e3 * float(np.mean(warm)))} ({figure(1e3 * max(warm))})",
        recovered if recovered <= SAMPLES else "never",
        *([figure(1e3 * piqp), figure(piqp / cold)] if piqp else ["", ""]),
    ]


def measure_slow_plants(build: Path) -> str:
    """The table for docs/performance.md."""
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        for plant in map(draw, SEEDS):
            path = Path(folder) / f"{plant.name}.json"
            path.write_text(as_line(plant.spec))
            rows.append(_measure([str(build / "bin/clqr"), "stream", str(path)], plant))
    times = ["First, ms", "Cold, ms", "Warm, ms", "In a third of the time, optimal from", "PIQP, ms", "× PIQP"]
    return pages.table(["Plant", "States", "Horizon", *times], rows)

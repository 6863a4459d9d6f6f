"""The other solvers. Each is timed by its own clock, which leaves out its set-up and the loading of each sample."""

import math
import time
from collections.abc import Callable
from functools import partial
from typing import Protocol

import daqp
import numpy as np
import osqp
import piqp
import scipy.sparse as sp

from .cases import Array, Case, Plant
from .qp import Condensed, Formulation, Program, Sparse, read_regulator
from .timing import REPLAYS, Timing

REPLAY_SECONDS = 0.25  # A peer starts no further replay of a plant after this long.
# Divided by the number of a plant's samples, the time after which a solve is stopped.
PATIENCE_SECONDS = {"daqp": 5.0, "osqp": 1.0, "piqp": math.inf}
MAX_DENSE_VARIABLES = 200  # With more, OSQP and PIQP are not tried on the condensed problem.
EMPTY_CALL_SECONDS = 1e-6  # An empty call that takes longer was interrupted.
OSQP_SETTINGS = {
    "eps_abs": 1e-6,
    "eps_rel": 1e-6,
    "check_dualgap": False,
    "check_termination": 10,
    "max_iter": 10**7,
    "verbose": False,
}


class Solver(Protocol):
    def solve(self, state: Array, cold: bool, time_limit: float) -> tuple[float, Array | None]:
        """The seconds taken, and the variables unless it gave up."""


def shifted(values: Array, steps: int) -> Array:
    """A step later: without the first step's values, and with zeros for the last."""
    stride = len(values) // steps
    return np.concatenate([values[stride:], np.zeros(stride)])


class Daqp:
    """Starts warm from its last active set: as it stands, which keeps the factor, or shifted by a step."""

    def __init__(self, program: Program, shift: bool) -> None:
        self.program, self.shift, self.model = program, shift, daqp.Model()
        lo, hi = self.limits(np.zeros(program.states))
        self.multipliers = np.zeros(len(lo))
        self.model.setup(program.H.toarray(), None, program.M, hi, lo)

    def limits(self, state: Array) -> list[Array]:
        return [np.clip(side, -1e30, 1e30) for side in self.program.vectors(state)[1:]]

    def start_from(self, multipliers: Array) -> float:
        """Factors an active set. DAQP's clock misses that work, so ours times it, less the cost of an empty call."""
        active, at_lower = 1, 2
        sense = (active * (multipliers != 0) + at_lower * (multipliers < 0)).astype(np.intc)
        start = time.perf_counter()
        self.model.update(sense=sense)
        middle = time.perf_counter()
        self.model.update()
        return max(0, (middle - start) - min(time.perf_counter() - middle, EMPTY_CALL_SECONDS))

    def solve(self, state: Array, cold: bool, time_limit: float) -> tuple[float, Array | None]:
        lo, hi = self.limits(state)
        self.model.settings = {"time_limit": time_limit}
        return self.solve_within(lo, hi, cold)

    def solve_within(self, lo: Array, hi: Array, cold: bool) -> tuple[float, Array | None]:
        self.model.update(bupper=hi, blower=lo)
        factoring = 0.0
        if cold:
            self.start_from(np.zeros(len(lo)))
        elif self.shift:
            factoring = self.start_from(shifted(self.multipliers, self.program.steps))
        v, _, exit_flag, info = self.model.solve()
        self.multipliers = info["lam"]
        return factoring + info["solve_time"], v if exit_flag > 0 else None


class Osqp:
    """Starts warm from its last variables and multipliers, shifted by a step. It keeps the step size that it learnt."""

    def __init__(self, program: Program) -> None:
        self.program, self.solver = program, osqp.OSQP()
        c, lo, hi = program.vectors(np.zeros(program.states))
        self.solver.setup(sp.triu(program.H, format="csc"), c, sp.csc_matrix(program.M), lo, hi, **OSQP_SETTINGS)
        self.last = [np.zeros(len(c)), np.zeros(len(lo))]
        self.solver.solve(raise_error=False)  # The first solve counts the set-up against its time limit.

    def solve(self, state: Array, cold: bool, time_limit: float) -> tuple[float, Array | None]:
        c, lo, hi = self.program.vectors(state)
        self.solver.update_settings(time_limit=time_limit)
        self.solver.update(q=c, l=lo, u=hi)
        self.solver.warm_start(*(0 * v if cold else shifted(v, self.program.steps) for v in self.last))
        result = self.solver.solve(raise_error=False)
        self.last = [np.nan_to_num(result.x), np.nan_to_num(result.y)]
        return result.info.solve_time, result.x if result.info.status == "solved" else None


class Piqp:
    """An interior-point method: it has no warm start, and needs no time limit."""

    def __init__(self, program: Program, linear_algebra: str) -> None:
        self.program = program
        dense = linear_algebra == "dense_cholesky"
        self.solver = piqp.DenseSolver() if dense else piqp.SparseSolver()
        self.solver.settings.compute_timings = True
        self.solver.settings.kkt_solver = getattr(piqp.KKTSolver, linear_algebra)
        _, lo, hi = program.vectors(np.zeros(program.states))
        M = sp.csr_matrix(program.M)
        self.equal = lo == hi
        # Rows that limit one variable become its bounds, which cost less.
        on_one = (np.diff(M.indptr) == 1) & (M.sum(axis=1).A1 == 1) & ~self.equal
        self.bounded, first = np.unique(M[on_one].indices, return_index=True)
        self.bounds = np.flatnonzero(on_one)[first]
        self.general = np.setdiff1d(np.flatnonzero(~self.equal), self.bounds)
        P, A, G = (X.toarray("F") if dense else X.tocsc() for X in (program.H, M[self.equal], M[self.general]))
        self.solver.setup(P=P, A=A, G=G, **self.vectors(np.zeros(program.states)))

    def vectors(self, state: Array) -> dict[str, Array]:
        c, lo, hi = self.program.vectors(state)
        x_l, x_u = np.full(len(c), -np.inf), np.full(len(c), np.inf)
        x_l[self.bounded], x_u[self.bounded] = lo[self.bounds], hi[self.bounds]
        return {"c": c, "b": lo[self.equal], "h_l": lo[self.general], "h_u": hi[self.general], "x_l": x_l, "x_u": x_u}

    def solve(self, state: Array, cold: bool, time_limit: float) -> tuple[float, Array | None]:
        self.solver.update(**self.vectors(state))
        solved = self.solver.solve() == piqp.PIQP_SOLVED
        return self.solver.result.info.solve_time, self.solver.result.x if solved else None


# What is tried for each peer: a formulation, and how to set the solver up on it.
Setup = tuple[type[Condensed] | type[Sparse], Callable[[Program], Solver]]
SETUPS: dict[str, list[Setup]] = {
    "daqp": [(Condensed, partial(Daqp, shift=False)), (Condensed, partial(Daqp, shift=True))],
    "osqp": [(Sparse, Osqp), (Condensed, Osqp)],
    "piqp": [
        (Sparse, partial(Piqp, linear_algebra="sparse_multistage")),
        (Sparse, partial(Piqp, linear_algebra="sparse_ldlt")),
        (Condensed, partial(Piqp, linear_algebra="dense_cholesky")),
    ],
}


def replay(plant: Plant, program: Formulation, solver: Solver, runs: list[list[Case]], time_limit: float) -> Timing:
    """Solves each sample once. The sample that opens a loop is not timed, and may take longer."""
    timing, scale = Timing(), plant.input_scale()
    for run in runs:
        for index, case in enumerate(run):
            state, timed = np.array(case.state), index > 0 or len(run) == 1
            seconds, v = solver.solve(state, index == 0, time_limit * (1 if timed else 5))
            if timed:
                timing.add(seconds, None if v is None else case.error(*program.answer(state, v), scale))
    return timing


def time_peer(peer: str, plant: Plant) -> dict[str, Timing]:
    """The timing of each mode, on the peer's best set-up for it."""
    regulator, steps = read_regulator(plant.spec()), plant.horizon()
    time_limit = PATIENCE_SECONDS[peer] / len(plant.feasible())
    setups = SETUPS[peer]
    if peer == "daqp" and not plant.loops:
        setups = setups[:1]
    elif peer != "daqp" and steps * regulator.B.shape[1] > MAX_DENSE_VARIABLES:
        setups = [setup for setup in setups if setup[0] is Sparse]
    programs = {formulation: formulation(regulator, steps) for formulation in {setup[0] for setup in setups}}
    candidates = [(programs[formulation], make_solver(programs[formulation])) for formulation, make_solver in setups]

    def measure(candidate: tuple[Formulation, Solver], runs: list[list[Case]], seconds: float) -> Timing:
        deadline = time.monotonic() + seconds
        replays = [replay(plant, *candidate, runs, time_limit)]
        while len(replays) < REPLAYS and time.monotonic() < deadline:
            replays.append(replay(plant, *candidate, runs, time_limit))
        return Timing.least(replays)

    def merit(timing: Timing) -> tuple[int, float]:
        return timing.unsolved, timing.mean

    timings = {}
    for mode in ("cold", "warm"):
        if not (runs := plant.runs(mode)):
            continue
        tried = candidates
        if peer == "daqp" and mode == "cold":  # Its set-ups differ only when warm.
            tried = candidates[:1]
        elif peer != "daqp" and len(candidates) > 1:  # A few samples decide, as these peers are slow.
            trial = runs[::5] if mode == "cold" else [run[:3] for run in runs]
            tried = [min(candidates, key=lambda candidate: merit(measure(candidate, trial, 0)))]
        timings[mode] = min((measure(candidate, runs, REPLAY_SECONDS) for candidate in tried), key=merit)
    return timings

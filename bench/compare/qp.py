"""A plant's problem over a fixed horizon, with the Riccati terminal cost, as a quadratic program for the peers."""

from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
import scipy.linalg
import scipy.sparse as sp

from .cases import Array


@dataclass(frozen=True)
class Regulator:
    """Minimise ½ Σ (x, u)' stage (x, u) subject to x⁺ = Ax + Bu and lo ≤ Ex + Fu ≤ hi at every step."""

    A: Array
    B: Array
    stage: Array
    E: Array
    F: Array
    lo: Array
    hi: Array
    P: Array


def read_regulator(spec: Any) -> Regulator:
    """Reads a plant file that has hard limits, no rate limits and no setpoint, as all of the compared ones do."""
    model, cost, limits = spec["model"], spec["cost"], spec["limits"]
    A, B = np.array(model["A"], float), np.array(model["B"], float)
    n, m = B.shape
    if model["time"] == "continuous":
        held = scipy.linalg.expm(model["sample_time"] * np.block([[A, B], [np.zeros((m, n + m))]]))
        A, B = held[:n, :n], held[:n, n:]
    C = np.array(model.get("C", np.eye(n)), float)

    def weight(name: str, size: int) -> Array:
        given = np.array(cost.get(name, 0), float)
        return given if given.ndim == 2 else np.eye(size) * given

    Q, R = weight("Q", n) + C.T @ weight("output", len(C)) @ C, weight("R", m)
    N = np.array(cost.get("cross", np.zeros((n, m))), float)

    # Each row acts on (x, u). A limit on states alone applies to the next state.
    successor = np.hstack([A, B])
    kinds = {"input": np.eye(m, n + m, n), "state": successor, "output": C @ successor}
    groups = [(limits[kind], rows) for kind, rows in kinds.items() if kind in limits]
    for group in limits.get("linear", []):
        if "input" in group:
            groups.append((group, np.hstack([group.get("state", np.zeros((len(group["input"]), n))), group["input"]])))
        else:
            groups.append((group, np.array(group["state"]) @ successor))

    def side(name: str, absent: float) -> Array:
        given = np.concatenate([np.broadcast_to(np.array(g.get(name), float), len(rows)) for g, rows in groups])
        return np.where(np.isnan(given), absent, given)

    lo, hi = side("min", -np.inf), side("max", np.inf)
    kept = np.isfinite(lo) | np.isfinite(hi)
    EF = np.vstack([rows for _, rows in groups])[kept]
    P = scipy.linalg.solve_discrete_are(A, B, Q, R, s=N)
    return Regulator(A, B, np.block([[Q, N], [N.T, R]]), EF[:, :n], EF[:, n:], lo[kept], hi[kept], P)


class Program(Protocol):
    """Minimise ½ v'Hv + c'v subject to lo ≤ Mv ≤ hi. Variables and rows come step by step."""

    states: int
    steps: int
    H: Any
    M: Any

    def vectors(self, state: Array) -> tuple[Array, Array, Array]:
        """c, lo and hi."""


class Formulation(Program, Protocol):
    def answer(self, state: Array, v: Array) -> tuple[Array, float]:
        """The first input and the cost."""


class Condensed:
    """The variables are z, where u = Kx + L⁻ᵀz and LL' = R + B'PB. H is the identity, and M is dense."""

    def __init__(self, plant: Regulator, steps: int) -> None:
        n, m = plant.B.shape
        curvature = plant.stage[n:, n:] + plant.B.T @ plant.P @ plant.B
        self.K = -np.linalg.solve(curvature, plant.B.T @ plant.P @ plant.A + plant.stage[n:, :n])
        self.z_to_u = np.linalg.inv(np.linalg.cholesky(curvature)).T
        self.plant, self.states, self.steps = plant, n, steps
        free, closed_loop = [plant.E + plant.F @ self.K], plant.A + plant.B @ self.K
        while len(free) < steps:
            free.append(free[-1] @ closed_loop)
        impulse = np.vstack([plant.F, *(rows @ plant.B for rows in free[:-1])]) @ self.z_to_u
        self.free = np.vstack(free)
        self.H = sp.identity(steps * m, format="csc")
        self.M = np.zeros((len(impulse), steps * m))
        for step in range(steps):
            first = step * len(plant.lo)
            self.M[first:, step * m : (step + 1) * m] = impulse[: len(impulse) - first]

    def vectors(self, state: Array) -> tuple[Array, Array, Array]:
        lo, hi = (np.tile(side, self.steps) - self.free @ state for side in (self.plant.lo, self.plant.hi))
        return np.zeros(self.M.shape[1]), lo, hi

    def answer(self, state: Array, v: Array) -> tuple[Array, float]:
        return self.K @ state + self.z_to_u @ v[: len(self.K)], float(state @ self.plant.P @ state + v @ v) / 2


class Sparse:
    """The variables are u₀, x₁, u₁, x₂, …. Each step's rows are its dynamics, then its limits."""

    def __init__(self, plant: Regulator, steps: int) -> None:
        n, m = plant.B.shape
        self.plant, self.states, self.steps = plant, n, steps
        # A limit on the next state is written on that variable, where it is sparse.
        successor, limits = np.hstack([plant.A, plant.B]), np.hstack([plant.E, plant.F])
        on_next = np.zeros((len(limits), n))
        for row, state in zip(*np.nonzero((limits[:, None] == successor).all(axis=2)), strict=True):
            on_next[row], limits[row] = np.eye(n)[state], 0
        on_this = np.vstack([-successor, limits])
        self.on_first_state = on_this[:, :n]
        own = np.hstack([on_this[:, n:], np.vstack([np.eye(n), on_next])])
        earlier = np.hstack([np.zeros((len(own), m)), self.on_first_state])
        self.M = sp.csc_matrix(sp.kron(sp.eye(steps), own) + sp.kron(sp.eye(steps, k=-1), earlier))
        self.H = sp.csc_matrix(sp.block_diag([plant.stage[n:, n:], *[plant.stage] * (steps - 1), plant.P]))
        self.M.eliminate_zeros()
        self.H.eliminate_zeros()

    def vectors(self, state: Array) -> tuple[Array, Array, Array]:
        n, m = self.plant.B.shape
        c, known = np.zeros(self.M.shape[1]), np.zeros(self.M.shape[0])
        c[:m] = self.plant.stage[n:, :n] @ state
        known[: len(self.on_first_state)] = self.on_first_state @ state
        lo, hi = (np.tile(np.r_[np.zeros(n), side], self.steps) - known for side in (self.plant.lo, self.plant.hi))
        return c, lo, hi

    def answer(self, state: Array, v: Array) -> tuple[Array, float]:
        n, m = self.plant.B.shape
        stage = self.plant.stage
        return v[:m], float((v @ self.H @ v + state @ stage[:n, :n] @ state) / 2 + v[:m] @ stage[n:, :n] @ state)

"""A sample with a preview, over a fixed horizon, as a quadratic program for DAQP."""

from typing import Any

import numpy as np
import scipy.linalg
import scipy.sparse as sp

from .cases import Array
from .qp import Condensed, Regulator


def _rows(table: Any, count: int, absent: Any) -> Array:
    """So many rows, in which the last one holds."""
    rows = np.atleast_2d(np.array(absent if table is None else table, float))
    held: Array = rows[np.minimum(np.arange(count), len(rows) - 1)]
    return held


class PreviewedPlant:
    """A plant with diagonal weights and as many outputs as inputs. Its regulator's state ends with the last input."""

    def __init__(self, spec: Any, design: Any) -> None:
        self.A, self.B, self.C = (np.array(design["model"][name], float) for name in "ABC")
        n, m = self.B.shape
        self.Bd = np.array(design["model"]["Bd"], float).reshape(n, -1)
        self.has_estimator = "estimator" in spec or "transfer" in spec["model"]
        # With no setpoint, the design's target is the operating point.
        self.rest_state, self.rest_input, self.rest_output = (
            np.array(design["target"][name], float) for name in ("state", "input", "output")
        )
        self.rest_disturbance = np.zeros(self.Bd.shape[1]) + spec.get("operating_point", {}).get("disturbance", 0)
        self.balance = np.linalg.pinv(np.block([[np.eye(n) - self.A, -self.B], [self.C, np.zeros((m, m))]]))

        # Each of these maps (x, last u, u) to its quantity.
        x, last, u = np.split(np.eye(n + 2 * m), [n, n + m])
        successor = self.A @ x + self.B @ u
        weighted = {"Q": x, "output": self.C @ x, "R": u, "move": u - last}
        stage = np.sum([rows.T * np.array(spec["cost"].get(name, 0)) @ rows for name, rows in weighted.items()], axis=0)
        limited = {"input": u, "input_rate": u - last, "state": successor, "output": self.C @ successor}
        self.limits = {kind: spec["limits"][kind] for kind in limited if kind in spec["limits"]}
        self.sizes = {kind: len(limited[kind]) for kind in self.limits}
        lo, hi, soft = (
            self.side(name, absent) for name, absent in (("min", -np.inf), ("max", np.inf), ("soft", np.inf))
        )
        self.kept = np.isfinite(lo) | np.isfinite(hi)
        self.soft = soft[self.kept]
        A, B = np.hsplit(np.vstack([successor, u]), [n + m])
        E, F = np.hsplit(np.vstack([limited[kind] for kind in self.limits])[self.kept], [n + m])
        P = scipy.linalg.solve_discrete_are(A, B, stage[:-m, :-m], stage[-m:, -m:], s=stage[:-m, -m:])
        self.regulator = Regulator(A, B, stage, E, F, lo[self.kept], hi[self.kept], P)

    def side(self, name: str, absent: float) -> Array:
        sides = [np.zeros(size) + np.array(self.limits[kind].get(name), float) for kind, size in self.sizes.items()]
        return np.where(np.isnan(given := np.concatenate(sides)), absent, given)

    def outputs(self, state: Array) -> Array:
        return np.asarray(self.rest_output + self.C @ (state - self.rest_state))

    def next_state(self, state: Array, applied: Array, disturbance: Array) -> Array:
        pushes = self.B @ (applied - self.rest_input) + self.Bd @ (disturbance - self.rest_disturbance)
        return np.asarray(self.rest_state + self.A @ (state - self.rest_state) + pushes)


class PreviewProgram:
    """The variables of each step are those of Condensed, about the optimum without limits, and the soft rows' slacks.

    Only the rows' limits change between samples, so they stand for the state.
    """

    def __init__(self, plant: PreviewedPlant, steps: int) -> None:
        self.plant, self.steps, self.condensed = plant, steps, Condensed(plant.regulator, steps)
        soft = np.tile(plant.soft, steps)
        self.M = np.ascontiguousarray(np.hstack([self.condensed.M, np.diag(soft**-0.5)[:, np.isfinite(soft)]]))
        self.H = sp.identity(self.M.shape[1], format="csc")
        self.states = 2 * len(self.M)

    def vectors(self, state: Array) -> tuple[Array, Array, Array]:
        lo, hi = np.split(state, 2)
        return np.zeros(self.M.shape[1]), lo, hi

    def input(self, unlimited: Array, v: Array) -> Array:
        return unlimited + self.condensed.z_to_u @ v[: len(unlimited)]

    def pose(self, sample: Any, reply: Any) -> tuple[Array, Array]:
        """The rows' limits and the first input without limits, from the estimate that the reply has."""
        plant, preview, count = self.plant, sample["preview"], self.steps + 1
        n, m = plant.B.shape
        estimate = reply["estimate"] if plant.has_estimator else {"state": sample["state"]}
        drift_in, drift_out = (np.zeros(m) + (estimate.get(name) or 0) for name in ("input_drift", "output_drift"))
        disturbances = _rows(preview.get("disturbance"), count, plant.rest_disturbance) - plant.rest_disturbance
        loads = disturbances @ plant.Bd.T + plant.B @ drift_in
        setpoints = _rows(preview.get("setpoint"), count, plant.rest_output) - plant.rest_output - drift_out
        steady = np.hstack([loads, setpoints]) @ plant.balance.T
        references = steady.copy()
        for name, columns, rest in (("state", slice(n), plant.rest_state), ("input", slice(n, None), plant.rest_input)):
            if name in preview:
                rows = preview[name][:count]
                references[: len(rows), columns] = rows - rest
        start = np.concatenate([estimate["state"] - plant.rest_state, sample["previous_input"] - plant.rest_input])
        path = self._without_limits(start, references, steady[-1], np.pad(loads, [(0, 0), (0, m)]))

        inputs, states = path[1:, n:], path[1:, :n]
        values = {
            "input": inputs + plant.rest_input,
            "input_rate": inputs - path[:-1, n:],
            "state": states + plant.rest_state,
            "output": states @ plant.C.T + plant.rest_output + drift_out,
        }
        sides = []
        for name, absent, tighter in (("min", -np.inf, np.maximum), ("max", np.inf, np.minimum)):
            tables = []
            for kind, size in plant.sizes.items():
                rows = _rows(preview.get("limits", {}).get(kind, {}).get(name), count, absent) + np.zeros(size)
                tables.append(rows[1:] if kind in ("state", "output") else rows[:-1])
            room = tighter(np.hstack(tables), plant.side(name, absent)) - np.hstack([values[k] for k in plant.sizes])
            sides.append(room[:, plant.kept].ravel())
        return np.concatenate(sides), values["input"][0]

    def _without_limits(self, start: Array, references: Array, last: Array, loads: Array) -> Array:
        """The regulator's states. The cost to go is ½ s'Ps + q's, and the inputs are Ks plus a feedforward."""
        r, K, root = self.plant.regulator, self.condensed.K, self.condensed.z_to_u
        m = len(K)
        gradients = -np.hstack([references, references[:, -m:]]) @ r.stage
        q, feedforward = -r.P @ last, np.zeros((self.steps + 1, m))
        for step in range(self.steps, -1, -1):
            pull = q + r.P @ loads[step]
            on_input = gradients[step, -m:] + r.B.T @ pull
            feedforward[step] = -root @ (root.T @ on_input)
            q = gradients[step, :-m] + r.A.T @ pull + K.T @ on_input
        path = [start]
        for step in range(self.steps):
            path.append(r.A @ path[-1] + r.B @ (K @ path[-1] + feedforward[step]) + loads[step])
        return np.array(path)

"""Keeps up a session's estimate from one sample to the next, as client/src/tracker.h does."""

import copy

import numpy as np

from clqr._arrays import Array, vector
from clqr._preview import disturbance_of
from clqr._results import SessionInfo
from clqr.v1 import sample_pb2

# As the service treats wild values.
_MOST_IGNORED = 2
_WILD_RATIO = 30


class Tracker:
    """For one revision of a session that has a filter. Each sample ends with `adopt` or `correct`."""

    def __init__(self, info: SessionInfo, before: "Tracker | None") -> None:
        design = copy.deepcopy(info.design)  # The caller can reach the session's, and might change it.
        assert design.filter and design.operating_point and design.Dd is not None
        self._design, self._filter, self._point, self._Dd = design, design.filter, design.operating_point, design.Dd
        self._revision = info.revision
        self._wild_runs = np.zeros(len(design.C), dtype=int)
        self._z: Array | None = None
        self._filter_id: int = 0  # Of the filter that made z, if that is known.
        self._disturbance: Array = np.zeros(design.Bd.shape[1])  # At that sample, about the operating point.
        if before is not None and before._filter.rest.shape == self._filter.rest.shape:
            self._z, self._filter_id = before._z, before._filter_id
            if before._disturbance.shape == self._disturbance.shape:
                self._disturbance = before._disturbance

    def forget(self) -> None:
        self._z = None

    @np.errstate(all="ignore")
    def predict(self, sample: sample_pb2.Sample) -> sample_pb2.Prediction | None:
        if self._z is None:
            return None
        design, z = self._design, self._z.copy()
        n, m = design.B.shape
        z[:n] = design.A @ z[:n] + design.B @ (self._input_of(sample) + z[n : n + m]) + design.Bd @ self._disturbance
        return sample_pb2.Prediction(filter_id=self._filter_id, values=z.tolist()) if np.isfinite(z).all() else None

    def adopt(self, sample: sample_pb2.Sample, reply: sample_pb2.Reply) -> None:
        estimate, n = reply.estimate, len(self._point.state)
        drifts = vector([*estimate.input_drift, *estimate.output_drift], len(self._filter.rest) - n)
        self._z = None
        if (len(estimate.state), n + len(drifts)) == (n, len(self._filter.rest)):
            self._z = np.concatenate([vector(estimate.state) - self._point.state, drifts])
        self._filter_id = self._filter.id if reply.revision == self._revision else 0
        self._disturbance = self._disturbance_of(sample)
        self._wild_runs[:] = 0

    @np.errstate(all="ignore")
    def correct(self, sample: sample_pb2.Sample) -> Array:
        """Returns the whole state."""
        z = None
        if prediction := self.predict(sample):
            z = self._corrected(vector(prediction.values), sample)
        if z is None or not np.isfinite(z).all():
            z = self._start(sample)
        own = len(sample.state)
        z[:own] = vector(sample.state) - self._point.state[:own]
        self._z, self._disturbance = z, self._disturbance_of(sample)
        return z[: len(self._point.state)] + self._point.state

    def _input_of(self, sample: sample_pb2.Sample) -> Array:
        usual = self._point.input
        return vector(sample.previous_input) - usual if sample.previous_input else 0 * usual

    def _disturbance_of(self, sample: sample_pb2.Sample) -> Array:
        usual, given = self._point.disturbance, disturbance_of(sample)
        return vector(given) - usual if len(given) == len(usual) else 0 * usual

    def _outputs(self, z: Array, sample: sample_pb2.Sample) -> tuple[Array, Array]:
        """The measured and the predicted ones, about the operating point."""
        p, n = self._design.C.shape
        predicted = self._design.C @ z[:n] + z[-p:] + self._Dd @ self._disturbance_of(sample)
        return vector(sample.output, p, np.nan) - self._point.output, predicted

    def _corrected(self, z: Array, sample: sample_pb2.Sample) -> Array | None:
        """None if it is the estimate that is wild."""
        if not sample.output:
            return z
        measured, predicted = self._outputs(z, sample)
        errors = measured - predicted
        wild = abs(errors) > self._filter.largest_error + _WILD_RATIO * np.minimum(abs(measured), abs(predicted))
        runs = np.where(wild, np.minimum(self._wild_runs + 1, _MOST_IGNORED + 1), 0)
        self._wild_runs = np.where(np.isnan(errors), self._wild_runs, runs)
        if np.any((runs > _MOST_IGNORED) & (abs(predicted) > abs(measured))):
            return None
        return z + self._filter.gain @ np.where(np.isnan(errors) | (wild & (runs <= _MOST_IGNORED)), 0, errors)

    def _start(self, sample: sample_pb2.Sample) -> Array:
        z = self._filter.rest @ np.concatenate([self._input_of(sample), self._disturbance_of(sample)])
        measured, predicted = self._outputs(z, sample)
        z += self._filter.alignment @ np.where(np.isnan(measured), 0, measured - predicted)
        self._filter_id = self._filter.id
        self._wild_runs[:] = 0
        return z if np.isfinite(z).all() else np.zeros(len(z))

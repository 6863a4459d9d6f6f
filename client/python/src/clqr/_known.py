"""What a loop needs of one revision of its session."""

import itertools
import math
from collections.abc import Sequence

import numpy as np

from clqr._arrays import vector
from clqr._errors import InputError
from clqr._input_limits import InputLimits
from clqr._preview import rows_of
from clqr._results import SessionInfo
from clqr._tracker import Tracker
from clqr.v1 import sample_pb2


def _check_vector(field: str, values: Sequence[float], size: int, may_lack: bool = False) -> None:
    if len(values) != size:
        raise InputError(f"{field} has {len(values)} numbers, but the plant needs {size}")
    for index, value in enumerate(values):
        if math.isinf(value) or (math.isnan(value) and not may_lack):
            raise InputError(f"{field}[{index}] is not finite")


def _check_table(field: str, table: sample_pb2.Table, size: int, of_limits: bool = False) -> None:
    if table.values and table.columns != size and not (of_limits and table.columns == 1):
        raise InputError(f"preview.{field} has {table.columns} numbers in row 0, but the plant needs {size}")
    rows = rows_of(table)
    for step in np.flatnonzero((np.isnan(rows) if of_limits else ~np.isfinite(rows)).any(axis=1)):
        raise InputError(f"preview.{field} is not finite in row {step}")


class Known:
    def __init__(self, info: SessionInfo, before: "Known | None") -> None:
        plant = info.plant.to_message()
        self.info = info
        self.states, self.inputs = info.design.B.shape
        self.has_estimator = info.plant.has_estimator
        self._own_states = plant.model.a.rows
        self.tracker: Tracker | None = Tracker(info, before.tracker if before else None) if info.design.filter else None
        operating_state = vector(plant.operating_point.state, self.states)
        operating_input = vector(plant.operating_point.input, self.inputs)
        self.limits = InputLimits(plant.limits, operating_input)
        self.time_limit = plant.solver.time_limit or 1.0
        self.K = info.design.K.copy()  # The caller can reach the design's, and might change it.
        target = info.design.target  # An older server's session has none.
        self.target = sample_pb2.Target(state=target.state, input=target.input) if target else sample_pb2.Target()
        if not self.fits(self.target):
            self.target = sample_pb2.Target(state=operating_state, input=operating_input)

    def fits(self, target: sample_pb2.Target) -> bool:
        return (len(target.state), len(target.input)) == (self.states, self.inputs)

    def check(self, sample: sample_pb2.Sample) -> None:
        """Checks what falling back relies on. The server checks the rest."""
        design = self.info.design
        if sample.output and not self.has_estimator:
            raise InputError("output needs a plant with an estimator: send the state")
        if sample.state and not self._own_states:
            raise InputError("state is given, but a transfer model has no states of its own: give output= instead")
        if sample.state or not self.has_estimator:
            _check_vector("state", sample.state, self._own_states)
        if sample.output or not sample.state:
            _check_vector("output", sample.output, len(design.C), may_lack=True)
        if sample.disturbance and self.tracker:
            _check_vector("disturbance", sample.disturbance, design.Bd.shape[1])
        if sample.manual:
            _check_vector("manual", sample.manual, self.inputs)
        if sample.previous_input:
            _check_vector("previous_input", sample.previous_input, self.inputs)
        elif design.remembers_input:
            raise InputError(
                "previous_input is needed with the first sample, as the plant has rate limits or a move weight"
            )
        elif any(sample.manual):
            raise InputError("previous_input is needed with the first sample, as an input is in manual")
        if sample.HasField("preview"):
            _check_table("disturbance", sample.preview.disturbance, design.Bd.shape[1])
            for kind, side in itertools.product(("input", "input_rate"), ("min", "max")):
                table = getattr(getattr(sample.preview.limits, kind), side)
                _check_table(f"limits.{kind}.{side}", table, self.inputs, of_limits=True)
        if sample.HasField("limits") or sample.preview.HasField("limits"):
            self._check_limits(sample)

    def _check_limits(self, sample: sample_pb2.Sample) -> None:
        for bounds in (sample.limits.input, sample.limits.input_rate):
            if {len(bounds.min), len(bounds.max)} - {0, 1, self.inputs}:
                raise InputError(f"limits needs {self.inputs} numbers for the inputs, or one for all")
        (low, high), rate = self.limits.by_step(sample)
        for kind, faults, fault in (
            ("input", (low > high) | np.isposinf(low) | np.isneginf(high), "leaves entry {} a min above its max"),
            ("input_rate", (rate[0] > 0) | (rate[1] < 0), "must let entry {} rest"),
        ):
            for step, entry in np.argwhere(faults):
                text = f"limits.{kind} {fault.format(entry + 1)}"
                raise InputError(f"preview.{text} in row {step}" if len(faults) > 1 else text)

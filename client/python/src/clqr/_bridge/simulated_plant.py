"""A plant file's model as the equipment behind the simulated PLC."""

import numpy as np

from clqr._arrays import Array
from clqr._bridge.variables import ranges_of
from clqr._plant import Plant
from clqr._results import Design

_STEP_TEST_SAMPLES = 30


class SimulatedPlant:
    """It starts at rest at its operating point. Its inputs act `gain` times as strongly as the model's."""

    def __init__(self, plant: Plant, design: Design, gain: float, noise: float) -> None:
        """The noise is a share of how far each measurement goes in a step test."""
        assert design.operating_point and design.Dd is not None
        self._design, self._Dd, self._gain = design, design.Dd, gain
        self.point = design.operating_point
        self._x: Array = np.zeros(len(design.A))
        self._random = np.random.default_rng(1)
        spans = np.diff(ranges_of(plant, "input", len(plant.input_names))).ravel()
        steps = design.B * np.where(np.isfinite(spans), spans, np.maximum(abs(self.point.input), 1)) / 10
        # An unstable plant's step test soon says more about its growth than about its inputs.
        growth = max(float(abs(np.linalg.eigvals(design.A)).max()), 1.0)
        responses = [steps]
        for _ in range(_STEP_TEST_SAMPLES):
            responses.append(design.A @ responses[-1] / growth**2 + steps)
        self.state_reach = abs(np.array(responses)).max(axis=(0, 2))
        self.output_reach = abs(design.C @ np.array(responses)).max(axis=(0, 2))
        """How far a tenth of one input's span moves each output."""
        self._noise = noise

    @np.errstate(all="ignore")
    def advance(self, inputs: Array, disturbances: Array) -> None:
        design, point = self._design, self.point
        pushes = self._gain * design.B @ (inputs - point.input) + design.Bd @ (disturbances - point.disturbance)
        self._x = design.A @ self._x + pushes

    @np.errstate(all="ignore")
    def measure(self, disturbances: Array) -> tuple[Array, Array]:
        """The states and the outputs."""
        outputs = self.point.output + self._design.C @ self._x + self._Dd @ (disturbances - self.point.disturbance)
        return self._noisy(self.point.state + self._x, self.state_reach), self._noisy(outputs, self.output_reach)

    def _noisy(self, values: Array, reach: Array) -> Array:
        return values + self._noise * reach * self._random.standard_normal(len(values))

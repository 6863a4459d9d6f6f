"""From the tags' readings to the sample that the controller gets."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from clqr._arrays import Array
from clqr._bridge.tags import Reading, Tag
from clqr._bridge.variables import Range, Variable, Variables, ranges_of
from clqr._plant import Plant
from clqr._results import Reply, SessionInfo


@dataclass(frozen=True)
class Sample:
    """Each list is in the plant's order."""

    measured: list[float]
    """The outputs, with NaN for a missing one; or else the state."""
    disturbance: list[float]
    previous_input: list[float]
    setpoint: list[float | None]
    manual: list[bool]
    limits: dict[str, list[Range]]
    """Those in force on "input", "output" and "state"."""


def _clamp(value: float, within: Range) -> float:
    return min(max(value, within[0]), within[1])


def is_remote(variable: Variable) -> bool:
    """An input whose state is unknown is left alone."""
    return variable.is_good("remote") and variable.is_good("value") and variable.last_good("remote", 1) != 0


def blocked_ways(variable: Variable) -> tuple[bool, bool]:
    """Whether the input must not fall, and must not rise."""
    return variable.last_good("no_lower", 0) != 0, variable.last_good("no_raise", 0) != 0


class Sampler:
    """A faulty setpoint, limit, flag, disturbance or input keeps its last good value."""

    def __init__(self, variables: Variables, max_bad_samples: int) -> None:
        self._variables = variables
        self._max_bad_samples = max_bad_samples
        self._last_reply: Reply | None = None

    def take(self, readings: Mapping[Tag, Reading]) -> None:
        for variable in self._variables:
            own = {key: readings[signal.tag] for key, signal in variable.signals.items()}
            low, high = (
                own[key].value if key in own and not own[key].fault else variable.last_good(key)
                for key in ("min", "max")
            )
            if low > high:
                own |= {key: Reading(own[key].value, "min is above max") for key in ("min", "max")}
            for key, reading in own.items():
                variable.signals[key].take(reading)

    def obstacle(self) -> str:
        """Why the readings do not allow control. Empty if they do."""
        for signal in self._variables.signals():
            if signal.has_failed(self._max_bad_samples):
                return f"{signal.tag} has been bad for {signal.bad_samples} samples: {signal.fault}"
            if math.isnan(signal.value):
                return f"{signal.tag} has had no good value yet: {signal.fault}"
        return ""

    def doubt(self) -> str:
        """Why control should not start on these readings, though it would go on. Empty if it may."""
        doubts = (f"{each.signals['value'].tag}: {each.doubt()}" for each in self._variables if each.doubt())
        return next(doubts, "")

    def sample(self, info: SessionInfo, controlling: bool) -> Sample | None:
        """None if too little is known."""
        variables, plant, point = self._variables, info.plant, info.design.operating_point
        previous = [each.last_good("value") for each in variables.inputs]
        measured = self._outputs() if plant.has_estimator else self._state(info, previous)
        if measured is None or not np.isfinite(previous).all():
            return None
        manual = [not is_remote(each) for each in variables.inputs]
        if all(manual) and not controlling:  # The advice is then what the controller would do if it had them all.
            manual = [False] * len(manual)
        usual = point.disturbance.tolist() if point else [0.0] * len(variables.disturbances)
        return Sample(
            measured=measured,
            disturbance=[each.last_good("value", own) for each, own in zip(variables.disturbances, usual, strict=True)],
            previous_input=previous,
            setpoint=self._setpoint(info),
            manual=manual,
            limits={
                kind: self._limits(plant, kind, group)
                for kind, group in (
                    ("input", variables.inputs),
                    ("output", variables.outputs),
                    ("state", variables.states),
                )
                if group
            },
        )

    def remember(self, reply: Reply | None) -> None:
        """The last sample's reply, or None if it had none or was missed."""
        self._last_reply = reply

    def _outputs(self) -> list[float]:
        signals = [each.signals["value"] for each in self._variables.outputs]
        return [signal.value if signal.is_new else math.nan for signal in signals]

    def _state(self, info: SessionInfo, applied: list[float]) -> list[float] | None:
        """For a few samples, the last plan stands in for a state that is missing."""
        signals = [each.signals["value"] for each in self._variables.states]
        if all(signal.is_new for signal in signals):
            return [signal.value for signal in signals]
        reply, design = self._last_reply, info.design
        if reply is None or any(signal.has_failed(self._max_bad_samples) for signal in signals):
            return None
        if reply.states.shape[1] != len(design.B):
            return None
        expected: Array = reply.states[1] + design.B @ (applied - reply.input)
        return [
            signal.value if signal.is_new else float(guess) for signal, guess in zip(signals, expected, strict=False)
        ]

    def _setpoint(self, info: SessionInfo) -> list[float | None]:
        outputs, own, point = self._variables.outputs, info.plant._message.setpoint, info.design.operating_point
        values = list(own.values) or (point.output.tolist() if point else [math.nan] * len(outputs))
        values = [math.nan if own.free and own.free[k] else value for k, value in enumerate(values)]
        wanted = [each.last_good("setpoint", value) for each, value in zip(outputs, values, strict=True)]
        return [None if math.isnan(value) else value for value in wanted]

    @staticmethod
    def _limits(plant: Plant, kind: str, group: list[Variable]) -> list[Range]:
        """An operator's limits count inside the plant's, and a wind-up flag puts one where the input is now."""
        ranges = []
        for each, own in zip(group, ranges_of(plant, kind, len(group)), strict=True):
            low, high = _clamp(each.last_good("min", own[0]), own), _clamp(each.last_good("max", own[1]), own)
            now, (no_lower, no_raise) = _clamp(each.last_good("value"), own), blocked_ways(each)
            allowed = now if no_lower else -math.inf, now if no_raise else math.inf
            ranges.append((_clamp(low, allowed), _clamp(high, allowed)))
        return ranges

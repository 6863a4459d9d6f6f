"""The last clamp before an input is written, and the check that it has followed."""

import math

from clqr._arrays import Array
from clqr._bridge.sampler import Sample, blocked_ways
from clqr._bridge.tags import Equipment, Refused, Tag
from clqr._bridge.variables import Range, Variable, ranges_of
from clqr._plant import Plant

# Without a tolerance of its own, an input may miss by this share of its span or of its largest move, if that is less.
_SHARE_OF_SPAN = 1e-3
_SHARE_OF_RATE = 0.1


class Actuators:
    def __init__(self, inputs: list[Variable], equipment: Equipment, max_bad_samples: int) -> None:
        self._inputs, self._equipment, self._max_bad_samples = inputs, equipment, max_bad_samples
        self._moves: dict[int, tuple[float, float]] = {}  # For each input that was last written: from where, to where.
        self._misses = [0] * len(inputs)

    def reset(self) -> None:
        self._moves, self._misses = {}, [0] * len(self._inputs)

    async def apply(self, wanted: Array, sample: Sample, plant: Plant) -> None:
        """Writes the inputs that are in remote. Whatever the controller has answered, they keep their limits."""
        values: dict[Tag, float] = {}
        rates = ranges_of(plant, "input_rate", len(self._inputs))
        for j, (each, value) in enumerate(zip(self._inputs, wanted.tolist(), strict=True)):
            if sample.manual[j] or each.write is None:
                continue
            if not math.isfinite(value):
                raise Refused(f"the controller's input for {each.name} is not finite")
            low, high = _allowed(each, sample.previous_input[j], sample.limits["input"][j], rates[j])
            values[each.write] = self._equipment.storable(each.write, min(max(value, low), high), low, high)
            self._moves[j] = sample.previous_input[j], values[each.write]
        await self._equipment.write(values)

    def check(self, plant: Plant) -> str:
        """Once for each sample, after its readings. Says which input has not followed for too long, if any.

        A stuck input is asked for one small move again and again, so what counts is whether it goes half of the way.
        """
        moves, self._moves = self._moves, {}
        for j, each in enumerate(self._inputs):
            if j not in moves or not each.is_good("value"):
                continue
            (start, written), value = moves[j], each.last_good("value")
            follows = abs(value - written) <= max(self._tolerance(j, written, plant), abs(written - start) / 2)
            self._misses[j] = 0 if follows else self._misses[j] + 1
            if self._misses[j] >= self._max_bad_samples:
                tag = each.signals["value"].tag
                return f"{tag} has not followed for {self._misses[j]} samples: it is {value:g}, not {written:g}"
        return ""

    def _tolerance(self, j: int, value: float, plant: Plant) -> float:
        each, count = self._inputs[j], len(self._inputs)
        if each.tolerance is not None:
            return each.tolerance
        (low, high), (fall, rise) = ranges_of(plant, "input", count)[j], ranges_of(plant, "input_rate", count)[j]
        span = high - low if math.isfinite(high - low) else abs(value)
        rounding = self._equipment.resolution(each.signals["value"].tag, value)
        return max(min(_SHARE_OF_SPAN * span, _SHARE_OF_RATE * max(-fall, rise)), rounding)


def _allowed(variable: Variable, now: float, limits: Range, rate: Range) -> Range:
    """The rate limits and the wind-up flags win, so an input that is outside its limits goes back gently."""
    no_lower, no_raise = blocked_ways(variable)
    lowest, highest = now if no_lower else now + rate[0], now if no_raise else now + rate[1]
    return min(max(limits[0], lowest), highest), min(max(limits[1], lowest), highest)

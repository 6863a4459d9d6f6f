"""The plant's outputs, states, disturbances and inputs, each with its tags."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field

from clqr._bridge.settings import KINDS, Settings, at_least, positive
from clqr._bridge.signals import Signal
from clqr._bridge.tags import Tag
from clqr._errors import InputError
from clqr._files.field import Field
from clqr._files.labels import Size
from clqr._input_limits import bounds_of
from clqr._plant import Plant

Range = tuple[float, float]
UNLIMITED = -math.inf, math.inf

# For each kind: the tags that it may have besides `value`, and its other keys.
_TAGS = {
    "outputs": ("setpoint", "min", "max"),
    "states": ("min", "max"),
    "disturbances": (),
    "inputs": ("remote", "min", "max", "no_raise", "no_lower"),
}
_OTHER_KEYS = {
    "outputs": ("valid", "frozen_after", "reports_every"),
    "states": ("valid", "frozen_after"),
    "disturbances": ("valid", "frozen_after"),
    "inputs": ("write", "valid", "tolerance"),
}
# The side of the plant's limit that each of these tags tightens.
_SIDES = {"min": 0, "no_lower": 0, "max": 1, "no_raise": 1}
_FLAGS = "remote", "no_raise", "no_lower"

# A value that is so many times the size of its limits is more likely a wrong scale than an upset.
_IMPLAUSIBLE = 5


@dataclass
class Variable:
    kind: str
    """In the singular: "output", "state", "disturbance" or "input"."""
    name: str
    signals: dict[str, Signal] = field(default_factory=dict)
    """By key, such as "value" or "setpoint"."""
    write: Tag | None = None
    tolerance: float | None = None
    """How far an input's value may lie from what was written."""
    plausible: Range = UNLIMITED
    """Where no `valid` is given. Control does not start outside this range, but does not end there either."""

    def doubt(self) -> str:
        """Why its value looks like that of a wrong tag or scale. Empty if it does not."""
        value, (low, high) = self.last_good("value"), self.plausible
        if value < low or value > high:
            return f"{value:g} is far outside the plant's limits: check its scale, or give its valid range"
        return ""

    def last_good(self, key: str, default: float = math.nan) -> float:
        signal = self.signals.get(key)
        return default if signal is None or math.isnan(signal.value) else signal.value

    def is_good(self, key: str) -> bool:
        return key not in self.signals or not self.signals[key].fault


def names_of(plant: Plant) -> dict[str, list[str]]:
    names = plant.output_names, plant.state_names, plant.disturbance_names, plant.input_names
    return dict(zip(KINDS, names, strict=True))


def ranges_of(plant: Plant, kind: str, count: int) -> list[Range]:
    """The plant's own limits, where `kind` is a key under its `limits`."""
    if kind == "disturbance":
        return [UNLIMITED] * count
    low, high = bounds_of(getattr(plant._message.limits, kind), count)
    return list(zip(low.tolist(), high.tolist(), strict=True))


class Variables:
    """Each list has all of the plant's, in its order. Making one raises InputError with the file and the line."""

    def __init__(self, settings: Settings, plant: Plant) -> None:
        self._settings, self._plant = settings, plant
        with settings.located():
            if plant.has_estimator and settings.root["states"]:
                settings.root["states"].fail("are not read, as the plant has an estimator: give its outputs")
            self.outputs, self.states, self.disturbances, self.inputs = map(self._read_kind, KINDS)
            self._refuse_writes_to_what_is_read()
            self._find_shared_values()

    def __iter__(self) -> Iterator[Variable]:
        return iter(self.outputs + self.states + self.disturbances + self.inputs)

    def signals(self) -> list[Signal]:
        return [signal for variable in self for signal in variable.signals.values()]

    def _read_kind(self, kinds: str) -> list[Variable]:
        estimated = self._plant.has_estimator
        names = [] if kinds == "states" and estimated else names_of(self._plant)[kinds]
        measured = kinds != "outputs" or estimated
        entries = self._settings.root[kinds].by_names(names, kinds)
        ranges = ranges_of(self._plant, kinds[:-1], len(names)) if names else []
        return [self._read(kinds, name, entries[name], own, measured) for name, own in zip(names, ranges, strict=True)]

    def _read(self, kinds: str, name: str, entry: Field, own: Range, measured: bool) -> Variable:
        settings, variable = self._settings, Variable(kinds[:-1], name)
        if measured:
            entry.required(f"the plant has this {variable.kind}, so give its tag as {name}: {{value: TAG}}")
        for key in filter(lambda key: entry[key], ("scale", "offset")):
            entry[key].fail(f"belongs to one tag: write it as value: {{tag: TAG, {key}: NUMBER}}")
        entry.section("value", *_TAGS[kinds], *_OTHER_KEYS[kinds])
        if measured:
            entry["value"].required("give the tag that holds it")
        valid = _read_valid(entry["valid"])
        variable.plausible = UNLIMITED if entry["valid"] else _plausible(own)
        if entry["value"]:
            variable.signals["value"] = _read_measurement(entry, settings.tag(entry["value"]), valid)
        for key in filter(lambda key: entry[key], _TAGS[kinds]):
            if key in _SIDES and math.isinf(own[_SIDES[key]]):
                limit = f"limits.{variable.kind}.{('min', 'max')[_SIDES[key]]}"
                entry[key].fail(f"can only tighten a limit of the plant: give {name} a wide {limit} in the plant file")
            tag = settings.tag(entry[key], is_flag=key in _FLAGS)
            variable.signals[key] = Signal(tag, valid if key == "setpoint" else UNLIMITED)
        if kinds == "inputs" and settings.controls:
            entry["write"].required("in mode control, give the tag that takes the bridge's input")
        if entry["write"]:
            variable.write = settings.tag(entry["write"], written=settings.controls)
        variable.tolerance = positive(entry["tolerance"])
        return variable

    def _refuse_writes_to_what_is_read(self) -> None:
        """An input alone may be read back from the tag that it is written to."""
        owners = {each.write: each.signals["value"].tag for each in self.inputs}
        read = [tag for tag in self._settings.tags if not tag.written]
        for tag in filter(lambda tag: tag.written, self._settings.tags):
            for other in read:
                if self._settings.overlap(tag, other) and other != owners.get(tag):
                    raise InputError(f"{tag.field} would overwrite {other.field}, which has its address", tag.line)

    def _find_shared_values(self) -> None:
        """Most likely a line was copied. But one measurement may serve two outputs, each with limits of its own."""
        for group in self.outputs, self.states, self.disturbances, self.inputs:
            readers: dict[str, Tag] = {}
            for tag in (each.signals["value"].tag for each in group if "value" in each.signals):
                if (first := readers.setdefault(tag.address, tag)) is not tag:
                    text = f"{tag.field} reads the same tag as {first.field}"
                    if group is self.inputs:
                        raise InputError(f"{text}: give each input its own", tag.line)
                    self._settings.warnings.append(text)


def _plausible(limits: Range) -> Range:
    bound = _IMPLAUSIBLE * max((abs(limit) for limit in limits if math.isfinite(limit)), default=0) or math.inf
    return min(limits[0], -bound), max(limits[1], bound)


def _read_valid(field: Field) -> Range:
    if not field:
        return UNLIMITED
    if len(field.items()) != 2:
        field.fail("must be the least and the largest value that can be true, such as [0, 100]")
    low, high = field.entries(Size(), null=True, infinite=True).tolist()
    if low >= high:
        field.fail("must have the smaller number first")
    return -math.inf if math.isnan(low) else low, math.inf if math.isnan(high) else high


def _read_measurement(entry: Field, tag: Tag, valid: Range) -> Signal:
    every = at_least(entry["reports_every"], 1, 1)
    return Signal(tag, valid, at_least(entry["frozen_after"], every + 1, 0), every)

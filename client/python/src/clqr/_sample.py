"""A sample, from a call's arguments."""

import warnings
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Literal, TypedDict

import numpy as np
from numpy.typing import ArrayLike

from clqr._errors import InputError
from clqr._files.document import labels_of
from clqr._files.keys import fields_of, is_list, key_of, type_of, values_of
from clqr._files.labels import Size, by_name, order_of, sizes_of
from clqr._files.plant_file import as_setpoint, read_section
from clqr._plant import Plant
from clqr._preview import preview_message
from clqr._results import Reply, to_result
from clqr.v1 import sample_pb2

Values = ArrayLike | Mapping[str, float]
"""In the plant's order, or by its names: a dictionary, a named tuple, a pandas Series, or a DataFrame of one row."""


class SampleOptions(TypedDict, total=False):
    output: Values | Sequence[float | None] | Mapping[str, float | None] | None
    """For a plant with an estimator. None, NaN or a masked value is a missing measurement."""
    manual: Values | Collection[str] | None
    """A flag for each input, or the names of those in manual."""
    limits: Mapping[str, Mapping[str, object]] | None
    """Such as {"input": {"max": [2, None]}}. They tighten the plant's for this sample."""
    preview: Mapping[str, object] | None
    """Tables with a row for each step, from now: {"disturbance": forecast, "limits": {"output": {"min": band}}}."""
    previous_input: Values | None
    setpoint: Values | Sequence[float | None] | Mapping[str, float | None] | None
    disturbance: Values | None
    method: Literal["auto", "afbs"] | None
    time_limit: float | None
    cold: bool
    plan_steps: int | None


# The client itself sets those that are left out.
_FIELDS = {
    kind.name: kind
    for kind in fields_of(sample_pb2.Sample())
    if kind.name not in ("sequence", "with_law", "prediction")
}


def in_order(values: object, size: Callable[[], Size]) -> object:
    """Labels that are not the plant's names may stand beside those."""
    if isinstance(values, Mapping):
        entries = list(values.values())
        return [entries[j] for j in by_name(list(map(str, values)), size())]
    axes = labels_of(values)
    if not axes or min(map(len, axes)) > 1 and len(axes) > 1:
        return values
    labels = axes[0] if len(axes[-1]) == 1 < len(axes[0]) else axes[-1]
    if order := order_of([labels], size()):
        return np.asarray(values, dtype=object).ravel()[order]
    if size().names and not all(map(str.isdigit, labels)):
        warnings.warn(f"the labels {labels} are not the plant's {size().noun}s, so their order is used", stacklevel=4)
    return values


def _entries(values: object) -> tuple[list[float], list[bool]]:
    """Of a number, a list, or a matrix of one row or one column. And which are missing: None, or masked."""
    try:
        plain = isinstance(values, list | tuple) and not any(entry is np.ma.masked for entry in values)
        array = np.asanyarray(values, dtype=None if plain or hasattr(values, "__array__") else object)
        if array.dtype.kind not in "iufO":
            raise TypeError
        entries = np.ravel(array).tolist()
        missing = [entry is None or entry is np.ma.masked for entry in entries]
        numbers = [0.0 if gap else float(entry) for entry, gap in zip(entries, missing, strict=True)]
    except (TypeError, ValueError):
        raise InputError("must be a list of real numbers") from None
    if np.asarray(array).squeeze().ndim > 1:
        raise InputError(f"has the shape {array.shape}, but must be a list")
    return numbers, missing


def _flags(value: object, size: Size) -> list[bool]:
    if isinstance(value, Mapping):
        value = [name for name, flag in value.items() if flag]
    elif isinstance(value, str):
        value = [value]
    if isinstance(value, list | tuple | set | frozenset) and all(isinstance(name, str) for name in value):
        for unknown in set(value) - set(size.all_names()):
            raise InputError(f"names {unknown!r}, which is not an input")
        return [name in value for name in size.all_names()]
    flags = np.ravel(np.asarray(in_order(value, lambda: size), dtype=object)).tolist()
    if not all(flag in (0, 1) for flag in flags):
        raise InputError("must hold True or False for each input, or the names of those in manual")
    return list(map(bool, flags))


def _value(name: str, value: object, plant: Plant) -> object:
    kind = _FIELDS[name]
    if kind.enum_type:
        numbers = values_of(kind.enum_type)
        if value not in numbers:
            raise InputError(f"is {value!r}, but must be {' or '.join(map(repr, numbers))}")
        return numbers[value]
    if is_list(kind) and kind.cpp_type == kind.CPPTYPE_BOOL:
        return _flags(value, sizes_of(plant._message)[key_of(kind).entries])
    if is_list(kind) or type_of(kind) == "Setpoint":
        entries, missing = _entries(in_order(value, lambda: sizes_of(plant._message)[key_of(kind).entries]))
        if type_of(kind):
            return as_setpoint(np.array(entries), missing)
        if key_of(kind).null_is_nan:
            return np.where(missing, np.nan, entries).tolist()
        if any(missing):
            raise InputError(f"has no value as entry {missing.index(True) + 1}, where a finite number belongs")
        return entries
    if kind.cpp_type == kind.CPPTYPE_UINT32 and isinstance(value, int | np.integer) and not 0 <= value < 2**32:
        raise InputError(f"is {value}, but must be a count of steps")
    return value


def make_sample(plant: Plant, state: Values | None, options: Mapping[str, object]) -> sample_pb2.Sample:
    fields: dict[str, object] = {}
    for name, value in {"state": state, **options}.items():
        if name not in _FIELDS:
            raise TypeError(f"got an unexpected keyword argument {name!r}")
        if name == "limits" and value is not None:
            fields[name] = read_section(name, value, sample_pb2.SampleLimits(), plant._message)
            continue
        if name == "preview" and value is not None:
            fields[name] = preview_message(value, sizes_of(plant._message))
            continue
        try:
            fields[name] = None if value is None else _value(name, value, plant)
        except InputError as fault:
            raise InputError(f"{name} {fault}") from None
    return sample_pb2.Sample(**fields)  # type: ignore[arg-type]


def checked_reply(message: sample_pb2.Reply) -> Reply:
    """Raises InputError if the server refused the sample."""
    if message.status == sample_pb2.STATUS_INVALID_SAMPLE:
        raise InputError(message.message)
    reply: Reply = to_result(message)
    return reply

"""A preview's tables, from arrays and back."""

from collections.abc import Mapping, Sequence

import numpy as np
from google.protobuf.message import Message

from clqr._arrays import Array, vector
from clqr._errors import InputError
from clqr._files.document import labels_of
from clqr._files.keys import fields_of, key_of, type_of
from clqr._files.labels import Size, by_name, order_of
from clqr.v1 import sample_pb2


def rows_of(table: sample_pb2.Table) -> Array:
    """An empty table has no rows, and one column."""
    return vector(table.values).reshape(-1, table.columns or 1)


def held(rows: Array, count: int, absent: float) -> Array:
    """So many rows, in which the last one holds."""
    return rows[np.minimum(np.arange(count), len(rows) - 1)] if len(rows) else np.full((count, 1), absent)


def disturbance_of(sample: sample_pb2.Sample) -> Sequence[float]:
    table = sample.preview.disturbance
    return table.values[: table.columns] or sample.disturbance


def _listed(value: object) -> object:
    return value.tolist() if hasattr(value, "tolist") else value


def _entries(rows: object, of_limits: bool) -> tuple[Array, Array]:
    """The slow way, for what is not a plain array. Returns the numbers, and which of them are None."""
    if not isinstance(rows := _listed(rows), Sequence) or isinstance(rows, str):
        raise InputError("must be a list of rows, one for each step")
    lists = [row if isinstance(row := _listed(given), list | tuple) else [row] for given in rows]
    width = max(map(len, lists)) if of_limits else len(lists[0])
    numbers, gaps = np.zeros((len(lists), width)), np.zeros((len(lists), width))
    for step, row in enumerate(lists):
        if len(row) != width and not (of_limits and len(row) == 1):
            raise InputError(f"has {len(row)} entries in row {step}, but {width} in another")
        if any(isinstance(entry, str | bool | complex | list | tuple | Mapping) for entry in row):
            raise InputError(f"has something other than a real number in row {step}")
        gaps[step] = [entry is None for entry in row]
        numbers[step] = np.array([0 if entry is None else entry for entry in row])
    return numbers, gaps


def _in_order(value: object, size: Size) -> object:
    """Of a dictionary of columns, or a DataFrame, the columns that bear the plant's names."""
    if isinstance(value, Mapping):
        columns = [np.asarray(column, dtype=object).ravel() for column in value.values()]
        columns = [columns[j] for j in by_name(list(map(str, value)), size)]
        if not min(map(len, columns)):
            raise InputError("has an empty column")
        count = max(map(len, columns))
        return np.column_stack([held(column, count, 0) for column in columns])
    if axes := labels_of(value):
        order = order_of([axes[1]], size) if len(axes) == 2 else []
        return np.asarray(value)[:, order] if order else np.asarray(value)
    return value


def _fill_table(table: sample_pb2.Table, value: object, size: Size, null_sign: int, may_be_free: bool) -> None:
    value = _in_order(value, size)
    if type(value) is np.ndarray and value.dtype.kind in "iuf" and value.ndim in (1, 2) and value.size:
        numbers = value.reshape(len(value), -1)
    elif isinstance(listed := _listed(value), list | tuple) and not listed:
        return
    else:
        numbers, gaps = _entries(listed, null_sign != 0)
        if null_sign:
            numbers = np.where(gaps, null_sign * np.inf, numbers)
        elif gaps.any():
            for step in np.flatnonzero((gaps != (gaps[0] if may_be_free else 0)).any(axis=1)):
                reason = "an output is free in every row or in none" if may_be_free else "a finite number belongs there"
                raise InputError(f"has None in {'some rows, and differs in ' * may_be_free}row {step}: {reason}")
            table.free.extend(map(bool, gaps[0]))
    table.columns = numbers.shape[1]
    table.values.extend(numbers.ravel().tolist())


def _fill_section(message: Message, name: str, value: object, sizes: Mapping[int, Size], entries: int = 0) -> None:
    """Fills a preview, or one of its sections, from a dictionary."""
    kinds = {kind.name: kind for kind in fields_of(message)}
    if not isinstance(value, Mapping):
        raise InputError(f"{name} must be a dictionary with the keys {', '.join(kinds)}")
    for key, given in value.items():
        if key not in kinds:
            raise InputError(f"{name} has the key {key!r}, but takes {', '.join(kinds)}")
        options, part = key_of(kinds[key]), getattr(message, key)
        dimension = options.entries or entries
        if given is None:
            continue
        if type_of(kinds[key]) != "Table":
            _fill_section(part, f"{name}.{key}", given, sizes, dimension)
            continue
        try:
            _fill_table(part, given, sizes[dimension], options.null_sign, options.null_is_nan)
        except InputError as fault:
            raise InputError(f"{name}.{key} {fault}") from None


def preview_message(value: object, sizes: Mapping[int, Size]) -> sample_pb2.Preview:
    preview = sample_pb2.Preview()
    _fill_section(preview, "preview", value, sizes)
    return preview

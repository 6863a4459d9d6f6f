"""A plant's message from the keys of a plant file, and back. The proto describes the keys: see options.proto.

Reading checks the form. Whether the plant makes sense is for the service to say.
"""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from google.protobuf.descriptor import FieldDescriptor
from google.protobuf.message import Message

from clqr._arrays import Array, matrix, matrix_message
from clqr._files.document import from_object
from clqr._files.field import Field, Origin
from clqr._files.keys import fields_of, is_list, key_of, spelling_of, spellings_of, type_of, values_of, words_of
from clqr._files.labels import Size, sizes_of
from clqr._files.text import MAX_VALUES, counted
from clqr.v1 import options_pb2, plant_pb2

Sizes = dict[int, Size]


def as_setpoint(values: Array, free: Sequence[bool]) -> plant_pb2.Setpoint:
    return plant_pb2.Setpoint(values=np.where(free, 0, values), free=free if any(free) else [])


def _read_single(field: Field, kind: FieldDescriptor) -> object:
    if kind.enum_type:
        values = values_of(kind.enum_type)
        return values[field.choice(*values)]
    if kind.cpp_type == kind.CPPTYPE_STRING:
        return field.text()
    if kind.cpp_type == kind.CPPTYPE_BOOL:
        return field.choice("true", "false") == "true"
    return field.number() if kind.cpp_type == kind.CPPTYPE_DOUBLE else field.whole_number(2**32 - 1)


def _read_list(field: Field, kind: FieldDescriptor, size: Size) -> Sequence[object]:
    if kind.cpp_type == kind.CPPTYPE_STRING:
        return [item.text() for item in field.items()]
    gaps = key_of(kind).null_sign != 0
    numbers = field.entries(size, null=gaps, infinite=gaps)
    values: list[float] = np.where(np.isnan(numbers), np.copysign(np.inf, key_of(kind).null_sign), numbers).tolist()
    if kind.cpp_type == kind.CPPTYPE_DOUBLE:
        return values
    if not all(1 <= value < 2**31 and value.is_integer() for value in values):
        field.fail("must hold whole numbers from 1")
    return list(map(int, values))


def _read_matrix(field: Field, key: options_pb2.Key, sizes: Sizes) -> plant_pb2.Matrix:
    if key.columns == options_pb2.DIMENSION_DISTURBANCE and not sizes[key.rows].number:
        # C has been read by now, and without it the outputs are the states.
        sizes[key.rows] = sizes[key.rows]._replace(number=sizes[options_pb2.DIMENSION_STATE].number)
    values = field.weight(sizes[key.entries]) if key.entries else field.matrix(sizes[key.rows], sizes[key.columns])
    if values.size == 0:
        return plant_pb2.Matrix()
    for dimension, number in zip((key.rows, key.columns), values.shape, strict=True):
        if dimension:
            sizes[dimension] = sizes[dimension]._replace(number=number)
    return matrix_message(values)


def _read_transfer_matrix(field: Field) -> list[plant_pb2.TransferRow]:
    """A list of rows, each a list of entries. A single entry needs no brackets."""
    rows: list[plant_pb2.TransferRow] = []
    size = 0  # Each entry may name a large file.
    items = field.items()
    for item in items:
        if item and not item.is_list() and len(items) > 1:
            item.fail("needs brackets: each output has a list of entries")
        rows.append(row := plant_pb2.TransferRow())
        for entry in item.items() if item else [item]:
            transfer = row.entries.add()
            _read_keys(entry.section(*spellings_of(transfer)), transfer, {0: Size()}, 0)
            if (size := size + transfer.ByteSize()) > 8 * MAX_VALUES:
                field.fail(f"has more than {MAX_VALUES} values")
        if len(row.entries) != (first := len(rows[0].entries)):
            count = counted(len(row.entries), "entry")
            item.fail(f"has {count}, but the first row has {first}: write null where there is no effect")
    return rows


def _read_part(field: Field, kind: FieldDescriptor, part: Message, sizes: Sizes) -> None:
    key = key_of(kind)
    if key.inlined:
        if key.if_unsized and not sizes[key.entries].number:
            field.fail(key.if_unsized)
        _read_keys(field, part, sizes, key.entries)
    elif isinstance(part, plant_pb2.Matrix):
        part.CopyFrom(_read_matrix(field, key, sizes))
    elif isinstance(part, plant_pb2.Setpoint):
        values = field.entries(sizes[key.entries], null=True)
        part.CopyFrom(as_setpoint(values, np.isnan(values).tolist()))
    elif not (key.may_be_on and (field.is_word("on") or field.is_word("true"))):
        for refusal in key.refused:
            if field[refusal.key]:
                field[refusal.key].fail(refusal.fault)
        _read_keys(field.section(*spellings_of(part)), part, sizes, key.entries)


def _read_keys(section: Field, message: Message, sizes: Sizes, entries: int) -> None:
    """`entries` is the dimension of the lists that name none."""
    sizes = dict(sizes)
    # The names come first, as labels are matched with them.
    for kind in sorted(fields_of(message), key=lambda kind: type_of(kind) != "Names"):
        key, value = key_of(kind), getattr(message, kind.name)
        field = section if key.inlined else section[spelling_of(kind)]
        if key.if_missing and not (key.unless and section[key.unless]):
            field.required(key.if_missing)
        if not (field or key.inlined) or (key.may_be_off and (field.is_word("off") or field.is_word("false"))):
            continue
        if isinstance(message, plant_pb2.Plant):
            sizes = sizes_of(message)

        if isinstance(value, Message):
            _read_part(field, kind, value, sizes)
            if key.may_be_on:
                value.SetInParent()
            elif not value.ListFields():  # An absent part stays absent, so that equal plants give equal messages.
                message.ClearField(kind.name)
                if key.if_missing:
                    field.fail(f"is missing: {key.if_missing}")
        elif type_of(kind) == "TransferRow":
            value.extend(_read_transfer_matrix(field))
        elif kind.message_type:
            size = 0  # Each item may name a large file.
            for item in field.items():
                _read_part(item, kind, value.add(), sizes)
                if (size := size + value[-1].ByteSize()) > 8 * MAX_VALUES:
                    field.fail(f"has more than {MAX_VALUES} values")
        elif is_list(kind):
            value.extend(_read_list(field, kind, sizes[key.entries or entries]))
        else:
            setattr(message, kind.name, _read_single(field, kind))


def read_plant(root: Field) -> plant_pb2.Plant:
    plant = plant_pb2.Plant()
    root.required("`clqr init` writes one to start from").section(*spellings_of(plant))
    _read_keys(root, plant, {}, 0)
    return plant


def read_section(name: str, value: object, message: Message, plant: plant_pb2.Plant) -> Message:
    """Fills a message that is about the plant, from Python's values."""
    field = Field(from_object(value), Origin(Path(), {}), name)
    _read_keys(field.section(*spellings_of(message)), message, sizes_of(plant), 0)
    return message


def _written(value: object) -> object:
    """A field's value as a plant file holds it."""
    if isinstance(value, plant_pb2.Matrix):
        return matrix(value).tolist()
    if isinstance(value, plant_pb2.Setpoint):
        return [None if value.free and value.free[i] else entry for i, entry in enumerate(value.values)]
    if isinstance(value, plant_pb2.TransferRow):
        return [write_keys(entry) or None for entry in value.entries]
    if isinstance(value, Message):
        return write_keys(value)
    if isinstance(value, Sequence) and not isinstance(value, str):
        return [None if entry in (np.inf, -np.inf) else _written(entry) for entry in value]
    return value


def write_keys(message: Message) -> dict[str, object]:
    """The keys of a plant, or of one of its sections, with lists for values."""
    keys: dict[str, object] = {}
    for kind, value in message.ListFields():
        if key_of(kind).inlined:
            keys.update(write_keys(value))
        else:
            keys[spelling_of(kind)] = words_of(kind.enum_type)[value] if kind.enum_type else _written(value)
    return keys

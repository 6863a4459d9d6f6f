"""A plant's message from the keys of a plant file, and back.

Reading checks the form. Whether the plant makes sense is for the service to say.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple, TypeVar

import numpy as np
from google.protobuf.message import Message

from clqr._arrays import Array, matrix, matrix_message
from clqr._files.field import Field, Size
from clqr._files.text import MAX_VALUES
from clqr.v1 import plant_pb2 as pb

Part = TypeVar("Part", bound=Message)

_TIMES = {"discrete": pb.TIME_BASE_DISCRETE, "continuous": pb.TIME_BASE_CONTINUOUS}
METHODS = {"auto": pb.METHOD_AUTO, "afbs": pb.METHOD_AFBS}


class _Sizes(NamedTuple):
    states: Size
    inputs: Size
    outputs: Size


def _present(part: Part) -> Part | None:
    """An absent part stays absent in the message, so that equal plants give equal messages."""
    return part if part.ByteSize() else None


def _matrix(array: Array) -> pb.Matrix | None:
    return matrix_message(array) if array.size else None


def _read_model(field: Field) -> tuple[pb.Model, _Sizes]:
    if field["D"]:
        field["D"].fail("is not supported: the outputs are y = C x, with no feedthrough")
    field.required("a plant needs its time, A and B").section("time", "sample_time", "A", "B", "C", "Bd")
    time = _TIMES[field["time"].required("say discrete or continuous").choice(*_TIMES)]
    sample_time = field["sample_time"].number()
    if (a := field["A"].square_matrix()).size == 0:
        field["A"].fail("is missing: give the state matrix as a list of rows")
    states = Size(len(a), "state", "model.A")
    if (b := field["B"].matrix_with_rows(states)).size == 0:
        field["B"].fail("is missing: give the input matrix as a list of rows")
    c = field["C"].matrix_with_columns(states)
    bd = field["Bd"].matrix_with_rows(states)
    outputs = Size(len(c), "output", "model.C") if c.size else Size(len(a), "output")
    model = pb.Model(time=time, sample_time=sample_time, a=_matrix(a), b=_matrix(b), c=_matrix(c), bd=_matrix(bd))
    return model, _Sizes(states, Size(b.shape[1], "input", "model.B"), outputs)


def _read_names(field: Field) -> pb.Names:
    keys = "state", "input", "output"
    field.section(*keys)
    return pb.Names(**{key: [name.text() for name in field[key].items()] for key in keys})


def _read_operating_point(field: Field, sizes: _Sizes) -> pb.OperatingPoint:
    field.section("state", "input")
    return pb.OperatingPoint(state=field["state"].entries(sizes.states), input=field["input"].entries(sizes.inputs))


def _read_cost(field: Field, sizes: _Sizes) -> pb.Cost:
    field.section("Q", "R", "output", "move", "cross")
    return pb.Cost(
        q=_matrix(field["Q"].weight(sizes.states)),
        r=_matrix(field["R"].weight(sizes.inputs)),
        output=_matrix(field["output"].weight(sizes.outputs)),
        move=_matrix(field["move"].weight(sizes.inputs)),
        cross=_matrix(field["cross"].matrix_with_rows(sizes.states)),
    )


def _read_bounds(field: Field, size: Size) -> pb.Bounds | None:
    def read(key: str, none: float) -> Array:
        values = field[key].entries(size, null=True, infinite=True)
        return np.where(np.isnan(values), none, values)

    return _present(pb.Bounds(min=read("min", -np.inf), max=read("max", np.inf), soft=read("soft", np.inf)))


def _read_linear_limit(field: Field, sizes: _Sizes) -> pb.LinearLimit:
    field.section("name", "state", "input", "min", "max", "soft")
    name = field["name"].text()
    on_state = _matrix(field["state"].matrix_with_columns(sizes.states))
    on_input = _matrix(field["input"].matrix_with_columns(sizes.inputs))
    either = on_input if on_state is None else on_state
    if either is None:
        field.fail("needs a state matrix, an input matrix, or both")
    bounds = _read_bounds(field, Size(either.rows, "row", "the limit"))
    return pb.LinearLimit(name=name, state=on_state, input=on_input, bounds=bounds)


def _read_limits(field: Field, sizes: _Sizes) -> pb.Limits:
    def bounds(key: str, size: Size) -> pb.Bounds | None:
        return _read_bounds(field[key].section("min", "max", "soft"), size)

    field.section("state", "input", "input_rate", "output", "linear")
    limits = pb.Limits(
        state=bounds("state", sizes.states),
        input=bounds("input", sizes.inputs),
        input_rate=bounds("input_rate", sizes.inputs),
        output=bounds("output", sizes.outputs),
    )
    values = 0  # Each limit may name a large file.
    for item in field["linear"].items():
        limit = _read_linear_limit(item, sizes)
        limits.linear.append(limit)
        values += len(limit.state.values) + len(limit.input.values)
        if values > MAX_VALUES:
            field["linear"].fail(f"has more than {MAX_VALUES} values")
    return limits


def _read_setpoint(field: Field, sizes: _Sizes) -> pb.Setpoint:
    values = field.entries(sizes.outputs, null=True)
    free = np.isnan(values)
    return pb.Setpoint(values=np.where(free, 0, values), free=free.tolist() if free.any() else [])


def _read_target(field: Field, sizes: _Sizes) -> pb.TargetOptions:
    field.section("rank", "weight", "margin")
    ranks = field["rank"].entries(sizes.outputs)
    if not all(1 <= rank < 2**31 and rank.is_integer() for rank in ranks):
        field["rank"].fail("must hold whole numbers from 1")
    return pb.TargetOptions(
        rank=map(int, ranks), weight=field["weight"].entries(sizes.outputs), margin=field["margin"].number()
    )


def _read_offset_free(field: Field) -> float | None:
    return None if field.is_word("off") or field.is_word("false") else field.number()


def _read_solver(field: Field) -> pb.SolverOptions:
    field.section("method", "time_limit")
    method = METHODS[field["method"].choice(*METHODS)] if field["method"] else None
    return pb.SolverOptions(method=method, time_limit=field["time_limit"].number())


def read_plant(root: Field) -> pb.Plant:
    root.required("`clqr init` writes one to start from").section(*(field.name for field in pb.Plant.DESCRIPTOR.fields))
    name, description = root["name"].text(), root["description"].text()
    model, sizes = _read_model(root["model"])
    return pb.Plant(
        name=name,
        description=description,
        model=model,
        names=_present(_read_names(root["names"])),
        operating_point=_present(_read_operating_point(root["operating_point"], sizes)),
        cost=_present(_read_cost(root["cost"], sizes)),
        limits=_present(_read_limits(root["limits"], sizes)),
        setpoint=_present(_read_setpoint(root["setpoint"], sizes)),
        target=_present(_read_target(root["target"], sizes)),
        offset_free=_read_offset_free(root["offset_free"]),
        solver=_present(_read_solver(root["solver"])),
    )


def _written(value: object) -> object:
    """A field's value as a plant file holds it."""
    if isinstance(value, pb.Matrix):
        return matrix(value).tolist()
    if isinstance(value, pb.Setpoint):
        return [None if value.free and value.free[i] else entry for i, entry in enumerate(value.values)]
    if isinstance(value, Message):
        return write_keys(value)
    if isinstance(value, Sequence) and not isinstance(value, str):
        return [None if entry in (np.inf, -np.inf) else _written(entry) for entry in value]
    return value


def write_keys(message: Message) -> dict[str, object]:
    """The keys of a plant, or of one of its sections, with lists for values."""
    words: dict[str, Mapping[str, int]] = {"time": _TIMES, "method": METHODS}
    keys: dict[str, object] = {}
    for field, value in message.ListFields():
        if field.name in words:
            keys[field.name] = next(word for word, number in words[field.name].items() if number == value)
        elif field.name == "bounds":
            keys.update(write_keys(value))
        else:
            keys[field.name.capitalize() if field.name in ("a", "b", "c", "bd", "q", "r") else field.name] = _written(
                value
            )
    return keys

"""What the service returns, with NumPy arrays in place of lists. The proto says what each field guarantees."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, fields
from enum import Enum
from functools import cache
from typing import Any

import numpy as np
from google.protobuf.descriptor import Descriptor, FieldDescriptor
from google.protobuf.message import Message
from numpy.typing import NDArray

from clqr._arrays import Array, matrix, vector
from clqr._files.keys import is_list, key_of, spelling_of, type_of, words_of
from clqr._plant import Plant
from clqr.v1 import control_pb2, plant_pb2


class _Word(str, Enum):
    """Equal to its word, and printed as it."""

    def __str__(self) -> str:
        return str(self.value)


class Status(_Word):
    OPTIMAL = "OPTIMAL"
    INFEASIBLE = "INFEASIBLE"
    TIME_LIMIT = "TIME_LIMIT"
    ITERATION_LIMIT = "ITERATION_LIMIT"
    HORIZON_LIMIT = "HORIZON_LIMIT"
    NUMERICAL_ERROR = "NUMERICAL_ERROR"


class Source(_Word):
    """Where a session's input came from."""

    REPLY = "REPLY"
    """This sample's reply."""
    PLAN = "PLAN"
    """The next step of the last reply's plan. With an estimator, the law corrects the plant's departure from it."""
    LQ_LAW = "LQ_LAW"
    """The law after that plan, which may hold inputs. Before any reply, the LQ law about the session's target."""


@dataclass(frozen=True)
class LimitSide:
    kind: str
    """As in the plant file: "state", "input", "input_rate", "output" or "linear"."""
    index: int
    name: str
    side: str
    """Either "min" or "max"."""


@dataclass(frozen=True)
class Violation:
    """A limit that the plan breaks: most at `step`, and there by `amount`. Its steps may lie beyond the plan's."""

    limit: LimitSide
    step: int
    amount: float
    first_step: int
    last_step: int


@dataclass(frozen=True, eq=False)
class Target:
    """The steady state that the plan leads to."""

    state: Array
    input: Array
    output: Array
    reached: bool
    limited_by: tuple[LimitSide, ...]


@dataclass(frozen=True, eq=False)
class Law:
    """What is optimal for ever after a plan: u = us + K e, with e as in Design."""

    K: Array
    held: tuple[LimitSide, ...]
    """The limits on inputs at which it stays, other than those whose min equals their max."""


@dataclass(frozen=True, eq=False)
class Estimate:
    """The plant as the plan takes it to be now. Without an estimator, only the first two have entries."""

    state: Array
    """Of the design's whole model."""
    output: Array
    """With its drift."""
    input_drift: Array
    output_drift: Array
    prediction_error: Array
    """Each measurement less its prediction. NaN where either is lacking."""
    ignored: tuple[bool, ...]
    """Whether a measurement was too wild to be used."""


@dataclass(frozen=True, eq=False)
class Reply:
    status: Status
    message: str
    input: Array
    """What to apply now. It is safe whatever the status."""
    horizon: int
    inputs: Array
    """The plan, a step to a row."""
    states: Array
    target: Target
    violations: tuple[Violation, ...]
    cost: float
    iterations: int
    warm: bool
    revision: int
    solve_seconds: float
    unrecoverable: bool
    law: Law | None = None
    """None if the law after the plan is the design's."""
    estimate: Estimate | None = None
    """None from a server that is too old to give it."""
    outputs: Array = field(default_factory=lambda: np.zeros((0, 0)))
    """The outputs at each of the plan's states."""

    def gain(self, design: "Design") -> Array:
        """The K of the law after the plan: the reply's own, or else the design's."""
        return design.K if self.law is None else self.law.K


@dataclass(frozen=True, eq=False)
class Decision:
    input: Array
    """What to apply now. It is always safe."""
    source: Source
    reply: Reply | None = None
    """Present if the source is REPLY."""
    misses: int = 0
    """Samples in a row without a reply, this one included."""
    control_lost: bool = False
    """After max_misses, until replies return; or for good once another controller has taken the session."""
    reason: str = ""
    """Why there is no reply."""


@dataclass(frozen=True, eq=False)
class OperatingPoint:
    state: Array
    input: Array
    output: Array
    disturbance: Array


@dataclass(frozen=True, eq=False)
class Filter:
    """How the whole state is followed. The proto's message of this name gives the equations."""

    gain: Array
    rest: Array
    alignment: Array
    poles: NDArray[np.complex128]
    largest_error: Array
    id: int


@dataclass(frozen=True, eq=False)
class Design:
    """The whole discrete model, and the LQ law u = us + K e with its cost to go ½ e'Pe.

    The model's states end with those that dead time adds.
    e is x - xs, followed by the previous input minus us if `remembers_input`.
    """

    A: Array
    B: Array
    C: Array
    Bd: Array
    P: Array
    K: Array
    poles: NDArray[np.complex128]
    remembers_input: bool
    target: Target | None = None
    """For the plant's own setpoint with no disturbance. None from a server that is too old to give it."""
    warnings: tuple[str, ...] = ()
    """What may surprise the plant's user. Each starts with a field."""
    Dd: Array | None = None
    operating_point: OperatingPoint | None = None
    """That of the whole model. None from a server that is too old to give it."""
    state_names: tuple[str, ...] = ()
    filter: Filter | None = None
    """None if samples carry the whole state."""


@dataclass(frozen=True, eq=False)
class SessionInfo:
    plant: Plant
    design: Design
    revision: int


@dataclass(frozen=True)
class SessionSummary:
    name: str
    description: str
    revision: int
    states: int
    inputs: int
    controlled: bool


_RESULTS: dict[str, type] = {
    result.__name__: result
    for result in (LimitSide, Violation, Target, Law, Estimate, Reply, OperatingPoint, Filter, SessionSummary)
}


def _poles(poles: Sequence[plant_pb2.Pole]) -> NDArray[np.complex128]:
    return np.array([complex(pole.real, pole.imaginary) for pole in poles], dtype=np.complex128)


def _converter(kind: FieldDescriptor) -> Callable[[Any], object]:
    if kind.enum_type:
        words = words_of(kind.enum_type, key_of(kind).capitals)
        return (lambda value: Status(words[value])) if kind.enum_type.name == "Status" else words.__getitem__
    if type_of(kind) == "Matrix":
        return matrix
    if type_of(kind) == "Pole":
        return _poles
    if is_list(kind) and kind.cpp_type == kind.CPPTYPE_BOOL:
        return tuple
    if kind.message_type:
        return (lambda items: tuple(map(to_result, items))) if is_list(kind) else to_result
    return vector if is_list(kind) else lambda value: value


@cache
def _recipe(message: Descriptor) -> list[tuple[str, bool, Callable[[Any], object]]]:
    """For each attribute of the result: its field, whether it is None if absent, and how it is made."""
    kinds = {spelling_of(kind): kind for kind in message.fields}
    return [
        (kinds[each.name].name, each.default is None, _converter(kinds[each.name]))
        for each in fields(_RESULTS[message.name])
    ]


def to_result(message: Message) -> Any:
    """The class of the message's name, with each attribute from the field that is spelt so."""
    return _RESULTS[message.DESCRIPTOR.name](
        *[
            None if optional and not message.HasField(name) else convert(getattr(message, name))
            for name, optional, convert in _recipe(message.DESCRIPTOR)
        ]
    )


def to_design(session: control_pb2.Session) -> Design:
    message = session.design
    model = message.model
    return Design(
        A=matrix(model.a),
        B=matrix(model.b),
        C=matrix(model.c),
        Bd=matrix(model.bd).reshape(model.a.rows, model.bd.columns),
        P=matrix(message.p),
        K=matrix(message.k),
        poles=_poles(message.poles),
        remembers_input=message.remembers_input,
        target=to_result(session.target) if session.HasField("target") else None,
        warnings=tuple(session.warnings),
        Dd=vector(model.dd.values, model.c.rows * model.bd.columns).reshape(model.c.rows, model.bd.columns),
        operating_point=to_result(message.operating_point) if message.HasField("operating_point") else None,
        state_names=tuple(message.state_names),
        filter=to_result(message.filter) if message.HasField("filter") else None,
    )


def to_info(message: control_pb2.Session) -> SessionInfo:
    return SessionInfo(Plant.from_message(message.plant), to_design(message), message.revision)

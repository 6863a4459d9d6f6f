"""What the service returns, with NumPy arrays in place of lists. The proto says what each field guarantees."""

from dataclasses import dataclass
from enum import Enum

import numpy as np
from numpy.typing import NDArray

from clqr._arrays import Array, matrix, vector
from clqr._plant import Plant
from clqr.v1 import control_pb2, plant_pb2, sample_pb2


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
    """The next step of the last reply's plan."""
    LQ_LAW = "LQ_LAW"
    """The LQ law about the last reply's target, or before any reply about the operating point."""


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
    """A limit that the plan breaks: most at `step`, and there by `amount`."""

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
class Design:
    """The discrete model, and the LQ law u = us + K e with its cost to go ½ e'Pe.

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


def _limit_side(message: sample_pb2.LimitSide) -> LimitSide:
    kind = sample_pb2.DESCRIPTOR.enum_types_by_name["LimitKind"].values_by_number[message.kind].name
    side = "min" if message.side == sample_pb2.SIDE_MIN else "max"
    return LimitSide(kind.removeprefix("LIMIT_KIND_").lower(), message.index, message.name, side)


def to_reply(message: sample_pb2.Reply) -> Reply:
    status = sample_pb2.DESCRIPTOR.enum_types_by_name["Status"].values_by_number[message.status].name
    target = message.target
    return Reply(
        status=Status(status.removeprefix("STATUS_")),
        message=message.message,
        input=vector(message.input),
        horizon=message.horizon,
        inputs=matrix(message.inputs),
        states=matrix(message.states),
        target=Target(
            vector(target.state),
            vector(target.input),
            vector(target.output),
            target.reached,
            tuple(map(_limit_side, target.limited_by)),
        ),
        violations=tuple(
            Violation(_limit_side(broken.limit), broken.step, broken.amount, broken.first_step, broken.last_step)
            for broken in message.violations
        ),
        cost=message.cost,
        iterations=message.iterations,
        warm=message.warm,
        revision=message.revision,
        solve_seconds=message.solve_seconds,
        unrecoverable=message.unrecoverable,
    )


def to_design(message: plant_pb2.Design) -> Design:
    model = message.model
    return Design(
        A=matrix(model.a),
        B=matrix(model.b),
        C=matrix(model.c),
        Bd=matrix(model.bd).reshape(model.a.rows, model.bd.columns),
        P=matrix(message.p),
        K=matrix(message.k),
        poles=np.array([complex(pole.real, pole.imaginary) for pole in message.poles], dtype=np.complex128),
        remembers_input=message.remembers_input,
    )


def to_info(message: control_pb2.Session) -> SessionInfo:
    return SessionInfo(Plant.from_message(message.plant), to_design(message.design), message.revision)


def to_summary(message: control_pb2.SessionSummary) -> SessionSummary:
    return SessionSummary(
        message.name, message.description, message.revision, message.states, message.inputs, message.controlled
    )

from clqr.v1 import options_pb2 as _options_pb2
from clqr.v1 import plant_pb2 as _plant_pb2
from google.protobuf.internal import containers as _containers
from google.protobuf.internal import enum_type_wrapper as _enum_type_wrapper
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from typing import ClassVar as _ClassVar, Iterable as _Iterable, Mapping as _Mapping, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor
LIMIT_KIND_INPUT: LimitKind
LIMIT_KIND_INPUT_RATE: LimitKind
LIMIT_KIND_LINEAR: LimitKind
LIMIT_KIND_OUTPUT: LimitKind
LIMIT_KIND_STATE: LimitKind
LIMIT_KIND_UNSPECIFIED: LimitKind
SIDE_MAX: Side
SIDE_MIN: Side
SIDE_UNSPECIFIED: Side
STATUS_HORIZON_LIMIT: Status
STATUS_INFEASIBLE: Status
STATUS_INVALID_SAMPLE: Status
STATUS_ITERATION_LIMIT: Status
STATUS_NUMERICAL_ERROR: Status
STATUS_OPTIMAL: Status
STATUS_TIME_LIMIT: Status
STATUS_UNSPECIFIED: Status

class Law(_message.Message):
    __slots__ = ["held", "k"]
    HELD_FIELD_NUMBER: _ClassVar[int]
    K_FIELD_NUMBER: _ClassVar[int]
    held: _containers.RepeatedCompositeFieldContainer[LimitSide]
    k: _plant_pb2.Matrix
    def __init__(self, k: _Optional[_Union[_plant_pb2.Matrix, _Mapping]] = ..., held: _Optional[_Iterable[_Union[LimitSide, _Mapping]]] = ...) -> None: ...

class LimitSide(_message.Message):
    __slots__ = ["index", "kind", "name", "side"]
    INDEX_FIELD_NUMBER: _ClassVar[int]
    KIND_FIELD_NUMBER: _ClassVar[int]
    NAME_FIELD_NUMBER: _ClassVar[int]
    SIDE_FIELD_NUMBER: _ClassVar[int]
    index: int
    kind: LimitKind
    name: str
    side: Side
    def __init__(self, kind: _Optional[_Union[LimitKind, str]] = ..., index: _Optional[int] = ..., name: _Optional[str] = ..., side: _Optional[_Union[Side, str]] = ...) -> None: ...

class Reply(_message.Message):
    __slots__ = ["cost", "horizon", "input", "inputs", "iterations", "law", "message", "revision", "sequence", "solve_seconds", "states", "status", "target", "unrecoverable", "violations", "warm"]
    COST_FIELD_NUMBER: _ClassVar[int]
    HORIZON_FIELD_NUMBER: _ClassVar[int]
    INPUTS_FIELD_NUMBER: _ClassVar[int]
    INPUT_FIELD_NUMBER: _ClassVar[int]
    ITERATIONS_FIELD_NUMBER: _ClassVar[int]
    LAW_FIELD_NUMBER: _ClassVar[int]
    MESSAGE_FIELD_NUMBER: _ClassVar[int]
    REVISION_FIELD_NUMBER: _ClassVar[int]
    SEQUENCE_FIELD_NUMBER: _ClassVar[int]
    SOLVE_SECONDS_FIELD_NUMBER: _ClassVar[int]
    STATES_FIELD_NUMBER: _ClassVar[int]
    STATUS_FIELD_NUMBER: _ClassVar[int]
    TARGET_FIELD_NUMBER: _ClassVar[int]
    UNRECOVERABLE_FIELD_NUMBER: _ClassVar[int]
    VIOLATIONS_FIELD_NUMBER: _ClassVar[int]
    WARM_FIELD_NUMBER: _ClassVar[int]
    cost: float
    horizon: int
    input: _containers.RepeatedScalarFieldContainer[float]
    inputs: _plant_pb2.Matrix
    iterations: int
    law: Law
    message: str
    revision: int
    sequence: int
    solve_seconds: float
    states: _plant_pb2.Matrix
    status: Status
    target: Target
    unrecoverable: bool
    violations: _containers.RepeatedCompositeFieldContainer[Violation]
    warm: bool
    def __init__(self, status: _Optional[_Union[Status, str]] = ..., message: _Optional[str] = ..., input: _Optional[_Iterable[float]] = ..., horizon: _Optional[int] = ..., inputs: _Optional[_Union[_plant_pb2.Matrix, _Mapping]] = ..., states: _Optional[_Union[_plant_pb2.Matrix, _Mapping]] = ..., target: _Optional[_Union[Target, _Mapping]] = ..., violations: _Optional[_Iterable[_Union[Violation, _Mapping]]] = ..., cost: _Optional[float] = ..., iterations: _Optional[int] = ..., warm: bool = ..., revision: _Optional[int] = ..., sequence: _Optional[int] = ..., solve_seconds: _Optional[float] = ..., unrecoverable: bool = ..., law: _Optional[_Union[Law, _Mapping]] = ...) -> None: ...

class Sample(_message.Message):
    __slots__ = ["cold", "disturbance", "method", "plan_steps", "previous_input", "sequence", "setpoint", "state", "time_limit", "with_law"]
    COLD_FIELD_NUMBER: _ClassVar[int]
    DISTURBANCE_FIELD_NUMBER: _ClassVar[int]
    METHOD_FIELD_NUMBER: _ClassVar[int]
    PLAN_STEPS_FIELD_NUMBER: _ClassVar[int]
    PREVIOUS_INPUT_FIELD_NUMBER: _ClassVar[int]
    SEQUENCE_FIELD_NUMBER: _ClassVar[int]
    SETPOINT_FIELD_NUMBER: _ClassVar[int]
    STATE_FIELD_NUMBER: _ClassVar[int]
    TIME_LIMIT_FIELD_NUMBER: _ClassVar[int]
    WITH_LAW_FIELD_NUMBER: _ClassVar[int]
    cold: bool
    disturbance: _containers.RepeatedScalarFieldContainer[float]
    method: _plant_pb2.Method
    plan_steps: int
    previous_input: _containers.RepeatedScalarFieldContainer[float]
    sequence: int
    setpoint: _plant_pb2.Setpoint
    state: _containers.RepeatedScalarFieldContainer[float]
    time_limit: float
    with_law: bool
    def __init__(self, state: _Optional[_Iterable[float]] = ..., previous_input: _Optional[_Iterable[float]] = ..., setpoint: _Optional[_Union[_plant_pb2.Setpoint, _Mapping]] = ..., disturbance: _Optional[_Iterable[float]] = ..., sequence: _Optional[int] = ..., method: _Optional[_Union[_plant_pb2.Method, str]] = ..., time_limit: _Optional[float] = ..., cold: bool = ..., plan_steps: _Optional[int] = ..., with_law: bool = ...) -> None: ...

class Target(_message.Message):
    __slots__ = ["input", "limited_by", "output", "reached", "state"]
    INPUT_FIELD_NUMBER: _ClassVar[int]
    LIMITED_BY_FIELD_NUMBER: _ClassVar[int]
    OUTPUT_FIELD_NUMBER: _ClassVar[int]
    REACHED_FIELD_NUMBER: _ClassVar[int]
    STATE_FIELD_NUMBER: _ClassVar[int]
    input: _containers.RepeatedScalarFieldContainer[float]
    limited_by: _containers.RepeatedCompositeFieldContainer[LimitSide]
    output: _containers.RepeatedScalarFieldContainer[float]
    reached: bool
    state: _containers.RepeatedScalarFieldContainer[float]
    def __init__(self, state: _Optional[_Iterable[float]] = ..., input: _Optional[_Iterable[float]] = ..., output: _Optional[_Iterable[float]] = ..., reached: bool = ..., limited_by: _Optional[_Iterable[_Union[LimitSide, _Mapping]]] = ...) -> None: ...

class Violation(_message.Message):
    __slots__ = ["amount", "first_step", "last_step", "limit", "step"]
    AMOUNT_FIELD_NUMBER: _ClassVar[int]
    FIRST_STEP_FIELD_NUMBER: _ClassVar[int]
    LAST_STEP_FIELD_NUMBER: _ClassVar[int]
    LIMIT_FIELD_NUMBER: _ClassVar[int]
    STEP_FIELD_NUMBER: _ClassVar[int]
    amount: float
    first_step: int
    last_step: int
    limit: LimitSide
    step: int
    def __init__(self, limit: _Optional[_Union[LimitSide, _Mapping]] = ..., step: _Optional[int] = ..., amount: _Optional[float] = ..., first_step: _Optional[int] = ..., last_step: _Optional[int] = ...) -> None: ...

class Status(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = []

class LimitKind(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = []

class Side(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = []

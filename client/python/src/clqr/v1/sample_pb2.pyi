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

class Estimate(_message.Message):
    __slots__ = ["ignored", "input_drift", "output", "output_drift", "prediction_error", "state"]
    IGNORED_FIELD_NUMBER: _ClassVar[int]
    INPUT_DRIFT_FIELD_NUMBER: _ClassVar[int]
    OUTPUT_DRIFT_FIELD_NUMBER: _ClassVar[int]
    OUTPUT_FIELD_NUMBER: _ClassVar[int]
    PREDICTION_ERROR_FIELD_NUMBER: _ClassVar[int]
    STATE_FIELD_NUMBER: _ClassVar[int]
    ignored: _containers.RepeatedScalarFieldContainer[bool]
    input_drift: _containers.RepeatedScalarFieldContainer[float]
    output: _containers.RepeatedScalarFieldContainer[float]
    output_drift: _containers.RepeatedScalarFieldContainer[float]
    prediction_error: _containers.RepeatedScalarFieldContainer[float]
    state: _containers.RepeatedScalarFieldContainer[float]
    def __init__(self, state: _Optional[_Iterable[float]] = ..., output: _Optional[_Iterable[float]] = ..., input_drift: _Optional[_Iterable[float]] = ..., output_drift: _Optional[_Iterable[float]] = ..., prediction_error: _Optional[_Iterable[float]] = ..., ignored: _Optional[_Iterable[bool]] = ...) -> None: ...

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

class Prediction(_message.Message):
    __slots__ = ["filter_id", "values"]
    FILTER_ID_FIELD_NUMBER: _ClassVar[int]
    VALUES_FIELD_NUMBER: _ClassVar[int]
    filter_id: int
    values: _containers.RepeatedScalarFieldContainer[float]
    def __init__(self, filter_id: _Optional[int] = ..., values: _Optional[_Iterable[float]] = ...) -> None: ...

class Preview(_message.Message):
    __slots__ = ["disturbance", "input", "limits", "setpoint", "state"]
    DISTURBANCE_FIELD_NUMBER: _ClassVar[int]
    INPUT_FIELD_NUMBER: _ClassVar[int]
    LIMITS_FIELD_NUMBER: _ClassVar[int]
    SETPOINT_FIELD_NUMBER: _ClassVar[int]
    STATE_FIELD_NUMBER: _ClassVar[int]
    disturbance: Table
    input: Table
    limits: PreviewLimits
    setpoint: Table
    state: Table
    def __init__(self, setpoint: _Optional[_Union[Table, _Mapping]] = ..., disturbance: _Optional[_Union[Table, _Mapping]] = ..., limits: _Optional[_Union[PreviewLimits, _Mapping]] = ..., state: _Optional[_Union[Table, _Mapping]] = ..., input: _Optional[_Union[Table, _Mapping]] = ...) -> None: ...

class PreviewBounds(_message.Message):
    __slots__ = ["max", "min"]
    MAX_FIELD_NUMBER: _ClassVar[int]
    MIN_FIELD_NUMBER: _ClassVar[int]
    max: Table
    min: Table
    def __init__(self, min: _Optional[_Union[Table, _Mapping]] = ..., max: _Optional[_Union[Table, _Mapping]] = ...) -> None: ...

class PreviewLimits(_message.Message):
    __slots__ = ["input", "input_rate", "output", "state"]
    INPUT_FIELD_NUMBER: _ClassVar[int]
    INPUT_RATE_FIELD_NUMBER: _ClassVar[int]
    OUTPUT_FIELD_NUMBER: _ClassVar[int]
    STATE_FIELD_NUMBER: _ClassVar[int]
    input: PreviewBounds
    input_rate: PreviewBounds
    output: PreviewBounds
    state: PreviewBounds
    def __init__(self, state: _Optional[_Union[PreviewBounds, _Mapping]] = ..., input: _Optional[_Union[PreviewBounds, _Mapping]] = ..., input_rate: _Optional[_Union[PreviewBounds, _Mapping]] = ..., output: _Optional[_Union[PreviewBounds, _Mapping]] = ...) -> None: ...

class Reply(_message.Message):
    __slots__ = ["cost", "estimate", "horizon", "input", "inputs", "iterations", "law", "message", "outputs", "revision", "sequence", "solve_seconds", "states", "status", "target", "unrecoverable", "violations", "warm"]
    COST_FIELD_NUMBER: _ClassVar[int]
    ESTIMATE_FIELD_NUMBER: _ClassVar[int]
    HORIZON_FIELD_NUMBER: _ClassVar[int]
    INPUTS_FIELD_NUMBER: _ClassVar[int]
    INPUT_FIELD_NUMBER: _ClassVar[int]
    ITERATIONS_FIELD_NUMBER: _ClassVar[int]
    LAW_FIELD_NUMBER: _ClassVar[int]
    MESSAGE_FIELD_NUMBER: _ClassVar[int]
    OUTPUTS_FIELD_NUMBER: _ClassVar[int]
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
    estimate: Estimate
    horizon: int
    input: _containers.RepeatedScalarFieldContainer[float]
    inputs: _plant_pb2.Matrix
    iterations: int
    law: Law
    message: str
    outputs: _plant_pb2.Matrix
    revision: int
    sequence: int
    solve_seconds: float
    states: _plant_pb2.Matrix
    status: Status
    target: Target
    unrecoverable: bool
    violations: _containers.RepeatedCompositeFieldContainer[Violation]
    warm: bool
    def __init__(self, status: _Optional[_Union[Status, str]] = ..., message: _Optional[str] = ..., input: _Optional[_Iterable[float]] = ..., horizon: _Optional[int] = ..., inputs: _Optional[_Union[_plant_pb2.Matrix, _Mapping]] = ..., states: _Optional[_Union[_plant_pb2.Matrix, _Mapping]] = ..., target: _Optional[_Union[Target, _Mapping]] = ..., violations: _Optional[_Iterable[_Union[Violation, _Mapping]]] = ..., cost: _Optional[float] = ..., iterations: _Optional[int] = ..., warm: bool = ..., revision: _Optional[int] = ..., sequence: _Optional[int] = ..., solve_seconds: _Optional[float] = ..., unrecoverable: bool = ..., law: _Optional[_Union[Law, _Mapping]] = ..., estimate: _Optional[_Union[Estimate, _Mapping]] = ..., outputs: _Optional[_Union[_plant_pb2.Matrix, _Mapping]] = ...) -> None: ...

class Sample(_message.Message):
    __slots__ = ["cold", "disturbance", "limits", "manual", "method", "output", "plan_steps", "prediction", "preview", "previous_input", "sequence", "setpoint", "state", "time_limit", "with_law"]
    COLD_FIELD_NUMBER: _ClassVar[int]
    DISTURBANCE_FIELD_NUMBER: _ClassVar[int]
    LIMITS_FIELD_NUMBER: _ClassVar[int]
    MANUAL_FIELD_NUMBER: _ClassVar[int]
    METHOD_FIELD_NUMBER: _ClassVar[int]
    OUTPUT_FIELD_NUMBER: _ClassVar[int]
    PLAN_STEPS_FIELD_NUMBER: _ClassVar[int]
    PREDICTION_FIELD_NUMBER: _ClassVar[int]
    PREVIEW_FIELD_NUMBER: _ClassVar[int]
    PREVIOUS_INPUT_FIELD_NUMBER: _ClassVar[int]
    SEQUENCE_FIELD_NUMBER: _ClassVar[int]
    SETPOINT_FIELD_NUMBER: _ClassVar[int]
    STATE_FIELD_NUMBER: _ClassVar[int]
    TIME_LIMIT_FIELD_NUMBER: _ClassVar[int]
    WITH_LAW_FIELD_NUMBER: _ClassVar[int]
    cold: bool
    disturbance: _containers.RepeatedScalarFieldContainer[float]
    limits: SampleLimits
    manual: _containers.RepeatedScalarFieldContainer[bool]
    method: _plant_pb2.Method
    output: _containers.RepeatedScalarFieldContainer[float]
    plan_steps: int
    prediction: Prediction
    preview: Preview
    previous_input: _containers.RepeatedScalarFieldContainer[float]
    sequence: int
    setpoint: _plant_pb2.Setpoint
    state: _containers.RepeatedScalarFieldContainer[float]
    time_limit: float
    with_law: bool
    def __init__(self, state: _Optional[_Iterable[float]] = ..., previous_input: _Optional[_Iterable[float]] = ..., setpoint: _Optional[_Union[_plant_pb2.Setpoint, _Mapping]] = ..., disturbance: _Optional[_Iterable[float]] = ..., sequence: _Optional[int] = ..., method: _Optional[_Union[_plant_pb2.Method, str]] = ..., time_limit: _Optional[float] = ..., cold: bool = ..., plan_steps: _Optional[int] = ..., with_law: bool = ..., output: _Optional[_Iterable[float]] = ..., manual: _Optional[_Iterable[bool]] = ..., limits: _Optional[_Union[SampleLimits, _Mapping]] = ..., prediction: _Optional[_Union[Prediction, _Mapping]] = ..., preview: _Optional[_Union[Preview, _Mapping]] = ...) -> None: ...

class SampleBounds(_message.Message):
    __slots__ = ["max", "min"]
    MAX_FIELD_NUMBER: _ClassVar[int]
    MIN_FIELD_NUMBER: _ClassVar[int]
    max: _containers.RepeatedScalarFieldContainer[float]
    min: _containers.RepeatedScalarFieldContainer[float]
    def __init__(self, min: _Optional[_Iterable[float]] = ..., max: _Optional[_Iterable[float]] = ...) -> None: ...

class SampleLimits(_message.Message):
    __slots__ = ["input", "input_rate", "output", "state"]
    INPUT_FIELD_NUMBER: _ClassVar[int]
    INPUT_RATE_FIELD_NUMBER: _ClassVar[int]
    OUTPUT_FIELD_NUMBER: _ClassVar[int]
    STATE_FIELD_NUMBER: _ClassVar[int]
    input: SampleBounds
    input_rate: SampleBounds
    output: SampleBounds
    state: SampleBounds
    def __init__(self, state: _Optional[_Union[SampleBounds, _Mapping]] = ..., input: _Optional[_Union[SampleBounds, _Mapping]] = ..., input_rate: _Optional[_Union[SampleBounds, _Mapping]] = ..., output: _Optional[_Union[SampleBounds, _Mapping]] = ...) -> None: ...

class Table(_message.Message):
    __slots__ = ["columns", "free", "values"]
    COLUMNS_FIELD_NUMBER: _ClassVar[int]
    FREE_FIELD_NUMBER: _ClassVar[int]
    VALUES_FIELD_NUMBER: _ClassVar[int]
    columns: int
    free: _containers.RepeatedScalarFieldContainer[bool]
    values: _containers.RepeatedScalarFieldContainer[float]
    def __init__(self, columns: _Optional[int] = ..., values: _Optional[_Iterable[float]] = ..., free: _Optional[_Iterable[bool]] = ...) -> None: ...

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

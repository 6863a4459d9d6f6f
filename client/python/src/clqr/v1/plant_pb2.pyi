from clqr.v1 import options_pb2 as _options_pb2
from google.protobuf.internal import containers as _containers
from google.protobuf.internal import enum_type_wrapper as _enum_type_wrapper
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from typing import ClassVar as _ClassVar, Iterable as _Iterable, Mapping as _Mapping, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor
METHOD_AFBS: Method
METHOD_AUTO: Method
METHOD_UNSPECIFIED: Method
TIME_BASE_CONTINUOUS: TimeBase
TIME_BASE_DISCRETE: TimeBase
TIME_BASE_UNSPECIFIED: TimeBase
TIME_UNIT_HOURS: TimeUnit
TIME_UNIT_MINUTES: TimeUnit
TIME_UNIT_SECONDS: TimeUnit
TIME_UNIT_UNSPECIFIED: TimeUnit

class Bounds(_message.Message):
    __slots__ = ["max", "min", "soft"]
    MAX_FIELD_NUMBER: _ClassVar[int]
    MIN_FIELD_NUMBER: _ClassVar[int]
    SOFT_FIELD_NUMBER: _ClassVar[int]
    max: _containers.RepeatedScalarFieldContainer[float]
    min: _containers.RepeatedScalarFieldContainer[float]
    soft: _containers.RepeatedScalarFieldContainer[float]
    def __init__(self, min: _Optional[_Iterable[float]] = ..., max: _Optional[_Iterable[float]] = ..., soft: _Optional[_Iterable[float]] = ...) -> None: ...

class Cost(_message.Message):
    __slots__ = ["cross", "move", "output", "q", "r"]
    CROSS_FIELD_NUMBER: _ClassVar[int]
    MOVE_FIELD_NUMBER: _ClassVar[int]
    OUTPUT_FIELD_NUMBER: _ClassVar[int]
    Q_FIELD_NUMBER: _ClassVar[int]
    R_FIELD_NUMBER: _ClassVar[int]
    cross: Matrix
    move: Matrix
    output: Matrix
    q: Matrix
    r: Matrix
    def __init__(self, q: _Optional[_Union[Matrix, _Mapping]] = ..., r: _Optional[_Union[Matrix, _Mapping]] = ..., output: _Optional[_Union[Matrix, _Mapping]] = ..., move: _Optional[_Union[Matrix, _Mapping]] = ..., cross: _Optional[_Union[Matrix, _Mapping]] = ...) -> None: ...

class Design(_message.Message):
    __slots__ = ["filter", "k", "model", "operating_point", "p", "past_states", "poles", "remembers_input", "state_names"]
    FILTER_FIELD_NUMBER: _ClassVar[int]
    K_FIELD_NUMBER: _ClassVar[int]
    MODEL_FIELD_NUMBER: _ClassVar[int]
    OPERATING_POINT_FIELD_NUMBER: _ClassVar[int]
    PAST_STATES_FIELD_NUMBER: _ClassVar[int]
    POLES_FIELD_NUMBER: _ClassVar[int]
    P_FIELD_NUMBER: _ClassVar[int]
    REMEMBERS_INPUT_FIELD_NUMBER: _ClassVar[int]
    STATE_NAMES_FIELD_NUMBER: _ClassVar[int]
    filter: Filter
    k: Matrix
    model: Model
    operating_point: OperatingPoint
    p: Matrix
    past_states: int
    poles: _containers.RepeatedCompositeFieldContainer[Pole]
    remembers_input: bool
    state_names: _containers.RepeatedScalarFieldContainer[str]
    def __init__(self, model: _Optional[_Union[Model, _Mapping]] = ..., p: _Optional[_Union[Matrix, _Mapping]] = ..., k: _Optional[_Union[Matrix, _Mapping]] = ..., poles: _Optional[_Iterable[_Union[Pole, _Mapping]]] = ..., remembers_input: bool = ..., operating_point: _Optional[_Union[OperatingPoint, _Mapping]] = ..., state_names: _Optional[_Iterable[str]] = ..., past_states: _Optional[int] = ..., filter: _Optional[_Union[Filter, _Mapping]] = ...) -> None: ...

class EstimatorOptions(_message.Message):
    __slots__ = ["input_drift", "output_drift", "output_noise", "state_noise"]
    INPUT_DRIFT_FIELD_NUMBER: _ClassVar[int]
    OUTPUT_DRIFT_FIELD_NUMBER: _ClassVar[int]
    OUTPUT_NOISE_FIELD_NUMBER: _ClassVar[int]
    STATE_NOISE_FIELD_NUMBER: _ClassVar[int]
    input_drift: _containers.RepeatedScalarFieldContainer[float]
    output_drift: _containers.RepeatedScalarFieldContainer[float]
    output_noise: _containers.RepeatedScalarFieldContainer[float]
    state_noise: _containers.RepeatedScalarFieldContainer[float]
    def __init__(self, output_noise: _Optional[_Iterable[float]] = ..., output_drift: _Optional[_Iterable[float]] = ..., input_drift: _Optional[_Iterable[float]] = ..., state_noise: _Optional[_Iterable[float]] = ...) -> None: ...

class Filter(_message.Message):
    __slots__ = ["alignment", "gain", "id", "largest_error", "poles", "rest"]
    ALIGNMENT_FIELD_NUMBER: _ClassVar[int]
    GAIN_FIELD_NUMBER: _ClassVar[int]
    ID_FIELD_NUMBER: _ClassVar[int]
    LARGEST_ERROR_FIELD_NUMBER: _ClassVar[int]
    POLES_FIELD_NUMBER: _ClassVar[int]
    REST_FIELD_NUMBER: _ClassVar[int]
    alignment: Matrix
    gain: Matrix
    id: int
    largest_error: _containers.RepeatedScalarFieldContainer[float]
    poles: _containers.RepeatedCompositeFieldContainer[Pole]
    rest: Matrix
    def __init__(self, gain: _Optional[_Union[Matrix, _Mapping]] = ..., rest: _Optional[_Union[Matrix, _Mapping]] = ..., alignment: _Optional[_Union[Matrix, _Mapping]] = ..., poles: _Optional[_Iterable[_Union[Pole, _Mapping]]] = ..., largest_error: _Optional[_Iterable[float]] = ..., id: _Optional[int] = ...) -> None: ...

class Limits(_message.Message):
    __slots__ = ["input", "input_rate", "linear", "output", "state"]
    INPUT_FIELD_NUMBER: _ClassVar[int]
    INPUT_RATE_FIELD_NUMBER: _ClassVar[int]
    LINEAR_FIELD_NUMBER: _ClassVar[int]
    OUTPUT_FIELD_NUMBER: _ClassVar[int]
    STATE_FIELD_NUMBER: _ClassVar[int]
    input: Bounds
    input_rate: Bounds
    linear: _containers.RepeatedCompositeFieldContainer[LinearLimit]
    output: Bounds
    state: Bounds
    def __init__(self, state: _Optional[_Union[Bounds, _Mapping]] = ..., input: _Optional[_Union[Bounds, _Mapping]] = ..., input_rate: _Optional[_Union[Bounds, _Mapping]] = ..., output: _Optional[_Union[Bounds, _Mapping]] = ..., linear: _Optional[_Iterable[_Union[LinearLimit, _Mapping]]] = ...) -> None: ...

class LinearLimit(_message.Message):
    __slots__ = ["bounds", "input", "name", "state"]
    BOUNDS_FIELD_NUMBER: _ClassVar[int]
    INPUT_FIELD_NUMBER: _ClassVar[int]
    NAME_FIELD_NUMBER: _ClassVar[int]
    STATE_FIELD_NUMBER: _ClassVar[int]
    bounds: Bounds
    input: Matrix
    name: str
    state: Matrix
    def __init__(self, name: _Optional[str] = ..., state: _Optional[_Union[Matrix, _Mapping]] = ..., input: _Optional[_Union[Matrix, _Mapping]] = ..., bounds: _Optional[_Union[Bounds, _Mapping]] = ...) -> None: ...

class Matrix(_message.Message):
    __slots__ = ["columns", "rows", "values"]
    COLUMNS_FIELD_NUMBER: _ClassVar[int]
    ROWS_FIELD_NUMBER: _ClassVar[int]
    VALUES_FIELD_NUMBER: _ClassVar[int]
    columns: int
    rows: int
    values: _containers.RepeatedScalarFieldContainer[float]
    def __init__(self, rows: _Optional[int] = ..., columns: _Optional[int] = ..., values: _Optional[_Iterable[float]] = ...) -> None: ...

class Model(_message.Message):
    __slots__ = ["a", "b", "bd", "c", "dd", "disturbance_transfer", "input_delay", "sample_time", "time", "time_unit", "transfer"]
    A_FIELD_NUMBER: _ClassVar[int]
    BD_FIELD_NUMBER: _ClassVar[int]
    B_FIELD_NUMBER: _ClassVar[int]
    C_FIELD_NUMBER: _ClassVar[int]
    DD_FIELD_NUMBER: _ClassVar[int]
    DISTURBANCE_TRANSFER_FIELD_NUMBER: _ClassVar[int]
    INPUT_DELAY_FIELD_NUMBER: _ClassVar[int]
    SAMPLE_TIME_FIELD_NUMBER: _ClassVar[int]
    TIME_FIELD_NUMBER: _ClassVar[int]
    TIME_UNIT_FIELD_NUMBER: _ClassVar[int]
    TRANSFER_FIELD_NUMBER: _ClassVar[int]
    a: Matrix
    b: Matrix
    bd: Matrix
    c: Matrix
    dd: Matrix
    disturbance_transfer: _containers.RepeatedCompositeFieldContainer[TransferRow]
    input_delay: _containers.RepeatedScalarFieldContainer[float]
    sample_time: float
    time: TimeBase
    time_unit: TimeUnit
    transfer: _containers.RepeatedCompositeFieldContainer[TransferRow]
    def __init__(self, time: _Optional[_Union[TimeBase, str]] = ..., sample_time: _Optional[float] = ..., a: _Optional[_Union[Matrix, _Mapping]] = ..., b: _Optional[_Union[Matrix, _Mapping]] = ..., c: _Optional[_Union[Matrix, _Mapping]] = ..., bd: _Optional[_Union[Matrix, _Mapping]] = ..., dd: _Optional[_Union[Matrix, _Mapping]] = ..., input_delay: _Optional[_Iterable[float]] = ..., time_unit: _Optional[_Union[TimeUnit, str]] = ..., transfer: _Optional[_Iterable[_Union[TransferRow, _Mapping]]] = ..., disturbance_transfer: _Optional[_Iterable[_Union[TransferRow, _Mapping]]] = ...) -> None: ...

class Names(_message.Message):
    __slots__ = ["disturbance", "input", "output", "state"]
    DISTURBANCE_FIELD_NUMBER: _ClassVar[int]
    INPUT_FIELD_NUMBER: _ClassVar[int]
    OUTPUT_FIELD_NUMBER: _ClassVar[int]
    STATE_FIELD_NUMBER: _ClassVar[int]
    disturbance: _containers.RepeatedScalarFieldContainer[str]
    input: _containers.RepeatedScalarFieldContainer[str]
    output: _containers.RepeatedScalarFieldContainer[str]
    state: _containers.RepeatedScalarFieldContainer[str]
    def __init__(self, state: _Optional[_Iterable[str]] = ..., input: _Optional[_Iterable[str]] = ..., output: _Optional[_Iterable[str]] = ..., disturbance: _Optional[_Iterable[str]] = ...) -> None: ...

class OperatingPoint(_message.Message):
    __slots__ = ["disturbance", "input", "output", "state"]
    DISTURBANCE_FIELD_NUMBER: _ClassVar[int]
    INPUT_FIELD_NUMBER: _ClassVar[int]
    OUTPUT_FIELD_NUMBER: _ClassVar[int]
    STATE_FIELD_NUMBER: _ClassVar[int]
    disturbance: _containers.RepeatedScalarFieldContainer[float]
    input: _containers.RepeatedScalarFieldContainer[float]
    output: _containers.RepeatedScalarFieldContainer[float]
    state: _containers.RepeatedScalarFieldContainer[float]
    def __init__(self, state: _Optional[_Iterable[float]] = ..., input: _Optional[_Iterable[float]] = ..., output: _Optional[_Iterable[float]] = ..., disturbance: _Optional[_Iterable[float]] = ...) -> None: ...

class Plant(_message.Message):
    __slots__ = ["cost", "description", "estimator", "limits", "model", "name", "names", "offset_free", "operating_point", "setpoint", "solver", "target"]
    COST_FIELD_NUMBER: _ClassVar[int]
    DESCRIPTION_FIELD_NUMBER: _ClassVar[int]
    ESTIMATOR_FIELD_NUMBER: _ClassVar[int]
    LIMITS_FIELD_NUMBER: _ClassVar[int]
    MODEL_FIELD_NUMBER: _ClassVar[int]
    NAMES_FIELD_NUMBER: _ClassVar[int]
    NAME_FIELD_NUMBER: _ClassVar[int]
    OFFSET_FREE_FIELD_NUMBER: _ClassVar[int]
    OPERATING_POINT_FIELD_NUMBER: _ClassVar[int]
    SETPOINT_FIELD_NUMBER: _ClassVar[int]
    SOLVER_FIELD_NUMBER: _ClassVar[int]
    TARGET_FIELD_NUMBER: _ClassVar[int]
    cost: Cost
    description: str
    estimator: EstimatorOptions
    limits: Limits
    model: Model
    name: str
    names: Names
    offset_free: float
    operating_point: OperatingPoint
    setpoint: Setpoint
    solver: SolverOptions
    target: TargetOptions
    def __init__(self, name: _Optional[str] = ..., description: _Optional[str] = ..., model: _Optional[_Union[Model, _Mapping]] = ..., names: _Optional[_Union[Names, _Mapping]] = ..., operating_point: _Optional[_Union[OperatingPoint, _Mapping]] = ..., cost: _Optional[_Union[Cost, _Mapping]] = ..., limits: _Optional[_Union[Limits, _Mapping]] = ..., setpoint: _Optional[_Union[Setpoint, _Mapping]] = ..., target: _Optional[_Union[TargetOptions, _Mapping]] = ..., offset_free: _Optional[float] = ..., solver: _Optional[_Union[SolverOptions, _Mapping]] = ..., estimator: _Optional[_Union[EstimatorOptions, _Mapping]] = ...) -> None: ...

class Pole(_message.Message):
    __slots__ = ["imaginary", "real"]
    IMAGINARY_FIELD_NUMBER: _ClassVar[int]
    REAL_FIELD_NUMBER: _ClassVar[int]
    imaginary: float
    real: float
    def __init__(self, real: _Optional[float] = ..., imaginary: _Optional[float] = ...) -> None: ...

class Setpoint(_message.Message):
    __slots__ = ["free", "values"]
    FREE_FIELD_NUMBER: _ClassVar[int]
    VALUES_FIELD_NUMBER: _ClassVar[int]
    free: _containers.RepeatedScalarFieldContainer[bool]
    values: _containers.RepeatedScalarFieldContainer[float]
    def __init__(self, values: _Optional[_Iterable[float]] = ..., free: _Optional[_Iterable[bool]] = ...) -> None: ...

class SolverOptions(_message.Message):
    __slots__ = ["method", "time_limit"]
    METHOD_FIELD_NUMBER: _ClassVar[int]
    TIME_LIMIT_FIELD_NUMBER: _ClassVar[int]
    method: Method
    time_limit: float
    def __init__(self, method: _Optional[_Union[Method, str]] = ..., time_limit: _Optional[float] = ...) -> None: ...

class TargetOptions(_message.Message):
    __slots__ = ["margin", "rank", "weight"]
    MARGIN_FIELD_NUMBER: _ClassVar[int]
    RANK_FIELD_NUMBER: _ClassVar[int]
    WEIGHT_FIELD_NUMBER: _ClassVar[int]
    margin: float
    rank: _containers.RepeatedScalarFieldContainer[int]
    weight: _containers.RepeatedScalarFieldContainer[float]
    def __init__(self, rank: _Optional[_Iterable[int]] = ..., weight: _Optional[_Iterable[float]] = ..., margin: _Optional[float] = ...) -> None: ...

class Transfer(_message.Message):
    __slots__ = ["delay", "den", "gain", "integrating", "lag", "lead", "num"]
    DELAY_FIELD_NUMBER: _ClassVar[int]
    DEN_FIELD_NUMBER: _ClassVar[int]
    GAIN_FIELD_NUMBER: _ClassVar[int]
    INTEGRATING_FIELD_NUMBER: _ClassVar[int]
    LAG_FIELD_NUMBER: _ClassVar[int]
    LEAD_FIELD_NUMBER: _ClassVar[int]
    NUM_FIELD_NUMBER: _ClassVar[int]
    delay: float
    den: _containers.RepeatedScalarFieldContainer[float]
    gain: float
    integrating: bool
    lag: _containers.RepeatedScalarFieldContainer[float]
    lead: _containers.RepeatedScalarFieldContainer[float]
    num: _containers.RepeatedScalarFieldContainer[float]
    def __init__(self, gain: _Optional[float] = ..., lead: _Optional[_Iterable[float]] = ..., lag: _Optional[_Iterable[float]] = ..., integrating: bool = ..., num: _Optional[_Iterable[float]] = ..., den: _Optional[_Iterable[float]] = ..., delay: _Optional[float] = ...) -> None: ...

class TransferRow(_message.Message):
    __slots__ = ["entries"]
    ENTRIES_FIELD_NUMBER: _ClassVar[int]
    entries: _containers.RepeatedCompositeFieldContainer[Transfer]
    def __init__(self, entries: _Optional[_Iterable[_Union[Transfer, _Mapping]]] = ...) -> None: ...

class TimeBase(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = []

class TimeUnit(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = []

class Method(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = []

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
    __slots__ = ["k", "model", "p", "poles", "remembers_input"]
    K_FIELD_NUMBER: _ClassVar[int]
    MODEL_FIELD_NUMBER: _ClassVar[int]
    POLES_FIELD_NUMBER: _ClassVar[int]
    P_FIELD_NUMBER: _ClassVar[int]
    REMEMBERS_INPUT_FIELD_NUMBER: _ClassVar[int]
    k: Matrix
    model: Model
    p: Matrix
    poles: _containers.RepeatedCompositeFieldContainer[Pole]
    remembers_input: bool
    def __init__(self, model: _Optional[_Union[Model, _Mapping]] = ..., p: _Optional[_Union[Matrix, _Mapping]] = ..., k: _Optional[_Union[Matrix, _Mapping]] = ..., poles: _Optional[_Iterable[_Union[Pole, _Mapping]]] = ..., remembers_input: bool = ...) -> None: ...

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
    __slots__ = ["a", "b", "bd", "c", "sample_time", "time"]
    A_FIELD_NUMBER: _ClassVar[int]
    BD_FIELD_NUMBER: _ClassVar[int]
    B_FIELD_NUMBER: _ClassVar[int]
    C_FIELD_NUMBER: _ClassVar[int]
    SAMPLE_TIME_FIELD_NUMBER: _ClassVar[int]
    TIME_FIELD_NUMBER: _ClassVar[int]
    a: Matrix
    b: Matrix
    bd: Matrix
    c: Matrix
    sample_time: float
    time: TimeBase
    def __init__(self, time: _Optional[_Union[TimeBase, str]] = ..., sample_time: _Optional[float] = ..., a: _Optional[_Union[Matrix, _Mapping]] = ..., b: _Optional[_Union[Matrix, _Mapping]] = ..., c: _Optional[_Union[Matrix, _Mapping]] = ..., bd: _Optional[_Union[Matrix, _Mapping]] = ...) -> None: ...

class Names(_message.Message):
    __slots__ = ["input", "output", "state"]
    INPUT_FIELD_NUMBER: _ClassVar[int]
    OUTPUT_FIELD_NUMBER: _ClassVar[int]
    STATE_FIELD_NUMBER: _ClassVar[int]
    input: _containers.RepeatedScalarFieldContainer[str]
    output: _containers.RepeatedScalarFieldContainer[str]
    state: _containers.RepeatedScalarFieldContainer[str]
    def __init__(self, state: _Optional[_Iterable[str]] = ..., input: _Optional[_Iterable[str]] = ..., output: _Optional[_Iterable[str]] = ...) -> None: ...

class OperatingPoint(_message.Message):
    __slots__ = ["input", "state"]
    INPUT_FIELD_NUMBER: _ClassVar[int]
    STATE_FIELD_NUMBER: _ClassVar[int]
    input: _containers.RepeatedScalarFieldContainer[float]
    state: _containers.RepeatedScalarFieldContainer[float]
    def __init__(self, state: _Optional[_Iterable[float]] = ..., input: _Optional[_Iterable[float]] = ...) -> None: ...

class Plant(_message.Message):
    __slots__ = ["cost", "description", "limits", "model", "name", "names", "offset_free", "operating_point", "setpoint", "solver", "target"]
    COST_FIELD_NUMBER: _ClassVar[int]
    DESCRIPTION_FIELD_NUMBER: _ClassVar[int]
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
    limits: Limits
    model: Model
    name: str
    names: Names
    offset_free: float
    operating_point: OperatingPoint
    setpoint: Setpoint
    solver: SolverOptions
    target: TargetOptions
    def __init__(self, name: _Optional[str] = ..., description: _Optional[str] = ..., model: _Optional[_Union[Model, _Mapping]] = ..., names: _Optional[_Union[Names, _Mapping]] = ..., operating_point: _Optional[_Union[OperatingPoint, _Mapping]] = ..., cost: _Optional[_Union[Cost, _Mapping]] = ..., limits: _Optional[_Union[Limits, _Mapping]] = ..., setpoint: _Optional[_Union[Setpoint, _Mapping]] = ..., target: _Optional[_Union[TargetOptions, _Mapping]] = ..., offset_free: _Optional[float] = ..., solver: _Optional[_Union[SolverOptions, _Mapping]] = ...) -> None: ...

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

class TimeBase(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = []

class Method(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = []

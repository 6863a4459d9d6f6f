from google.protobuf import descriptor_pb2 as _descriptor_pb2
from google.protobuf.internal import containers as _containers
from google.protobuf.internal import enum_type_wrapper as _enum_type_wrapper
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from typing import ClassVar as _ClassVar, Iterable as _Iterable, Mapping as _Mapping, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor
DIMENSION_DISTURBANCE: Dimension
DIMENSION_INPUT: Dimension
DIMENSION_OUTPUT: Dimension
DIMENSION_ROW: Dimension
DIMENSION_STATE: Dimension
DIMENSION_UNSPECIFIED: Dimension
KEY_FIELD_NUMBER: _ClassVar[int]
key: _descriptor.FieldDescriptor

class Key(_message.Message):
    __slots__ = ["above", "at_most", "below", "capitals", "columns", "entries", "if_missing", "if_unsized", "inlined", "may_be_off", "may_be_on", "never_null", "null_is_nan", "null_sign", "refused", "required_if", "rows", "spelling", "unless", "without"]
    ABOVE_FIELD_NUMBER: _ClassVar[int]
    AT_MOST_FIELD_NUMBER: _ClassVar[int]
    BELOW_FIELD_NUMBER: _ClassVar[int]
    CAPITALS_FIELD_NUMBER: _ClassVar[int]
    COLUMNS_FIELD_NUMBER: _ClassVar[int]
    ENTRIES_FIELD_NUMBER: _ClassVar[int]
    IF_MISSING_FIELD_NUMBER: _ClassVar[int]
    IF_UNSIZED_FIELD_NUMBER: _ClassVar[int]
    INLINED_FIELD_NUMBER: _ClassVar[int]
    MAY_BE_OFF_FIELD_NUMBER: _ClassVar[int]
    MAY_BE_ON_FIELD_NUMBER: _ClassVar[int]
    NEVER_NULL_FIELD_NUMBER: _ClassVar[int]
    NULL_IS_NAN_FIELD_NUMBER: _ClassVar[int]
    NULL_SIGN_FIELD_NUMBER: _ClassVar[int]
    REFUSED_FIELD_NUMBER: _ClassVar[int]
    REQUIRED_IF_FIELD_NUMBER: _ClassVar[int]
    ROWS_FIELD_NUMBER: _ClassVar[int]
    SPELLING_FIELD_NUMBER: _ClassVar[int]
    UNLESS_FIELD_NUMBER: _ClassVar[int]
    WITHOUT_FIELD_NUMBER: _ClassVar[int]
    above: float
    at_most: float
    below: float
    capitals: bool
    columns: Dimension
    entries: Dimension
    if_missing: str
    if_unsized: str
    inlined: bool
    may_be_off: bool
    may_be_on: bool
    never_null: bool
    null_is_nan: bool
    null_sign: int
    refused: _containers.RepeatedCompositeFieldContainer[Refusal]
    required_if: str
    rows: Dimension
    spelling: str
    unless: str
    without: str
    def __init__(self, spelling: _Optional[str] = ..., rows: _Optional[_Union[Dimension, str]] = ..., columns: _Optional[_Union[Dimension, str]] = ..., entries: _Optional[_Union[Dimension, str]] = ..., null_sign: _Optional[int] = ..., may_be_off: bool = ..., may_be_on: bool = ..., null_is_nan: bool = ..., capitals: bool = ..., if_missing: _Optional[str] = ..., unless: _Optional[str] = ..., inlined: bool = ..., if_unsized: _Optional[str] = ..., refused: _Optional[_Iterable[_Union[Refusal, _Mapping]]] = ..., never_null: bool = ..., above: _Optional[float] = ..., below: _Optional[float] = ..., at_most: _Optional[float] = ..., required_if: _Optional[str] = ..., without: _Optional[str] = ...) -> None: ...

class Refusal(_message.Message):
    __slots__ = ["fault", "key"]
    FAULT_FIELD_NUMBER: _ClassVar[int]
    KEY_FIELD_NUMBER: _ClassVar[int]
    fault: str
    key: str
    def __init__(self, key: _Optional[str] = ..., fault: _Optional[str] = ...) -> None: ...

class Dimension(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = []

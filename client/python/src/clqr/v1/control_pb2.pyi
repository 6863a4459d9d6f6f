from clqr.v1 import plant_pb2 as _plant_pb2
from clqr.v1 import sample_pb2 as _sample_pb2
from google.protobuf import field_mask_pb2 as _field_mask_pb2
from google.protobuf.internal import containers as _containers
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from typing import ClassVar as _ClassVar, Iterable as _Iterable, Mapping as _Mapping, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class ControlRequest(_message.Message):
    __slots__ = ["open", "sample"]
    OPEN_FIELD_NUMBER: _ClassVar[int]
    SAMPLE_FIELD_NUMBER: _ClassVar[int]
    open: Open
    sample: _sample_pb2.Sample
    def __init__(self, open: _Optional[_Union[Open, _Mapping]] = ..., sample: _Optional[_Union[_sample_pb2.Sample, _Mapping]] = ...) -> None: ...

class ControlResponse(_message.Message):
    __slots__ = ["opened", "reply"]
    OPENED_FIELD_NUMBER: _ClassVar[int]
    REPLY_FIELD_NUMBER: _ClassVar[int]
    opened: Session
    reply: _sample_pb2.Reply
    def __init__(self, opened: _Optional[_Union[Session, _Mapping]] = ..., reply: _Optional[_Union[_sample_pb2.Reply, _Mapping]] = ...) -> None: ...

class Controller(_message.Message):
    __slots__ = ["id", "take_over"]
    ID_FIELD_NUMBER: _ClassVar[int]
    TAKE_OVER_FIELD_NUMBER: _ClassVar[int]
    id: str
    take_over: bool
    def __init__(self, id: _Optional[str] = ..., take_over: bool = ...) -> None: ...

class CreateSessionRequest(_message.Message):
    __slots__ = ["plant", "validate_only"]
    PLANT_FIELD_NUMBER: _ClassVar[int]
    VALIDATE_ONLY_FIELD_NUMBER: _ClassVar[int]
    plant: _plant_pb2.Plant
    validate_only: bool
    def __init__(self, plant: _Optional[_Union[_plant_pb2.Plant, _Mapping]] = ..., validate_only: bool = ...) -> None: ...

class CreateSessionResponse(_message.Message):
    __slots__ = ["session"]
    SESSION_FIELD_NUMBER: _ClassVar[int]
    session: Session
    def __init__(self, session: _Optional[_Union[Session, _Mapping]] = ...) -> None: ...

class DeleteSessionRequest(_message.Message):
    __slots__ = ["name"]
    NAME_FIELD_NUMBER: _ClassVar[int]
    name: str
    def __init__(self, name: _Optional[str] = ...) -> None: ...

class DeleteSessionResponse(_message.Message):
    __slots__ = []
    def __init__(self) -> None: ...

class GetSessionRequest(_message.Message):
    __slots__ = ["name", "without_design"]
    NAME_FIELD_NUMBER: _ClassVar[int]
    WITHOUT_DESIGN_FIELD_NUMBER: _ClassVar[int]
    name: str
    without_design: bool
    def __init__(self, name: _Optional[str] = ..., without_design: bool = ...) -> None: ...

class GetSessionResponse(_message.Message):
    __slots__ = ["session"]
    SESSION_FIELD_NUMBER: _ClassVar[int]
    session: Session
    def __init__(self, session: _Optional[_Union[Session, _Mapping]] = ...) -> None: ...

class ListSessionsRequest(_message.Message):
    __slots__ = ["page_size", "page_token"]
    PAGE_SIZE_FIELD_NUMBER: _ClassVar[int]
    PAGE_TOKEN_FIELD_NUMBER: _ClassVar[int]
    page_size: int
    page_token: str
    def __init__(self, page_size: _Optional[int] = ..., page_token: _Optional[str] = ...) -> None: ...

class ListSessionsResponse(_message.Message):
    __slots__ = ["next_page_token", "sessions"]
    NEXT_PAGE_TOKEN_FIELD_NUMBER: _ClassVar[int]
    SESSIONS_FIELD_NUMBER: _ClassVar[int]
    next_page_token: str
    sessions: _containers.RepeatedCompositeFieldContainer[SessionSummary]
    def __init__(self, sessions: _Optional[_Iterable[_Union[SessionSummary, _Mapping]]] = ..., next_page_token: _Optional[str] = ...) -> None: ...

class Open(_message.Message):
    __slots__ = ["controller", "plant", "session"]
    CONTROLLER_FIELD_NUMBER: _ClassVar[int]
    PLANT_FIELD_NUMBER: _ClassVar[int]
    SESSION_FIELD_NUMBER: _ClassVar[int]
    controller: Controller
    plant: _plant_pb2.Plant
    session: str
    def __init__(self, session: _Optional[str] = ..., plant: _Optional[_Union[_plant_pb2.Plant, _Mapping]] = ..., controller: _Optional[_Union[Controller, _Mapping]] = ...) -> None: ...

class Session(_message.Message):
    __slots__ = ["design", "plant", "revision", "target", "warnings"]
    DESIGN_FIELD_NUMBER: _ClassVar[int]
    PLANT_FIELD_NUMBER: _ClassVar[int]
    REVISION_FIELD_NUMBER: _ClassVar[int]
    TARGET_FIELD_NUMBER: _ClassVar[int]
    WARNINGS_FIELD_NUMBER: _ClassVar[int]
    design: _plant_pb2.Design
    plant: _plant_pb2.Plant
    revision: int
    target: _sample_pb2.Target
    warnings: _containers.RepeatedScalarFieldContainer[str]
    def __init__(self, plant: _Optional[_Union[_plant_pb2.Plant, _Mapping]] = ..., design: _Optional[_Union[_plant_pb2.Design, _Mapping]] = ..., revision: _Optional[int] = ..., target: _Optional[_Union[_sample_pb2.Target, _Mapping]] = ..., warnings: _Optional[_Iterable[str]] = ...) -> None: ...

class SessionSummary(_message.Message):
    __slots__ = ["controlled", "description", "inputs", "name", "revision", "states"]
    CONTROLLED_FIELD_NUMBER: _ClassVar[int]
    DESCRIPTION_FIELD_NUMBER: _ClassVar[int]
    INPUTS_FIELD_NUMBER: _ClassVar[int]
    NAME_FIELD_NUMBER: _ClassVar[int]
    REVISION_FIELD_NUMBER: _ClassVar[int]
    STATES_FIELD_NUMBER: _ClassVar[int]
    controlled: bool
    description: str
    inputs: int
    name: str
    revision: int
    states: int
    def __init__(self, name: _Optional[str] = ..., description: _Optional[str] = ..., revision: _Optional[int] = ..., states: _Optional[int] = ..., inputs: _Optional[int] = ..., controlled: bool = ...) -> None: ...

class SolveRequest(_message.Message):
    __slots__ = ["plant", "sample"]
    PLANT_FIELD_NUMBER: _ClassVar[int]
    SAMPLE_FIELD_NUMBER: _ClassVar[int]
    plant: _plant_pb2.Plant
    sample: _sample_pb2.Sample
    def __init__(self, plant: _Optional[_Union[_plant_pb2.Plant, _Mapping]] = ..., sample: _Optional[_Union[_sample_pb2.Sample, _Mapping]] = ...) -> None: ...

class SolveResponse(_message.Message):
    __slots__ = ["reply"]
    REPLY_FIELD_NUMBER: _ClassVar[int]
    reply: _sample_pb2.Reply
    def __init__(self, reply: _Optional[_Union[_sample_pb2.Reply, _Mapping]] = ...) -> None: ...

class StepRequest(_message.Message):
    __slots__ = ["controller", "sample", "session"]
    CONTROLLER_FIELD_NUMBER: _ClassVar[int]
    SAMPLE_FIELD_NUMBER: _ClassVar[int]
    SESSION_FIELD_NUMBER: _ClassVar[int]
    controller: Controller
    sample: _sample_pb2.Sample
    session: str
    def __init__(self, session: _Optional[str] = ..., sample: _Optional[_Union[_sample_pb2.Sample, _Mapping]] = ..., controller: _Optional[_Union[Controller, _Mapping]] = ...) -> None: ...

class StepResponse(_message.Message):
    __slots__ = ["reply"]
    REPLY_FIELD_NUMBER: _ClassVar[int]
    reply: _sample_pb2.Reply
    def __init__(self, reply: _Optional[_Union[_sample_pb2.Reply, _Mapping]] = ...) -> None: ...

class UpdateSessionRequest(_message.Message):
    __slots__ = ["expected_revision", "plant", "update_mask"]
    EXPECTED_REVISION_FIELD_NUMBER: _ClassVar[int]
    PLANT_FIELD_NUMBER: _ClassVar[int]
    UPDATE_MASK_FIELD_NUMBER: _ClassVar[int]
    expected_revision: int
    plant: _plant_pb2.Plant
    update_mask: _field_mask_pb2.FieldMask
    def __init__(self, plant: _Optional[_Union[_plant_pb2.Plant, _Mapping]] = ..., update_mask: _Optional[_Union[_field_mask_pb2.FieldMask, _Mapping]] = ..., expected_revision: _Optional[int] = ...) -> None: ...

class UpdateSessionResponse(_message.Message):
    __slots__ = ["session"]
    SESSION_FIELD_NUMBER: _ClassVar[int]
    session: Session
    def __init__(self, session: _Optional[_Union[Session, _Mapping]] = ...) -> None: ...

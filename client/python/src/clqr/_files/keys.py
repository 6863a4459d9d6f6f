"""What the proto says about the keys of files. See options.proto."""

from functools import cache
from typing import cast

from google.protobuf.descriptor import EnumDescriptor, FieldDescriptor
from google.protobuf.message import Message

from clqr.v1 import options_pb2


@cache
def key_of(field: FieldDescriptor) -> options_pb2.Key:
    return cast(options_pb2.Key, field.GetOptions().Extensions[options_pb2.key])  # type: ignore[index]


def spelling_of(field: FieldDescriptor) -> str:
    return key_of(field).spelling or field.name


def fields_of(message: Message) -> list[FieldDescriptor]:
    return cast(list[FieldDescriptor], list(message.DESCRIPTOR.fields))


def spellings_of(message: Message) -> list[str]:
    """With those of inlined messages."""
    spellings = []
    for field in fields_of(message):
        spellings += spellings_of(getattr(message, field.name)) if key_of(field).inlined else [spelling_of(field)]
    return spellings


def type_of(field: FieldDescriptor) -> str | None:
    """The name of the message that the field holds, such as "Matrix"."""
    return field.message_type.name if field.message_type else None


def is_list(field: FieldDescriptor) -> bool:
    return bool(field.default_value == [])  # Protobuf's versions agree on no other test.


@cache
def words_of(enum: EnumDescriptor, capitals: bool = False) -> dict[int, str]:
    """By value, such as "input_rate" for LIMIT_KIND_INPUT_RATE. The first value stands for none, and has no word."""
    none, *values = enum.values
    words = {value.number: value.name[none.name.rfind("_") + 1 :] for value in values}
    return words if capitals else {number: word.lower() for number, word in words.items()}


@cache
def values_of(enum: EnumDescriptor) -> dict[str, int]:
    """By word."""
    return {word: value for value, word in words_of(enum).items()}

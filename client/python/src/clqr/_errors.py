"""The package's exceptions."""

import re

import grpc

from clqr.v1 import plant_pb2, sample_pb2

_KEYS = [*plant_pb2.Plant.DESCRIPTOR.fields_by_name, *sample_pb2.Sample.DESCRIPTOR.fields_by_name]
_FIELD = re.compile(rf"({'|'.join(_KEYS)}|deadline|max_misses|take_over)(\.\w+|\[\d+\])*(?!\w)")


class Error(Exception):
    """A call that failed, with gRPC's code."""

    def __init__(self, message: str, code: grpc.StatusCode = grpc.StatusCode.UNKNOWN) -> None:
        super().__init__(message)
        self.code = code


class InputError(Error, ValueError):
    """A fault in a plant, a file, a sample or an argument.

    `field` is the one at fault as a plant file spells it, such as "model.B", or None if the fault has no field.
    `line` is its line in the plant's file, if there is one.
    """

    def __init__(self, message: str, line: int | None = None, field: str | None = None) -> None:
        super().__init__(message, grpc.StatusCode.INVALID_ARGUMENT)
        match = _FIELD.match(message)
        self.field = field or (match.group() if match else None)
        self.line = line

    def in_file(self, path: str) -> "InputError":
        """The same fault with its place in front: "tank.yaml:7: model.B has 3 rows"."""
        place = f"{path}:{self.line}" if self.line else path
        located = InputError(f"{place}: {self}", self.line)
        located.field = self.field
        return located


def from_rpc(failure: grpc.RpcError) -> Error:
    message = failure.details() or failure.code().name
    # gRPC's own word for a call that reaches a server just as that stops listening.
    if failure.code() == grpc.StatusCode.CANCELLED and message == "CANCELLED":
        return Error("the server is shutting down; connect again", grpc.StatusCode.UNAVAILABLE)
    return InputError(message) if failure.code() == grpc.StatusCode.INVALID_ARGUMENT else Error(message, failure.code())

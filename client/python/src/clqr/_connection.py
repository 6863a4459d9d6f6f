"""A channel to a server, with the headers that its calls carry."""

import os
import re
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol, TypedDict, TypeVar, cast
from urllib.parse import quote

import grpc
from google.protobuf.message import Message

from clqr._errors import Error, InputError, from_rpc
from clqr.v1 import control_pb2

_SERVICE = "/clqr.v1.ControlService/"
_LONGEST_WAIT = 365 * 86400.0
_PING_TIMEOUT_MS = 20_000
_LOCAL_HOST = r"(localhost|127(\.[0-9]{1,3}){3}|0\.0\.0\.0|\[::1?\])(:[0-9]{1,5})?"
_LOCAL = f"unix(-abstract)?:.*|(dns:///)?{_LOCAL_HOST}|ipv[46]:{_LOCAL_HOST}(,{_LOCAL_HOST})*"

Response = TypeVar("Response", bound=Message)
Before = TypeVar("Before")
After = TypeVar("After")


@dataclass(frozen=True)
class Tls:
    """Paths of PEM files. They are read for each new connection, so a renewed certificate needs no restart."""

    ca_file: str | os.PathLike[str] | None = None
    """Who may have signed the server's certificate. None: the usual public authorities."""
    cert_file: str | os.PathLike[str] | None = None
    """For mutual TLS: the caller's certificate, with its private key in `key_file`."""
    key_file: str | os.PathLike[str] | None = None
    server_name: str | None = None
    """The name that the server's certificate must hold. None: the address's host."""


class ConnectOptions(TypedDict, total=False):
    tls: Tls | None
    token: str | None
    timeout: float
    keepalive: float
    use_proxy: bool
    allow_plain_token: bool


class ControlCall(Protocol):
    def __iter__(self) -> Iterator[control_pb2.ControlResponse]: ...
    def cancel(self) -> bool: ...


def _read_pem(path: str | os.PathLike[str] | None, label: str) -> bytes | None:
    if path is None:
        return None
    try:
        pem = Path(path).read_bytes()
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}").in_file(os.fspath(path)) from None
    if f"{label}-----".encode() not in pem:
        raise InputError(f"is not a PEM file with a {label}").in_file(os.fspath(path))
    return pem


def _channel(address: str, tls: Tls | None, keepalive: float, use_proxy: bool) -> grpc.Channel:
    options: list[tuple[str, int | str]] = [
        ("grpc.max_receive_message_length", -1),  # A long plan passes gRPC's 4 MB.
        ("grpc.enable_http_proxy", int(use_proxy)),
        ("grpc.keepalive_time_ms", int(min(max(keepalive * 1000, 1), 2**31 - 1))),
        ("grpc.keepalive_timeout_ms", _PING_TIMEOUT_MS),
        ("grpc.http2.ping_timeout_ms", _PING_TIMEOUT_MS),  # Newer versions of gRPC go by this one alone.
        ("grpc.http2.max_pings_without_data", 0),
        ("grpc.max_reconnect_backoff_ms", 1000),
        # Otherwise all channels to one address share a connection, a dead one too.
        ("grpc.use_local_subchannel_pool", 1),
    ]
    if tls is None:
        return grpc.insecure_channel(address, options)
    if (tls.cert_file is None) != (tls.key_file is None):
        raise InputError("mutual TLS needs both a certificate and its key")
    if tls.server_name:
        options.append(("grpc.ssl_target_name_override", tls.server_name))
    pems = (
        _read_pem(tls.ca_file, "CERTIFICATE"),
        _read_pem(tls.key_file, "PRIVATE KEY"),
        _read_pem(tls.cert_file, "CERTIFICATE"),
    )
    return grpc.secure_channel(address, grpc.ssl_channel_credentials(*pems), options)


class Connection:
    def __init__(
        self,
        address: str,
        *,
        tls: Tls | None = None,
        token: str | None = None,
        timeout: float = 120.0,
        keepalive: float = 20.0,
        use_proxy: bool = False,
        allow_plain_token: bool = False,
    ) -> None:
        if not address:
            raise InputError("the address is empty; give HOST:PORT")
        if token and not re.fullmatch("[!-~]+", token):
            raise InputError("the token may hold only visible ASCII characters")
        if token and tls is None and not allow_plain_token and (use_proxy or not re.fullmatch(_LOCAL, address)):
            raise InputError(
                f"without TLS, anyone on the way to {address} could read the token; set tls, or allow_plain_token"
            )
        if not (timeout > 0 and keepalive > 0):
            raise InputError("the timeout and the keepalive must be positive")
        self._address = address
        self._options = ConnectOptions(
            tls=tls,
            token=token,
            timeout=timeout,
            keepalive=keepalive,
            use_proxy=use_proxy,
            allow_plain_token=allow_plain_token,
        )
        self._channel = _channel(address, tls, keepalive, use_proxy)

    def another(self) -> "Connection":
        """One like this, with a TCP connection of its own."""
        return Connection(self._address, **self._options)

    def close(self) -> None:
        self._channel.close()

    def call(
        self, method: str, request: Message, response: type[Response], session: str = "", extra_seconds: float = 0
    ) -> Future[Response]:
        """Starts a call. If it fails, the future holds an Error."""
        timeout = min(self._options["timeout"] + (extra_seconds if extra_seconds > 0 else 0), _LONGEST_WAIT)
        try:
            invoke: grpc.UnaryUnaryMultiCallable[bytes, Response] = self._channel.unary_unary(
                _SERVICE + method, response_deserializer=response.FromString
            )
            call = invoke.future(request.SerializeToString(), timeout=timeout, metadata=self._headers(session))
        except ValueError:
            raise Error("the connection is closed", grpc.StatusCode.UNAVAILABLE) from None
        result: Future[Response] = running_future()

        def finish(_: object) -> None:
            try:
                result.set_result(call.result())
            except grpc.RpcError as failure:
                result.set_exception(from_rpc(failure))
            except grpc.FutureCancelledError:
                result.set_exception(Error("the call was cancelled", grpc.StatusCode.CANCELLED))

        call.add_done_callback(finish)
        return result

    def control(self, requests: Iterator[control_pb2.ControlRequest], session: str) -> ControlCall:
        invoke = self._channel.stream_stream(
            _SERVICE + "Control", control_pb2.ControlRequest.SerializeToString, control_pb2.ControlResponse.FromString
        )
        return cast(ControlCall, invoke(requests, metadata=self._headers(session)))

    def open_and_leave(self, opening: control_pb2.Open) -> ControlCall:
        """A Control stream whose only request is sent together with its end."""
        invoke = self._channel.unary_stream(
            _SERVICE + "Control", control_pb2.ControlRequest.SerializeToString, control_pb2.ControlResponse.FromString
        )
        request = control_pb2.ControlRequest(open=opening)
        return cast(ControlCall, invoke(request, metadata=self._headers(opening.session)))

    def _headers(self, session: str) -> tuple[tuple[str, str], ...]:
        headers = []
        if token := self._options["token"]:
            headers.append(("authorization", f"Bearer {token}"))
        if session:
            # Cut short so that a name that is far too long reaches the server, which says so.
            headers.append(("clqr-session", quote(session.encode()[:1024], safe="")))
        return tuple(headers)


def running_future() -> Future[After]:
    """A future that an awaiting task cannot cancel, so that its thread can always complete it."""
    future: Future[After] = Future()
    future.set_running_or_notify_cancel()
    return future


def then(future: Future[Before], convert: Callable[[Future[Before]], After]) -> Future[After]:
    """The future of what `convert` makes of the finished one, or of what it raises."""
    result: Future[After] = running_future()

    def finish(done: Future[Before]) -> None:
        try:
            result.set_result(convert(done))
        except Exception as error:
            result.set_exception(error)

    future.add_done_callback(finish)
    return result

"""A controller's line to its session, kept up by a thread across streams, connections and servers."""

import contextlib
import random
import threading
import time
import uuid
from concurrent.futures import Future
from dataclasses import dataclass, field
from queue import SimpleQueue

import grpc

from clqr import _calls
from clqr._connection import Connection, ControlCall, running_future
from clqr._errors import Error, from_rpc
from clqr._plant import Plant
from clqr._results import SessionInfo, to_info
from clqr.v1 import control_pb2 as pb
from clqr.v1 import sample_pb2

Code = grpc.StatusCode

# After a first retry at once, the wait in seconds doubles from the one to the other.
_FIRST_BACKOFF = 0.002
_LONGEST_BACKOFF = 0.256
# A stream that owes an answer for this long is taken for dead. The time doubles with each such stream in a row, so
# that a plant that is slow to factor gets its turn.
_FIRST_PATIENCE = 2.0
_LONGEST_PATIENCE = 64.0
_MOST_OWED = 64
_FETCH_INTERVAL = 1.0


@dataclass
class Exchange:
    """A sample on its way. `done` completes when waiting longer is of no use."""

    sample: sample_pb2.Sample
    reply: sample_pb2.Reply | None = None
    done: Future[None] = field(default_factory=running_future)


class _Stream:
    """One life of a Control stream."""

    def __init__(self, connection: Connection, opening: pb.Open) -> None:
        self.requests: SimpleQueue[pb.ControlRequest | None] = SimpleQueue()
        self.opened = False
        self.knows_laws = False  # A fetched session cannot tell, as it may come from another replica.
        self.owed = 0
        self.quiet_since = 0.0
        self.dropped_because = ""
        self.send(pb.ControlRequest(open=opening))
        self.call: ControlCall = connection.control(iter(self.requests.get, None), opening.session)

    def send(self, request: pb.ControlRequest) -> None:
        if self.owed == 0:
            self.quiet_since = time.monotonic()
        self.owed += 1
        self.requests.put(request)

    def send_sample(self, sample: sample_pb2.Sample) -> None:
        """Asks for the law too, if this stream's server knows of laws."""
        request = pb.ControlRequest(sample=sample)
        request.sample.with_law = self.knows_laws
        self.send(request)

    def drop(self, reason: str) -> None:
        self.opened = False
        self.owed = 0
        self.dropped_because = reason
        self.call.cancel()


class Link:
    def __init__(self, connection: Connection, source: Plant | str, take_over: bool) -> None:
        """Starts opening. The link has a connection of its own, so it outlives the client's."""
        self.opened: Future[None] = running_future()
        """Completes when the first stream is open. If that fails, it holds the Error, and the link has ended."""
        self.ended: Future[None] = running_future()
        self.info: SessionInfo
        """As last seen. Set by the time that the link has opened."""
        self.replaced = False
        """Whether another controller has taken the session. The link then stays down."""
        self.name = source if isinstance(source, str) else None

        controller = pb.Controller(id=uuid.uuid4().hex, take_over=take_over)
        if isinstance(source, str):
            self._opening = pb.Open(session=source, controller=controller)
        else:
            self._opening = pb.Open(plant=source.to_message(), controller=controller)
        self.connection = connection.another()

        self._changed = threading.Condition()  # Its lock guards all below.
        self._stream: _Stream | None = None
        self._exchange: Exchange | None = None
        self._closing = False
        self._failures = 0  # Streams that have ended since the last reply.
        self._patience = _FIRST_PATIENCE
        self._last_failure = ""
        self._fetch_at = 0.0
        threading.Thread(target=self._run, name="clqr-link", daemon=True).start()

    def submit(self, sample: sample_pb2.Sample) -> Exchange:
        """Sends the sample now, and again on any stream that opens before `withdraw`."""
        exchange = Exchange(sample)
        with self._changed:
            self._exchange = exchange
            stream = self._stream
            if self.replaced:
                self._complete(exchange)
            elif stream and stream.owed and time.monotonic() - stream.quiet_since > self._patience:
                self._patience = min(2 * self._patience, _LONGEST_PATIENCE)
                stream.drop("the server has fallen silent")
            elif stream and stream.owed >= _MOST_OWED:
                # The server takes the samples of one stream to be one step apart, so a stream must not skip any.
                stream.drop("the server has fallen behind")
            elif stream and stream.opened:
                stream.send_sample(sample)
            self._changed.notify()
        return exchange

    def withdraw(self) -> str:
        """Stops waiting for the last sample's reply. Returns the reason to give if it has none."""
        with self._changed:
            self._exchange = None
            return "no reply within the deadline" if self._stream and self._stream.opened else self._last_failure

    def adopt(self, info: SessionInfo) -> None:
        with self._changed:
            if info.revision > self.info.revision:
                self.info = info

    def close(self) -> None:
        """Ends the stream in good order. `ended` completes once the server has let go of the session."""
        with self._changed:
            self._closing = True
            if self._stream and self._stream.opened:
                self._stream.requests.put(None)
            elif self._stream:
                self._stream.call.cancel()
            self._changed.notify()

    def abandon(self) -> None:
        """Ends the link without waiting for the server."""
        self.close()
        with self._changed:
            if self._stream:
                self._stream.call.cancel()

    def _run(self) -> None:
        try:
            session_gone = False
            while True:
                failure = self._attempt(session_gone)
                if not self.opened.done():
                    self.opened.set_exception(failure)
                    return
                session_gone = self.name is not None and failure.code == Code.NOT_FOUND
                keep_connection = session_gone or self._connection_may_do()
                if not self._pause(failure, session_gone):
                    return
                if not keep_connection:
                    self._reconnect()
        except Exception as fault:
            if self.opened.done():
                raise
            self.opened.set_exception(fault)
        finally:
            self.connection.close()
            self.ended.set_result(None)

    def _attempt(self, create: bool) -> Error:
        """Runs one stream to its end, and says why it ended."""
        try:
            if create:
                _calls.create_session(self.connection, self.info.plant).result()
        except Error as error:
            # ALREADY_EXISTS: someone has applied another plant meanwhile, and theirs stands.
            if error.code != Code.ALREADY_EXISTS:
                return error
        with self._changed:
            if self._closing:
                return Error("the session is closed", Code.CANCELLED)
            stream = self._stream = _Stream(self.connection, self._opening)
        try:
            for response in stream.call:
                with self._changed:
                    self._take(stream, response)
            return Error("the server ended the stream", Code.UNAVAILABLE)
        except grpc.RpcError as failure:
            unexplained = failure.code() == Code.CANCELLED and not stream.opened
            ending = (self._ask_why(stream) if unexplained else None) or failure
            return Error(stream.dropped_because, Code.UNAVAILABLE) if stream.dropped_because else from_rpc(ending)
        finally:
            stream.requests.put(None)

    def _ask_why(self, stream: _Stream) -> grpc.RpcError | None:
        """Some proxies cancel a refused stream whose requests have not ended, and the refusal is then lost."""
        with self._changed:
            if self._closing or stream.dropped_because:
                return None
            stream.call = self.connection.open_and_leave(self._opening)
        try:
            list(stream.call)
        except grpc.RpcError as refusal:
            return refusal
        return None

    def _take(self, stream: _Stream, response: pb.ControlResponse) -> None:
        if stream.dropped_because:
            return
        stream.owed -= 1
        stream.quiet_since = time.monotonic()
        exchange = self._exchange
        if response.HasField("opened"):
            self.info = to_info(response.opened)
            stream.opened = True
            stream.knows_laws = response.opened.HasField("target")
            if not self.opened.done():
                # From now on the id replaces the link's own dead streams, and another controller is left alone.
                self._opening.controller.take_over = False
                self.opened.set_result(None)
            if exchange and exchange.reply is None:
                stream.send_sample(exchange.sample)
            return
        self._failures = 0
        self._patience = _FIRST_PATIENCE
        if exchange and response.reply.sequence == exchange.sample.sequence:
            exchange.reply = response.reply
        else:
            exchange = None  # The reply is late, but it shows an update too.
        if self.name and response.reply.revision != self.info.revision and time.monotonic() >= self._fetch_at:
            self._follow_update(self.name, exchange)
        else:
            self._complete(exchange)

    def _follow_update(self, name: str, exchange: Exchange | None) -> None:
        """Inputs made without the server must keep to the limits in force, so an update is fetched when it shows."""

        known = self.info

        def fetched(call: Future[SessionInfo]) -> None:
            with self._changed:
                if call.exception() is None:
                    if self.info is known:  # The revision can fall too, if the store loses its latest writes.
                        self.info = call.result()
                    self.adopt(call.result())
                    self._fetch_at = 0.0
                self._complete(exchange)

        self._fetch_at = time.monotonic() + _FETCH_INTERVAL
        _calls.get_session(self.connection, name).add_done_callback(fetched)

    @staticmethod
    def _complete(exchange: Exchange | None) -> None:
        if exchange and not exchange.done.done():
            exchange.done.set_result(None)

    def _pause(self, failure: Error, session_gone: bool) -> bool:
        """Waits until the next attempt is due. Returns False if there is to be none."""
        with self._changed:
            self._stream = None
            self._last_failure = str(failure)
            if self.name is not None and failure.code in (Code.ABORTED, Code.FAILED_PRECONDITION):
                self.replaced = True
                self._complete(self._exchange)
                self._changed.wait_for(lambda: self._closing)
            if self._failures:
                backoff = min(_FIRST_BACKOFF * 2 ** (self._failures - 1), _LONGEST_BACKOFF)
                # The jitter keeps loops that lost one server from returning all at once.
                self._changed.wait_for(lambda: self._closing, backoff * random.uniform(0.5, 1))
            self._failures = min(self._failures + 1, 16)
            if session_gone:
                # A session that was deleted stays deleted until a sample needs it.
                self._changed.wait_for(lambda: self._closing or self._exchange)
            return not self._closing

    def _connection_may_do(self) -> bool:
        """A proxy's connection outlives the replica behind it. One that was silent, or failed twice, may be dead."""
        with self._changed:
            return self._failures == 0 and self._stream is not None and not self._stream.dropped_because

    def _reconnect(self) -> None:
        with contextlib.suppress(Error):  # A certificate is being replaced; the old one may do.
            old, self.connection = self.connection, self.connection.another()
            old.close()

"""The blocking client."""

from collections.abc import Sequence
from concurrent.futures import wait

from typing_extensions import Self, Unpack

from clqr import _calls
from clqr._connection import Connection, ConnectOptions
from clqr._loop import CLOSE_TIMEOUT, Loop, LoopOptions
from clqr._plant import Plant
from clqr._results import Decision, Design, Reply, SessionInfo, SessionSummary
from clqr._sample import SampleOptions, Values, make_sample


class Session:
    """A control loop that gives a safe input for every sample within a deadline, whatever happens to the server.

    If its stream ends or falls silent, it reconnects, creates its session again if that is gone, and resends the
    sample. Without a reply it plays out the last plan, and then follows the law after it, which may hold inputs at
    their limits. One thread may step it at a time.
    """

    def __init__(self, loop: Loop) -> None:
        self._loop = loop

    @property
    def info(self) -> SessionInfo:
        """The plant, its design and its revision, as last seen."""
        return self._loop.info

    def step(self, state: Values | None = None, **options: Unpack[SampleOptions]) -> Decision:
        """The input for this sample. Call it once per sample period.

        Without `previous_input` the input that was last returned is sent, so with rate limits or a move weight the
        first sample needs one. A faulty sample raises InputError and changes nothing.
        """
        exchange, seconds = self._loop.begin(make_sample(self._loop.info.plant, state, options))
        wait([exchange.done], seconds)
        return self._loop.decide(exchange)

    def skip(self, samples: int) -> None:
        """Says that so many sample periods have passed without a step. An estimator predicts through them."""
        self._loop.skip(samples)

    def update(self, **changes: object) -> None:
        """Changes the plant between two samples, as Plant.replace does. A refused update changes nothing."""
        self._loop.update(changes).result()

    def close(self) -> None:
        """Lets go of the session. A named one stays on the server."""
        try:
            wait([self._loop.close()], CLOSE_TIMEOUT)
        finally:
            self._loop.abandon()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


class Client:
    """The calls of the service. Each raises Error if it fails. Any number of threads may share a client."""

    def __init__(self, connection: Connection) -> None:
        self._connection = connection

    def solve(self, plant: Plant, state: Values | None = None, **options: Unpack[SampleOptions]) -> Reply:
        """One plan, with no session."""
        return _calls.solve(self._connection, plant, make_sample(plant, state, options)).result()

    def validate(self, plant: Plant) -> Design:
        """Checks and factors the plant, and stores nothing."""
        return _calls.validate(self._connection, plant).result()

    def session(self, source: Plant | str, **options: Unpack[LoopOptions]) -> Session:
        """Takes control of a named session, or of a new one for the plant that ends when it is closed.

        A step waits `deadline` seconds (1) for its reply. Control counts as lost after `max_misses` (10) samples in a
        row without one. `take_over` replaces the controller that holds the named session.
        """
        loop = Loop(self._connection, source, **options)
        try:
            loop.opened.result()
        except BaseException:
            loop.abandon()
            raise
        return Session(loop)

    def create_session(self, plant: Plant) -> SessionInfo:
        """Keeps the plant on the server under its name. Repeating this with the same plant succeeds."""
        return _calls.create_session(self._connection, plant).result()

    def get_session(self, name: str) -> SessionInfo:
        return _calls.get_session(self._connection, name).result()

    def list_sessions(self) -> list[SessionSummary]:
        return _calls.list_sessions(self._connection).result()

    def update_session(
        self, plant: Plant, fields: Sequence[str] = (), expected_revision: int | None = None
    ) -> SessionInfo:
        """Replaces the given fields, such as "limits.input", or with none the whole plant of the same name."""
        return _calls.update_session(self._connection, plant, fields, expected_revision).result()

    def delete_session(self, name: str) -> None:
        _calls.delete_session(self._connection, name).result()

    def close(self) -> None:
        """Closes the connection. Open sessions have their own."""
        self._connection.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def connect(address: str = "127.0.0.1:50051", **options: Unpack[ConnectOptions]) -> Client:
    """A client of the server at HOST:PORT. It connects at its first call.

    `tls` is a Tls, and `token` a bearer token. `timeout` (120 s) bounds each call but a session's. A silent server is
    pinged every `keepalive` seconds (20). Proxies named in the environment are ignored unless `use_proxy` is set.
    A token goes to another machine only over TLS, unless `allow_plain_token` is set.
    """
    return Client(Connection(address, **options))

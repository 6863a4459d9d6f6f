"""The client for asyncio. Each call means what it does in clqr.Client and clqr.Session, and never blocks the loop."""

import asyncio
from asyncio import wrap_future
from collections.abc import Sequence

from typing_extensions import Self, Unpack

from clqr import _calls
from clqr._connection import Connection, ConnectOptions
from clqr._loop import CLOSE_TIMEOUT, Loop, LoopOptions
from clqr._plant import Plant
from clqr._results import Decision, Design, Reply, SessionInfo, SessionSummary
from clqr._sample import SampleOptions, Values, make_sample

__all__ = ["Client", "Session", "connect"]


class Session:
    """Open it with `async with`. One task may step it at a time."""

    def __init__(self, loop: Loop) -> None:
        self._loop = loop

    @property
    def info(self) -> SessionInfo:
        return self._loop.info

    async def step(self, state: Values | None = None, **options: Unpack[SampleOptions]) -> Decision:
        exchange, seconds = self._loop.begin(make_sample(self._loop.info.plant, state, options))
        await asyncio.wait([wrap_future(exchange.done)], timeout=seconds)
        return self._loop.decide(exchange)

    def skip(self, samples: int) -> None:
        self._loop.skip(samples)

    async def update(self, **changes: object) -> None:
        await wrap_future(self._loop.update(changes))

    async def close(self) -> None:
        try:
            await asyncio.wait([wrap_future(self._loop.close())], timeout=CLOSE_TIMEOUT)
        finally:
            self._loop.abandon()

    async def __aenter__(self) -> Self:
        try:
            await wrap_future(self._loop.opened)
        except BaseException:
            self._loop.abandon()
            raise
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.close()


class Client:
    def __init__(self, connection: Connection) -> None:
        self._connection = connection

    async def solve(self, plant: Plant, state: Values | None = None, **options: Unpack[SampleOptions]) -> Reply:
        return await wrap_future(_calls.solve(self._connection, plant, make_sample(plant, state, options)))

    async def validate(self, plant: Plant) -> Design:
        return await wrap_future(_calls.validate(self._connection, plant))

    def session(self, source: Plant | str, **options: Unpack[LoopOptions]) -> Session:
        return Session(Loop(self._connection, source, **options))

    async def create_session(self, plant: Plant) -> SessionInfo:
        return await wrap_future(_calls.create_session(self._connection, plant))

    async def get_session(self, name: str) -> SessionInfo:
        return await wrap_future(_calls.get_session(self._connection, name))

    async def list_sessions(self) -> list[SessionSummary]:
        return await wrap_future(_calls.list_sessions(self._connection))

    async def update_session(
        self, plant: Plant, fields: Sequence[str] = (), expected_revision: int | None = None
    ) -> SessionInfo:
        return await wrap_future(_calls.update_session(self._connection, plant, fields, expected_revision))

    async def delete_session(self, name: str) -> None:
        await wrap_future(_calls.delete_session(self._connection, name))

    async def close(self) -> None:
        await asyncio.to_thread(self._connection.close)

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.close()


def connect(address: str = "127.0.0.1:50051", **options: Unpack[ConnectOptions]) -> Client:
    """As clqr.connect."""
    return Client(Connection(address, **options))

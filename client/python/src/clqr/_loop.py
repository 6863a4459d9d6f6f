"""The control loop without its waiting, which the blocking and the asyncio session each do in their own way."""

import math
import time
import weakref
from collections.abc import Mapping, Sequence
from concurrent.futures import Future
from typing import TypedDict

import grpc
import numpy as np

from clqr import _calls
from clqr._arrays import Array, matrix, vector
from clqr._connection import Connection, then
from clqr._errors import Error, InputError
from clqr._input_limits import InputLimits
from clqr._link import Exchange, Link
from clqr._plant import Plant, changed_fields
from clqr._results import Decision, SessionInfo, Source
from clqr._sample import checked_reply
from clqr.v1 import sample_pb2

CLOSE_TIMEOUT = 1.0


class LoopOptions(TypedDict, total=False):
    deadline: float
    max_misses: int
    take_over: bool


def _check_vector(field: str, values: Sequence[float], size: int) -> None:
    if len(values) != size:
        raise InputError(f"{field} has {len(values)} numbers, but the plant needs {size}")
    for index, value in enumerate(values):
        if not math.isfinite(value):
            raise InputError(f"{field}[{index}] is not finite")


class _Known:
    """What the loop needs of one revision of its session."""

    def __init__(self, info: SessionInfo) -> None:
        plant = info.plant.to_message()
        self.info = info
        self.states, self.inputs = info.design.B.shape
        operating_state = vector(plant.operating_point.state, self.states)
        operating_input = vector(plant.operating_point.input, self.inputs)
        self.limits = InputLimits(plant.limits, operating_input)
        self.time_limit = plant.solver.time_limit or 1.0
        self.K = info.design.K.copy()  # The caller can reach the design's, and might change it.
        target = info.design.target  # An older server's session has none.
        self.target = sample_pb2.Target(state=target.state, input=target.input) if target else sample_pb2.Target()
        if not self.fits(self.target):
            self.target = sample_pb2.Target(state=operating_state, input=operating_input)

    def fits(self, target: sample_pb2.Target) -> bool:
        return (len(target.state), len(target.input)) == (self.states, self.inputs)

    def check(self, sample: sample_pb2.Sample) -> None:
        """Checks what falling back relies on. The server checks the rest."""
        _check_vector("state", sample.state, self.states)
        if sample.previous_input:
            _check_vector("previous_input", sample.previous_input, self.inputs)
        elif self.info.design.remembers_input:
            raise InputError(
                "previous_input is needed with the first sample, as the plant has rate limits or a move weight"
            )


class Loop:
    def __init__(
        self,
        connection: Connection,
        source: Plant | str,
        *,
        deadline: float = 1.0,
        max_misses: int = 10,
        take_over: bool = False,
    ) -> None:
        if not 0 < deadline <= 1e6:
            raise InputError("deadline must be above 0 and at most 1e6 seconds")
        if max_misses < 1:
            raise InputError("max_misses must be at least 1")
        if take_over and isinstance(source, Plant):
            raise InputError("take_over needs a named session")
        self._deadline = deadline
        self._max_misses = max_misses
        self._set_link(Link(connection, source, take_over))
        opened = self._link.opened
        self.opened = _calls.about(source, opened, lambda _: None) if isinstance(source, Plant) else opened

        self._known: _Known | None = None
        self._closed = False
        self._sequence = 0
        self._misses = 0
        self._last_input = np.zeros(0)
        self._last_reply = sample_pb2.Reply()

    @property
    def info(self) -> SessionInfo:
        if not self.opened.done():
            raise Error("the session is not open yet; use `async with`", grpc.StatusCode.FAILED_PRECONDITION)
        return self._link.info

    def begin(self, sample: sample_pb2.Sample) -> tuple[Exchange, float]:
        """Sends the sample. Returns its exchange, and the seconds to wait for that before calling `decide`."""
        due = time.monotonic() + self._deadline
        self._require_open()
        known = self._follow_session()
        if not sample.previous_input and len(self._last_input) == known.inputs:
            sample.previous_input.extend(self._last_input.tolist())
        known.check(sample)
        self._sequence += 1
        sample.sequence = self._sequence
        if not sample.HasField("time_limit"):
            sample.time_limit = min(self._deadline / 2, known.time_limit)
        return self._link.submit(sample), max(0, due - time.monotonic())

    def decide(self, exchange: Exchange) -> Decision:
        reason = self._link.withdraw()
        if exchange.reply is None:
            decision = self._fall_back(exchange.sample, reason)
        else:
            reply = checked_reply(exchange.reply)
            self._misses = 0
            self._last_reply = exchange.reply
            decision = Decision(reply.input.copy(), Source.REPLY, reply)
        self._last_input = decision.input.copy()
        return decision

    def update(self, changes: Mapping[str, object]) -> Future[None]:
        self._require_open()
        old = self._link
        plant = self.info.plant.replace(**changes)
        fields = changed_fields(changes)
        if not fields or plant.name != old.info.plant.name:
            raise InputError("an update needs something to change, and cannot change the name")
        if old.name is not None:
            call = _calls.update_session(old.connection, plant, fields, None)
            return then(call, lambda done: old.adopt(done.result()))

        # The service updates only named sessions, so a new one takes this one's place once it is open.
        new = Link(old.connection, plant, take_over=False)

        def switch(opened: Future[None]) -> None:
            opened.result()
            self._set_link(new)
            old.close()
            if self._closed:
                new.close()

        return then(new.opened, switch)

    def close(self) -> Future[None]:
        """Wait up to CLOSE_TIMEOUT for the future, then call `abandon`."""
        self._closed = True
        self._link.close()
        return self._link.ended

    def abandon(self) -> None:
        self._closed = True
        self._link.abandon()

    def _set_link(self, link: Link) -> None:
        self._link = link
        # A session that is dropped unclosed must not hold on for ever.
        finalizer = weakref.finalize(self, link.abandon)
        link.ended.add_done_callback(lambda _: finalizer.detach())

    def _require_open(self) -> None:
        if self._closed:
            raise Error("the session is closed", grpc.StatusCode.FAILED_PRECONDITION)

    def _follow_session(self) -> _Known:
        info = self.info
        if self._known is None or self._known.info is not info:
            self._known = _Known(info)
        return self._known

    def _fall_back(self, sample: sample_pb2.Sample, reason: str) -> Decision:
        known = self._follow_session()
        known.check(sample)  # The plant may have changed its shape.
        if not known.fits(self._last_reply.target):
            self._last_reply = sample_pb2.Reply()  # There has been no reply, or none for a plant of this shape.

        self._misses += 1
        plan = self._last_reply.inputs
        if self._misses < plan.rows:
            first = self._misses * plan.columns
            source, wanted = Source.PLAN, vector(plan.values[first : first + plan.columns])
        else:
            source, wanted = Source.LQ_LAW, self._follow_law(known, sample)
        lost = self._link.replaced or self._misses >= self._max_misses
        safe = known.limits.make_safe(wanted, vector(sample.previous_input))
        return Decision(safe, source, None, self._misses, lost, reason)

    @np.errstate(all="ignore")
    def _follow_law(self, known: _Known, sample: sample_pb2.Sample) -> Array:
        reply = self._last_reply
        target = reply.target if known.fits(reply.target) else known.target
        gain = matrix(reply.law.k) if reply.HasField("law") else known.K
        previous = vector(sample.previous_input or target.input)
        error = np.concatenate([vector(sample.state) - vector(target.state), previous - vector(target.input)])
        # A reply's gain may be of another revision than the design, so its own width says how much of this it takes.
        return vector(target.input) + gain @ error[: gain.shape[1]]

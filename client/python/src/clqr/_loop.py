"""The control loop without its waiting, which the blocking and the asyncio session each do in their own way."""

import time
import weakref
from collections.abc import Mapping
from concurrent.futures import Future
from typing import TypedDict

import grpc
import numpy as np

from clqr import _calls
from clqr._arrays import Array, matrix, row, vector
from clqr._connection import Connection, then
from clqr._errors import Error, InputError
from clqr._known import Known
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

        self._known: Known | None = None
        self._closed = False
        self._sequence = 0
        self._misses = 0
        self._plan_step = 0  # Samples since the last reply, skipped ones too.
        self._last_input = np.zeros(0)
        self._last_reply = sample_pb2.Reply()
        self._last_sample = sample_pb2.Sample()  # That reply's.
        self._free_target = sample_pb2.Target()  # The last that met its setpoint with no input in manual.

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
        if known.tracker and (prediction := known.tracker.predict(sample)):
            sample.prediction.CopyFrom(prediction)
        if not sample.HasField("time_limit"):
            sample.time_limit = min(self._deadline / 2, known.time_limit)
        return self._link.submit(sample), max(0, due - time.monotonic())

    def skip(self, samples: int) -> None:
        if samples < 0:
            raise InputError("samples must not be negative")
        self._sequence += samples
        self._plan_step += samples
        # The server predicts through a gap in the sequence numbers, unless it is handed a prediction.
        if samples and self._known and self._known.tracker:
            self._known.tracker.forget()

    def decide(self, exchange: Exchange) -> Decision:
        reason = self._link.withdraw()
        if exchange.reply is None:
            decision = self._fall_back(exchange.sample, reason)
        else:
            reply = checked_reply(exchange.reply)
            self._misses = self._plan_step = 0
            self._last_reply, self._last_sample = exchange.reply, exchange.sample
            if reply.target.reached and not any(exchange.sample.manual):
                self._free_target = exchange.reply.target
            if tracker := self._follow_session().tracker:
                tracker.adopt(exchange.sample, exchange.reply)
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

    def _follow_session(self) -> Known:
        info = self.info
        if self._known is None or self._known.info is not info:
            self._known = Known(info, self._known)
        return self._known

    @np.errstate(all="ignore")
    def _fall_back(self, sample: sample_pb2.Sample, reason: str) -> Decision:
        known = self._follow_session()
        known.check(sample)  # The plant may have changed its shape.
        # There may have been no reply for a plant of this shape. Or its law holds an input that is needed again.
        target = self._last_reply.target
        if not known.fits(target) or known.limits.frees_an_input(self._last_sample, sample, target.reached):
            self._last_reply, self._last_sample = sample_pb2.Reply(target=self._free_target), sample_pb2.Sample()

        self._misses += 1
        self._plan_step += 1
        state = known.tracker.correct(sample) if known.tracker else vector(sample.state)
        if self._plan_step < self._last_reply.inputs.rows:
            source, wanted = Source.PLAN, self._follow_plan(known, sample, state)
        else:
            target = self._last_reply.target if known.fits(self._last_reply.target) else known.target
            steady = vector(target.input)
            errors = state - vector(target.state), vector(sample.previous_input or target.input) - steady
            source, wanted = Source.LQ_LAW, self._with_feedback(known, steady, *errors)
        lost = self._link.replaced or self._misses >= self._max_misses
        return Decision(known.limits.make_safe(wanted, sample), source, None, self._misses, lost, reason)

    def _follow_plan(self, known: Known, sample: sample_pb2.Sample, state: Array) -> Array:
        """A plan that starts from an estimate is never quite right, and an unstable plant would run away from it."""
        inputs, states, step = self._last_reply.inputs, self._last_reply.states, self._plan_step
        if not known.has_estimator:
            return row(inputs, step)
        errors = state - row(states, step), vector(sample.previous_input) - row(inputs, step - 1)
        return self._with_feedback(known, row(inputs, step), *errors)

    def _with_feedback(self, known: Known, wanted: Array, state_error: Array, input_error: Array) -> Array:
        reply = self._last_reply
        gain = matrix(reply.law.k) if reply.HasField("law") else known.K
        # A reply's gain may be of another revision than the design, so its own width says how much of this it takes.
        return wanted + gain @ np.concatenate([state_error, input_error])[: gain.shape[1]]

"""The bridge's loop: once per sample time it reads, solves, decides, writes, and beats."""

import asyncio
import contextlib
import logging
import math
import time
from collections import deque
from collections.abc import AsyncIterator, Callable
from dataclasses import dataclass
from datetime import datetime, timedelta, timezone

import numpy as np

from clqr import aio
from clqr._bridge.actuators import Actuators
from clqr._bridge.authority import Authority, Mode
from clqr._bridge.sampler import Sample, Sampler
from clqr._bridge.settings import Settings
from clqr._bridge.tags import Equipment, Lost, Reading, Refused, Tag
from clqr._bridge.variables import Variables, names_of
from clqr._errors import Error, InputError
from clqr._results import Decision, Status, Target

log = logging.getLogger("clqr.bridge")

_LATE_CYCLES = 3
_SAMPLES_TO_SETTLE_REACH = 10  # Noise may take a setpoint near a limit in and out of reach.
_LONGEST_BEAT = 32767  # Every PLC has an integer that holds it.
PLAN_STEPS = 150

# Seconds between looks at `enable` while a slow loop waits for its sample, and between tries to connect.
_WATCH_INTERVAL = 0.5
_PAUSE_AFTER_LOSS = 0.5
_PAUSE_AFTER_REFUSAL = 5.0  # Each try with a wrong password may count towards locking the user out.


@dataclass(frozen=True)
class Cycle:
    number: int
    """Of sample times since the start."""
    time: datetime
    """At which it was due, on the plant's clock."""
    mode: Mode
    sample: Sample | None
    decision: Decision | None


class Bridge:
    def __init__(
        self, settings: Settings, variables: Variables, equipment: Equipment, session: aio.Session, stop: asyncio.Event
    ) -> None:
        self.settings, self.variables, self.equipment, self.session = settings, variables, equipment, session
        self.sample_time = session.info.plant.sample_time or math.nan
        self.period = self.sample_time / settings.speed
        self.authority = Authority(settings.controls)
        self.listeners: list[Callable[[Cycle], None]] = []
        self.trouble = ""
        """What is in the way of control now, whatever the mode."""

        self._sampler = Sampler(variables, settings.max_bad_samples)
        self._actuators = Actuators(variables.inputs, equipment, settings.max_bad_samples)
        self._names = names_of(session.info.plant)
        self._read_tags = [signal.tag for signal in variables.signals()] + (
            [settings.enable] if settings.enable else []
        )
        self._stop = stop
        self._connect_at = 0.0
        self._has_connected = False
        self._link_fault = "not connected yet"
        self._active_is_clear = False  # Whether the equipment is known to have `active` false.
        self._beat = 0
        self._late = 0
        self._last_stepped: int | None = None
        self._reached: deque[bool] = deque(maxlen=_SAMPLES_TO_SETTLE_REACH)
        self._notices: dict[str, str] = {}

    async def run(self) -> None:
        """Until the stop is set. Raises Refused if the equipment refuses the very first connection."""
        try:
            await self._connect()
            start, started = time.monotonic(), datetime.now(timezone.utc)
            number = -1
            while await self._wait_until(start + (number + 1) * self.period):
                last, number = number, max(int((time.monotonic() - start) / self.period), number + 1)
                self._late += number - last - 1
                due = started + timedelta(seconds=number * self.sample_time)
                await self._cycle(number, due, ends=start + (number + 1) * self.period)
        except BaseException as fault:
            self.authority.shed(f"the bridge has failed: {fault}")
            raise
        finally:
            self.authority.shed("the bridge was told to stop")
            await self._show_mode()
            await self.equipment.close()

    async def _wait_until(self, due: float) -> bool:
        """False if the bridge is to stop. A slow loop follows `enable` meanwhile, lest it miss an off and on."""
        while not self._stop.is_set() and (left := due - time.monotonic()) > 0:
            watches = left > 2 * _WATCH_INTERVAL
            with contextlib.suppress(asyncio.TimeoutError):
                await asyncio.wait_for(self._stop.wait(), _WATCH_INTERVAL if watches else left)
            if watches and not self._stop.is_set():
                await self._read([self.settings.enable] if self.settings.enable else self._read_tags[:1])
                await self._show_mode()
        return not self._stop.is_set()

    async def _cycle(self, number: int, due: datetime, ends: float) -> None:
        readings = await self._read(self._read_tags)
        self._sampler.take(readings or dict.fromkeys(self._read_tags, Reading(fault="no connection")))
        sample, decision, fault = await self._solve(number) if readings else (None, None, self._link_fault)
        self._report_faulty_signals()
        doubt = "" if self.authority.in_control else self._sampler.doubt()
        self.trouble = (fault if not readings else "") or self._sampler.obstacle() or fault or doubt
        self.authority.decide(self.trouble or self._unfit(decision))
        if not self.authority.in_control:
            self._actuators.reset()
        # An input that is late was made for a plant that has moved on.
        elif sample and decision and time.monotonic() < ends and not self._stop.is_set():
            async with self._guarded():
                await self._actuators.apply(decision.input, sample, self.session.info.plant)
        await self._show_mode()
        await self._beat_once()

        self._late = self._late + 1 if time.monotonic() > ends else 0
        if self._late >= _LATE_CYCLES and self.authority.in_control:
            self.authority.shed(self._unfit(decision))
            await self._show_mode()
        for listener in self.listeners:
            listener(Cycle(number, due, self.authority.mode, sample, decision))

    def _unfit(self, decision: Decision | None) -> str:
        """Why the loop itself cannot go on, or start. Empty if it can."""
        if self._late >= _LATE_CYCLES:
            return f"overrun: {self._late} cycles in a row were late for the sample time of {self.period:g} s"
        if self.authority.asked and not (decision and decision.reply):
            return f"the controller gave no reply: {decision.reason if decision else 'a measurement is missing'}"
        return self._actuators.check(self.session.info.plant)

    async def _solve(self, number: int) -> tuple[Sample | None, Decision | None, str]:
        """Also while the bridge is not in control, so that the estimate is right when control starts."""
        info = self.session.info
        if names_of(info.plant) != self._names or info.plant.sample_time != self.sample_time:
            raise Error("the session's names or its sample time have changed: start the bridge again")
        missed = 0 if self._last_stepped is None else number - self._last_stepped - 1
        if missed:
            self._sampler.remember(None)
        sample = self._sampler.sample(info, self.authority.in_control or self.authority.asked)
        if sample is None:
            return None, None, ""
        self.session.skip(missed)
        self._last_stepped = number
        try:
            decision = await self.session.step(
                None if info.plant.has_estimator else sample.measured,
                output=sample.measured if info.plant.has_estimator else None,
                previous_input=sample.previous_input,
                setpoint=sample.setpoint,
                disturbance=sample.disturbance or None,
                manual=sample.manual,
                limits={
                    kind: dict(zip(("min", "max"), np.transpose(ranges), strict=True))
                    for kind, ranges in sample.limits.items()
                },
                plan_steps=max(PLAN_STEPS, self.settings.max_bad_samples),
            )
        except InputError as refusal:
            self._sampler.remember(None)
            self._notice("controller", f"the controller refuses the sample: {refusal}")
            return None, None, self._notices["controller"]
        self._sampler.remember(decision.reply)
        self._report_status(decision)
        if decision.reply:
            self._report_reach(decision.reply.target)
        return sample, decision, f"control is lost: {decision.reason}" if decision.control_lost else ""

    async def _connect(self) -> None:
        """Gives way to the stop at once."""
        connecting, stopping = asyncio.ensure_future(self.equipment.connect()), asyncio.ensure_future(self._stop.wait())
        await asyncio.wait([connecting, stopping], return_when=asyncio.FIRST_COMPLETED)
        stopping.cancel()
        connecting.cancel()
        try:
            await connecting
            for tag, reason in self.equipment.unusable.items():
                raise Refused(f"{tag} cannot be used: {reason}", tag)
        except asyncio.CancelledError:
            return
        except (Lost, Refused, InputError) as fault:
            if not isinstance(fault, Lost) and not self._has_connected:
                await self.equipment.close()
                raise
            return await self._disconnect(fault, f"cannot connect to {self.settings.url}: {fault}")
        self._has_connected, self._active_is_clear, self._link_fault = True, False, ""
        self._notices.pop("link", None)
        log.info("connected to %s", self.settings.url)

    async def _disconnect(self, fault: Exception, reason: str) -> None:
        self._link_fault = self.trouble = reason
        self._notice("link", reason)
        self.authority.lose_sight(reason)
        await self.equipment.close()
        self._connect_at = time.monotonic() + (_PAUSE_AFTER_LOSS if isinstance(fault, Lost) else _PAUSE_AFTER_REFUSAL)

    @contextlib.asynccontextmanager
    async def _guarded(self) -> AsyncIterator[None]:
        """A request that fails ends control, and is never sent again."""
        try:
            yield
        except Lost as fault:
            await self._disconnect(fault, f"the connection is lost: {fault}")
        except Refused as refusal:
            self._notice(f"writing {refusal.tag}", str(refusal))
            self.authority.shed(str(refusal))

    async def _read(self, tags: list[Tag]) -> dict[Tag, Reading]:
        """Empty without a connection."""
        if not self.equipment.connected and time.monotonic() >= self._connect_at:
            await self._connect()
        readings = {}
        if self.equipment.connected:
            async with self._guarded():
                readings = await self.equipment.read(tags)
        if self.settings.enable and self.settings.enable in readings:
            self.authority.see_enable(readings[self.settings.enable])
        return readings

    async def _show_mode(self) -> None:
        """False is written only once, so as not to fight a bridge that has taken over."""
        active = self.settings.active
        if active and self.equipment.connected and self.authority.in_control:
            self._active_is_clear = False
            async with self._guarded():
                await self.equipment.write({active: 1})
        if active and self.equipment.connected and not self.authority.in_control and not self._active_is_clear:
            async with self._guarded():
                await self.equipment.write({active: 0})
                self._active_is_clear = True

    async def _beat_once(self) -> None:
        tag = self.settings.heartbeat
        if not tag or not self.equipment.connected:
            return
        kind = self.equipment.types[tag]
        longest = (
            1 if kind.kind == "b" else _LONGEST_BEAT if kind.kind == "f" else min(np.iinfo(kind).max, _LONGEST_BEAT)
        )
        self._beat = (self._beat + 1) % (longest + 1)
        was_in_control = self.authority.in_control
        async with self._guarded():
            await self.equipment.write({tag: self._beat})
        if was_in_control and not self.authority.in_control:
            await self._show_mode()

    def _notice(self, subject: str, text: str, kind: str | None = None) -> None:
        """Logs a change, and not a lasting state."""
        if self._notices.get(subject, "") != (text if kind is None else kind):
            self._notices[subject] = text if kind is None else kind
            log.log(logging.INFO if kind == "" else logging.WARNING, "%s", text)

    def _report_faulty_signals(self) -> None:
        for signal in self.variables.signals() if self.equipment.connected else ():
            text = f"{signal.tag} is bad: {signal.fault}" if signal.fault else f"{signal.tag} is good again"
            self._notice(signal.tag.field, text, signal.fault)

    def _report_status(self, decision: Decision) -> None:
        if decision.reply is None:
            self._notice("controller", f"the controller gave no reply: {decision.reason}", "no reply")
        elif decision.reply.status is Status.OPTIMAL:
            self._notice("controller", "the plan is optimal again", "")
        else:
            status = decision.reply.status
            self._notice("controller", f"the plan is {status}: {decision.reply.message}", status.value)

    def _report_reach(self, target: Target) -> None:
        self._reached.append(target.reached)
        if self._reached.count(True) == _SAMPLES_TO_SETTLE_REACH:
            self._notice("reach", "the setpoints are within reach again", "")
        elif self._reached.count(False) == _SAMPLES_TO_SETTLE_REACH:
            limits = ", ".join(f"the {limit.side} of {limit.name}" for limit in target.limited_by)
            self._notice("reach", f"the setpoints are out of reach{limits and ' because of '}{limits}", "out of reach")

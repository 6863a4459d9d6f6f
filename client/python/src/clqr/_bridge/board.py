"""What the page shows."""

import logging
import math
import time
import uuid
from collections import deque
from datetime import datetime, timezone

import numpy as np

from clqr._bridge.authority import Mode
from clqr._bridge.cycle import PLAN_STEPS, Bridge, Cycle
from clqr._bridge.sampler import blocked_ways, is_remote
from clqr._bridge.variables import UNLIMITED, Variable
from clqr._run_on import run_on

_PAST_SAMPLES = 300
_EVENTS = 100


def _number(value: float | None) -> float | None:
    """JSON has no NaN."""
    return float(value) if value is not None and math.isfinite(value) else None


class Events(logging.Handler):
    """The last lines of the log."""

    def __init__(self) -> None:
        super().__init__()
        self._lines: deque[dict[str, str]] = deque(maxlen=_EVENTS)

    def emit(self, record: logging.LogRecord) -> None:
        when = datetime.fromtimestamp(record.created, timezone.utc).isoformat()
        self._lines.append({"time": when, "level": record.levelname.lower(), "text": record.getMessage()})

    def newest_first(self) -> list[dict[str, str]]:
        return list(self._lines.copy())[::-1]


class Board:
    def __init__(self, bridge: Bridge, events: Events) -> None:
        self._bridge, self._events = bridge, events
        self._run = uuid.uuid4().hex
        variables = bridge.variables
        # An output without a C is a state under another name.
        states = {each.name for each in variables.states}
        groups = variables.outputs, variables.states, variables.inputs, variables.disturbances
        self._shown = [
            (each, index)
            for group in groups
            for index, each in enumerate(group)
            if each.signals or each.name not in states
        ]
        self._past: deque[tuple[int, bool, list[list[float | None]]]] = deque(maxlen=_PAST_SAMPLES)
        self._last: Cycle | None = None
        self._last_at = time.monotonic()
        self._plans: dict[str, list[list[float | None]]] | None = None

    def __call__(self, cycle: Cycle) -> None:
        self._last, self._last_at, self._plans = cycle, time.monotonic(), None
        points = [self._point(each, index, cycle) for each, index in self._shown]
        self._past.append((cycle.number, cycle.mode is Mode.CONTROL, points))

    def state(self, run: str, since: int) -> dict[str, object]:
        """With the samples after the given one. A page that comes from another run gets them all."""
        bridge, decision = self._bridge, self._last.decision if self._last else None
        return {
            "run": self._run,
            "name": bridge.session.info.plant.name,
            "source": bridge.settings.url,
            "mode": bridge.authority.mode.value,
            "reason": bridge.authority.reason,
            "trouble": bridge.trouble,
            "status": "" if not decision else str(decision.reply.status) if decision.reply else "NO REPLY",
            "age": time.monotonic() - self._last_at,
            "period": bridge.period,
            "sample_time": bridge.sample_time,
            "past_samples": _PAST_SAMPLES,
            "variables": [self._variable(each, index) for each, index in self._shown],
            "past": [row for row in self._past if run != self._run or row[0] > since],
            "events": self._events.newest_first(),
        }

    @staticmethod
    def _point(variable: Variable, index: int, cycle: Cycle) -> list[float | None]:
        """Its value, what is wanted of it, its min and its max."""
        sample, decision, signal = cycle.sample, cycle.decision, variable.signals.get("value")
        value = signal.value if signal and not signal.fault else None
        if not signal and decision and decision.reply and decision.reply.estimate:
            value = decision.reply.estimate.output[index]
        wanted = None
        if sample and decision and variable.kind in ("output", "input"):
            wanted = sample.setpoint[index] if variable.kind == "output" else decision.input[index]
        limits = sample.limits[variable.kind][index] if sample and variable.kind in sample.limits else UNLIMITED
        return [_number(one) for one in (value, wanted, *limits)]

    def _variable(self, variable: Variable, index: int) -> dict[str, object]:
        signal, kind = variable.signals.get("value"), variable.kind
        reply = self._last.decision.reply if self._last and self._last.decision else None
        notes = [f"{key} is bad: {one.fault}" for key, one in variable.signals.items() if one.fault and key != "value"]
        if kind == "input":
            notes += [] if is_remote(variable) else ["manual"]
            notes += [
                note for note, on in zip(("cannot fall", "cannot rise"), blocked_ways(variable), strict=True) if on
            ]
        planned = reply is not None and kind != "disturbance"
        return {
            "kind": kind,
            "name": variable.name,
            "tag": signal.tag.address if signal else "from the states",
            "fault": signal.fault if signal else "",
            "raw": _number(signal.shown) if signal else None,
            "notes": notes,
            "target": _number(getattr(reply.target, kind)[index]) if reply and planned else None,
            "plan": self._plan(kind)[index] if planned else [],
        }

    def _plan(self, kind: str) -> list[list[float | None]]:
        """Worked out only if somebody looks."""
        if self._plans is None:
            assert self._last and self._last.decision and self._last.decision.reply
            with np.errstate(all="ignore"):
                courses = run_on(self._bridge.session.info.design, self._last.decision.reply, PLAN_STEPS, settled=0)
            self._plans = {
                name: [list(map(_number, column)) for column in rows[: PLAN_STEPS + 1].T]
                for name, rows in zip(("state", "input", "output"), courses, strict=True)
            }
        return self._plans[kind]

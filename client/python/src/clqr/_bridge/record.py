"""The log of a run, as clqr stream --log reads it."""

import contextlib
import csv
import io
import logging
import math
import os
import queue
import re
import threading
from pathlib import Path

from clqr._bridge.cycle import Cycle
from clqr._bridge.variables import Variables

log = logging.getLogger("clqr.bridge")

_FILES = 4  # One file takes at most this part of the room, so that little is lost when the oldest goes.
_MOST_WAITING = 10_000
_CLOSE_TIMEOUT = 5.0
_LONGEST_ROW = 1 << 20


def _cell(value: float | None) -> str:
    return "" if value is None or not math.isfinite(value) else repr(float(value))


def _line(cells: list[str]) -> bytes:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerow(cells)
    return text.getvalue().encode()


def _columns(cycle: Cycle, variables: Variables) -> dict[str, str]:
    """Each title has a prefix, so that a spreadsheet takes no name for a formula."""
    sample, decision = cycle.sample, cycle.decision
    assert sample and decision
    columns = {"time": cycle.time.isoformat(timespec="microseconds"), "mode": cycle.mode.value}
    columns["status"] = str(decision.reply.status if decision.reply else decision.source)
    for prefix, group, values in (
        ("state" if variables.states else "measured", variables.states or variables.outputs, sample.measured),
        ("setpoint", variables.outputs, sample.setpoint),
        ("disturbance", variables.disturbances, sample.disturbance),
        ("previous_input", variables.inputs, sample.previous_input),
        ("input", variables.inputs, decision.input.tolist()),
    ):
        columns |= {f"{prefix}.{each.name}": _cell(value) for each, value in zip(group, values, strict=True)}
    columns |= {
        f"manual.{each.name}": str(int(flag)) for each, flag in zip(variables.inputs, sample.manual, strict=True)
    }
    for kind, ranges in sample.limits.items():
        for each, (low, high) in zip([each for each in variables if each.kind == kind], ranges, strict=True):
            if each.signals.keys() & {"min", "max", "no_lower", "no_raise"}:
                columns |= {f"limits.{kind}.min.{each.name}": _cell(low), f"limits.{kind}.max.{each.name}": _cell(high)}
    return columns


class Recorder(contextlib.AbstractContextManager["Recorder"]):
    """A thread writes whole rows and syncs them, so a slow or full disk never holds the loop up.

    Each run starts a new file, as its controller starts afresh. The earlier ones get a number: run.1.csv, run.2.csv.
    """

    def __init__(self, path: Path, most_bytes: int, variables: Variables) -> None:
        """Raises OSError if the folder takes no file."""
        self._path, self._most_bytes, self._variables = path, most_bytes, variables
        self._waiting: queue.Queue[dict[str, str] | None] = queue.Queue(_MOST_WAITING)
        self._failing = False
        self._file = self._start_file()
        self._thread = threading.Thread(target=self._run, name="clqr-record", daemon=True)
        self._thread.start()

    def __call__(self, cycle: Cycle) -> None:
        if cycle.decision:
            try:
                self._waiting.put_nowait(_columns(cycle, self._variables))
            except queue.Full:
                self._complain("the disk is too slow")

    def __exit__(self, *_: object) -> None:
        with contextlib.suppress(queue.Full):
            self._waiting.put(None, timeout=_CLOSE_TIMEOUT)
        self._thread.join(_CLOSE_TIMEOUT)

    def _run(self) -> None:
        while (columns := self._waiting.get()) is not None:
            try:
                self._append(columns)
                self._failing = False
            except OSError as fault:
                self._complain(fault.strerror)
        self._file.close()

    def _complain(self, reason: str | None) -> None:
        if not self._failing:
            log.warning("%s loses rows: %s", self._path, reason)
        self._failing = True

    def _append(self, columns: dict[str, str]) -> None:
        row = _line(list(columns.values()))
        if self._file.closed or 0 < self._most_bytes // _FILES - len(row) < self._file.tell():
            self._file.close()
            self._file = self._start_file()
        size = self._file.tell()
        data = row if size else _line(list(columns)) + row
        try:
            if self._file.write(data) != len(data):
                raise OSError(0, "the disk is full")
        except OSError:
            self._file.truncate(self._file.seek(size))
            raise
        if self._waiting.empty():
            os.fsync(self._file.fileno())

    def _start_file(self) -> io.FileIO:
        path = self._path
        numbered = re.compile(rf"{re.escape(path.stem)}\.(\d+){re.escape(path.suffix)}")
        earlier = sorted(
            (int(match[1]), file) for file in path.parent.iterdir() if (match := numbered.fullmatch(file.name))
        )
        if path.is_file() and path.stat().st_size > 0:
            _drop_torn_row(path)
            number = earlier[-1][0] + 1 if earlier else 1
            earlier.append((number, path.rename(path.with_name(f"{path.stem}.{number}{path.suffix}"))))
        room = self._most_bytes - self._most_bytes // _FILES
        for _, file in reversed(earlier):
            if _is_a_record(file) and (room := room - file.stat().st_size) < 0:
                file.unlink()
        return io.FileIO(path, "w")


def _is_a_record(path: Path) -> bool:
    """A user's own file may have such a name, and is never cut or deleted."""
    with path.open("rb") as file:
        return file.readline(_LONGEST_ROW).startswith(b"time,mode,status,")


def _drop_torn_row(path: Path) -> None:
    """A power cut can leave half of a number, which would read as another."""
    if not _is_a_record(path):
        return
    with path.open("r+b") as file:
        start = file.seek(max(path.stat().st_size - _LONGEST_ROW, 0))
        file.truncate(start + file.read().rfind(b"\n") + 1)

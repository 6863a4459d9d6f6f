"""The keys of a model from the systems of python-control and SciPy."""

import re
from typing import Any, Literal, Protocol

import numpy as np
from numpy.typing import ArrayLike

from clqr._errors import InputError

Time = Literal["discrete", "continuous"]


class StateSpace(Protocol):
    """A state-space model of python-control or SciPy."""

    @property
    def A(self) -> ArrayLike: ...
    @property
    def B(self) -> ArrayLike: ...
    @property
    def C(self) -> ArrayLike: ...
    @property
    def D(self) -> ArrayLike: ...
    @property
    def dt(self) -> float | bool | None: ...


def time_of(system: Any, sample_time: float | None) -> tuple[Time, float | None]:
    # SciPy marks continuous time by None. python-control marks it by 0, and means "either" by None.
    if system.dt is None and hasattr(system, "isctime"):
        raise InputError("model.time is unknown, as the system's dt is None: give it dt=0 or its sample time")
    if system.dt and system.dt is not True:
        if sample_time is not None and sample_time != system.dt:
            raise InputError(f"model.sample_time is {sample_time}, but the system's dt is {system.dt}")
        sample_time = system.dt
    return "discrete" if system.dt else "continuous", sample_time


def names_of(system: object, kind: str) -> list[str]:
    """python-control's labels, unless they are its defaults, such as x[0]."""
    labels = list(getattr(system, f"{kind}_labels", []))
    return [] if all(re.fullmatch(r"[xuy]\[\d+\]", label) for label in labels) else labels


def _ratios(system: Any, field: str) -> list[list[Any]]:
    """A row for each output, with (system, num, den) for each input."""
    if isinstance(system, list | tuple):
        if not all(isinstance(row, list | tuple) for row in system):
            raise InputError(f"{field} needs a list of entries for each output")
        return [[_single(entry, f"{field}[{i}][{j}]") for j, entry in enumerate(row)] for i, row in enumerate(system)]
    if hasattr(system, "zeros") and hasattr(system, "to_tf") and not hasattr(system, "A"):
        system = system.to_tf()
    if not all(hasattr(system, part) for part in ("num", "den", "dt")):
        raise InputError(f"{field} must be a transfer function of python-control or SciPy, or a table of them")
    if hasattr(system, "isctime"):
        return [
            [(system, *pair) for pair in zip(*row, strict=True)] for row in zip(system.num, system.den, strict=True)
        ]
    return [[(system, num, system.den)] for num in np.atleast_2d(system.num)]  # SciPy's has one input.


def _single(system: Any, field: str) -> Any:
    if system is None:
        return None
    rows = _ratios(system, field)
    if len(rows) != 1 or len(rows[0]) != 1:
        raise InputError(f"{field} must have one input and one output")
    return rows[0][0]


def transfer_keys(system: Any, delay: ArrayLike, field: str) -> tuple[list[list[object]], list[Any]]:
    """The rows of a transfer matrix, and the systems that they came from."""
    ratios = _ratios(system, field)
    shape = (len(ratios), max(map(len, ratios), default=0))
    try:
        delays = np.broadcast_to(np.asarray(delay, dtype=np.float64), shape)
    except (TypeError, ValueError):
        raise InputError(f"{field} needs one delay for all, one for each column, or {shape[0]} by {shape[1]}") from None
    rows: list[list[object]] = [
        [
            {"num": entry[1], "den": entry[2], "delay": delays[i, j]} if entry and np.any(entry[1]) else None
            for j, entry in enumerate(row)
        ]
        for i, row in enumerate(ratios)
    ]
    return rows, [entry[0] for row in ratios for entry in row if entry]


def common_time(systems: list[Any], sample_time: float | None) -> tuple[Time, float | None]:
    """python-control gives a pure gain no time base, so that one follows the others."""
    timed = [system for system in systems if system.dt is not None or not hasattr(system, "isctime")]
    times = {time_of(system, sample_time) for system in timed}
    if len(times) > 1:
        raise InputError("model.time differs between the systems: give them all the same dt")
    return times.pop() if times else ("continuous", sample_time)

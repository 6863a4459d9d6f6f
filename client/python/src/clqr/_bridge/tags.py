"""The equipment as the bridge sees it, whatever the protocol: tags that hold numbers."""

import asyncio
import math
from abc import ABC, abstractmethod
from collections.abc import Awaitable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from clqr._errors import InputError

Result = TypeVar("Result")
NumberType = np.dtype[Any]

_CONNECT_TIMEOUT = 10.0
_SCALING_ROUNDING = 1e-9  # Of one count.
_FLAG_VALUES = 0, 1, -1  # Some PLCs set every bit for true.


@dataclass(frozen=True)
class Tag:
    """Its value in the plant's units is scale · raw + offset."""

    field: str
    """As the bridge's file spells it, such as "outputs.top.value"."""
    address: str
    line: int | None = None
    written: bool = False
    scale: float = 1.0
    offset: float = 0.0
    is_flag: bool = False

    def __str__(self) -> str:
        return f"{self.field} ({self.address})"


@dataclass(frozen=True)
class Reading:
    value: float = math.nan
    fault: str = ""
    """Why the value must not be used. Empty if it is good."""


class Lost(Exception):
    """The equipment cannot be reached, or has not answered in time. A write may still take effect."""


class Refused(Exception):
    """The equipment has answered, and said no."""

    def __init__(self, message: str, tag: Tag | None = None) -> None:
        super().__init__(message)
        self.tag = tag


def _fault_of(tag: Tag, value: float) -> str:
    if not math.isfinite(value):
        return "not finite"
    return "not a flag: it must be 0 or 1" if tag.is_flag and value not in _FLAG_VALUES else ""


def in_words(fault: Exception) -> str:
    """Why a request has failed, without the library's own phrasing where there is a plainer one."""
    if isinstance(fault, ConnectionRefusedError):
        return "nothing takes the connection"
    if isinstance(fault, asyncio.TimeoutError):
        return "no answer"
    return str(fault) or type(fault).__name__


class Equipment(ABC):
    """A connection that never retries and never reconnects by itself. After Lost it must be connected anew."""

    def __init__(self, tags: Sequence[Tag], timeout: float) -> None:
        self.tags = tags
        self.timeout = timeout
        self.connected = False
        self.types: dict[Tag, NumberType] = {}
        """Known once connected, but for the unusable tags."""
        self.unusable: dict[Tag, str] = {}
        """The tags that the equipment lacks, or that cannot serve, with the reason."""
        self.read_only: set[Tag] = set()

    async def connect(self) -> None:
        self.unusable = {}
        try:
            await self._within(self._open(), _CONNECT_TIMEOUT)
        except BaseException:
            await self.close()
            raise
        self.connected = True

    async def close(self) -> None:
        self.connected = False
        await self._close()

    async def read(self, tags: Sequence[Tag]) -> dict[Tag, Reading]:
        readings = {}
        for tag, raw in zip(tags, await self._within(self._read(tags), self.timeout), strict=True):
            value = tag.scale * raw.value + tag.offset
            readings[tag] = Reading(value, raw.fault or _fault_of(tag, value))
        return readings

    async def write(self, values: Mapping[Tag, float]) -> None:
        """If it raises Refused, some of the values may have been written."""
        raw = {tag: self._nearest_raw(tag, value) for tag, value in values.items()}
        if raw:
            await self._within(self._write(raw), self.timeout)

    def storable(self, tag: Tag, value: float, low: float, high: float) -> float:
        """The nearest value that the tag's type can hold, between low and high if there is one."""
        raw = self._nearest_raw(tag, value)
        if isinstance(raw, np.floating):
            slack, neighbours = 0.0, [float(np.nextafter(raw, type(raw)(way))) for way in (-np.inf, np.inf)]
        else:
            slack, neighbours = _SCALING_ROUNDING * abs(tag.scale), [float(raw) - 1, float(raw) + 1]
        values = [tag.scale * candidate + tag.offset for candidate in (float(raw), *neighbours)]
        return next((candidate for candidate in values if low - slack <= candidate <= high + slack), values[0])

    def resolution(self, tag: Tag, value: float) -> float:
        """The step between the values that the tag can hold, near this one."""
        kind = self.types[tag]
        raw = abs((value - tag.offset) / tag.scale)
        return abs(tag.scale) * (raw * float(np.finfo(kind).eps) if kind.kind == "f" else 1)

    def _nearest_raw(self, tag: Tag, value: float) -> np.generic:
        kind, raw = self.types[tag], (value - tag.offset) / tag.scale
        if kind.kind == "f":
            fits = abs(raw) <= float(np.finfo(kind).max)
        else:
            low, high = (0, 1) if kind.kind == "b" else (np.iinfo(kind).min, np.iinfo(kind).max)
            fits = math.isfinite(raw) and low <= (raw := round(raw)) <= high
        if not fits:
            raise Refused(f"{tag} is of type {kind}, which cannot hold {raw:g}", tag)
        number: np.generic = kind.type(raw)
        return number

    async def _within(self, request: Awaitable[Result], seconds: float) -> Result:
        try:
            return await asyncio.wait_for(request, seconds)
        except (Refused, InputError):
            raise
        except asyncio.TimeoutError:
            raise Lost(f"no answer within {seconds:g} s") from None
        except Exception as fault:  # A library may raise anything when it is sent nonsense.
            raise Lost(in_words(fault)) from None

    @abstractmethod
    async def _open(self) -> None:
        """Also fills `types` and `unusable`."""

    @abstractmethod
    async def _close(self) -> None:
        """Never raises, and takes little time."""

    @abstractmethod
    async def _read(self, tags: Sequence[Tag]) -> list[Reading]:
        """Without the scaling."""

    @abstractmethod
    async def _write(self, values: Mapping[Tag, np.generic]) -> None: ...

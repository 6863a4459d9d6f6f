"""A tag's values from one sample to the next, with the faulty ones screened out."""

import math
from dataclasses import dataclass

from clqr._bridge.tags import Reading, Tag


@dataclass
class Signal:
    tag: Tag
    valid: tuple[float, float] = (-math.inf, math.inf)
    frozen_after: int = 0
    """So many samples in a row with one value show a dead sensor. Zero: no number does."""
    reports_every: int = 1
    """A slow analyser's tag repeats its last report for up to so many samples."""

    value: float = math.nan
    """The last good one."""
    is_new: bool = False
    """Whether this sample brought a measurement."""
    fault: str = "not read yet"
    bad_samples: int = 0
    """In a row."""
    shown: float = math.nan
    """The last one, good or not."""
    _repeats: int = 0
    _age: int = 0

    def take(self, reading: Reading) -> None:
        self._repeats = self._repeats + 1 if reading.value == self.shown else 0
        self.shown = reading.value
        self._age += 1
        self.is_new = False
        if fault := reading.fault or self._fault_of(reading.value):
            return self.reject(fault)
        self.fault, self.bad_samples = "", 0
        if reading.value != self.value or self._age >= self.reports_every:
            self.value, self.is_new, self._age = reading.value, True, 0

    def reject(self, fault: str) -> None:
        self.fault = fault
        self.bad_samples += 1

    def has_failed(self, max_bad_samples: int) -> bool:
        """An analyser may call its value bad while it works on the next."""
        return self.bad_samples >= max_bad_samples + self.reports_every - 1

    def _fault_of(self, value: float) -> str:
        low, high = self.valid
        if not low <= value <= high:
            return f"outside its valid range of {low:g} to {high:g}"
        return "frozen" if 0 < self.frozen_after <= self._repeats + 1 else ""

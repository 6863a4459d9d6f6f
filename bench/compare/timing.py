"""What is measured of one solver on one plant."""

import statistics
from dataclasses import dataclass, field

REPLAYS = 20


@dataclass
class Timing:
    seconds: list[float] = field(default_factory=list)
    errors: list[float | None] = field(default_factory=list)  # None where the status is not the right one.

    def add(self, seconds: float, error: float | None) -> None:
        self.seconds.append(seconds)
        self.errors.append(error)

    @staticmethod
    def least(replays: "list[Timing]") -> "Timing":
        """Each sample's least time over the replays, and its largest error among those that solved it."""
        timing = Timing()
        for i in range(len(replays[0].seconds)):
            errors = [error for replay in replays if (error := replay.errors[i]) is not None]
            timing.add(min(replay.seconds[i] for replay in replays), max(errors, default=None))
        return timing

    @property
    def mean(self) -> float:
        return statistics.fmean(self.seconds)

    @property
    def worst(self) -> float:
        return max(self.seconds)

    @property
    def unsolved(self) -> int:
        return self.errors.count(None)


# By solver, plant and mode.
Timings = dict[str, dict[str, dict[str, Timing]]]

"""The nearest safe input, as core/safe/safe_input.h defines it."""

import numpy as np
from numpy.typing import NDArray

from clqr._arrays import Array, matrix, vector
from clqr._preview import held, rows_of
from clqr.v1 import plant_pb2, sample_pb2

_NONE = 1e20  # As for the server, a limit this far out is none.
_ROUNDING = 1e-14
_DEPENDENT = 1e-22  # The squared sine of the least angle that counts as one.
# How far a row that cannot hold gives way for the price of a unit move of the input. Small, so that rows come first.
_GIVE = 1e-4


def _shortest_point(normals: Array, bounds: Array) -> Array | None:
    """The shortest z with normals @ z <= bounds, if there is one: the dual active-set method of Goldfarb and Idnani."""
    lengths = np.linalg.norm(normals, axis=1)
    lengths[lengths == 0] = 1
    normals, bounds = normals / lengths[:, None], bounds / lengths
    z = np.zeros(normals.shape[1])
    multipliers = np.zeros(len(bounds))
    active: list[int] = []
    entering = None
    for _ in range(20 * (len(bounds) + 1)):
        excess = normals @ z - bounds
        if entering is None:
            excess[active] = -np.inf
            entering = int(np.argmax(excess))
            if excess[entering] <= _ROUNDING * np.linalg.norm(z):
                return z

        # Move until the entering row holds, or until an active one's multiplier falls to zero.
        basis, triangle = np.linalg.qr(normals[active].T, mode="complete")
        inside, outside = np.split(basis.T @ normals[entering], [len(active)])
        along = np.linalg.solve(triangle[: len(active)], inside)
        across = basis[:, len(active) :] @ outside
        slope = across @ across
        ratios = np.where(along > _ROUNDING, multipliers[active] / along, np.inf)
        steps = np.append(ratios, excess[entering] / slope if slope > _DEPENDENT else np.inf)
        first = int(np.argmin(steps))
        if not np.isfinite(steps[first]):
            return None
        z -= steps[first] * across
        multipliers[active] -= steps[first] * along
        multipliers[entering] += steps[first]
        if first < len(active):
            multipliers[active.pop(first)] = 0
        else:
            active.append(entering)
            entering = None
    return None


def bounds_of(bounds: plant_pb2.Bounds, size: int) -> tuple[Array, Array]:
    low, high = vector(bounds.min, size, -np.inf), vector(bounds.max, size, np.inf)
    return np.where(low <= -_NONE, -np.inf, low), np.where(high >= _NONE, np.inf, high)


def _by_step(plants: tuple[Array, Array], sample: sample_pb2.Sample, kind: str) -> tuple[Array, Array]:
    """The plant's limits as the sample and its preview tighten them, with a row for each step. The last one holds."""
    own, tables = getattr(sample.limits, kind), getattr(sample.preview.limits, kind)
    low, high = rows_of(tables.min), rows_of(tables.max)
    count = max(len(low), len(high), 1)
    return (
        np.fmax(np.fmax(plants[0], vector(own.min, 1, -np.inf)), held(low, count, -np.inf)),
        np.fmin(np.fmin(plants[1], vector(own.max, 1, np.inf)), held(high, count, np.inf)),
    )


def _span(low: Array, high: Array, operating: Array | float) -> Array:
    """A one-sided limit's span is its distance from the operating point."""
    return np.where(np.isfinite(high - low), high - low, np.minimum(abs(high - operating), abs(low - operating)))


class InputLimits:
    @np.errstate(all="ignore")
    def __init__(self, limits: plant_pb2.Limits, operating_input: Array) -> None:
        size = len(operating_input)
        self._operating_input = operating_input
        self._input = bounds_of(limits.input, size)
        self._rate = bounds_of(limits.input_rate, size)
        self._normals, self._bounds = np.zeros((0, size)), np.zeros(0)  # The rows, as normals @ input <= bounds.
        spans = [_span(*self._input, operating_input), _span(*self._rate, 0)]
        for group in limits.linear:
            rows = matrix(group.input)
            if rows.size == 0:
                continue
            kept = np.isinf(vector(group.bounds.soft, len(rows), np.inf)) & rows.any(axis=1)
            if group.state.values:
                kept &= ~matrix(group.state).any(axis=1)
            low, high = (side[kept] for side in bounds_of(group.bounds, len(rows)))
            rows = rows[kept]
            self._normals = np.vstack([self._normals, rows, -rows])
            self._bounds = np.concatenate([self._bounds, high, -low])
            spans.extend(_span(low, high, rows @ operating_input)[:, None] / abs(rows))
        # Distances are measured in each input's least span, so that units do not matter.
        scale = np.min(spans, axis=0, initial=np.inf, where=np.array(spans) > 0)
        self._scale = np.where(np.isfinite(scale), scale, 1.0)

    def by_step(self, sample: sample_pb2.Sample) -> tuple[tuple[Array, Array], tuple[Array, Array]]:
        """The ranges of the inputs and of their moves."""
        return _by_step(self._input, sample, "input"), _by_step(self._rate, sample, "input_rate")

    def _ranges(self, sample: sample_pb2.Sample) -> tuple[tuple[Array, Array], tuple[Array, Array]]:
        """For now. An input stays where its rate limits let it meet its coming limits, or still if it is in manual."""
        (lows, highs), rates = self.by_step(sample)
        falls, rises = (held(side, len(lows), 0) for side in rates)
        low, high = lows[-1], highs[-1]
        for step in range(len(lows) - 2, -1, -1):
            low = np.clip(low - rises[step + 1], lows[step], highs[step])
            high = np.clip(high - falls[step + 1], low, highs[step])
        if any(sample.manual):
            low, high = (np.where(sample.manual, sample.previous_input, side) for side in (low, high))
        return (low, high), (falls[0], rises[0])

    def frees_an_input(self, before: sample_pb2.Sample, now: sample_pb2.Sample, reached: bool) -> bool:
        """Whether an input that was in manual, or that the first sample's limits may have held short, is freer now."""

        def wider(first: tuple[Array, Array], second: tuple[Array, Array]) -> NDArray[np.bool_]:
            return np.asarray((second[0][-1] < first[0][-1]) | (second[1][-1] > first[1][-1]))

        (old_range, old_rate), (new_range, new_rate) = self.by_step(before), self.by_step(now)
        was_stopped = (old_rate[0][-1] == 0) | (old_rate[1][-1] == 0)
        freed = was_stopped & wider(old_rate, new_rate) | wider(old_range, new_range) & (not reached)
        return bool(np.any((freed | np.array(before.manual or False)) & ~np.array(now.manual or False)))

    @np.errstate(all="ignore")
    def make_safe(self, wanted: Array, sample: sample_pb2.Sample) -> Array:
        """Clips the wanted input to the input and rate limits, then moves it as little as it can to meet the rows.

        If the limits conflict, the rate limits hold and the others are broken least. The wanted input need not be
        finite. The sample may lack a previous input if there are no rate limits.
        """
        previous = vector(sample.previous_input)
        (low, high), rate = self._ranges(sample)
        if previous.size:
            reach = previous + rate[0], previous + rate[1]
            low, high = np.clip(low, *reach), np.clip(high, *reach)
        still: Array = np.clip(previous if previous.size else self._operating_input, low, high)
        wanted = np.clip(wanted, low, high)
        # If the wanted input is too large for the arithmetic, start from where the plant is.
        starts = np.where(np.isfinite(wanted), wanted, still), still
        for start in starts:
            if (safe := self._meet_rows(start, low, high)) is not None:
                return safe
        for start in starts:
            if (least_broken := self._move_inside(start, low, high, _GIVE)) is not None:
                return least_broken
        return still

    def _meet_rows(self, start: Array, low: Array, high: Array) -> Array | None:
        point: Array | None = start
        # A move from far away leaves a rounding error in proportion, which the next one removes.
        for _ in range(4):
            if point is None:
                break
            # A row holds up to the rounding of an input of this size, unless that is far beyond the size of the limits.
            size = abs(self._bounds) + abs(self._normals) @ np.minimum(self._scale, abs(start) + abs(point))
            if np.all(self._normals @ point - self._bounds <= 1e-12 * size):
                return point
            point = self._move_inside(point, low, high, 0)
        return None

    def _move_inside(self, start: Array, low: Array, high: Array, give: float) -> Array | None:
        """The shortest move within the box that meets the rows. With `give`, each has a slack that counts as a move."""
        scale = np.where(low < high, self._scale, 0)  # Rounding would set a pinned input's two sides in conflict.
        rows = self._normals * scale
        slacks = np.diag(-give * np.linalg.norm(self._normals * self._scale, axis=1))
        box = np.pad(np.diag(scale), [(0, 0), (0, len(rows))])
        move = _shortest_point(
            np.vstack([np.hstack([rows, slacks]), box, -box]),
            np.concatenate([self._bounds - self._normals @ start, high - start, start - low]),
        )
        if move is None or not np.isfinite(move @ move):
            return None
        moved: Array = np.clip(start + scale * move[: len(start)], low, high)
        return moved

"""The tables and the plot."""

import itertools
import re
import statistics
from collections.abc import Iterator
from importlib.metadata import version
from pathlib import Path

from matplotlib.figure import Figure

from tools.pages import COLOURS, new_figure, table

from .cases import MAIN, Plant
from .ours import Growth
from .timing import Timing, Timings

TOLERANCE = 1e-6  # The largest relative error that counts as the right answer.
GROWTH_SLACK = 1.5  # Linear growth: the cost per step of horizon rises by no more than this over a tenfold horizon.

# What is asked, the target, what was measured, and whether that meets it.
Verdict = tuple[str, str, str, bool]


def label(solver: str) -> str:
    return solver if solver == "clqr" else solver.upper()


def figure(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def wrong(timing: Timing) -> int:
    return sum(error is None or not error <= TOLERANCE for error in timing.errors)


class Report:
    def __init__(self, plants: list[Plant], timings: Timings, growth: list[Growth]) -> None:
        self.plants, self.timings, self.growth = plants, timings, growth
        self.ours = timings.get("clqr", {})
        self.peers = [solver for solver in timings if solver != "clqr"]

    def timed(self, mode: str, group: str | None = None) -> list[Plant]:
        return [plant for plant in self.plants if plant.runs(mode) and group in (None, plant.group)]

    def speed(self, peer: str, plant: str, mode: str) -> float:
        """How many times the peer's speed ours is."""
        return self.timings[peer][plant][mode].mean / self.ours[plant][mode].mean

    def speed_text(self, peer: str, plant: str, mode: str) -> str:
        return "> " * bool(self.timings[peer][plant][mode].unsolved) + figure(self.speed(peer, plant, mode))

    def infeasible_ratio(self, plant: str) -> float:
        return self.ours[plant]["infeasible"].worst / self.ours[plant]["cold"].worst

    def speed_verdicts(self) -> Iterator[Verdict]:
        def least(work: str, target: float, group: str, peers: list[str]) -> Iterator[Verdict]:
            cases = [
                (peer, p.name, mode) for peer in peers for mode in ("cold", "warm") for p in self.timed(mode, group)
            ]
            if cases:
                peer, plant, mode = min(cases, key=lambda case: self.speed(*case))
                ratio = self.speed(peer, plant, mode)
                yield work, f"≥ {target}", f"{figure(ratio)} ({plant}, {mode}, {label(peer)})", ratio >= target

        daqp = [peer for peer in self.peers if peer == "daqp"]
        for mode, target in (("cold", 6), ("warm", 3)):
            if daqp and set(MAIN) <= set(self.ours):
                ratio = statistics.geometric_mean(self.speed("daqp", plant, mode) for plant in MAIN)
                work = f"Speed over DAQP's on the eight main plants, {mode}, geometric mean"
                yield work, f"≥ {target}", figure(ratio), ratio >= target
        yield from least("Least speed over any peer's on a main plant", 1, "main", self.peers)
        yield from least("Least speed over DAQP's on the other plants of that size", 1.5, "other", daqp)
        if daqp and "robot-arm" in self.ours:
            case = "daqp", "robot-arm", "cold"
            yield "Speed over DAQP's on robot-arm, cold", "≥ 10", self.speed_text(*case), self.speed(*case) >= 10

    def own_verdicts(self) -> Iterator[Verdict]:
        for long, work in ((True, "long plants"), (False, "rest")):
            timings = [t for p in self.plants if (p.group == "long") == long for t in self.ours[p.name].values()]
            if total := sum(len(timing.errors) for timing in timings):
                right = total - sum(map(wrong, timings))
                yield f"Right answers within a second, on the {work}", "all", f"{right} of {total}", right == total
        if self.growth:
            per_step = {
                "memory": [point.bytes / point.horizon for point in self.growth],
                "time per iteration": [point.seconds / point.iterations / point.horizon for point in self.growth],
            }
            for what, values in per_step.items():
                rise = max(longer / shorter for shorter, longer in itertools.pairwise(values))
                work = f"Growth of {what} over a tenfold horizon, as a multiple of linear growth"
                yield work, f"≤ {GROWTH_SLACK}", figure(rise), rise <= GROWTH_SLACK
        if names := [plant.name for plant in self.timed("infeasible") if plant.group != "long"]:
            name = max(names, key=self.infeasible_ratio)
            ratio = self.infeasible_ratio(name)
            yield (
                "Slowest infeasible sample over the slowest feasible one",
                "≤ 30",
                f"{figure(ratio)} ({name})",
                ratio <= 30,
            )

    def verdicts(self) -> list[Verdict]:
        return [*self.speed_verdicts(), *self.own_verdicts()] if self.ours else []

    def times(self, mode: str) -> str:
        def cell(timing: Timing) -> str:
            return "> " * bool(timing.unsolved) + f"{figure(timing.mean * 1e6)} ({figure(timing.worst * 1e6)})"

        compared = self.peers if self.ours else []
        header = ["Plant", "Horizon", *(f"{label(solver)}, µs" for solver in self.timings)]
        rows = (
            [plant.name, plant.horizon(), *(cell(timings[plant.name][mode]) for timings in self.timings.values())]
            + [self.speed_text(peer, plant.name, mode) for peer in compared]
            for plant in self.timed(mode)
        )
        return table(header + [f"× {label(peer)}" for peer in compared], rows)

    def answers(self) -> str:
        rows = []
        for solver, plants in self.timings.items():
            timings = [modes[mode] for modes in plants.values() for mode in ("cold", "warm") if mode in modes]
            unsolved = {name: sum(timing.unsolved for timing in modes.values()) for name, modes in plants.items()}
            errors = [error for timing in timings for error in timing.errors if error is not None] or [0]
            rows.append(
                [
                    label(solver) + ("" if solver == "clqr" else f" {version(solver)}"),
                    f"{statistics.median(errors):.0e}",
                    f"{max(errors):.0e}",
                    ", ".join(f"{count} of {name}" for name, count in unsolved.items() if count) or "none",
                ]
            )
        return table(["Solver", "Median error", "Largest error", "Samples not solved"], rows)

    def blocks(self) -> dict[str, str]:
        """Each table, by the name of its place in docs/performance.md."""
        processor = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
        blocks = {
            "hardware": f"Measured on one core of this processor: {processor[1] if processor else 'unknown'}.",
            "cold": self.times("cold"),
            "warm": self.times("warm"),
            "answers": self.answers(),
        }
        if self.ours:
            blocks["infeasible"] = table(
                ["Plant", "Slowest infeasible, µs", "Slowest feasible, µs", "Ratio"],
                (
                    [plant.name, *(figure(self.ours[plant.name][mode].worst * 1e6) for mode in ("infeasible", "cold"))]
                    + [figure(self.infeasible_ratio(plant.name))]
                    for plant in self.timed("infeasible")
                ),
            )
        if self.growth:
            blocks["growth"] = table(
                ["Horizon", "Iterations", "Solve, µs", "Per iteration, µs", "Workspace, kB"],
                (
                    list(
                        map(
                            figure,
                            (p.horizon, p.iterations, p.seconds * 1e6, p.seconds * 1e6 / p.iterations, p.bytes / 1e3),
                        )
                    )
                    for p in self.growth
                ),
            )
        if verdicts := self.verdicts():
            rows = ([*verdict, "yes" if met else "**no**"] for *verdict, met in verdicts)
            blocks["targets"] = table(["Measure", "Target", "Result", "Met"], rows)
        return blocks

    def plot(self) -> Figure:
        drawing = new_figure(1.4 + 0.24 * len(self.plants))
        for axes, mode in zip(drawing.subplots(1, 2, sharex=True, sharey=True), ("cold", "warm"), strict=True):
            plants = self.timed(mode)
            for (solver, timings), colour, marker in zip(self.timings.items(), COLOURS, "oDs^", strict=False):
                for stopped in (False, True):
                    shown = [plant for plant in plants if bool(timings[plant.name][mode].unsolved) == stopped]
                    axes.plot(
                        [timings[plant.name][mode].mean * 1e6 for plant in shown],
                        [self.plants.index(plant) for plant in shown],
                        marker,
                        color=colour,
                        fillstyle="none" if stopped else "full",
                        label=label(solver) if mode == "cold" and not stopped else None,
                    )
            axes.set(xscale="log", xlabel="Mean time per sample, µs", title=mode.capitalize())
            axes.set_yticks(range(len(self.plants)), [plant.name for plant in self.plants])
            axes.set_ylim(len(self.plants) - 0.5, -0.5)
            axes.grid(color="0.9")
        title = "Hollow: stopped on some samples, so the true time is longer"
        drawing.legend(loc="outside lower center", ncols=len(self.timings), frameon=False, title=title)
        return drawing

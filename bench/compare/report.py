"""The tables and the plot."""

import re
import statistics
from importlib.metadata import version
from pathlib import Path

from matplotlib.figure import Figure

from tools.pages import COLOURS, new_figure, table

from .cases import MAIN, Plant
from .ours import Growth
from .timing import Timing, Timings

TOLERANCE = 1e-6  # The largest relative error that counts as the right answer.
MODES = ("cold", "warm")


def label(solver: str) -> str:
    return solver if solver == "clqr" else solver.upper()


def figure(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def microseconds(timing: Timing) -> str:
    """The mean, and the worst sample in brackets."""
    return "> " * bool(timing.unsolved) + f"{figure(timing.mean * 1e6)} ({figure(timing.worst * 1e6)})"


def wrong(timing: Timing) -> int:
    return sum(error is None or not error <= TOLERANCE for error in timing.errors)


class Report:
    def __init__(self, plants: list[Plant], timings: Timings, growth: list[Growth]) -> None:
        self.plants, self.timings, self.growth = plants, timings, growth
        self.ours = timings.get("clqr", {})
        self.peers = [solver for solver in timings if solver != "clqr"]

    def timed(self, mode: str) -> list[Plant]:
        return [plant for plant in self.plants if plant.runs(mode)]

    def speed(self, peer: str, plant: str, mode: str) -> float:
        """How many times the peer's speed ours is."""
        return self.timings[peer][plant][mode].mean / self.ours[plant][mode].mean

    def speed_text(self, peer: str, plant: str, mode: str) -> str:
        return "> " * bool(self.timings[peer][plant][mode].unsolved) + figure(self.speed(peer, plant, mode))

    def infeasible_ratio(self, plant: str) -> float:
        return self.ours[plant]["infeasible"].worst / self.ours[plant]["cold"].worst

    def summary(self) -> str:
        """Over the main plants, which must all have been timed."""
        rows = (
            [label(peer)]
            + [figure(statistics.geometric_mean(self.speed(peer, p, mode) for p in MAIN)) for mode in MODES]
            for peer in self.peers
        )
        return table(["Our speed over that of", "Cold", "Warm"], rows)

    def first_samples(self) -> str:
        rows = []
        for name, modes in self.ours.items():
            first, later = modes["first"].mean, modes["cold"].seconds[0]
            rows.append([name, figure(first * 1e6), figure(later * 1e6), figure(first / later)])
        return table(["Plant", "As the very first, µs", "Later, µs", "Ratio"], rows)

    def times(self, mode: str) -> str:
        compared = self.peers if self.ours else []
        header = ["Plant", "Horizon", *(f"{label(solver)}, µs" for solver in self.timings)]
        rows = (
            [
                plant.name,
                plant.horizon(),
                *(microseconds(timings[plant.name][mode]) for timings in self.timings.values()),
            ]
            + [self.speed_text(peer, plant.name, mode) for peer in compared]
            for plant in self.timed(mode)
        )
        return table(header + [f"× {label(peer)}" for peer in compared], rows)

    def answers(self) -> str:
        rows = []
        for solver, plants in self.timings.items():
            timings = [modes[mode] for modes in plants.values() for mode in MODES if mode in modes]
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
            blocks["first"] = self.first_samples()
        if self.peers and set(MAIN) <= set(self.ours):
            blocks["summary"] = self.summary()
        if self.growth:
            rows = ([*map(figure, (p.horizon, p.iterations, p.seconds * 1e3, p.bytes / 1e6))] for p in self.growth)
            blocks["growth"] = table(["Horizon", "Iterations", "Solve, ms", "Workspace, MB"], rows)
        return blocks

    def plot(self) -> Figure:
        drawing = new_figure(1.4 + 0.24 * len(self.plants))
        for axes, mode in zip(drawing.subplots(1, 2, sharex=True, sharey=True), MODES, strict=True):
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

"""The figures of docs/paper.md."""

from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from tools.pages import COLOURS, new_figure

from .measurements import MPC_HORIZONS, SETTINGS, column, loop_means, method_iterations


def horizon_histogram(states: list[Any]) -> Figure:
    figure = new_figure(2.8)
    axes = figure.subplots()
    horizons = [column(states, "afbs", "horizon"), column(states, "exact_horizon")]
    bins = list(np.arange(horizons[0].max() + 2) - 0.5)
    axes.hist(horizons, bins, color=COLOURS[:2], label=["$T^\\infty$, from AFBS", "$T^*$, exact"])
    axes.set(xlabel="Horizon, steps", ylabel="States")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.legend(frameon=False)
    return figure


def feasible_sets(sets: list[Any]) -> Figure:
    figure = new_figure(3.6)
    axes = figure.subplots()
    shown = [len(sets) - 1, 20, 15, 10, 5, 0]
    for steps, shade in zip(shown, np.linspace(0.12, 0.95, len(shown)), strict=True):
        label = f"{steps} steps" if steps else "LQ-invariant set"
        corners = np.array(sets[steps]["corners"])
        axes.fill(*corners.T, facecolor=colormaps["Blues"](shade), edgecolor="0.3", linewidth=0.5, label=label)
    axes.set(xlabel="$x_1$", ylabel="$x_2$")
    figure.legend(loc="outside right center", frameon=False)
    return figure


def plot_means(axes: Axes, states: list[Any], values: Any, width: int, **style: Any) -> None:
    """The mean of the values over the states in each band of exact horizons."""
    horizons = column(states, "exact_horizon")
    bands = [(horizons - 1) // width == band for band in np.unique((horizons - 1) // width)]
    axes.plot([horizons[band].mean() for band in bands], [values[band].mean() for band in bands], **style)
    axes.set_xlabel("Exact horizon $T^*$, steps")


def against_mpc(states: list[Any]) -> Figure:
    figure = new_figure(4.2)
    axes = figure.subplots()
    iterations = list(method_iterations(states).items())
    for index, (label, values) in enumerate(iterations[: 2 * len(MPC_HORIZONS)]):
        plot_means(axes, states, values, 3, label=label, color=COLOURS[index // 2], linestyle=("-", "--")[index % 2])
    for (label, values), marker in zip(iterations[-2:], "*o", strict=True):
        plot_means(axes, states, values, 3, label=label, color="black", marker=marker)
    axes.set(yscale="log", ylabel="Mean iterations")
    figure.legend(loc="outside right center", frameon=False)
    return figure


def horizon_ratios(states: list[Any]) -> Figure:
    figure = new_figure(2.8)
    axes = figure.subplots()
    lines = {
        "$T^\\infty / T^*$, with weights": column(states, "weighted", "horizon"),
        "$T^\\infty / T^*$, without": column(states, "plain", "horizon"),
        "$T_{min} / T^*$": column(states, "shortest_horizon"),
    }
    for (label, horizons), colour, marker in zip(lines.items(), COLOURS, "*os", strict=False):
        ratios = horizons / column(states, "exact_horizon")
        plot_means(axes, states, ratios, 1, label=label, color=colour, marker=marker, markersize=4)
    axes.set_ylabel("Mean ratio")
    figure.legend(loc="outside right center", frameon=False)
    return figure


def warm_starts(experiments: list[Any]) -> Figure:
    figure = new_figure(3)
    for axes, experiment in zip(figure.subplots(1, 2, sharey=True), experiments, strict=True):
        means = [loop_means(experiment, start) for start in ("cold", "warm")]
        axes.boxplot(means, tick_labels=["Cold", "Warm"], showmeans=True, widths=0.5)
        axes.set(title=f"Perturbed by up to {experiment['perturbation'] * 100:g} %", xlabel="Start")
    figure.axes[0].set(ylabel="Mean iterations per solve", ylim=(0, None))
    return figure


def shrinking_horizons(loops: list[Any]) -> Figure:
    figure = new_figure(3)
    axes = figure.subplots()
    for loop, colour in zip(loops, COLOURS, strict=False):
        horizons = column(loop, "horizon")
        axes.plot(horizons, color=colour)
        axes.plot([0, horizons[0]], [horizons[0], 0], ":", color="0.4", label="One step less per solve")
    axes.set(xlabel="Solve", ylabel="Horizon $T^\\infty$, steps")
    axes.legend(handles=axes.lines[-1:], frameon=False)
    return figure


def unstable_poles(poles: list[Any], max_iterations: int) -> Figure:
    figure = new_figure(4)
    shown = ("paper", "root_weights", "unweighted", "service", "auto")
    for axes, fraction in zip(figure.subplots(1, 2, sharey=True), (0.9, 0.99), strict=True):
        for name, colour, marker in zip(shown, COLOURS, "os^DP", strict=False):
            counts = [pole["iterations"] for pole in poles]
            medians = [np.median(np.array(row[name])[np.array(row["fraction"]) == fraction]) for row in counts]
            axes.plot(column(poles, "pole"), medians, color=colour, marker=marker, markersize=4, label=SETTINGS[name])
        axes.axhline(max_iterations, color="0.4", linestyle=":", label="Stopped here")
        axes.set(title=f"{fraction * 100:g} % of the way to the boundary", xlabel="Unstable pole", yscale="log")
    figure.axes[0].set_ylabel("Median iterations")
    figure.legend(handles=figure.axes[0].lines, loc="outside lower center", ncols=3, frameon=False)
    return figure

"""The tables of docs/paper.md."""

from typing import Any

import numpy as np

from tools.pages import table

from .measurements import SETTINGS, Array, column, loop_means, method_iterations


def percent(fraction: Any, digits: int = 0) -> str:
    return f"{100 * fraction:.{digits}f} %"


def mean_and_max(values: Array) -> str:
    return f"mean {values.mean():.1f}, maximum {values.max():.0f}"


def horizons(states: list[Any], reported: str) -> list[list[str]]:
    return [
        ["T∞", reported, mean_and_max(column(states, "afbs", "horizon"))],
        ["T*", "", mean_and_max(column(states, "exact_horizon"))],
        ["Exact after the KKT finish", "", percent(column(states, "afbs", "exact").mean())],
    ]


def claims(rows: list[list[str]]) -> str:
    return table(["", "The paper", "Here"], rows)


def feasible_sets(sets: list[Any]) -> str:
    steps = [*range(0, len(sets) - 1, 5), len(sets) - 1]
    shares = [percent(sets[step]["area"] / sets[-1]["area"], 2) for step in steps]
    return table(["Steps", *map(str, steps)], [["Area reached", *shares]])


def against_mpc(states: list[Any], max_iterations: int) -> str:
    exact = column(states, "exact_horizon")
    bands = {"T* ≤ 10": exact <= 10, "11 to 20": (exact > 10) & (exact <= 20), "over 20": exact > 20, "all": exact > 0}
    rows = [
        [label, *(f"{values[band].mean():,.0f}" for band in bands.values()), (values >= max_iterations).sum()]
        for label, values in method_iterations(states).items()
    ]
    header = [f"{name} ({band.sum()} states)" for name, band in bands.items()]
    return table(["Mean iterations", *header, "Stopped"], rows)


def horizon_ratios(states: list[Any]) -> str:
    exact = column(states, "exact_horizon")
    short = 1 - column(states, "shortest_horizon") / exact
    loss = column(states, "shortest_cost") / column(states, "cost") - 1
    worst_mean = max(short[exact == horizon].mean() for horizon in np.unique(exact))
    rows = [
        ["Tmin is short of T* by, in the mean for one T*", "up to 45 %", f"up to {percent(worst_mean)}"],
        ["The same for single states", "", f"mean {percent(short.mean())}, up to {percent(short.max())}"],
        [
            "That raises the cost by",
            "a significant amount",
            f"mean {percent(loss.mean(), 1)}, up to {percent(loss.max(), 1)}",
        ],
    ]
    for name, label in (("weighted", "with weights"), ("plain", "without")):
        ratios = column(states, name, "horizon") / exact
        rows.append([f"T∞ / T*, {label}", "very close to 1", f"mean {ratios.mean():.2f}, up to {ratios.max():.2f}"])
    for name, label in (("weighted", "with weights"), ("plain", "without")):
        rows.append([f"Exact after the KKT finish, {label}", "", percent(column(states, name, "exact").mean())])
    return claims(rows)


def warm_starts(experiments: list[Any]) -> str:
    rows = []
    for experiment in experiments:
        cold, warm = (loop_means(experiment, start) for start in ("cold", "warm"))
        counts = [f"{average(means):.0f}" for average in (np.median, np.mean) for means in (cold, warm)]
        loops = f"{len(cold)} of {experiment['tried']}"
        rows.append([percent(experiment["perturbation"], 1), loops, *counts, f"{(warm < cold).sum()} loops"])
    header = ["Perturbation", "Loops kept", "Median, cold", "Median, warm", "Mean, cold", "Mean, warm", "Warm wins in"]
    return table(header, rows)


def conditioning(title: str, rows: dict[str, Any], max_iterations: int) -> str:
    def cell(counts: list[int]) -> str:
        stopped = sum(count >= max_iterations for count in counts)
        median = "" if 2 * stopped >= len(counts) else f"{np.median(counts):,.0f}"
        return (median or "–") + (f" ({stopped})" if stopped else "")

    return table(
        [title, "States", "T*", *SETTINGS.values()],
        ([name, len(row["auto"]), *(cell(row[key]) for key in ("horizon", *SETTINGS))] for name, row in rows.items()),
    )


def gains(counts: Any) -> str:
    means = {name: np.mean(counts[name]) for name in SETTINGS}
    return table(
        ["Toy plant", *SETTINGS.values()],
        [
            ["Mean iterations", *(f"{mean:,.0f}" for mean in means.values())],
            ["Times fewer", *(f"{means['paper'] / mean:.1f}" for mean in means.values())],
        ],
    )


def tables(results: Any) -> dict[str, str]:
    """Each table, by the name of its place on the page."""
    toy, quadcopter, limit = results["toy"], results["quadcopter"], results["max_iterations"]
    drawn = toy["horizons"]
    poles = {f"{row['pole']:.1f}": row["iterations"] for row in results["conditioning"]["poles"]}
    plants = {row["name"]: row["iterations"] for row in results["conditioning"]["plants"]}
    feasible = ["Feasible draws", "", f"{len(drawn['states'])} of {drawn['drawn']:,}"]
    return {
        "toy-horizons": claims([feasible, *horizons(drawn["states"], "mean 9, maximum 30")]),
        "feasible-sets": feasible_sets(toy["sets"]),
        "against-mpc": against_mpc(toy["against_mpc"], limit),
        "horizon-ratios": horizon_ratios(toy["against_mpc"]),
        "quadcopter-horizons": claims(horizons(quadcopter["horizons"], "a histogram")),
        "warm-starts": warm_starts(quadcopter["warm_starts"]),
        "gains": gains(poles["1.1"]),
        "unstable-poles": conditioning("Pole", poles, limit),
        "other-plants": conditioning("Plant", plants, limit),
    }

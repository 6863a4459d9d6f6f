"""Times clqr beside DAQP, OSQP and PIQP on the plants of tests/cases, and checks every answer.

Exits with 1 if an answer of clqr is wrong.
"""

import argparse
import dataclasses
import json
import sys

from tools import pages

from .cases import GROUPS, Plant, read_plants
from .hot import measure_hot_loops
from .loops import measure_estimators, measure_previews
from .ours import measure_growth, time_clqr
from .peers import SETUPS, time_peer
from .report import Report, wrong
from .slow import measure_slow_plants
from .timing import Timing, Timings

BUILD = pages.ROOT / "build"
SAVED = BUILD / "bench/times"

# The tables that have plants of their own.
TABLES = {
    "hot": measure_hot_loops,
    "measured": measure_estimators,
    "preview": measure_previews,
    "slow": measure_slow_plants,
}
PARTS = ("growth", *TABLES)


def peer_timings(peer: str, plant: Plant, reuse: bool) -> dict[str, Timing]:
    path = SAVED / f"{peer}-{plant.name}.json"
    if reuse and path.exists():
        return {mode: Timing(**fields) for mode, fields in json.loads(path.read_text()).items()}
    timings = time_peer(peer, plant)
    SAVED.mkdir(parents=True, exist_ok=True)
    path.write_text(json.dumps(timings, default=dataclasses.asdict))
    return timings


def main() -> int:
    plants, solvers = read_plants(), ["clqr", *SETUPS]
    parser = argparse.ArgumentParser(prog="./dev bench", description=__doc__)
    parser.add_argument(
        "--plants",
        nargs="+",
        choices=[*GROUPS, *PARTS, *(plant.name for plant in plants)],
        default=[*GROUPS, *PARTS],
        metavar="NAME",
        help=f"plants by name, the groups {', '.join(GROUPS)}, or the parts {', '.join(PARTS)} (default: all)",
    )
    parser.add_argument("--solvers", nargs="+", choices=solvers, default=solvers, help="(default: all)")
    parser.add_argument("--reuse", action="store_true", help="take the peers' times from an earlier run, for tuning")
    parser.add_argument("--write", action="store_true", help="put the tables and the plot in docs/performance.md")
    args = parser.parse_args()
    if args.write and (args.reuse or args.solvers != solvers or args.plants != parser.get_default("plants")):
        parser.error("--write takes a whole run, so that every ratio on the page comes from the same one")

    plants = [plant for plant in plants if plant.name in args.plants or plant.group in args.plants]
    timings: Timings = {solver: {} for solver in solvers if solver in args.solvers}
    for plant in plants:  # The solvers take turns, so that a change in the machine's speed falls on all of them.
        print(f"{plant.name} ", end="", file=sys.stderr, flush=True)
        for solver, measured in timings.items():
            ours = solver == "clqr"
            measured[plant.name] = time_clqr(BUILD, plant) if ours else peer_timings(solver, plant, args.reuse)
    print(file=sys.stderr)
    growth = measure_growth(BUILD) if "growth" in args.plants and "clqr" in timings else []

    report = Report(plants, timings, growth)
    blocks = report.blocks()
    blocks |= {name: measure(BUILD) for name, measure in TABLES.items() if name in args.plants}
    for name, block in blocks.items():
        print(f"## {name}\n\n{block}\n")
    if args.write:
        pages.fill(pages.ROOT / "docs/performance.md", blocks)
    if plants:
        pages.save(report.plot(), (pages.ROOT / "docs/images" if args.write else BUILD / "bench") / "performance.svg")
    return int(any(wrong(timing) for modes in report.ours.values() for timing in modes.values()))


if __name__ == "__main__":
    sys.exit(main())

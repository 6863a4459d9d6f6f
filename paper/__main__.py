"""Reads the measurements from the file named on the command line, and updates docs/paper.md and its figures."""

import json
import sys
from pathlib import Path

from tools import pages

from . import figures
from .tables import tables


def main() -> None:
    results = json.loads(Path(sys.argv[1]).read_text())
    toy, quadcopter = results["toy"], results["quadcopter"]
    drawn = {
        "toy-horizons": figures.horizon_histogram(toy["horizons"]["states"]),
        "feasible-sets": figures.feasible_sets(toy["sets"]),
        "against-mpc": figures.against_mpc(toy["against_mpc"]),
        "horizon-ratios": figures.horizon_ratios(toy["against_mpc"]),
        "quadcopter-horizons": figures.horizon_histogram(quadcopter["horizons"]),
        "warm-starts": figures.warm_starts(quadcopter["warm_starts"]),
        "shrinking-horizons": figures.shrinking_horizons(quadcopter["shrinking_horizons"]),
        "unstable-poles": figures.unstable_poles(results["conditioning"]["poles"], results["max_iterations"]),
    }
    for name, figure in drawn.items():
        pages.save(figure, pages.ROOT / f"docs/images/paper/{name}.svg")
    pages.fill(pages.ROOT / "docs/paper.md", tables(results))
    print("Wrote docs/paper.md and docs/images/paper/")


if __name__ == "__main__":
    main()

"""Writes measured tables and figures into the pages under docs/."""

import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

import matplotlib
from matplotlib.figure import Figure

ROOT = Path(__file__).resolve().parent.parent

# Okabe and Ito's palette, which readers with any common colour blindness can tell apart.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000")


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """A Markdown table."""
    lines = ["| " + " | ".join(map(str, row)) + " |" for row in (header, *rows)]
    return "\n".join([lines[0], "|" + "---|" * len(header), *lines[1:]])


def fill(page: Path, blocks: Mapping[str, str]) -> None:
    """Puts each block between the page's lines <!-- NAME --> and <!-- end -->."""
    text = page.read_text()
    for name, block in blocks.items():
        place = re.search(rf"<!-- {re.escape(name)} -->\n(.*?)<!-- end -->", text, re.DOTALL)
        if not place:
            raise SystemExit(f"{page} has no lines <!-- {name} --> and <!-- end --> to put that table between")
        text = f"{text[: place.start(1)]}{block}\n{text[place.end(1) :]}"
    page.write_text(text)


def new_figure(height: float) -> Figure:
    """A figure as wide as a page. The height is in inches."""
    return Figure(figsize=(8.5, height), layout="constrained")


def save(figure: Figure, path: Path) -> None:
    """Writes an SVG file whose bytes depend on the figure alone."""
    path.parent.mkdir(parents=True, exist_ok=True)
    for axes in figure.axes:
        axes.spines[["top", "right"]].set_visible(False)
    with matplotlib.rc_context({"svg.hashsalt": "clqr"}):
        figure.savefig(path, metadata={"Date": None})

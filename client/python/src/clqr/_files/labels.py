"""Puts numbers that are labelled with the plant's names in the plant's order."""

import itertools
import re
from collections.abc import Sequence
from typing import NamedTuple

from clqr._arrays import Array
from clqr._errors import InputError
from clqr._files.text import cited
from clqr.v1 import options_pb2, plant_pb2

Labels = Sequence[Sequence[str]]  # There may be several sets, such as a header and a row of units.


class Size(NamedTuple):
    """A number of things, for sizing a shorthand and for saying why another size is wrong."""

    number: int = 0  # 0: not known.
    noun: str = ""
    owner: str = "the plant"
    letter: str = ""  # Of the default names.
    names: Sequence[str] = ()  # The user's.
    fault: str = ""  # Of any key on these things, if the plant can have none.

    def all_names(self, count: int = 0) -> list[str]:
        return [*self.names, *(f"{self.letter}{i + 1}" for i in range(len(self.names), count or self.number))]


def sizes_of(plant: plant_pb2.Plant) -> dict[int, Size]:
    """By dimension."""
    model, names = plant.model, plant.names
    states = Size(model.a.rows, "state", "model.A", "x", names.state)
    inputs = Size(model.b.columns, "input", "model.B", "u", names.input)
    outputs = Size(model.c.rows, "output", "model.C", "y", names.output)
    disturbances = max(model.bd.columns, model.dd.columns)
    if model.transfer and not model.a.rows:
        fault = "needs a state-space model, as a transfer model has no states of its own: use the outputs"
        states = states._replace(fault=fault)
        inputs = inputs._replace(number=len(model.transfer[0].entries), owner="model.transfer")
        outputs = outputs._replace(number=len(model.transfer), owner="model.transfer")
        disturbances = len(model.disturbance_transfer[0].entries) if model.disturbance_transfer else 0
    if model.a.rows and not model.c.rows:
        outputs = Size(model.a.rows, "output", "the plant", "y", names.output or names.state)
    return {
        options_pb2.DIMENSION_UNSPECIFIED: Size(),
        options_pb2.DIMENSION_STATE: states,
        options_pb2.DIMENSION_INPUT: inputs,
        options_pb2.DIMENSION_OUTPUT: outputs,
        options_pb2.DIMENSION_DISTURBANCE: Size(
            disturbances, "measured disturbance", "the plant", "d", names.disturbance
        ),
        options_pb2.DIMENSION_ROW: Size(0, "row", "the limit"),
    }


class Grid(NamedTuple):
    """Numbers as they were given, before the field that holds them says what their shape means."""

    values: Array
    row_labels: Labels = ()
    column_labels: Labels = ()

    def laid_out(self, as_column: bool) -> "Grid":
        if as_column == (self.values.shape[1] == 1):
            return self
        return Grid(self.values.T, self.column_labels, self.row_labels)


def without_unit(label: str) -> str:
    return re.sub(r"\[[^\[]*\]$|\([^(]*\)$", "", label).strip()


def _gist(text: str) -> str:
    return text.lower().replace(" ", "").replace("_", "")


def places_of(name: str, labels: Sequence[str], noun: str = "") -> list[int]:
    """Those spelt exactly so, or else those that differ in case, spaces, underscores, a unit or "NOUN." in front."""
    name = name.strip()
    return (
        [j for j, label in enumerate(labels) if label == name]
        or [j for j, label in enumerate(labels) if _gist(name) in (_gist(label), _gist(without_unit(label)))]
        or (places_of(f"{noun}.{name}", labels) if noun else [])
    )


def order_of(sets: Labels, size: Size, strict: bool = True) -> list[int]:
    """For each name, its place among the labels. Empty if no set of labels tells. The default names count second."""
    for labels, named in itertools.product(sets, (size, size._replace(names=()))):
        names = named.all_names(size.number or len(labels))
        found = {i: at[0] for i, name in enumerate(names) if len(at := places_of(name, labels, size.noun)) == 1}
        if len(set(found.values())) == len(names):
            return list(found.values())
        for astray in (names[i] for i, place in found.items() if strict and place != i and i < len(named.names)):
            raise InputError(
                f"has the label {cited(astray)} in another place than names.{size.noun} has it, but not every "
                f"{size.noun}'s name: label each {size.noun} with its name"
            )
    return []


def bears_a_name(grid: Grid, size: Size) -> bool:
    return any(places_of(name, labels) for labels in (*grid.row_labels, *grid.column_labels) for name in size.names)


def by_name(labels: Sequence[str], size: Size) -> list[int]:
    """The same for a dictionary's keys, which must hold every name."""
    for name in size.all_names():
        if len(places_of(name, labels, size.noun)) != 1:
            raise InputError(f"needs one value for the {size.noun} {cited(name)}")
    return order_of([labels], size)


def arranged(grid: Grid, rows: Size, columns: Size) -> Array:
    """Labels that are not the plant's names are ignored. Raises InputError if they leave the order in doubt."""
    down, across = order_of(grid.row_labels, rows), order_of(grid.column_labels, columns)
    if not down and not across and 1 not in grid.values.shape:
        sides = bool(order_of(grid.row_labels, columns, False)) + bool(order_of(grid.column_labels, rows, False))
        if sides > (rows.noun == "output"):  # Outputs often bear the names of states, so one side does not tell for C.
            noun = columns.noun
            raise InputError(f"has a row for each {noun}, but needs a column for each {noun}: transpose it")
    if down == sorted(down) and across == sorted(across):
        return grid.values
    if rows.noun == columns.noun and not (down and across):
        given, lacking = ("rows", "columns") if down else ("columns", "rows")
        raise InputError(
            f"has its {given} labelled in another order than the plant's {rows.noun}s: label its {lacking} too"
        )
    return grid.values[down or slice(None)][:, across or slice(None)]

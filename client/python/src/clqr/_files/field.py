"""A place in a document, which may be absent, read as the forms of docs/plant-file.md."""

import difflib
import math
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, NoReturn

import numpy as np

from clqr._arrays import Array
from clqr._errors import InputError
from clqr._files.document import Node
from clqr._files.labels import Grid, Size, arranged, bears_a_name, by_name
from clqr._files.matrices import FILE_NAME, parse_matlab, read_matrix_file
from clqr._files.text import MAX_VALUES, cited, counted, parse_number, printable, why_not_a_number

Form = Literal["number", "flat", "rows"]


@dataclass
class Origin:
    """What the fields of one document share."""

    folder: Path  # Of the matrix files.
    lines: dict[str, int | None]  # Of each field read so far.
    title: str = "the plant file"


def _place(row: int, column: int) -> str:
    """Both count from 1. Row 0 is a flat list, and column 0 a single number."""
    return f" in row {row}, column {column}" if row else f" as entry {column}" if column else ""


def _advice_on_key(key: str, value: Node, keys: tuple[str, ...]) -> str:
    if value.kind == "null" and parse_number(key) is not None:
        return "write numbers with a decimal point, not a comma"
    if ":" in key:
        return "put a space after the colon"
    word = key[:64].lower()
    known = {known.lower(): known for known in keys if min(len(known), len(word)) >= 3}  # A is no misspelling of D.
    near = difflib.get_close_matches(word, known, 1, 0.66) or [
        other for other in known if word.startswith(other) or other.startswith(word)
    ]
    return f"did you mean {known[near[0]]}?" if near else f"the keys here are {', '.join(keys)}"


def _as_matlab(node: Node) -> str | None:
    """YAML reads [1 2; 3 4] without quotes as a list of one text. This gives back what was typed."""
    if not node.plain or not all(item.kind == "scalar" and item.plain for item in node.children):
        return None
    typed = ",".join(item.text for item in node.children)
    return f"[{typed}]" if set(typed) & set(" \t;") else None


class Field:
    """Each method raises InputError, with the line and a message that starts with the field's name."""

    def __init__(self, node: Node | None, origin: Origin, name: str = "", line: int | None = None) -> None:
        self._node = node or Node("null")
        self._origin = origin
        self._name = name  # Empty at the root.
        self._line = line
        if node and name:
            origin.lines[name] = line

    def __bool__(self) -> bool:
        return self._node.kind != "null"

    def __getitem__(self, key: str) -> "Field":
        for candidate, value in self._pairs():
            if candidate.text.strip().lower() == key.lower():
                return Field(value, self._origin, self._inner(key), candidate.line)
        return Field(None, self._origin, self._inner(key), self._line)

    @property
    def name(self) -> str:
        return self._name

    @property
    def line(self) -> int | None:
        return self._line

    def fail(self, fault: str, at: Node | None = None) -> NoReturn:
        raise InputError(f"{self._name or self._origin.title} {fault}", at.line if at else self._line, self._name)

    def required(self, advice: str) -> "Field":
        if not self:
            self.fail(f"is {'missing' if self._name else 'empty'}: {advice}")
        return self

    def section(self, *keys: str) -> "Field":
        """Checks that the field is absent, or a map of none but these keys, each once."""
        if self and self._node.kind != "map":
            found = "a list" if self._node.kind == "list" else cited(self._node.text)
            self.fail(f"must hold keys with values ({', '.join(keys)}), but is {found}")
        spellings = {key.lower(): key for key in keys}
        lines: dict[str, int | None] = {}
        for key, value in self._pairs():
            if key.kind != "scalar":
                self.fail("has a key that is not a word", key)
            if not self._name and key.text == "$schema":
                continue
            known = spellings.get(key.text.strip().lower())
            name = self._inner(known or printable(key.text[:60]))
            if known is None:
                raise InputError(f"{name} is not a known key: {_advice_on_key(key.text, value, keys)}", key.line, name)
            if known in lines:
                first = f", first on line {lines[known]}" if lines[known] else ""
                raise InputError(f"{name} is given twice{first}", key.line, name)
            lines[known] = key.line
        return self

    def by_names(self, names: list[str], nouns: str) -> dict[str, "Field"]:
        """The entry for each of the user's names. Their case counts, unlike that of keys."""
        if self and not self.is_map():
            self.fail(f"must have an entry for each of the plant's {nouns}, by its name: {', '.join(names)}")
        found: dict[str, Field] = {}
        for key, value in self._pairs():
            entry = Field(value, self._origin, self._inner(printable(key.text)), key.line)
            if key.text not in names:
                entry.fail(f"is not one of the plant's {nouns}, which are {', '.join(names) or 'none'}")
            if key.text in found:
                entry.fail(f"is given twice, first on line {found[key.text].line}")
            found[key.text] = entry
        return {name: Field(None, self._origin, self._inner(name), self._line) for name in names} | found

    def items(self) -> list["Field"]:
        """Anything but a list is a list of one, and an absent field a list of none."""
        nodes = self._node.children if self._node.kind in ("list", "null") else [self._node]
        return [Field(node, self._origin, f"{self._name}[{index}]", node.line) for index, node in enumerate(nodes)]

    def is_list(self) -> bool:
        return self._node.kind == "list"

    def is_map(self) -> bool:
        return self._node.kind == "map"

    def text(self) -> str:
        if self._node.kind in ("list", "map"):
            self.fail("must be a single value: put text with brackets or a colon in quotes")
        return self._node.text if self else ""

    def is_word(self, word: str) -> bool:
        return bool(self) and self._node.text.strip().lower() == word

    def choice(self, *words: str) -> str:
        for word in filter(self.is_word, words):
            return word
        self.fail(f"must be {' or '.join(words)}, not {cited(self.text())}")

    def number(self) -> float | None:
        """None if the field is absent."""
        if not self:
            return None
        if self._node.kind != "scalar":
            self.fail("must be one number")
        text = self._node.text
        value = parse_number(text)
        if value is None or not math.isfinite(value):
            self.fail(f"is {cited(text)}, which {why_not_a_number(text) if value is None else 'is not finite'}")
        return value

    def whole_number(self, most: int) -> int:
        value = parse_number(self.text())
        if value is None or not 0 <= value <= most or not value.is_integer():
            self.fail(f"must be a whole number from 0 to {most}, not {cited(self.text())}")
        return int(value)

    def entries(self, size: Size, *, null: bool = False, infinite: bool = False) -> Array:
        """A number for each thing, or one for all. A null gives NaN. Empty if absent, as are the results below."""
        self._require_things(size)
        grid, form = self._numbers(null=null, infinite=infinite, named=size)
        rows, columns = grid.values.shape
        if (form == "number" and not bears_a_name(grid, size)) or grid.values.size == 0:
            return np.repeat(grid.values, size.number or 1)
        if 1 not in (rows, columns):
            self.fail(f"must be a list, but is a {rows} by {columns} matrix")
        return self._arranged_list(grid, size)

    def matrix(self, rows: Size, columns: Size) -> Array:
        """It must be square if both sizes count the same things."""
        self._require_things(rows, columns)
        square = bool(rows.noun) and rows.noun == columns.noun
        grid, form = self._numbers(square=square, named=rows if rows.number > 1 else columns)
        values = grid.values
        if values.size == 0:
            return values
        if square and form == "flat" and values.size > 1:
            self.fail(f"must be a list of rows, but is a flat list of {values.size} numbers")
        if square and values.shape[0] != values.shape[1]:
            self.fail(f"must be square, but is {values.shape[0]} by {values.shape[1]}")
        if form == "flat":
            grid = grid.laid_out(rows.number != 1 if rows.number else columns.number == 1)
        return self._arranged(grid, rows, columns)

    def weight(self, size: Size) -> Array:
        self._require_things(size)
        grid, form = self._numbers(square=True, named=size)
        if grid.values.size == 0:
            return grid.values
        if form == "rows":
            return self._arranged(grid, size, size)
        listed = form == "flat" or bears_a_name(grid, size)
        diagonal = self._arranged_list(grid, size) if listed else grid.values.ravel()
        if size.number**2 > MAX_VALUES:
            self.fail(f"would have more than {MAX_VALUES} values, for {counted(size.number, size.noun)}")
        return np.diag(np.broadcast_to(diagonal, size.number))

    def _inner(self, key: str) -> str:
        return f"{self._name}.{key}" if self._name else key

    def _pairs(self) -> Iterator[tuple[Node, Node]]:
        children = self._node.children if self._node.kind == "map" else ()
        return zip(children[::2], children[1::2], strict=True)

    def _require_things(self, *sizes: Size) -> None:
        for size in sizes:
            if self and size.fault:
                self.fail(size.fault)

    def _check_count(self, count: int, noun: str, size: Size) -> None:
        if size.number not in (0, count):
            self.fail(f"has {counted(count, noun)}, but {size.owner} has {counted(size.number, size.noun)}")

    def _arranged(self, grid: Grid, rows: Size, columns: Size) -> Array:
        self._check_count(grid.values.shape[0], "row", rows)
        self._check_count(grid.values.shape[1], "column", columns)
        try:
            return arranged(grid, rows, columns)
        except InputError as error:
            self.fail(str(error))

    def _arranged_list(self, grid: Grid, size: Size) -> Array:
        self._check_count(grid.values.size, "entry", size)
        return self._arranged(grid.laid_out(as_column=True), size, Size()).ravel()

    def _entry(self, node: Node, place: str, null: bool, infinite: bool) -> float:
        if node.kind == "null" and null:
            return math.nan
        if node.kind != "scalar":
            found = "null" if node.kind == "null" else "more than one value"
            self.fail(f"has {found}{place}, where a number belongs", node)
        value = parse_number(node.text)
        if value is None or math.isnan(value) or (math.isinf(value) and not infinite):
            fault = why_not_a_number(node.text) if value is None else "is not finite"
            self.fail(f"has {cited(node.text)}{place}, which {fault}", node)
        return value

    def _listed_numbers(self, null: bool, infinite: bool) -> tuple[Array, Form]:
        def read(items: Node, row: int) -> list[float]:
            return [self._entry(item, _place(row, j), null, infinite) for j, item in enumerate(items.children, 1)]

        items = self._node.children
        if not items or items[0].kind != "list":
            return np.array(read(self._node, 0)).reshape(-1, 1), "flat"
        rows: list[list[float]] = []
        for number, row in enumerate(items, 1):
            if row.kind != "list":
                self.fail(f"has no brackets around row {number}", row)
            rows.append(read(row, number))
            if len(rows[-1]) != len(rows[0]):
                self.fail(f"has {counted(len(rows[-1]), 'entry')} in row {number}, but {len(rows[0])} in row 1", row)
        return np.array(rows), "rows"

    def _named_numbers(self, size: Size | None, null: bool, infinite: bool) -> Grid:
        """From a dictionary. A file's keys have lines, and are not read as names."""
        if size is None or self._node.line is not None:
            self.fail("must hold numbers, not keys")
        keys, values = self._node.children[::2], self._node.children[1::2]
        try:
            order = by_name([key.text for key in keys], size)
        except InputError as error:
            self.fail(str(error))
        self._check_count(len(keys), "entry", size)
        return Grid(np.array([[self._entry(values[j], f" for {cited(keys[j].text)}", null, infinite)] for j in order]))

    def _numbers(
        self, *, null: bool = False, infinite: bool = False, square: bool = False, named: Size | None = None
    ) -> tuple[Grid, Form]:
        """The numbers as a matrix, and how they were written."""
        if self._node.kind == "map":
            return self._named_numbers(named, null, infinite), "flat"
        text = self._node.text.strip() if self._node.kind == "scalar" else _as_matlab(self._node)
        if text is None or not self:
            values, form = self._listed_numbers(null, infinite)
            return Grid(values, *([labels] for labels in self._node.labels)), form

        if text.startswith("["):
            try:
                grid = Grid(parse_matlab(text))
            except InputError as error:
                self.fail(str(error))
        elif name := FILE_NAME.fullmatch(text):
            try:
                grid = read_matrix_file(self._origin.folder, name, self._name.rpartition(".")[2], square)
            except InputError as error:
                raise InputError(f"{self._name}: {error.in_file(printable(text))}", self._line, self._name) from None
        elif text.lower().endswith((".xlsx", ".xls", ".npz")):
            self.fail(f"names {cited(text)}, but only .csv, .tsv, .txt, .npy and .mat files are read")
        else:
            grid = Grid(np.array([[self._entry(self._node, "", null, infinite)]]))

        values = grid.values
        for row, column in np.argwhere(np.isnan(values) if infinite else ~np.isfinite(values)):
            self.fail(f"has {values[row, column]}{_place(row + 1, column + 1)}, which is not finite")
        return grid, "number" if values.size == 1 else "flat" if 1 in values.shape else "rows"

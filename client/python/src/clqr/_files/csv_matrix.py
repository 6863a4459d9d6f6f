"""A matrix from CSV as spreadsheets write it."""

import csv
import re
from dataclasses import dataclass

import numpy as np

from clqr._errors import InputError
from clqr._files.labels import Grid, without_unit
from clqr._files.text import MAX_VALUES, cited, counted, decode, parse_number, why_not_a_number

# A spreadsheet's errors, such as #DIV/0! and #N/A, are cells and not comments.
_COMMENT = re.compile(r"#(?!N/A|[^ \t;,]*!)")
_THOUSANDS = re.compile(r"\D*[1-9]\d{0,2},.{3}")
# Julia, MATLAB and NumPy write a complex number as 1 + 0im, 1+0i and (1+0j), even if it is real.
_COMPLEX = re.compile(r"\(? *(?:(?P<real>.*[^eE])[+-])?(?P<imaginary>.+?)(?:im|i|j) *\)?")
_MOST_HEADINGS = 100


@dataclass
class _Row:
    line: int
    cells: list[str]

    def is_heading(self) -> bool:
        return not any(map(_is_numeric, self.cells)) and any(map(_is_label, self.cells))


def _with_either_mark(cell: str) -> complex | None:
    text = cell.replace(",", ".")
    if (value := parse_number(text)) is not None or len(text) > 200 or not (parts := _COMPLEX.fullmatch(text)):
        return value
    real, imaginary = parse_number(parts["real"] or "0"), parse_number(parts["imaginary"])
    return None if real is None or imaginary is None else complex(real, imaginary)


def _is_numeric(cell: str) -> bool:
    return _with_either_mark(cell) is not None


def _is_label(cell: str) -> bool:
    """Whether the cell is a name, and not a number that is garbled or missing, which must never be skipped."""
    missing = cell.startswith("#") or cell.lower() in ("n/a", "na", "null", "none")
    return re.search(r"[a-zA-Z]|[^\x00-\xbf]", cell) is not None and not missing and not _is_numeric(cell)


def _split(text: str, separator: str) -> list[str]:
    if '"' not in text:
        cells = text.split(None if separator == " " else separator)
    else:
        try:
            cells = next(csv.reader([text], delimiter=separator, skipinitialspace=True))
        except (csv.Error, ValueError) as error:
            raise InputError(f"is not CSV: {error}") from None
    return [cell.strip() for cell in cells]


def _content_lines(text: str) -> list[tuple[int, str]]:
    """The lines that are neither empty nor comments, with their numbers."""
    lines = []
    for number, line in enumerate(text.split("\n"), 1):
        if line.strip().startswith("```"):
            raise InputError("remove the Markdown code fence", number)
        if line.strip(' \t;,"') and not _COMMENT.match(line.strip()):
            lines.append((number, line))
    return lines


def _is_one_column(lines: list[tuple[int, str]], square: bool) -> bool:
    """Whether rows such as 1,5 are one column with decimal commas, and not two columns."""
    one = two = False
    rows = 0
    for _, line in lines:
        cells, text = _split(line, ","), line.strip()
        if not _is_numeric(text):
            if rows or any(map(_is_numeric, cells)):
                return False
            two = len(cells) > 1  # A header.
            continue
        if "." in text or text.startswith(",") or text.endswith(","):
            return False
        rows += 1
        one = one or len(cells) == 1 or (len(cells[1]) > 1 and cells[1].startswith("0"))
        two = two or text.endswith(",0")
    if one or two or rows == 0 or (square and rows == 2):
        return one
    number, line = lines[-1]
    raise InputError(
        f"{cited(line.strip())} could be two numbers, or one with a decimal comma: start the file with a line "
        '"sep=," for two, or "sep=;" for one',
        number,
    )


def _find_separator(lines: list[tuple[int, str]], square: bool) -> str:
    last = lines[-1][1]
    for separator in "\t;,":
        if len(_split(last, separator)) > 1:
            return ";" if separator == "," and _is_one_column(lines, square) else separator
    return "\t" if _is_numeric(_split(last, "\t")[0]) else " "


def _crop(rows: list[_Row]) -> tuple[list[_Row], list[str]]:
    """The table alone, without what stands above it or at its sides. And its rows' labels, if it has any."""
    rows = [row for row in rows if any(row.cells)]
    start = next((index for index, row in enumerate(rows) if not row.is_heading()), None)
    if start is None:
        raise InputError("holds no numbers")
    table = rows[start:]
    # pandas leaves the header's corner empty, and counts the rows from 0.
    if start and not rows[start - 1].cells[0] and all(row.cells[0] == str(i) for i, row in enumerate(table)):
        for row in table:
            row.cells[0] = ""
    for row in table:
        while row.cells and not row.cells[-1]:
            row.cells.pop()
    first = min(next((j for j, cell in enumerate(row.cells) if cell), 0) for row in table)
    table = [_Row(row.line, row.cells[first:]) for row in table]

    top = table[0].cells
    numbered = len(table) > 1 and top == ["", *map(str, range(len(top) - 1))]
    if numbered or all(
        row.cells and _is_label(row.cells[0]) and row.cells[0][0] not in "+-.0123456789" for row in table
    ):
        table = table[numbered:]
        return [_Row(row.line, row.cells[1:]) for row in table], ["".join(row.cells[:1]) for row in table]
    return table, []


def _headings(text: str, line: int, separator: str, count: int) -> list[list[str]]:
    """The last `count` cells of each heading above this line, and of each comment, in which NumPy puts a header."""
    above = text.split("\n", min(line, _MOST_HEADINGS) - 1)[:-1]
    rows = [list(filter(without_unit, _split(row.removeprefix("#"), separator))) for row in reversed(above)]
    return [cells[-count:] for cells in rows if len(cells) in (count, count + 1)]


def _decimal_mark(rows: list[_Row], separator: str) -> str | None:
    """That of the first cell that leaves no doubt."""
    for cell in (cell for row in rows for cell in row.cells if _is_numeric(cell)):
        if "." in cell:
            return "."
        if "," in cell and (separator == ";" or not _THOUSANDS.fullmatch(cell)):
            return ","
    return None


def _number(cell: str, mark: str | None, line: int, column: int) -> float:
    value = _with_either_mark(cell)
    if not cell:
        raise InputError(f"column {column} is empty: write 0 for a zero", line)
    if value is None:
        fault = why_not_a_number(cell)
    elif value.imag != 0:
        fault = "has an imaginary part that is not zero"
    elif "," in cell and mark is None:
        fault = (
            "could have a decimal comma or a thousands separator: write decimal points, or separate the cells with "
            "semicolons"
        )
    elif ("." if mark == "," else ",") in cell:
        fault = (
            "does not have the decimal mark of the numbers before it: use points or commas throughout, and no "
            "thousands separators"
        )
    else:
        return value.real
    raise InputError(f"{cited(cell)} in column {column} {fault}", line)


def parse_csv(content: bytes, square: bool) -> Grid:
    """`square` says that the matrix is known to be, which can settle what a comma means."""
    text = decode(content)
    if text.count("\n") > MAX_VALUES:
        raise InputError(f"has more than {MAX_VALUES} values")
    lines = _content_lines(text)
    declared = lines.pop(0)[1][4] if lines and re.fullmatch("sep=.", lines[0][1], re.I) else None
    if not lines:
        raise InputError("holds no numbers")
    separator = declared or _find_separator(lines, square)
    if sum(len(line.split()) if separator == " " else line.count(separator) + 1 for _, line in lines) > MAX_VALUES:
        raise InputError(f"has more than {MAX_VALUES} values")

    rows, labels = _crop([_Row(number, _split(line, separator)) for number, line in lines])
    mark = _decimal_mark(rows, separator)
    values = []
    for row in rows:
        values.append([_number(cell, mark, row.line, column) for column, cell in enumerate(row.cells, 1)])
        if len(row.cells) != len(rows[0].cells):
            raise InputError(
                f"the row has {counted(len(row.cells), 'number')}, but line {rows[0].line} has {len(rows[0].cells)}",
                row.line,
            )
    headings = _headings(text, rows[0].line, separator, len(values[0]))
    return Grid(np.array(values, dtype=np.float64), [labels] if labels else [], headings)

"""Matrices that are typed as in MATLAB, or that stand in files of their own."""

import io
import math
import re
import struct
import zlib
from pathlib import Path

import numpy as np

from clqr._arrays import Array
from clqr._errors import InputError
from clqr._files.csv_matrix import parse_csv
from clqr._files.labels import Grid
from clqr._files.text import MAX_VALUES, cited, counted, parse_number, printable, read_bytes, why_not_a_number

FILE_NAME = re.compile(r"(?P<mat>.+\.mat):(?P<variable>.*)|.+\.(?P<extension>csv|tsv|txt|npy|mat)", re.I)

# In a MATLAB file: the type of a compressed element, and the class of an object.
_COMPRESSED = 15
_OBJECT_CLASS = 17


def parse_matlab(text: str) -> Array:
    match = re.fullmatch(r"\[(.*)\](')?\s*;?", text, re.S)
    if not match:
        raise InputError("lacks its closing ]")
    rows: list[list[float]] = []
    for line in re.split("[;\n]", match[1]):
        row = []
        for entry in line.replace(",", " ").split():
            if (value := parse_number(entry)) is None:
                raise InputError(f"has {cited(entry)} in row {len(rows) + 1}, which {why_not_a_number(entry)}")
            row.append(value)
        if row and rows and len(row) != len(rows[0]):
            raise InputError(f"has {counted(len(row), 'entry')} in row {len(rows) + 1}, but {len(rows[0])} in row 1")
        if row:
            rows.append(row)
    grid = np.array(rows, dtype=np.float64, ndmin=2)
    return grid.T if match[2] else grid


def _check_shape(shape: tuple[int, ...]) -> None:
    if len(shape) > 2:
        raise InputError("has more than two dimensions")
    if math.prod(shape) > MAX_VALUES:
        raise InputError(f"has more than {MAX_VALUES} values")


def _check_type(dtype: np.dtype[np.generic]) -> None:
    if dtype.kind == "c":
        raise InputError("holds complex numbers")
    if dtype.kind not in "biuf" or (dtype.kind == "f" and dtype.itemsize not in (4, 8)):
        raise InputError("is not a numeric matrix: save it with dtype=float")


def _parse_npy(content: bytes) -> Array:
    file = io.BytesIO(content)
    try:
        old = np.lib.format.read_magic(file) == (1, 0)
        shape, _, dtype = (np.lib.format.read_array_header_1_0 if old else np.lib.format.read_array_header_2_0)(file)
    except Exception:  # NumPy's errors for a faulty header are of many types.
        raise InputError("is not a NumPy file, or is damaged: write it with numpy.save") from None
    _check_type(dtype)
    _check_shape(shape)
    try:
        return np.array(np.load(io.BytesIO(content)), dtype=np.float64, ndmin=2)
    except ValueError:
        raise InputError("is cut short") from None


def _without_objects(content: bytes) -> bytes:
    """A MATLAB file without its strings, tables and other objects, at which SciPy gives up.

    After a header of 128 bytes, each element is a type, a length and that many bytes. It may be compressed.
    """
    order = {b"IM": "<", b"MI": ">"}.get(content[126:128])
    if order is None or content.startswith(b"MATLAB 7.3"):
        return content
    kept, start = [content[:128]], 128
    while start + 8 <= len(content):
        kind, length = struct.unpack_from(f"{order}II", content, start)
        element = content[start : start + 8 + length]
        head = zlib.decompressobj().decompress(element[8:], 24) if kind == _COMPRESSED else element
        if struct.unpack_from(f"{order}I", head, 16)[0] & 0xFF != _OBJECT_CLASS:
            kept.append(element)
        start += 8 + length
    return b"".join(kept)


def _parse_mat(content: bytes, variable: str | None, key: str) -> Array:
    try:
        from scipy import io as matlab
    except ImportError:
        raise InputError('needs SciPy: pip install "clqr[mat]"') from None
    try:
        content = _without_objects(content)
        listed = {name: (shape, kind) for name, shape, kind in matlab.whosmat(io.BytesIO(content))}
        listed.pop("__function_workspace__", None)  # The objects' data.
    except NotImplementedError:
        raise InputError("is of version 7.3, which SciPy does not read: save it with -v7") from None
    except Exception:  # SciPy's errors for a faulty file are of many types.
        raise InputError("is not a MATLAB file, or is damaged: in Octave, save with -v7") from None
    if not listed:
        raise InputError("is not a MATLAB file that holds a matrix")

    name = key if variable is None else variable
    if name not in listed:
        if variable is not None or len(listed) > 1:
            raise InputError(
                f"has no variable {cited(name)}: after a colon, name one of {printable(', '.join(listed))}"
            )
        [name] = listed
    shape, kind = listed[name]
    if not re.fullmatch(r"double|single|sparse|logical|u?int\d+", kind):
        raise InputError("is not a numeric matrix: save the matrix itself, such as A = sys.A")
    _check_shape(shape)
    try:
        stored = matlab.loadmat(io.BytesIO(content), variable_names=[name])[name]
        if hasattr(stored, "toarray"):
            stored = stored.tocsc()
            stored.check_format()
            stored = stored.toarray()
    except Exception:
        raise InputError("is damaged") from None
    _check_type(stored.dtype)
    return np.array(stored, dtype=np.float64)


def read_matrix_file(folder: Path, name: re.Match[str], key: str, square: bool) -> Grid:
    """`name` is a match of FILE_NAME. `key` is the variable to take from a MATLAB file if the name gives none."""
    content = read_bytes(folder / (name["mat"] or name.group()))
    extension = (name["extension"] or "mat").lower()
    if extension == "mat":
        grid = Grid(_parse_mat(content, name["variable"].strip() if name["mat"] else None, key))
    else:
        grid = Grid(_parse_npy(content)) if extension == "npy" else parse_csv(content, square)
    if grid.values.size == 0:
        raise InputError("holds no numbers")
    return grid

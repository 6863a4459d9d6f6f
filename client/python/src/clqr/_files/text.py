"""Text and numbers, as people save and type them."""

import codecs
import math
import re
from pathlib import Path

from clqr._errors import InputError

MAX_FILE_BYTES = 64 << 20
MAX_VALUES = 1 << 22

_NUMBER = re.compile(r"[+-]?(?:(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?|(?P<word>\.?inf|infinity|\.?nan))", re.I | re.A)


def read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            content = file.read(MAX_FILE_BYTES + 1)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot be read: {getattr(error, 'strerror', error)}") from None
    if len(content) > MAX_FILE_BYTES:
        raise InputError(f"is larger than {MAX_FILE_BYTES >> 20} MiB")
    return content


def _encoding(content: bytes) -> str:
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "UTF-16"
    if len(content) >= 2 and content[:2].count(0) == 1:
        return "UTF-16BE" if content[0] == 0 else "UTF-16LE"
    try:
        content.decode()
    except UnicodeDecodeError as stray:
        # Western European words have few accented letters in a row; words in other code pages have nothing else.
        if not content.decode(errors="ignore").isascii() or re.search(rb"[\x80-\xff]{4}", content):
            raise InputError(
                "the encoding is neither UTF-8 nor clearly Windows-1252: save the file as UTF-8",
                content.count(b"\n", 0, stray.start) + 1,
            ) from None
        return "WINDOWS-1252"
    return "UTF-8"


def decode(content: bytes) -> str:
    """The text, with plain line ends and spaces."""
    content = content.removeprefix(codecs.BOM_UTF8)
    encoding = _encoding(content)
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError as stray:
        raise InputError(
            f"the text is neither UTF-8 nor valid {encoding}: save the file as UTF-8",
            content.count(b"\n", 0, stray.start) + 1,
        ) from None
    return text.replace("\r\n", "\n").replace("\r", "\n").replace("\N{NO-BREAK SPACE}", " ")


def printable(text: str) -> str:
    escaped = text.encode(errors="surrogateescape").decode(errors="backslashreplace")
    return re.sub(r"[\x00-\x1f\x7f-\x9f]", lambda control: f"\\x{ord(control.group()):02x}", escaped)


def cited(text: str) -> str:
    return f'"{printable(text[:60])}{"..." if len(text) > 60 else ""}"'


def counted(count: int, noun: str) -> str:
    if count == 1:
        return f"1 {noun}"
    return f"{count} {noun[:-1]}ies" if noun.endswith("y") else f"{count} {noun}s"


def parse_number(text: str) -> float | None:
    match = _NUMBER.fullmatch(text.strip(" \t\n").replace("\N{MINUS SIGN}", "-").replace("\N{EN DASH}", "-"))
    if not match:
        return None
    if match["word"]:
        return float(match.group().replace(".", ""))
    value = float(match.group())
    return value if math.isfinite(value) else None


def why_not_a_number(text: str) -> str:
    marks = set(text) - set("0123456789+-")
    only_marks = marks <= set("., '_")
    if not re.search("[0-9]", text):
        cause = ""
    elif marks == {","} and text.count(",") == 1:
        cause = ": write a decimal point, and no thousands separators"
    elif only_marks and marks & set(",'_"):
        cause = ": leave out thousands separators"
    elif only_marks and " " in marks:
        cause = ": put commas between numbers, and no spaces inside one"
    elif text.endswith("-") or text.startswith("("):
        cause = ": write a negative number with its minus in front"
    else:
        cause = ": formulas are not worked out" if marks & set("*/^") else ""
    return "is not a number" + cause

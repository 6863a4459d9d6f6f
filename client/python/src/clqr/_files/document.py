"""A tree of values with their lines, from YAML, from JSON or from Python's own objects."""

import os
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
import yaml

from clqr._errors import InputError
from clqr._files.text import MAX_VALUES, cited

_MAX_DEPTH = 32
_ESCAPE = re.compile(r"\\u(d[89ab][0-9a-f]{2})\\u(d[c-f][0-9a-f]{2})|\\.", re.I)


@dataclass(slots=True)
class Node:
    kind: Literal["null", "scalar", "list", "map"]
    text: str = ""
    children: Sequence["Node"] = ()  # A map's keys and values alternate.
    line: int | None = None
    plain: bool = False  # A scalar without quotes, or a list in brackets.
    labels: Sequence[Sequence[str]] = ()  # Of a pandas object: its rows', then its columns'.


def labels_of(value: object) -> list[list[str]]:
    """For each axis of a pandas Series or DataFrame, or of a named tuple."""
    axes = [value._fields] if hasattr(value, "_fields") else getattr(value, "axes", ())
    return [list(map(str, axis)) for axis in axes]


def _list_of(items: list[Node], labels: list[list[str]]) -> Node:
    """Rows that are labelled one by one are put in the order of the first, whose labels become the columns'."""
    if not any(len(item.labels) == 1 for item in items):
        return Node("list", children=items, labels=labels)
    if any(len(item.labels) != 1 or sorted(item.labels[0]) != sorted(items[0].labels[0]) for item in items):
        raise InputError("the rows of a matrix have different labels")
    first = items[0].labels[0]
    for item in items:
        if item.labels[0] != first:
            item.children = [item.children[item.labels[0].index(label)] for label in first]
    return Node("list", children=items, labels=[labels[0] if labels else [], first])


def from_object(value: object, depth: int = 1) -> Node:
    if depth > _MAX_DEPTH:
        raise InputError(f"values are nested over {_MAX_DEPTH} deep")
    if hasattr(value, "toarray"):  # SciPy's sparse matrices.
        value = value.toarray()
    labels = labels_of(value)
    if hasattr(value, "__array__"):
        value = np.asanyarray(value).tolist()  # A masked value becomes None.
    if value is None:
        return Node("null")
    if isinstance(value, Mapping):
        return Node("map", children=[from_object(part, depth + 1) for item in value.items() for part in item])
    if isinstance(value, Sequence) and not isinstance(value, str | bytes):
        return _list_of([from_object(item, depth + 1) for item in value], labels)
    return Node("scalar", os.fspath(value) if isinstance(value, os.PathLike) else str(value))


def _json_as_yaml(text: str) -> str:
    """JSON is YAML, but for its tabs and for characters escaped as surrogate pairs."""

    def join_pair(escape: re.Match[str]) -> str:
        if not escape[1]:
            return escape.group()
        return f"\\U{ord(bytes.fromhex(escape[1] + escape[2]).decode('UTF-16BE')):08X}"

    untabbed = re.sub(r'"(?:[^"\\]|\\.)*"|\t', lambda found: " " if found.group() == "\t" else found.group(), text)
    return _ESCAPE.sub(join_pair, untabbed)


def _line(event: yaml.Event) -> int | None:
    return event.start_mark.line + 1 if event.start_mark else None


class _Builder:
    """Builds nodes from YAML's events. An alias shares its anchor's nodes, but counts in full against the budget."""

    def __init__(self, events: Iterator[yaml.Event]) -> None:
        self._events = events
        self._anchors: dict[str | None, tuple[Node, int]] = {}
        self._values = 0

    def build(self) -> Node:
        root = None
        for event in self._events:
            if isinstance(event, yaml.DocumentStartEvent):
                node = self._node(next(self._events), 1)
                if root and (node.kind != "null" or node.text):
                    raise InputError("a second document starts here, but only one is read", _line(event))
                root = root or node
        return root or Node("null")

    def _count(self, values: int, event: yaml.Event) -> None:
        self._values += values
        if self._values > MAX_VALUES:
            raise InputError(f"there are more than {MAX_VALUES} values", _line(event))

    def _node(self, event: yaml.Event, depth: int) -> Node:
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                raise InputError(f"no anchor {cited(str(event.anchor))} comes before", _line(event))
            node, values = self._anchors[event.anchor]
            self._count(values, event)
            return node
        if depth > _MAX_DEPTH:
            raise InputError(f"values are nested over {_MAX_DEPTH} deep", _line(event))
        values_before = self._values
        if isinstance(event, yaml.ScalarEvent):
            self._count(1 + len(event.value) // 64, event)  # So that aliases of a long text are bounded too.
            null = not event.style and event.value.lower() in ("", "~", "null")
            node = Node("null" if null else "scalar", event.value, (), _line(event), not event.style)
        else:
            assert isinstance(event, yaml.CollectionStartEvent)
            self._count(1, event)
            children = []
            while not isinstance(child := next(self._events), yaml.CollectionEndEvent):
                children.append(self._node(child, depth + 1))
            listed = isinstance(event, yaml.SequenceStartEvent)
            node = Node("list" if listed else "map", "", children, _line(event), bool(event.flow_style))
        if event.anchor:
            self._anchors[event.anchor] = node, self._values - values_before
        return node


def _syntax_error(text: str, error: yaml.YAMLError) -> InputError:
    lines = text.split("\n")
    if isinstance(error, yaml.MarkedYAMLError) and error.problem_mark:
        at, problem = min(error.problem_mark.line, len(lines) - 1), str(error.problem)
        if error.context_mark and error.context_mark.line < at:
            problem += f" {error.context} that starts on line {error.context_mark.line + 1}"
    else:
        stray = yaml.reader.Reader.NON_PRINTABLE.search(text)
        at, problem = text.count("\n", 0, stray.start() if stray else 0), "control characters are not allowed"
    if lines[at].strip().startswith("```"):
        return InputError("remove the Markdown code fence", at + 1)
    if re.match(" *\t", lines[at]):
        return InputError("the line is indented with a tab, but YAML takes only spaces", at + 1)
    return InputError(f"not valid YAML or JSON: {problem}", at + 1)


def from_text(text: str) -> Node:
    if text.lstrip().startswith(("//", "/*")):
        raise InputError("comments start with #, not /", 1)
    # Each comma, bracket and item's dash stands for a value, so a file that is far too long need not be parsed.
    if sum(map(text.count, (",", "[", "- "))) > MAX_VALUES:
        raise InputError(f"there are more than {MAX_VALUES} values")
    if text.lstrip().startswith("{"):
        text = _json_as_yaml(text)
    try:
        return _Builder(yaml.parse(text, getattr(yaml, "CBaseLoader", yaml.BaseLoader))).build()
    except yaml.YAMLError as error:
        raise _syntax_error(text, error) from None

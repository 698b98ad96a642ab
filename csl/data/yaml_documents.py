"""YAML files, built from the parser's events so that every value keeps its place and its text.

The model's types decide what a word means, so `no` in a text column stays text.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from decimal import Decimal
from functools import partial
from typing import Any, NamedTuple

import yaml

from csl.data.supplied import Route, Supplied
from csl.model.diagnostics import ModelError
from csl.model.limits import MAX_COLLECTION, MAX_NESTING
from csl.model.source import Source, Span

_NOTHING = ("", "~", "null", "Null", "NULL")
_DECIMAL = re.compile(r"-?[0-9]{1,50}\.[0-9]{1,50}")
_PLAIN_TAGS = {f"tag:yaml.org,2002:{x}" for x in ("str", "int", "float", "bool", "seq", "map")}


class _Node(NamedTuple):
    """`size` counts what it holds with aliases written out."""

    value: Any
    line: int
    column: int
    parts: dict[int | str, _Node]
    size: int = 1


def read_yaml(source: Source, name: str | None, stem: str) -> list[Supplied]:
    """With a `name`, or when it is a list, the whole document is one piece of data."""
    try:
        root = _Builder(source).document()
    except yaml.YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        span = _span(source, mark.line, mark.column) if mark else source.line_span(1)
        problem = getattr(error, "problem", None) or getattr(error, "reason", error)
        fix = "indent with spaces, and put quotes round text that holds ': '"
        raise ModelError(f"this is not valid YAML: {problem}", span, fix) from None
    if name is not None or not isinstance(root.value, dict):
        return [Supplied(name or stem, root.value, partial(_locate, source, root), True)]
    return [Supplied(str(k), x.value, partial(_locate, source, x)) for k, x in root.parts.items()]


class _Builder:
    def __init__(self, source: Source) -> None:
        self.source = source
        loader = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
        self.events: Iterator[Any] = yaml.parse(source.text, loader)
        self.anchors: dict[str, _Node] = {}

    def document(self) -> _Node:
        root = None
        for event in self.events:
            if isinstance(event, yaml.NodeEvent):
                node = self._node(event, 0)
                if root and node.value is not None:
                    raise self._error("this file holds a second document", node, "remove the '---'")
                root = root or node
        return root or _Node({}, 0, 0, {})

    def _node(self, event: Any, depth: int) -> _Node:
        node = _Node(None, event.start_mark.line, event.start_mark.column, {})
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self.anchors:
                raise self._error(f"no earlier value has the anchor &{event.anchor}", node)
            return self.anchors[str(event.anchor)]
        if event.tag not in (None, "!", *_PLAIN_TAGS):
            raise self._error(f"data cannot have the tag {event.tag}", node, "remove the tag")
        if depth > MAX_NESTING:
            raise self._error(f"this is nested more than {MAX_NESTING} deep", node)
        if isinstance(event, yaml.ScalarEvent):
            node = node._replace(value=_scalar(event.value, not (event.style or event.tag)))
        else:
            node = self._collection(node, isinstance(event, yaml.MappingStartEvent), depth)
        if event.anchor:
            self.anchors[event.anchor] = node
        return node

    def _collection(self, node: _Node, is_mapping: bool, depth: int) -> _Node:
        items, size = [], 1
        while not isinstance(event := next(self.events), yaml.CollectionEndEvent):
            items.append(self._node(event, depth + 1))
            if (size := size + items[-1].size) > 3 * MAX_COLLECTION:
                message = (
                    f"with its aliases written out, this holds over {3 * MAX_COLLECTION:,} values"
                )
                raise self._error(message, node)
        if not is_mapping:
            return node._replace(
                value=[x.value for x in items], parts=dict(enumerate(items)), size=size
            )
        parts = self._entries(items)
        return node._replace(value={k: x.value for k, x in parts.items()}, parts=parts, size=size)

    def _entries(self, items: list[_Node]) -> dict[int | str, _Node]:
        own: dict[int | str, _Node] = {}
        merged: dict[int | str, _Node] = {}
        for key, item in zip(items[::2], items[1::2], strict=True):
            if key.value is None or isinstance(key.value, (list, dict)):
                raise self._error("a key must be a word or a number", key)
            if str(key.value) in own:
                raise self._error(
                    f"the key {key.value} appears twice in one object", key, "keep one"
                )
            if key.value != "<<":
                own[str(key.value)] = item
                continue
            for other in item.parts.values() if isinstance(item.value, list) else [item]:
                if not isinstance(other.value, dict):
                    raise self._error("only objects can be merged with <<", key)
                merged = other.parts | merged
        return merged | own

    def _error(self, message: str, node: _Node, fix: str | None = None) -> ModelError:
        return ModelError(message, _span(self.source, node.line, node.column), fix)


def _scalar(text: str, is_plain: bool) -> object:
    if is_plain and text in _NOTHING:
        return None
    return Decimal(text) if is_plain and _DECIMAL.fullmatch(text) else text


def _locate(source: Source, node: _Node, route: Route) -> Span:
    for step in route:
        node = node.parts.get(step, node)
    return _span(source, node.line, node.column)


def _span(source: Source, line: int, column: int) -> Span:
    whole = source.line_span(line + 1)
    start = min(whole.start + column, whole.end)
    return Span(source, start, start + 1)

"""Data from Python objects and from `-D name=value`."""

from __future__ import annotations

import json
from collections.abc import Mapping
from decimal import Decimal
from functools import partial
from typing import Any

from csl.data.supplied import Route, Sheet, Supplied, route_text
from csl.model.diagnostics import ModelError
from csl.model.source import Span


def from_mapping(data: Mapping[str, object]) -> list[Supplied]:
    return [
        Supplied(str(name), _plain(value), partial(_locate, str(name)), required=True)
        for name, value in data.items()
    ]


def from_definition(definition: str) -> Supplied:
    name, equals, text = (part.strip() for part in definition.partition("="))
    span = Span.named(f"-D {definition}")
    if not (name and equals):
        raise ModelError("expected a name and a value", span, "write it as in -D n=12")
    value: object = text
    if text.startswith(("[", "{", '"')):
        try:
            value = json.loads(text, parse_float=Decimal)
        except (ValueError, RecursionError):
            fix = """write a list as JSON, as in -D 'Colour=["red", "blue"]'"""
            raise ModelError("this value is not valid JSON", span, fix) from None
    return Supplied(name, value, lambda _: span, required=True, overrides=True)


def _locate(name: str, route: Route) -> Span:
    return Span.named(f"data {route_text(name, route)}")


def _plain(value: Any) -> object:
    """Takes data frames, series and arrays by their methods, so pandas need not be imported."""
    if value is None or isinstance(value, (str, int)):
        return value
    if isinstance(value, float):
        return None if value != value else float(value)
    if hasattr(value, "columns") and hasattr(value, "to_dict"):
        return _frame(value)
    if hasattr(value, "index") and hasattr(value, "to_dict"):
        is_numbered = type(value.index).__name__ == "RangeIndex" and value.index.start == 0
        return _plain(value.tolist() if is_numbered else value.to_dict())
    if hasattr(value, "tolist"):
        return _plain(value.tolist())
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, (set, frozenset)):
        return _plain(sorted(value, key=lambda item: (isinstance(item, str), item)))
    if isinstance(value, (list, tuple, range)):
        return [_plain(item) for item in value]
    return None if type(value).__name__ in ("NAType", "NaTType") else value


def _frame(frame: Any) -> Sheet:
    if hasattr(frame, "index"):
        is_numbered = frame.index.dtype.kind == "i" and not any(frame.index.names)
        frame = frame if is_numbered else frame.reset_index()
    header = list(frame.columns)
    columns = [[_plain(cell) for cell in frame[name].to_list()] for name in header]
    return Sheet([header, *zip(*columns, strict=True)])

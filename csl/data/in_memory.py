"""Data from Python objects and from `-D name=value`."""

from __future__ import annotations

import json
from collections.abc import Mapping
from decimal import Decimal
from functools import partial
from pathlib import Path
from typing import Any, TypeGuard

from csl.data.files import Stream, extension_of, read_content, read_stream
from csl.data.supplied import Route, Sheet, Supplied, Unlabelled, route_text
from csl.model.diagnostics import ModelError
from csl.model.source import Span
from csl.model.text import read_bytes


def is_stream(value: object) -> TypeGuard[Stream]:
    return isinstance(value, (bytes, bytearray, memoryview)) or (
        hasattr(value, "read") and not hasattr(value, "to_dict")
    )


def from_mapping(data: Mapping[str, object]) -> list[Supplied]:
    found = []
    for key, value in data.items():
        name = str(key)
        if isinstance(value, Path):
            found += read_content(str(value), read_bytes(value), name, extension_of(value))
        elif is_stream(value):
            found += read_stream(value, name)
        else:
            found.append(Supplied(name, _plain(value), partial(_locate, name), required=True))
    return found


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
        if _is_unlabelled(value.index):
            return Unlabelled(map(_plain, value.tolist()))
        return _plain(value.to_dict())
    if hasattr(value, "tolist"):
        return _plain(value.tolist())
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, (set, frozenset)):
        return _plain(sorted(value, key=lambda item: (isinstance(item, str), item)))
    if isinstance(value, (list, tuple, range)):
        return [_plain(item) for item in value]
    return None if type(value).__name__ in ("NAType", "NaTType") else value


def _is_unlabelled(index: Any) -> bool:
    return type(index).__name__ == "RangeIndex" and (index.start, index.step) == (0, 1)


def _frame(frame: Any) -> Sheet | Unlabelled:
    labels = None
    if hasattr(frame, "index"):
        if _is_unlabelled(frame.index) and _is_unlabelled(frame.columns):
            return Unlabelled(Unlabelled(map(_plain, row)) for row in frame.itertuples(index=False))
        if frame.index.dtype.kind in "iu" and not any(frame.index.names):
            labels = frame.index.tolist()
        else:
            frame = frame.reset_index()
        columns = [column for _, column in frame.items()]
    else:
        columns = [frame[name] for name in frame.columns]
    cells = [[_plain(cell) for cell in column.to_list()] for column in columns]
    return Sheet([list(map(_plain, frame.columns)), *zip(*cells, strict=True)], labels=labels)

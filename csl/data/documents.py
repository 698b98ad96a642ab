"""JSON and TOML files, whose top-level keys name sets, params and tables."""

from __future__ import annotations

import json
import re
from decimal import Decimal
from functools import partial
from typing import Any

from csl.data.supplied import Route, Supplied
from csl.model.diagnostics import ModelError
from csl.model.source import Source, Span

_BETWEEN = re.compile(r"[\s,:]*")


class _RepeatedKey(ValueError):
    pass


def parse_json(source: Source) -> Any:
    try:
        return json.loads(source.text, parse_float=Decimal, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        span = Span(source, error.pos, error.pos + 1)
        fix = "JSON needs double quotes, and allows no comments and no comma after the last item"
        raise ModelError(f"this is not valid JSON: {error.msg.lower()}", span, fix) from None
    except _RepeatedKey as error:
        key = json.dumps(error.args[0], ensure_ascii=False)
        start = max(0, source.text.rfind(key))
        span = Span(source, start, start + len(key))
        raise ModelError(f"the key {key} appears twice in one object", span, "keep one") from None
    except (RecursionError, ValueError):
        message = "this JSON is nested too deeply or holds too long a number"
        raise ModelError(message, source.line_span(1)) from None


def read_json(source: Source, name: str | None, stem: str) -> list[Supplied]:
    """With a `name`, or when it is a list, the whole document is one piece of data."""
    document = parse_json(source)
    if name is not None or not isinstance(document, dict):
        return [Supplied(name or stem, document, partial(locate_in_json, source, ()), True)]
    is_result = document.keys() >= {"format", "status"}
    return [
        Supplied(key, value, partial(locate_in_json, source, (key,)), is_spare=is_result)
        for key, value in document.items()
    ]


def read_toml(source: Source) -> list[Supplied]:
    import tomllib

    try:
        document = tomllib.loads(source.text, parse_float=Decimal)
    except (ValueError, RecursionError) as error:
        line = re.search(r"line (\d+)", str(error))
        span = source.line_span(int(line[1]) if line else len(source.line_starts))
        raise ModelError(f"this is not valid TOML: {error}", span) from None
    return [Supplied(k, v, partial(_locate_in_toml, source, k)) for k, v in document.items()]


def locate_in_json(source: Source, prefix: Route, route: Route) -> Span:
    """Walks the text only when there is an error to place."""
    text, decoder = source.text, json.JSONDecoder()

    def skip(position: int) -> int:
        between = _BETWEEN.match(text, position)
        return between.end() if between else position

    start = skip(0)
    for step in (*prefix, *route):
        if text[start] not in "[{":
            break
        position, key = skip(start + 1), 0
        while text[position] not in "]}":
            if text[start] == "{":
                key, position = decoder.raw_decode(text, position)
                position = skip(position)
            if key == step:
                start = position
                break
            position = skip(decoder.raw_decode(text, position)[1])
            key = key + 1 if text[start] == "[" else key
        else:
            break
    return Span(source, start, decoder.raw_decode(text, start)[1])


def _locate_in_toml(source: Source, key: str, route: Route) -> Span:
    """tomllib keeps no positions, so this finds the key, or the row's [[heading]]."""
    found = list(re.finditer(rf'^[ \t\["]*{re.escape(key)}\b.*', source.text, re.MULTILINE))
    if not found:
        return source.line_span(1)
    row = route[0] if route and isinstance(route[0], int) and route[0] < len(found) else 0
    return Span(source, *found[row].span())


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    result = dict(pairs)
    if len(result) < len(pairs):
        keys = [key for key, _ in pairs]
        raise _RepeatedKey(next(key for key in result if keys.count(key) > 1))
    return result

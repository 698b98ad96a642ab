"""Builds syntax nodes as the parser reduces. Each function is named for a rule of the grammar."""

from __future__ import annotations

import json
import unicodedata
from fractions import Fraction
from typing import Any, NamedTuple, TypeVar

from csl.dsl import syntax
from csl.dsl.syntax import Binders, Declaration, Line, Local, Name, Node, Operation
from csl.dsl.tokens import Token
from csl.model.diagnostics import ModelError
from csl.model.limits import MAX_DIGITS
from csl.model.numbers import simplest
from csl.model.source import Span

Parts = list[Any]
T = TypeVar("T")


class _Tagged(NamedTuple):
    """An optional part of a statement."""

    tag: str
    value: Any
    span: Span


def _span(parts: Parts) -> Span:
    first, last = parts[0].span, parts[-1].span
    return Span(first.source, first.start, last.end)


def _only(parts: Parts, kind: type[T]) -> list[T]:
    return [part for part in parts if isinstance(part, kind)]


def _tagged(parts: Parts, tag: str) -> Any:
    found = [part for part in _only(parts, _Tagged) if part.tag == tag]
    if found[1:]:
        raise ModelError("this is given twice", found[1].span, "keep one")
    return found[0].value if found else None


def _reading(parts: Parts) -> syntax.Reading:
    return syntax.Reading(*(_tagged(parts, tag) for tag in syntax.Reading._fields))


def _names(parts: Parts) -> list[Name]:
    return [Name(t.span, t.text) for t in _only(parts, Token) if t.kind == "NAME"]


def _unquote(token: Token) -> str:
    try:
        return unicodedata.normalize("NFC", json.loads(token.text, strict=False))
    except ValueError:
        raise ModelError("this text has a bad escape", token.span, r"write \ as \\") from None


def start(parts: Parts) -> Parts:
    return [part for part in parts if not isinstance(part, Token)]


def include(parts: Parts) -> syntax.Include:
    return syntax.Include(_span(parts[1:]), _unquote(parts[1]))


def enum(parts: Parts) -> Declaration:
    title, *members = _names(parts)
    declared = [Declaration("member", member.text, member.span) for member in members]
    return Declaration("enum", title.text, title.span, members=declared)


def declaration(parts: Parts) -> Declaration:
    return Declaration(
        parts[0].text,
        parts[1].text,
        parts[1].span,
        index=_tagged(parts, "index"),
        type=_tagged(parts, "type"),
        value=_tagged(parts, "value"),
        columns=_only(parts, syntax.Column),
        lines=_tagged(parts, "block") or [],
        reading=_reading(parts),
    )


def action(parts: Parts) -> Declaration:
    index = next(iter(_only(parts, Binders)), None)
    return Declaration("action", parts[1].text, parts[1].span, index, lines=parts[-1].value)


def clock(parts: Parts) -> Declaration:
    """Its first line holds the unit's number, the start and perhaps the end."""
    operands = [number(parts[1:2]), *_only(parts, Node)]
    line = Line("clock", _span(parts), operands, parts[2].text)
    return Declaration("clock", "the clock", _span(parts), lines=[line, *_only(parts, Line)])


def zone(parts: Parts) -> Line:
    return plain_line(parts)


def function(parts: Parts) -> Declaration:
    name, *parameters = _names(parts)
    bound = [Local(parameter.text, parameter.span) for parameter in parameters]
    return Declaration("def", name.text, name.span, value=parts[-1], parameters=bound)


def extension(parts: Parts) -> syntax.Extension:
    index, lines = _tagged(parts, "index"), _tagged(parts, "block")
    return syntax.Extension(parts[1].text, _names(parts)[0], index, lines)


def rule(parts: Parts) -> syntax.Directive:
    value, *weight = _only(parts, Node)
    label = _tagged(parts, "label")
    return syntax.Directive(parts[0].text, _span(parts), value, label, *weight)


def loop(parts: Parts) -> syntax.Loop:
    return syntax.Loop(parts[0].span, parts[1], start(parts[2:]))


def label(parts: Parts) -> _Tagged:
    return _Tagged("label", _unquote(parts[0]), _span(parts))


def declared_type(parts: Parts) -> _Tagged:
    return _Tagged("type", parts[1], _span(parts))


def stepped_type(parts: Parts) -> _Tagged:
    """An operation `step` on the two ends and the step."""
    _, ends, word, size = parts
    if not (isinstance(ends, Operation) and ends.operator == ".."):
        raise ModelError("only a range can have a step", word.span, "write as in '0..120 step 0.1'")
    return _Tagged(
        "type", Operation(_span(parts[1:]), "step", [*ends.operands, size]), _span(parts)
    )


def value(parts: Parts) -> _Tagged:
    return _Tagged("value", parts[1], _span(parts))


def condition(parts: Parts) -> _Tagged:
    return _Tagged("where", parts[1], _span(parts))


def column(parts: Parts) -> syntax.Column:
    name, *types = _names(parts)
    words = {token.text for token in _only(parts, Token) if token.kind != "NAME"}
    return syntax.Column(
        *(name.text, name.span, types[0] if types else None, "key" in words),
        *(_tagged(parts, "value"), "list" in words, "?" in words, _reading(parts)),
    )


def source(parts: Parts) -> _Tagged:
    return _Tagged("source", string(parts[-1:]), _span(parts))


def time_of_day(parts: Parts) -> _Tagged:
    return _Tagged("time_of_day", string(parts[-1:]), _span(parts))


def day_length(parts: Parts) -> _Tagged:
    return _Tagged("day_length", string(parts[-1:]), _span(parts))


def bare_unit(parts: Parts) -> _Tagged:
    return _Tagged("bare_unit", string(parts[-1:]), _span(parts))


def period(parts: Parts) -> _Tagged:
    return _Tagged("period", parts[0].text, _span(parts))


def index(parts: Parts) -> _Tagged:
    binders = Binders([], [], _tagged(parts, "where"))
    for entry in _only(parts, Node):
        match entry:
            case Operation(operator="in", operands=[Name() as name, collection]):
                binders.locals.append(Local(name.text, name.span))
                binders.collections.append(collection)
            case _:
                binders.locals.append(Local(None, entry.span))
                binders.collections.append(entry)
    return _Tagged("index", binders, _span(parts))


def binder(parts: Parts) -> Binders:
    return Binders([Local(parts[0].text, parts[0].span)], [parts[2]], None)


def binders(parts: Parts) -> Binders:
    singles = _only(parts, Binders)
    collections = [single.collections[0] for single in singles]
    return Binders([s.locals[0] for s in singles], collections, _tagged(parts, "where"))


def block(parts: Parts) -> _Tagged:
    return _Tagged("block", _only(parts, Line), _span(parts))


def plain_line(parts: Parts) -> Line:
    return Line(parts[0].text, _span(parts), _only(parts, Node), _tagged(parts, "label"))


def uses_one(parts: Parts) -> Line:
    return Line("uses one of", _span(parts), _only(parts, Node))


def two_words(parts: Parts) -> Line:
    first, second, *_ = _only(parts, Token)
    keyword = f"{first.text} {second.text}"
    return Line(keyword, _span(parts), _only(parts, Node), _tagged(parts, "period"))


def open_line(parts: Parts) -> Line:
    return Line(parts[0].text, _span(parts), [Operation(_span(parts[1:]), "at least", parts[1:2])])


def setup(parts: Parts) -> Line:
    families = [Local(name.text, name.span) for name in _names(parts)]
    return Line(parts[0].text, _span(parts), [parts[-1]], parameters=families)


def named_mode(parts: Parts) -> Line:
    return Line("mode", _span(parts[:2]), name=parts[1].text, lines=parts[2].value)


def member_modes(parts: Parts) -> Line:
    return Line("mode", parts[0].span, binders=binders(parts), lines=parts[-1].value)


def line_loop(parts: Parts) -> Line:
    return Line("for", parts[0].span, binders=parts[1], lines=parts[2].value)


def conditional(parts: Parts) -> Node:
    return Operation(_span(parts), "if", _only(parts, Node))


def infix(parts: Parts) -> Node:
    return Operation(_span(parts), parts[1].text, _only(parts, Node))


def working_lag(parts: Parts) -> Node:
    return Operation(_span(parts), f"{parts[1].text} on", _only(parts, Node))


def chain(parts: Parts) -> Node:
    """Keeps a long sum flat, so that it needs no deep recursion later."""
    left, operator, right = parts[0], parts[1].text, parts[2]
    if operator == "-":
        operator, right = "+", Operation(_span(parts[1:]), "negate", [right])
    if not (isinstance(left, Operation) and left.operator == operator):
        left = Operation(left.span, operator, [left])
    left.operands.append(right)
    left.span = _span(parts)
    return left


def prefix(parts: Parts) -> Node:
    return Operation(_span(parts), "negate" if parts[0].text == "-" else "not", parts[1:])


def not_in(parts: Parts) -> Node:
    return Operation(_span(parts), "not", [Operation(_span(parts), "in", _only(parts, Node))])


def compare(parts: Parts) -> Node:
    return syntax.Compare(_span(parts), [token.text for token in parts[1::2]], parts[::2])


def subscript(parts: Parts) -> Node:
    return Operation(_span(parts), "subscript", _only(parts, Node))


def attribute(parts: Parts) -> Node:
    return syntax.Attribute(_span(parts), parts[0], parts[2].text, _span(parts[2:]))


def name(parts: Parts) -> Node:
    return Name(_span(parts), parts[0].text)


def number(parts: Parts) -> Node:
    digits = parts[0].text.replace("_", "")
    if len(digits) > MAX_DIGITS:
        raise ModelError(f"this number has more than {MAX_DIGITS} digits", _span(parts))
    value = simplest(Fraction(digits)) if "." in digits else int(digits)
    return syntax.Constant(_span(parts), value)


def string(parts: Parts) -> Node:
    return syntax.Constant(_span(parts), _unquote(parts[0]))


def call(parts: Parts) -> Node:
    arguments = _only(parts, Node)
    if binders := _only(parts, Binders):
        arguments = [syntax.Comprehension(_span(parts[1:]), arguments[0], binders[0], False)]
    return syntax.Call(_span(parts), _names(parts)[0], arguments)


def bracketed(parts: Parts) -> Node:
    inner: Node = parts[1]
    inner.span = _span(parts)
    return inner


def collection(parts: Parts) -> Node:
    kind = {"(": "tuple", "[": "list", "{": "set"}[parts[0].text]
    if binders := _only(parts, Binders):
        return syntax.Comprehension(_span(parts), parts[1], binders[0], kind == "set")
    return Operation(_span(parts), kind, _only(parts, Node))

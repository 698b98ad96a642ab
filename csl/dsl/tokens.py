"""Splits a model into tokens, and settles the ones whose kind depends on where they stand."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Container, Iterator, Mapping
from itertools import islice
from typing import NamedTuple

from csl.model.diagnostics import ModelError
from csl.model.limits import MAX_TOKENS
from csl.model.source import Source, Span

# Python's \w leaves out combining marks, which many scripts need, so `_name_end` checks the rest.
_PATTERN = re.compile(
    r"""(?:[^\S\n]|\#[^\n]*)*
    (?: (?P<word>[^\W\d]\w*)
      | (?P<NUMBER>[0-9]+(?:_[0-9]+)*(?:\.[0-9]+)?)
      | (?P<STRING>"(?:[^"\\\n]|\\.)*")
      | (?P<newline>\n)
      | (?P<symbol><->|->|\.\.|\?\??|[-+*/()\[\]{},.:;]|=(?!=))
      | (?P<COMPARE>[=!<>]=|[<>])
      | (?P<stray>.)
      | \Z )""",
    re.VERBOSE,
)

RESERVED = frozenset(["if", "then", "else", "and", "or", "not", "in", "for", "where"])
# No statement starts with these, so a line that does continues the one above.
_LEADING = frozenset(["then", "else", "and", "or", "{"])
_TASK_WORDS = frozenset(
    "duration piece window release deadline uses mode optional spans family consumes produces "  # noqa: SIM905
    "refills pauses preemptive open at".split()
)
_INFIX_WORDS = frozenset(["div", "mod"])
_DECLARING = frozenset(["param", "let", "var", "cost", "def", "table", "set", "task"])


class Token(NamedTuple):
    kind: str
    text: str
    span: Span


def scan(source: Source) -> list[Token]:
    scanned = list(islice(_scan(source), MAX_TOKENS + 1))
    if len(scanned) > MAX_TOKENS:
        message = f"this file has more than {MAX_TOKENS:,} words and symbols"
        raise ModelError(message, scanned[-1].span, "move its data to a data file")
    return scanned


def _scan(source: Source) -> Iterator[Token]:
    text, position = source.text, 0
    while (match := _PATTERN.match(text, position)) and (kind := match.lastgroup):
        start, position = match.span(kind)
        if kind == "word" and not text[start : position + 1].isascii():
            position = _name_end(text, position)
            word = unicodedata.normalize("NFC", text[start:position])
            yield Token(kind, word, Span(source, start, position))
        else:
            yield Token(kind, text[start:position], Span(source, start, position))


def _name_end(text: str, position: int) -> int:
    while position < len(text) and f"a{text[position]}".isidentifier():
        position += 1
    return position


def continues_line(tokens: list[Token], position: int) -> bool:
    """Whether the first token after the line ends at `position` belongs to the line above."""
    while position < len(tokens) and tokens[position].kind == "newline":
        position += 1
    return position < len(tokens) and tokens[position].text in _LEADING


def ends_open_range(tokens: list[Token], position: int) -> bool:
    """Whether the line end at `position`, just after `..`, ends a line such as `duration 3..`.

    The range may also go on below, even with a name that is a line's first word too.
    """
    while position < len(tokens) and tokens[position].kind == "newline":
        position += 1
    if position + 1 >= len(tokens) or tokens[position].text in ("}", ";", "for"):
        return True
    word, following = tokens[position : position + 2]
    if word.text not in _TASK_WORDS:
        return False
    if following.kind in ("word", "NUMBER", "STRING") and following.text not in _INFIX_WORDS:
        return True
    return not _declares(tokens, word.text)


def _declares(tokens: list[Token], name: str) -> bool:
    return any(
        middle.text == name and (before.text in _DECLARING or after.text == "in")
        for before, middle, after in zip(tokens, tokens[1:], tokens[2:], strict=False)
    )


def terminal_for(
    tokens: list[Token], position: int, accepted: Container[str], terminals: Mapping[str, str]
) -> str:
    """The grammar's terminal for a token, given the terminals that the parser accepts next."""
    kind, text, _ = tokens[position]
    if kind == "newline" or text == ";":
        return "_SEP"
    if text == "{" and "SET_OPEN" in accepted:
        return "SET_OPEN"
    if kind == "symbol":
        return terminals[text]
    if kind != "word":
        return kind
    keyword = terminals.get(text)
    following = [after.text for after in tokens[position + 1 : position + 2]]
    if (text == "list" or (text == "one" and "NUMBER" in accepted)) and following != ["of"]:
        keyword = None
    # These are keywords only where they cannot be the start of an expression with such a name.
    if text == "any" and (following != ["of"] or _declares(tokens, text)):
        keyword = None
    if text in ("day", "week", "month") and following not in ([], ["\n"], [";"], ["}"]):
        keyword = None
    # Reserved words can still name a column, where no expression may start.
    if keyword and (keyword in accepted or (text in RESERVED and "NUMBER" in accepted)):
        return keyword
    return "NAME"

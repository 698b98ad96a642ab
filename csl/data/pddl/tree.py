"""PDDL text as nested groups of words, in lower case."""

from __future__ import annotations

from functools import cache
from pathlib import Path
from typing import NamedTuple

from lark import Lark, Token, Tree, UnexpectedInput

from csl.model.diagnostics import ModelError
from csl.model.limits import MAX_NESTING
from csl.model.source import Source, Span


class Item(NamedTuple):
    """A word, or with `items` a group in brackets."""

    span: Span
    word: str = ""
    items: list[Item] | None = None

    @property
    def head(self) -> str:
        return self.items[0].word if self.items else ""

    def group(self, meaning: str, least: int = 0, most: int | None = None) -> list[Item]:
        if self.items is None:
            raise ModelError(f"expected {meaning}, in brackets", self.span)
        if not least <= len(self.items) <= (most or len(self.items)):
            raise ModelError(f"this is not the form of {meaning}", self.span)
        return self.items

    def name(self, meaning: str) -> str:
        if self.items is not None:
            raise ModelError(f"expected {meaning}, not a bracket", self.span)
        return self.word


@cache
def _parser() -> Lark:
    return Lark(Path(__file__).with_name("pddl.lark").read_text(), parser="lalr", lexer="basic")


def parse_items(source: Source) -> list[Item]:
    parser, opened = _parser().parse_interactive(source.text), []
    try:
        for token in parser.iter_parse():
            if token.type == "OPEN":
                opened.append(_span(source, token, token))
            elif token.type == "CLOSE" and not opened:
                raise ModelError(
                    "this ')' closes nothing", _span(source, token, token), "remove it"
                )
            elif token.type == "CLOSE":
                opened.pop()
            if len(opened) > MAX_NESTING:
                raise ModelError(f"brackets are nested more than {MAX_NESTING} deep", opened[-1])
        if opened:
            raise ModelError("this '(' is never closed", opened[-1], "add a ')'")
        tree = parser.feed_eof()  # type: ignore[no-untyped-call]
    except UnexpectedInput as error:
        raise ModelError("this is not PDDL", source.line_span(max(1, error.line))) from None
    return [_item(source, child) for child in tree.children]


def _span(source: Source, first: Token, last: Token) -> Span:
    return Span(source, first.start_pos or 0, last.end_pos or 0)


def _item(source: Source, node: Token | Tree[Token]) -> Item:
    if isinstance(node, Token):
        return Item(_span(source, node, node), node.lower())
    first, *inner, last = node.children
    assert isinstance(first, Token)
    assert isinstance(last, Token)
    return Item(_span(source, first, last), "", [_item(source, child) for child in inner])

"""Parses a model, resuming after a syntax error so that several are reported."""

from __future__ import annotations

from typing import Any

from csl.dsl import tokens, tree_builder
from csl.dsl.parse_tables import parse_tables
from csl.dsl.syntax import Statement
from csl.dsl.syntax_errors import describe
from csl.dsl.tokens import Token
from csl.model.diagnostics import MOST_ERRORS_SHOWN, Diagnostics, ModelError
from csl.model.limits import MAX_NESTING
from csl.model.source import Source, Span

_CLOSERS = {"(": ")", "[": "]", "{": "}"}


def parse(source: Source, diagnostics: Diagnostics) -> list[Statement]:
    scanned = tokens.scan(source)
    position = 0
    while position < len(scanned) and len(diagnostics.errors) < MOST_ERRORS_SHOWN:
        attempt = _Attempt(scanned, position)
        try:
            return attempt.run()
        except ModelError as error:
            diagnostics.absorb(error)
            position = attempt.next_statement()
    return []


class _Attempt:
    """One run of the parser, from a token to the end of the file or to an error."""

    def __init__(self, scanned: list[Token], position: int) -> None:
        self.tables = parse_tables()
        self.tokens = scanned
        self.position = position
        self.states = [self.tables.start]
        self.parts: list[list[Any]] = []  # what each state on the stack stands for
        self.open: list[tuple[Token, bool]] = []  # each bracket, and whether it opens a block

    def run(self) -> list[Statement]:
        previous = "_SEP"
        while self.position < len(self.tokens):
            token, accepted = self.tokens[self.position], self.tables.actions[self.states[-1]]
            if token.kind != "newline" or self._ends_line(accepted):
                terminal = tokens.terminal_for(
                    self.tokens, self.position, accepted, self.tables.terminals
                )
                if terminal != "_SEP" or previous != "_SEP":
                    self._feed(terminal, token)
                    self._track_brackets(token, terminal)
                previous = terminal
            self.position += 1
        last = next((x.span for x in reversed(self.tokens) if x.kind != "newline"), token.span)
        self._feed("$END", Token("end", "", Span(last.source, last.end, last.end)))
        statements: list[Statement] = self.parts[-1][0]
        return statements

    def _ends_line(self, accepted: dict[str, int]) -> bool:
        if self.open and not self.open[-1][1]:
            return False
        # After an operator, or a word such as `of`, the parser awaits an operand.
        previous = self.tokens[self.position - 1].text if self.position else ""
        if previous == ".." and "_SEP" in accepted:
            return tokens.ends_open_range(self.tokens, self.position)
        awaits_operand = "NUMBER" in accepted and not self._is_first_word(self.position - 1)
        return not (
            awaits_operand or previous == "," or tokens.continues_line(self.tokens, self.position)
        )

    def _is_first_word(self, position: int) -> bool:
        before = self.tokens[position - 1].text if position > 0 else "\n"
        word = self.tokens[position]
        return (
            word.kind == "word" and word.text not in tokens.RESERVED and before in ("\n", ";", "{")
        )

    def _feed(self, terminal: str, token: Token) -> None:
        actions, states, parts = self.tables.actions, self.states, self.parts
        while (action := actions[states[-1]].get(terminal)) is not None:
            if action >= 0:
                states.append(action)
                parts.append([Token(terminal, token.text, token.span)])
                return
            symbol, length, method = self.tables.rules[~action]
            if not length:
                parts.append([])
                states.append(0)
            for _ in range(length - 1):
                states.pop()
                later = parts.pop()
                parts[-1] += later
            if method:
                parts[-1] = [getattr(tree_builder, method)(parts[-1])]
            states[-1] = actions[states[-2]][symbol]
            if states[-1] == self.tables.end:
                return
        spelling = {name: text for text, name in self.tables.terminals.items()}
        expected = {spelling.get(name, name) for name in actions[states[-1]] if name.isupper()}
        before = [
            x
            for x in self.tokens[max(0, self.position - 200) : self.position]
            if x.kind != "newline"
        ]
        raise describe(token, before, expected, [bracket for bracket, _ in self.open])

    def _track_brackets(self, token: Token, terminal: str) -> None:
        if token.text in _CLOSERS:
            self.open.append((token, token.text == "{" and terminal != "SET_OPEN"))
            if len(self.open) > MAX_NESTING:
                message = f"brackets are nested more than {MAX_NESTING} deep"
                raise ModelError(message, token.span, "name the inner parts with 'let'")
        elif token.text in _CLOSERS.values():
            self.open.pop()

    def next_statement(self) -> int:
        """The first line after the error that starts, outside any block, with a statement word."""
        starters, terminals = self.tables.actions[self.tables.start], self.tables.terminals
        depth = sum(bracket.text == "{" for bracket, _ in self.open)
        is_bracketed = any(bracket.text != "{" for bracket, _ in self.open)
        for position in range(self.position, len(self.tokens) - 1):
            token, following = self.tokens[position : position + 2]
            depth += (token.text == "{") - (token.text == "}")
            starts = terminals.get(following.text) in starters and not (
                is_bracketed and following.text == "for"
            )
            if token.kind == "newline" and depth <= 0 and starts:
                return position + 1
        return len(self.tokens)

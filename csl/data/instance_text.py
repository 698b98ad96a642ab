"""What the readers of benchmark formats share: numbers with their places, and the tables made."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import partial

from csl.data.supplied import Route, Sheet, Supplied
from csl.model.diagnostics import ModelError
from csl.model.limits import MAX_DIGITS
from csl.model.numbers import Number, simplest
from csl.model.source import Source, Span

_DECIMAL = re.compile(r"-?[0-9]{1,50}(\.[0-9]{1,50})?")


class Numbers:
    """Whole numbers read in turn from one line or several."""

    def __init__(self, source: Source, lines: Sequence[tuple[int, str]]) -> None:
        self.source = source
        self.lines = lines
        self.words = [word for _, text in lines for word in text.split()]
        self.position = 0

    @property
    def exhausted(self) -> bool:
        return self.position >= len(self.words)

    def all_plain(self) -> list[int] | None:
        """Every number at once, or None if it takes `take` to say what is wrong."""
        try:
            return list(map(int, self.words))
        except ValueError:
            return None

    def take(self, meaning: str, least: int | None = 0, most: int | None = None) -> int:
        self.position += 1
        if self.position > len(self.words):
            raise self.error(f"{meaning} is missing", "is the file cut short?")
        word = self.words[self.position - 1].strip("[]")
        if not word.removeprefix("-").isdecimal() or len(word) > MAX_DIGITS:
            raise self.error(f"expected {meaning}, a whole number", "is --format right?")
        number = int(word)
        if least is not None and number < least:
            raise self.error(f"{meaning} must be at least {least}")
        if most is not None and number > most:
            raise self.error(f"{meaning} must be at most {most}")
        return number

    def take_decimal(self, meaning: str) -> Number:
        word = "" if self.exhausted else self.words[self.position]
        if not _DECIMAL.fullmatch(word):
            return self.take(meaning)
        self.position += 1
        return simplest(Fraction(word))

    def finish(self, after: str) -> None:
        if not self.exhausted:
            self.position += 1
            raise self.error(f"unexpected value after {after}", "check the counts before it")

    def error(self, message: str, fix: str | None = None) -> ModelError:
        """An error on the number taken last."""
        span, skip = self.source.line_span(1), self.position - 1
        for line, text in self.lines:
            start = self.source.line_span(line).start
            for match in re.finditer(r"\S+", text):
                if skip == 0:
                    span = Span(self.source, start + match.start(), start + match.end())
                    return ModelError(message, span, fix)
                skip -= 1
            span = Span(self.source, start + len(text.rstrip()), start + len(text))
        return ModelError(message, span, fix)


def content_lines(source: Source) -> Iterator[tuple[int, str]]:
    """Numbered lines, without blank ones and comments."""
    for number, line in enumerate(source.text.split("\n"), 1):
        text = line.partition("#")[0].rstrip("\x1a")
        if text.strip():
            yield number, text


def instance_data(source: Source, library: str, **values: object) -> list[Supplied]:
    return [
        Supplied(name, value, partial(_whole_file, source), library=library)
        for name, value in values.items()
    ]


def table(header: str, rows: Sequence[Sequence[object]]) -> Sheet:
    return Sheet([header.split(), *rows], is_generated=True)


def _whole_file(source: Source, route: Route) -> Span:
    return Span.named(source.name)

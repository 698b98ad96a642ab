"""Places in the user's files."""

from __future__ import annotations

from bisect import bisect_right
from functools import cached_property
from typing import NamedTuple


class Source:
    """The text of a model or data file, with line ends normalised to a line feed."""

    def __init__(self, name: str, text: str) -> None:
        self.name = name
        self.text = text

    @cached_property
    def line_starts(self) -> list[int]:
        starts = [0]
        for line in self.text.split("\n")[:-1]:
            starts.append(starts[-1] + len(line) + 1)
        return starts

    def line_span(self, line: int) -> Span:
        """The whole of a line, counted from 1."""
        start = self.line_starts[min(line, len(self.line_starts)) - 1]
        end = self.text.find("\n", start)
        return Span(self, start, len(self.text) if end < 0 else end)


class Span(NamedTuple):
    """The characters `start` up to `end` of a source."""

    source: Source
    start: int
    end: int

    @classmethod
    def named(cls, name: str) -> Span:
        """Stands for a whole input that has no lines to show."""
        return cls(Source(name, ""), 0, 0)

    @property
    def line(self) -> int:
        return bisect_right(self.source.line_starts, self.start)

    @property
    def column(self) -> int:
        return self.start - self.source.line_starts[self.line - 1] + 1

    @property
    def text(self) -> str:
        return self.source.text[self.start : self.end]

    @property
    def place(self) -> str:
        return f"{self.source.name}:{self.line}" if self.source.text else self.source.name

    def through(self, last: Span) -> Span:
        return Span(self.source, self.start, last.end)

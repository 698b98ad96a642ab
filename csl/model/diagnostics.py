"""Errors and warnings, and how they read."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

from csl.model.limits import OutOfTime
from csl.model.source import Span

MOST_ERRORS_SHOWN = 20
TOO_DEEP = "this is nested too deeply"
_EXCERPT_WIDTH = 160


class Diagnostic(NamedTuple):
    message: str
    span: Span | None = None
    fix: str | None = None
    severity: str = "error"

    def __str__(self) -> str:
        heading = f"{self.severity}: {self.message}"
        if self.span is None:
            lines = [f"csl: {heading}"]
        elif not self.span.source.text:
            lines = [f"{self.span.place}: {heading}"]
        else:
            lines = [f"{self.span.place}:{self.span.column}: {heading}", *_excerpt(self.span)]
        return "\n".join(map(harmless, [*lines, f"  {self.fix}"] if self.fix else lines))


def harmless(line: str) -> str:
    """Text from a file must not move the cursor, or end a line or a comment."""
    if line.isprintable():
        return line
    return "".join(
        c if c.isprintable() else " " if unicodedata.category(c) == "Zs" else ascii(c)[1:-1]
        for c in line
    )


class ModelError(Exception):
    """A fault in the model, its data or the request. `str()` gives the full report."""

    def __init__(self, message: str, span: Span | None = None, fix: str | None = None) -> None:
        super().__init__(message)
        self.diagnostics = [Diagnostic(message, span, fix)]

    @classmethod
    def of(cls, diagnostics: list[Diagnostic]) -> ModelError:
        error = cls(diagnostics[0].message)
        error.diagnostics = diagnostics
        return error

    def __str__(self) -> str:
        shown = [str(item) for item in self.diagnostics[:MOST_ERRORS_SHOWN]]
        if hidden := len(self.diagnostics) - len(shown):
            shown.append(f"... and at least {hidden} more")
        return "\n".join(shown)


class Refusal(ModelError):
    """A valid model that one backend cannot take."""


class InternalError(Exception):
    """A fault of CSL itself, such as a solution that fails verification."""


class Crash(InternalError):
    """A backend that died, and so claimed nothing."""


class OutOfMemory(Crash, OutOfTime):
    """A backend that ran out of memory, which ends its search as the time limit would."""


class Diagnostics:
    """Gathers errors so that several are reported at a time."""

    def __init__(self) -> None:
        self.errors: list[Diagnostic] = []
        self.warnings: list[Diagnostic] = []

    def error(self, message: str, span: Span | None, fix: str | None = None) -> None:
        self._add(Diagnostic(message, span, fix))

    def warn(self, message: str, span: Span | None, fix: str | None = None) -> None:
        # A statement in a loop would otherwise warn once for each binding.
        if span is None or not span.source.text or all(span != w.span for w in self.warnings):
            self.warnings.append(Diagnostic(message, span, fix, "warning"))

    def _add(self, diagnostic: Diagnostic) -> None:
        if diagnostic not in self.errors[-MOST_ERRORS_SHOWN:]:
            self.errors.append(diagnostic)

    def absorb(self, error: ModelError) -> None:
        for diagnostic in error.diagnostics:
            self._add(diagnostic)

    @contextmanager
    def collecting(self) -> Iterator[None]:
        try:
            yield
        except ModelError as error:
            self.absorb(error)

    def raise_if_full(self) -> None:
        """Stops the search for errors once there are more than would be shown."""
        if len(self.errors) > MOST_ERRORS_SHOWN:
            self.raise_errors()

    def raise_errors(self) -> None:
        if self.errors:
            raise ModelError.of(sorted(self.errors, key=_reading_order))


def nearest(word: str, candidates: Iterable[str], likeness: float = 0.6) -> str | None:
    from difflib import get_close_matches

    by_folded = {candidate.casefold(): candidate for candidate in candidates}
    matches = get_close_matches(word.casefold(), by_folded, n=1, cutoff=likeness)
    return by_folded[matches[0]] if matches else None


def did_you_mean(word: str, candidates: Iterable[str]) -> str | None:
    match = nearest(word, candidates)
    return None if match is None else f"did you mean '{match}'?"


def suggest(word: str, candidates: Iterable[str]) -> str | None:
    """The nearest candidate, or else the first few of them."""
    names = list(candidates)
    listed = ", ".join(names[:8]) + (", ..." if len(names) > 8 else "")
    return did_you_mean(word, names[:5000]) or (f"choose from: {listed}" if names else None)


def _reading_order(diagnostic: Diagnostic) -> tuple[str, int]:
    """A workbook's places are names, such as "row 9", so the numbers in those count as numbers."""
    span = diagnostic.span
    return (
        (re.sub(r"\d+", lambda x: x[0].zfill(9), span.source.name), span.start) if span else ("", 0)
    )


def _excerpt(span: Span) -> list[str]:
    text = span.source.line_span(span.line).text
    column = span.column - 1
    if len(text) > _EXCERPT_WIDTH:
        skipped = max(0, column - _EXCERPT_WIDTH // 2)
        text, column = text[skipped : skipped + _EXCERPT_WIDTH], column - skipped
    text = "".join(letter if letter.isprintable() else " " for letter in text)
    marked = text[column : column + span.end - span.start]
    return [f"  {text.rstrip()}", "  " + " " * width(text[:column]) + "^" * max(1, width(marked))]


def width(text: str) -> int:
    """The number of terminal cells that the text fills."""
    if text.isascii():
        return len(text)
    return sum(
        0 if unicodedata.combining(c) else 2 if unicodedata.east_asian_width(c) in "WF" else 1
        for c in text
    )

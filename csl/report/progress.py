"""The live line on a terminal."""

from __future__ import annotations

from contextlib import suppress
from typing import TextIO

from csl.model.diagnostics import harmless
from csl.model.limits import Deadline
from csl.model.numbers import Number
from csl.report.tables import cell_text
from csl.report.text import gap_text
from csl.solving.observer import Observer

_FIRST_DRAWN = 0.3
_REDRAWN_EVERY = 0.1
_CLEAR_LINE = "\r\x1b[K"


class Progress(Observer):
    """Notes always go to the stream; the live line only if it is a terminal."""

    def __init__(self, stream: TextIO, deadline: Deadline) -> None:
        self.stream = stream
        self.deadline = deadline
        self.due = _FIRST_DRAWN if stream.isatty() else float("inf")
        self.is_drawn = False
        self.prefix = ""

    def note(self, message: str) -> None:
        self.clear()
        self._write("\n".join(map(harmless, message.split("\n"))) + "\n")

    def begin(self, backend: str) -> None:
        self.prefix = f"{backend}: "

    def progress(
        self, level: int, best: Number | None, bound: Number | None, finder: str = ""
    ) -> None:
        text = "searching" if best is None else f"best {cell_text(best)}"
        if finder:
            text += f" by {finder}"
        if bound is not None:
            text += f", bound {cell_text(bound)}{'' if best is None else gap_text(best, bound)}"
        self._draw(f"objective {level + 1}: {text}" if level else text)

    def counted(self, solutions: int) -> None:
        self._draw(f"{solutions} solutions")

    def clear(self) -> None:
        if self.is_drawn:
            self._write(_CLEAR_LINE)
            self.is_drawn = False

    def _draw(self, text: str) -> None:
        if (elapsed := self.deadline.elapsed) >= self.due:
            self.due, self.is_drawn = elapsed + _REDRAWN_EVERY, True
            self._write(f"{_CLEAR_LINE}{elapsed:.1f} s  {self.prefix}{text}")

    def _write(self, text: str) -> None:
        """A remark that cannot be made must not cost the result."""
        with suppress(OSError, ValueError):
            self.stream.write(text)
            self.stream.flush()

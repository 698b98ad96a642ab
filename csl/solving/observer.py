"""Hears how a solve is going."""

from __future__ import annotations

from csl.model.numbers import Number


class Observer:
    def note(self, message: str) -> None:
        """Something worth a line on the terminal, such as the backend chosen."""

    def begin(self, backend: str) -> None:
        """A comparison turns to this backend."""

    def progress(
        self, level: int, best: Number | None, bound: Number | None, finder: str = ""
    ) -> None:
        """Called several times a second. `level` counts the objectives from 0, and `finder` names
        the search or backend that found the best solution, if any."""

    def counted(self, solutions: int) -> None:
        """Called several times a second while counting."""

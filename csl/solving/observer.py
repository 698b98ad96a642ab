"""Hears how a solve is going."""

from __future__ import annotations

from csl.model.numbers import Number
from csl.model.solution import Result


class Observer:
    wants_solutions = False  # if not, none is verified before the last

    def found(self, result: Result) -> None:
        """A verified solution that is better than any before it, or one more of a list."""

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


class Relay(Observer):
    """Passes all on to another."""

    def __init__(self, observer: Observer) -> None:
        self.observer, self.wants_solutions = observer, observer.wants_solutions

    def found(self, result: Result) -> None:
        self.observer.found(result)

    def note(self, message: str) -> None:
        self.observer.note(message)

    def begin(self, backend: str) -> None:
        self.observer.begin(backend)

    def progress(
        self, level: int, best: Number | None, bound: Number | None, finder: str = ""
    ) -> None:
        self.observer.progress(level, best, bound, finder)

    def counted(self, solutions: int) -> None:
        self.observer.counted(solutions)

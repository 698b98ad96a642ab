"""What every backend is given, and what it gives back."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

from csl.model.program import Program

Values = Sequence[int]  # one for each variable of the program
Statistics = dict[str, int | float]


class Job(NamedTuple):
    """`hint` satisfies the program's constraints. With `lists_all` the objective is None."""

    program: Program
    workers: int = 1
    seed: int = 0
    lists_all: bool = False
    hint: Values | None = None
    sat_solver: str | None = None


class Run(ABC):
    """A search under way.

    `best` is the objective of the best solution, 0 if nothing is optimised. No solution lies below
    `bound`. `is_proved` means that `best` is optimal, that there is no solution if it is None, or
    that all have been listed.
    """

    def __init__(self) -> None:
        self.best: int | None = None
        self.bound: int | None = None
        self.is_proved = False
        self.is_over = False
        self.statistics: Statistics = {}

    @abstractmethod
    def poll(self, seconds: float) -> None:
        """Waits at most that long for news, and updates the attributes."""

    @abstractmethod
    def values(self) -> Values:
        """The best solution. It may be newer and better than `best` says."""

    @abstractmethod
    def take_listed(self) -> list[Values]:
        """The solutions listed since the last call. They may repeat."""

    @abstractmethod
    def share(self, values: Values | None, bound: int | None) -> None:
        """Passes on another run's solution and bound, for the backend to use as it can."""

    @abstractmethod
    def stop(self) -> None:
        """Ends the search at once, and updates the attributes a last time."""

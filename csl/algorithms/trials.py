"""What a search must offer to be run on a series of cost bounds."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator
from fractions import Fraction

from csl.backends.interface import Statistics
from csl.compiler.lowering.lower import Level
from csl.model.solution import Solution

# The level of a search that has no objective, or whose objective needs no scaling.
PLAIN_LEVEL = Level((0, 0), Fraction(1), Fraction())


class GaveUp(Exception):
    """An incomplete search found nothing, which proves nothing."""


class Trials(ABC):
    """Searches a model with at most one objective.

    Bounds are whole numbers in the units of `level`, and are minimised. None lies below `least`,
    which an attempt may raise.
    """

    level: Level
    least: int
    proves = True
    strategy = "descend"  # unless the user names one

    @abstractmethod
    def attempt(self, at_most: int | None) -> Solution | None:
        """A solution within the bound, or None if there is none. It may raise OutOfTime."""

    @abstractmethod
    def statistics(self) -> Statistics:
        """The totals over all attempts."""

    def solutions(self) -> Iterator[Solution]:
        """Every solution, perhaps more than once."""
        raise NotImplementedError

    def kept(self) -> int:
        """The constraints learnt since it last forgot."""
        return 0

    def forget(self) -> None:  # noqa: B027
        """Drops what it has learnt."""

    def close(self) -> None:  # noqa: B027
        """Frees what it holds."""

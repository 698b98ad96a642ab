"""Gives a resource only some of its capacity lines, as an edit of its text would.

To do without a line is to delete it, which uncovers the lines beneath. Deleting the usual capacity,
or a line that somewhere raises the capacity, could tighten the model. To do without one of those is
to give it more than the tasks can use.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import groupby, pairwise

from csl.compiler import algebra
from csl.compiler.calendars import closings, layers
from csl.compiler.horizon.ranges import Ranges
from csl.model.clock import Clock
from csl.model.expressions import Term, Truth
from csl.model.flat import CapacityLine, LineKey, Period, Resource

Settings = Mapping[LineKey, tuple[Truth, Term]]  # of each line kept: its condition and capacity


class Capacities:
    """`plenty` is all that the tasks can use at once. `is_paused` if one of them pauses."""

    def __init__(self, resource: Resource, plenty: int, is_paused: bool, ranges: Ranges) -> None:
        self.resource, self.plenty, self.is_paused = resource, plenty, is_paused
        self._ranges = ranges
        self._length: int | None = None
        self._raising = {resource.lines[0].key}
        self._stack(resource.lines)
        self._is_constant = all(isinstance(line.capacity, int) for line in resource.lines)

    def lay_out(self, clock: Clock, length: int) -> None:
        """Repeats the opening hours up to `length`, as a clock that ended then would."""
        if length != self._length:
            lines = [
                x._replace(times=closings(x.hours, clock, length)) if x.hours else x
                for x in self.resource.lines
            ]
            self._length = length
            self._stack(lines)

    def _stack(self, lines: Sequence[CapacityLine]) -> None:
        self._layers = layers(lines)
        self._raising |= {
            above.key
            for stack in self._layers.values()
            for below, above in pairwise(stack)
            if above.capacity != below.capacity
            and self._ranges.of(above.capacity)[1] > max(0, self._ranges.of(below.capacity)[0])
        }

    def impose(self, settings: Settings) -> None:
        """Sets the resource's periods, and the parts that limit its users."""
        resource = self.resource
        stacks = {start: self._counted(stack, settings) for start, stack in self._layers.items()}
        guarded = any(condition is not True for condition, _ in settings.values())
        if guarded and self._is_constant and not self.is_paused:
            # Constant capacities propagate best, so each line limits the users by itself.
            resource.periods = [Period(start, self.plenty) for start in stacks]
            resource.parts = [
                (
                    condition,
                    self._part(
                        {t: capacity if key in x else self.plenty for t, x in stacks.items()}
                    ),
                )
                for key, (condition, capacity) in settings.items()
            ]
            return
        terms = {stack: self._topmost(stack, settings) for stack in dict.fromkeys(stacks.values())}
        whole = self._part({start: terms[stack] for start, stack in stacks.items()})
        resource.periods, resource.parts = whole.periods, [(True, whole)]
        usual = resource.lines[0].key
        if guarded and self._is_constant and self._raising == {usual} and usual in settings:
            # Implied, but it lets a solver see a machine where the capacity is a variable.
            resource.parts.append((settings[usual][0], self._part({0: settings[usual][1]})))

    def _counted(self, stack: list[CapacityLine], settings: Settings) -> tuple[LineKey, ...]:
        """The kept lines that deleting others can uncover, the lowest first."""
        first = max(n for n, line in enumerate(stack) if line.key in self._raising)
        return tuple(line.key for line in stack[first:] if line.key in settings)

    def _topmost(self, stack: tuple[LineKey, ...], settings: Settings) -> Term:
        capacity: Term = self.plenty
        for key in stack:
            capacity = algebra.conditional(*settings[key], capacity)
        return capacity

    def _part(self, capacities: dict[int, Term]) -> Resource:
        runs = groupby(capacities, capacities.__getitem__)
        periods = [Period(next(starts), capacity) for capacity, starts in runs]
        own = self.resource
        return Resource(own.name, own.span, periods, unit=own.unit, is_calendar=own.is_calendar)

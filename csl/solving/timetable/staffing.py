"""Gives each turn at a task to someone who is open, free and within their hours."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Callable
from functools import cache

from csl.compiler.placement import pace_of, turns_by_line, working_spans
from csl.model.flat import Resource, Task, Use
from csl.model.numbers import Number
from csl.model.record import replaced
from csl.model.solution import ScheduledTask
from csl.model.tariff import ENDLESS
from csl.model.working_time import Spans
from csl.solving.timetable.loads import (
    Counts,
    Hold,
    Load,
    Obstacle,
)
from csl.solving.timetable.reading import pieces_of
from csl.solving.timetable.ways import Turn, Way

_MOST_LAYOUTS = 5  # of work whose speed depends on whose turn it is


class Staffing:
    def __init__(self, load: Callable[[Resource], Load]) -> None:
        self.load, self._shifts = load, cache(self._find_shifts)

    def staffed(
        self, way: Way, at: ScheduledTask, counts: Counts, breaks: Spans | None = None
    ) -> ScheduledTask | Obstacle:
        """With a holder for each turn.

        One with a speed changes how long the work takes. Given its `breaks`, it is laid out anew.
        """
        before = [*turns_by_line(way.at), *[[]] * len(way.teams)] if way.teams else []
        for _ in range(_MOST_LAYOUTS if way.teams else 0):
            turns: list[Turn] = []
            for use, old in zip(way.teams, before, strict=False):
                own = self._turns(way, use, pieces_of(at), (old, turns), counts)
                if isinstance(own, Obstacle):
                    return own
                turns += own
            at, start = replaced(at, turns=turns), at.start or 0
            if breaks is None or not any(x.speed for use in way.teams for x in use.resources):
                break
            spans = working_spans(start, way.work, breaks, pace_of(way.task, at))
            if spans == pieces_of(at):
                break
            at = way.within(start, spans)
        return at

    def turn(self, task: Task, holder: Resource, start: int, end: int) -> tuple[Load, Hold]:
        hold = Hold(start, end, task.number, holder.one, 0, False, [(start, end)], task)
        return self.load(holder), hold

    def _find_shifts(self, team: tuple[Resource, ...]) -> list[int]:
        """The times at which one of a team opens or closes."""
        return sorted({time for x in team for span in self.load(x).breaks(0) for time in span})

    def _turns(
        self,
        way: Way,
        use: Use,
        pieces: Spans,
        known: tuple[list[Turn], list[Turn]],
        counts: Counts,
    ) -> list[Turn] | Obstacle:
        """`known` has the turns that the line had before, and those of the task's other lines."""
        old, taken = known
        shifts, by_shift = self._shifts(use.resources), dict[int, list[tuple[int, int]]]()
        for start, end in pieces:
            while start < end:
                number = bisect_right(shifts, start)
                last = min(end, shifts[number] if number < len(shifts) else end)
                by_shift.setdefault(number, []).append((start, last))
                start = last
        turns: list[Turn] = []
        for number, spans in by_shift.items():
            first, last = spans[0][0], spans[-1][1]
            wanted = [x for x, a, b in old if a < last and first < b]
            wanted += [x for x, _, _ in (*turns[-1:], *old)]
            ranks = {name: rank for rank, name in reversed(list(enumerate(wanted)))}
            busy = {x for x, a, b in taken if a < last and first < b}
            obstacles = []
            for holder in sorted(use.resources, key=lambda x: ranks.get(x.name, len(wanted))):
                amount = holder.one * (1 + (holder.name in busy)) + way.held.get(holder, 0)
                earlier = [(a, b) for x, a, b in turns if x == holder.name]
                found = self._turn_obstacle(way.task, holder, amount, (earlier, spans), counts)
                if not found:
                    break
                obstacles.append(found)
            else:
                return _least_of(obstacles, shifts[number] if number < len(shifts) else ENDLESS)
            for start, end in spans:
                goes_on = turns and turns[-1][0] == holder.name and turns[-1][2] == start
                turns.append((holder.name, turns.pop()[1] if goes_on else start, end))
        return turns

    def _turn_obstacle(
        self,
        task: Task,
        holder: Resource,
        amount: Number,
        work: tuple[Spans, Spans],
        counts: Counts,
    ) -> Obstacle | None:
        """`work` has the holder's earlier turns at the task, and the spans of this one."""
        earlier, spans = work
        for start, end in spans:
            load, hold = self.turn(task, holder, start, end)
            if found := load.obstacle(
                hold._replace(amount=amount, pieces=[*earlier, *spans]), counts
            ):
                return found
        return None


def _least_of(obstacles: list[Obstacle], shift_ends: int) -> Obstacle:
    """The obstacle of the member of a team who is free soonest. One who is open comes first."""
    if not obstacles:
        return Obstacle("resource", ENDLESS)
    least = min(obstacles, key=lambda x: (x.reason == "closed", x.until))
    return least._replace(until=min(shift_ends, *(x.until for x in obstacles)))

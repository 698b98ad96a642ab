"""From when a task's links let it start."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from math import ceil

from csl.compiler.placement import working_spans
from csl.model import expressions as ex
from csl.model.numbers import Number
from csl.model.tariff import ENDLESS
from csl.model.working_time import Spans
from csl.solving.timetable.links import Link
from csl.solving.timetable.loads import (
    Obstacle,
)
from csl.solving.timetable.reading import Reading
from csl.solving.timetable.ways import Need, Way

_LONGEST_WAIT = 1 << 40


class Readiness:
    """`breaks` gives the spans in which some needs cannot be met."""

    def __init__(self, reading: Reading, breaks: Callable[[tuple[Need, ...]], Spans]) -> None:
        self.reading, self.breaks = reading, breaks

    def obstacle(self, way: Way, start: int, links: Sequence[Link]) -> Obstacle | None:
        """Of those that are broken at a start, the one that holds the task back for longest."""
        task, placements, found = way.task, self.reading.placements, None
        for link in links:
            holds = link.holds
            if type(holds) is ex.Precedence and holds.second is task and not holds.first.spans:
                if holds.first is not task and (first := placements.get(holds.first)):
                    ready = holds.least + (first.end if holds.from_end else first.start)
                    if ready > (found.until if found else start):
                        found = Obstacle("link", ready, holds.first.name, [holds.first], start)
            elif not self._holds_at(link, way, start):
                ready = self._first_time(link, way, start)
                if ready < ENDLESS and ready > (found.until if found else start):
                    others = [x for x in link.tasks if x is not task and x in placements]
                    others.sort(key=lambda x: (placements[x].end > ready, -placements[x].end))
                    reason, on = ("link", others[0].name) if others else ("release", None)
                    found = Obstacle(reason, ready, on, others[:1], start)
        return found

    def _holds_at(self, link: Link, way: Way, start: int) -> bool:
        return bool(self._value_at(link.holds, way, start))

    def _value_at(self, term: ex.Term, way: Way, start: int) -> Number:
        """With the task there, or as soon after as its calendar allows."""
        task, old = way.task, self.reading.at(way.task)
        if task.preemptive and way.at.start == start:
            at = way.at
        else:
            breaks = self.breaks(way.needs) if task.may_stop() else ()
            at = way.within(start, working_spans(start, way.work, breaks, way.pace))
        self.reading.put(task, at)
        value = self.reading.value(term)
        self.reading.put(task, old)
        return value

    def _first_time(self, link: Link, way: Way, start: int) -> int:
        """The first later start at which a link holds, if it goes on holding from then."""
        step = 1
        if type(link.holds) is ex.Comparison:  # most are mended by as much as they are out
            step = max(1, ceil(self._value_at(link.holds.difference, way, start)))
            if step > 1 and not self._holds_at(link, way, start + step - 1):
                start, step = start + step - 1, 1
        while not self._holds_at(link, way, start + step):
            if step > _LONGEST_WAIT:
                return ENDLESS
            start, step = start + step, 2 * step
        while step > 1:
            half = step // 2
            is_enough = self._holds_at(link, way, start + half)
            start, step = (start, half) if is_enough else (start + half, step - half)
        return start + 1

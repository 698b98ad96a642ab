"""A schedule with the loads on its resources and stocks, which says what keeps a task from a start.

It only proposes. Whatever comes from it goes to the verifier before it is shown.
"""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from functools import cache
from operator import itemgetter

from csl.compiler.calendars import gaps_between, merged
from csl.compiler.placement import working_spans
from csl.model.flat import FlatModel, Task
from csl.model.record import replaced
from csl.model.solution import ScheduledTask, Solution
from csl.model.tariff import ENDLESS
from csl.model.working_time import Spans
from csl.solving.timetable.levels import Events, Level
from csl.solving.timetable.links import Link, Links
from csl.solving.timetable.loads import (
    Counts,
    Hold,
    Load,
    Obstacle,
    overrun,
    periods_touching,
)
from csl.solving.timetable.readiness import Readiness
from csl.solving.timetable.reading import Reading, mode_position, pieces_of
from csl.solving.timetable.staffing import Staffing
from csl.solving.timetable.ways import Need, Way, way_at


class Timetable:
    """A task that the solution lacks, or has in a form that the model rules out, is absent."""

    def __init__(self, model: FlatModel, solution: Solution, links: Links | None = None) -> None:
        self.model, self.links = model, links or Links(model)
        self.reading = reading = Reading(model, solution)
        self.load = cache(lambda resource: Load(resource, reading))
        self.levels = {stock: Level(stock, reading) for stock in model.stocks}
        self.holds: dict[Task, list[tuple[Load, Hold]]] = {}
        self.at, self.breaks = reading.at, cache(self._find_breaks)
        self.staffing, self._readiness = Staffing(self.load), Readiness(reading, self.breaks)
        self._ways: dict[Task, Way] = {}
        for task in list(reading.placements):
            self._hold(self.way_of(task), self.at(task))

    def way_of(self, task: Task) -> Way:
        """Of a present task."""
        if task not in self._ways:
            self._ways[task] = self.way(task, self.at(task))
        return self._ways[task]

    def way(self, task: Task, at: ScheduledTask) -> Way:
        way = way_at(task, at, self.reading.value)
        way.held.update(dict.fromkeys(self.links.exclusions.get(task, ()), 1))
        return way

    def book(self, way: Way, at: ScheduledTask) -> None:
        """Puts a task in a place, whatever is there."""
        self._ways[way.task] = way
        self.reading.put(way.task, at)
        self._hold(way, at)
        wholes = list(self.reading.spanning.get(way.task, ()))
        for whole in wholes:
            wholes += self.reading.spanning.get(whole, ())
            self._hold(self.way_of(whole), self.at(whole))

    def _hold(self, way: Way, at: ScheduledTask) -> None:
        for load, hold in self.holds.get(way.task, ()):
            load.remove(hold)
        self.holds[way.task] = holds = self._holds(way, at) if at.present else []
        for load, hold in holds:
            load.add(hold)
        for level, events in self.events(way, at):
            level.events[way.task] = events

    def _holds(self, way: Way, at: ScheduledTask) -> list[tuple[Load, Hold]]:
        task, pieces = way.task, pieces_of(at)
        whole = [(pieces[0][0], pieces[-1][1], pieces)] if pieces else []
        spans = [(a, b, [(a, b)]) for a, b in pieces] if task.preemptive else whole
        holds = [
            (
                self.load(resource),
                Hold(a, b, task.number, amount, way.family, task.pauses, own, task),
            )
            for resource, amount in way.held.items()
            for a, b, own in spans
        ]
        if at.turns:
            named = {x.name: x for use in way.teams for x in use.resources}
            holds += [
                self.staffing.turn(task, named[x], a, b) for x, a, b in at.turns if x in named
            ]
        return holds

    def events(self, way: Way, at: ScheduledTask) -> Iterator[tuple[Level, Events]]:
        """For each stock that the task may change, the changes that it makes."""
        task = way.task
        if not self.levels or not (possible := task.possible_changes()):
            return
        mode = task.modes[mode_position(task, at.mode) or 0] if task.modes else None
        found: dict[Level, Events] = {self.levels[change.stock]: [] for change in possible}
        for stock, term, produces in task.changes + mode.changes if mode else task.changes:
            if at.present and (amount := self.reading.value(term)) > 0:
                gain = 0 if stock.is_refilled else amount
                event = (at.end or 0, gain) if produces else (at.start or 0, -amount)
                found[self.levels[stock]].append(event)
        yield from found.items()

    def _find_breaks(self, needs: tuple[Need, ...]) -> Spans:
        """The spans in which one of the needs cannot be met, whatever other tasks do."""
        closed: list[tuple[int, int]] = []
        for resources, amount in needs:
            openings = (gaps_between(self.load(x).breaks(amount), ENDLESS) for x in resources)
            closed += gaps_between(merged(x for own in openings for x in own), ENDLESS)
        return merged(closed)

    def fit(
        self, way: Way, start: int, counts: Counts, links: Sequence[Link]
    ) -> ScheduledTask | Obstacle:
        """The task at a start, or what keeps it from there. Its own booking is never in the way."""
        task = way.task
        if start < task.release:
            return Obstacle("release", task.release)
        if found := self._readiness.obstacle(way, start, links):
            return found
        if isinstance(at := self._laid_out(way, start, counts), Obstacle):
            return at
        end = at.end or 0
        if task.windows and not any(x.start <= start and end <= x.end for x in task.windows):
            later = (x.start for x in task.windows if x.start > start)
            return Obstacle("release", min(later, default=ENDLESS))
        for level, events in self.events(way, at):
            if found := level.obstacle(task, start, events, counts):
                return found
        return self._clash(way, at, counts) or at

    def _clash(self, way: Way, at: ScheduledTask, counts: Counts) -> Obstacle | None:
        for load, hold in self._holds(way, replaced(at, turns=None) if at.turns else at):
            if found := load.obstacle(hold, counts):
                return found
        for quota in way.task.quotas:
            for period in periods_touching(quota, at.start or 0, at.end or 0):
                if found := overrun(pieces_of(at), period, int(self.reading.value(quota.most))):
                    return found._replace(until=period[1]) if way.task.preemptive else found
        return None

    def _laid_out(self, way: Way, start: int, counts: Counts) -> ScheduledTask | Obstacle:
        task, breaks = way.task, self.breaks(way.needs) if way.task.may_stop() else ()
        if way.work == 0:
            return way.within(start, [])
        position = bisect_right(breaks, start, key=itemgetter(1))
        if position < len(breaks) and breaks[position][0] <= start:
            return Obstacle("closed", breaks[position][1], self._closed_at(way, start), (), start)
        if task.preemptive and way.at.start == start and self._does_work(way):
            old = self.staffing.staffed(way, way.at, counts)
            if old == way.at and not self._clash(way, way.at, counts):
                return old
        while True:
            spans = working_spans(start, way.work, breaks, way.pace)
            at = self.staffing.staffed(way, way.within(start, spans), counts, breaks)
            if not task.preemptive:
                return at
            found = at if isinstance(at, Obstacle) else self._clash(way, at, counts)
            if found is None or found.time <= start or found.until >= ENDLESS:
                return found or at
            breaks = merged([*breaks, (found.time, max(found.time + 1, found.until))])

    def _does_work(self, way: Way) -> bool:
        """Whether the pieces that it had are as long as it now needs."""
        return way.at.work is not None or way.work == sum(b - a for a, b in pieces_of(way.at))

    def _closed_at(self, way: Way, time: int) -> str | None:
        """What is closed then for longest."""
        closed = [
            (end, own[0])
            for own, amount in way.needs
            for start, end in self.breaks(((own, amount),))
            if start <= time < end
        ]
        return self.load(max(closed, key=itemgetter(0))[1]).name

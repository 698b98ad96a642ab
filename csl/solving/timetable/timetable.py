"""A schedule with the loads on its resources and stocks, which says what keeps a task from a start.

It only proposes. Whatever comes from it goes to the verifier before it is shown.
"""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from functools import cache, reduce
from math import ceil
from operator import itemgetter
from typing import NamedTuple

from csl.compiler import speeds
from csl.compiler.calendars import gaps_between, merged
from csl.compiler.placement import pace_of, turns_by_line, working_spans
from csl.model import expressions as ex
from csl.model.flat import FlatModel, Resource, Task, Use
from csl.model.numbers import Number
from csl.model.record import replaced
from csl.model.solution import ScheduledTask, Solution
from csl.model.tariff import ENDLESS
from csl.model.working_time import FULL_SPEED, Pace, Spans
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
from csl.solving.timetable.reading import Reading, mode_position, pieces_of

Need = tuple[tuple[Resource, ...], Number]  # so much of any one of them
Turn = tuple[str, int, int]
_LONGEST_WAIT = 1 << 40
_MOST_LAYOUTS = 5  # of work whose speed depends on whose turn it is


class Way(NamedTuple):
    """How a task is done: `at` has its mode and resources, and the rest follows from those."""

    task: Task
    at: ScheduledTask
    held: dict[Resource, Number]
    teams: list[Use]
    work: int
    family: int
    needs: tuple[Need, ...]
    pace: Pace


class Timetable:
    """A task that the solution lacks, or has in a form that the model rules out, is absent."""

    def __init__(self, model: FlatModel, solution: Solution, links: Links | None = None) -> None:
        self.model, self.links = model, links or Links(model)
        self.reading = reading = Reading(model, solution)
        self.load = cache(lambda resource: Load(resource, reading))
        self.levels = {stock: Level(stock, reading) for stock in model.stocks}
        self.holds: dict[Task, list[tuple[Load, Hold]]] = {}
        self.breaks, self._shifts = cache(self._find_breaks), cache(self._find_shifts)
        self._pace = cache(lambda paces: reduce(speeds.product, [x.speed.pace for x in paces]))
        self._ways: dict[Task, Way] = {}
        for task in list(reading.placements):
            self._hold(self.way_of(task), self.at(task))

    def at(self, task: Task) -> ScheduledTask:
        is_placed = task in self.reading.placements
        return self.reading.solution.tasks[task.name] if is_placed else ScheduledTask(False)

    def way_of(self, task: Task) -> Way:
        """Of a present task."""
        if task not in self._ways:
            self._ways[task] = self.way(task, self.at(task))
        return self._ways[task]

    def way(self, task: Task, at: ScheduledTask) -> Way:
        """Amounts follow the model. A line takes what `at` names, or else its first resources."""
        value, position = self.reading.value, mode_position(task, at.mode)
        mode = task.modes[position or 0] if task.modes else None
        uses = task.uses + mode.uses if mode else task.uses
        held: dict[Resource, Number] = {}
        for resources, term, _, number, takes_turns in sorted(uses, key=lambda x: len(x[0]) > 1):
            if not takes_turns and (amount := value(term)) > 0:
                if len(resources) > 1:
                    resources = tuple(sorted(resources, key=lambda x: _is_spent(x, held, at)))
                for resource in resources[: 1 if number is None else int(value(number))]:
                    held[resource] = held.get(resource, 0) + amount
        teams = [use for use in uses if use.takes_turns]
        if sum(len(use.resources) > 1 for use in uses) > 1:
            held = _as_stated(held, uses, at)
        needs: list[Need] = [((x,), amount) for x, amount in held.items()]
        needs += [(use.resources, value(use.amount)) for use in teams]
        needs = [(own, amount if task.pauses_when_short else 0) for own, amount in needs]
        work = at.work or sum([b - a for a, b in pieces_of(at)])
        is_paced = False
        if duration := task.duration or (mode and mode.duration):
            least, most, *_ = duration.workload or duration
            work = int(max(value(least), work if most is None else min(work, value(most))))
            is_paced = duration.workload is not None
        stated = {x.name: x.stated(amount) for x, amount in held.items() if not x.is_calendar}
        at = replaced(at, mode=mode and mode.label, uses=stated, work=work if is_paced else None)
        paced = tuple([x for x in held if x.speed])
        held |= dict.fromkeys(self.links.exclusions.get(task, ()), 1)
        pace = self._pace(paced) if paced else FULL_SPEED
        return Way(task, at, held, teams, work, int(value(task.family)), tuple(needs), pace)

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
            holds += [self._turn(task, named[x], a, b) for x, a, b in at.turns if x in named]
        return holds

    def _turn(self, task: Task, holder: Resource, start: int, end: int) -> tuple[Load, Hold]:
        hold = Hold(start, end, task.number, holder.one, 0, False, [(start, end)], task)
        return self.load(holder), hold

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

    def _find_shifts(self, team: tuple[Resource, ...]) -> list[int]:
        """The times at which one of a team opens or closes."""
        return sorted({time for x in team for span in self.load(x).breaks(0) for time in span})

    def fit(
        self, way: Way, start: int, counts: Counts, links: Sequence[Link]
    ) -> ScheduledTask | Obstacle:
        """The task at a start, or what keeps it from there. Its own booking is never in the way."""
        task = way.task
        if start < task.release:
            return Obstacle("release", task.release)
        if found := self._link(way, start, links):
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
            return self._in(way, start, [])
        position = bisect_right(breaks, start, key=itemgetter(1))
        if position < len(breaks) and breaks[position][0] <= start:
            return Obstacle("closed", breaks[position][1], self._closed_at(way, start), (), start)
        if task.preemptive and way.at.start == start and self._does_work(way):
            old = self.staffed(way, way.at, counts)
            if old == way.at and not self._clash(way, way.at, counts):
                return old
        while True:
            spans = working_spans(start, way.work, breaks, way.pace)
            at = self.staffed(way, self._in(way, start, spans), counts, breaks)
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

    def _in(self, way: Way, start: int, spans: list[tuple[int, int]]) -> ScheduledTask:
        at, pieces = way.at, spans if way.task.may_stop() else None
        end, turns = spans[-1][1] if spans else start, list[Turn]() if way.teams else None
        return ScheduledTask(True, start, end, at.mode, at.uses, pieces, turns, at.work)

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
            at = self._in(way, start, spans)
        return at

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
            load, hold = self._turn(task, holder, start, end)
            if found := load.obstacle(
                hold._replace(amount=amount, pieces=[*earlier, *spans]), counts
            ):
                return found
        return None

    def _link(self, way: Way, start: int, links: Sequence[Link]) -> Obstacle | None:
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
        task, old = way.task, self.at(way.task)
        if task.preemptive and way.at.start == start:
            at = way.at
        else:
            breaks = self.breaks(way.needs) if task.may_stop() else ()
            at = self._in(way, start, working_spans(start, way.work, breaks, way.pace))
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


def _is_spent(resource: Resource, held: dict[Resource, Number], at: ScheduledTask) -> bool:
    return held.get(resource, 0) >= resource.in_units(at.uses.get(resource.name, 0))


def _as_stated(
    held: dict[Resource, Number], uses: Sequence[Use], at: ScheduledTask
) -> dict[Resource, Number]:
    """Where several lines choose, the first resources that fit each may not be the ones meant."""
    named = {
        x: x.in_units(at.uses[x.name]) for use in uses for x in use.resources if x.name in at.uses
    }
    named |= {resource: amount for resource, amount in held.items() if resource.is_calendar}
    return named if sum(named.values()) == sum(held.values()) else held


def _least_of(obstacles: list[Obstacle], shift_ends: int) -> Obstacle:
    """The obstacle of the member of a team who is free soonest. One who is open comes first."""
    if not obstacles:
        return Obstacle("resource", ENDLESS)
    least = min(obstacles, key=lambda x: (x.reason == "closed", x.until))
    return least._replace(until=min(shift_ends, *(x.until for x in obstacles)))

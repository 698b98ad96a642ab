"""Mends a timetable as a planner would by hand: what is in the way goes later."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from heapq import heappop, heappush

from csl.model.flat import Mode, Task
from csl.model.limits import Deadline
from csl.model.record import replaced
from csl.model.solution import ScheduledTask, Solution
from csl.model.tariff import ENDLESS
from csl.solving.timetable.links import Link
from csl.solving.timetable.loads import Counts, Obstacle
from csl.solving.timetable.timetable import Timetable
from csl.solving.timetable.ways import Way

# A task that is pushed more often than this is taken to be on a cycle.
_MOST_PUSHES = 30
_MOST_STARTS = 20_000  # that are tried for one task


class Pushing:
    """The tasks in `fixed` have those starts. No other starts before its entry in `floors`.

    Of two tasks that are in each other's way, the one that started first stays. Those in `first`
    go before all others, in that order.
    `changed` has what each task that it has changed was before.
    """

    def __init__(
        self,
        timetable: Timetable,
        fixed: Mapping[Task, int],
        floors: Mapping[Task, int],
        deadline: Deadline,
        first: Sequence[Task] = (),
    ) -> None:
        self._timetable, self._fixed, self._floors = timetable, fixed, floors
        self._deadline, self._first = deadline, {task: n for n, task in enumerate(first)}
        self.changed: dict[Task, tuple[Way | None, ScheduledTask]] = {}
        self.may_reassign = False  # a task whose resource has closed, to one that ends it sooner
        self._heap: list[tuple[tuple[int, int, bool, int], Task]] = []
        self._queued: set[Task] = set()
        self._ranks: dict[Task, tuple[int, int, bool, int]] = {}
        self._pushes = Counter[Task]()

    def settle(self, tasks: Iterable[Task]) -> None:
        """Places these tasks anew, and all that they push. One that fits nowhere stays as it is."""
        for task in tasks:
            self._queue(task)
        while self._heap:
            self._deadline.check()
            _, task = heappop(self._heap)
            self._place(task)
            self._queued.discard(task)

    def rebook(self, way: Way) -> None:
        """Gives a task other choices, for `settle` to place it with."""
        timetable, task = self._timetable, way.task
        old = timetable.at(task)
        self.changed.setdefault(task, (timetable.way_of(task) if old.present else None, old))
        timetable.book(way, replaced(way.at, turns=None))

    def undo(self) -> None:
        timetable = self._timetable
        for task, (way, at) in self.changed.items():
            timetable.book(way or timetable.way_of(task), at)

    def _queue(self, task: Task) -> None:
        if task.spans is None and task not in self._queued and self._pushes[task] < _MOST_PUSHES:
            self._pushes[task] += 1
            self._queued.add(task)
            heappush(self._heap, (self._rank(task), task))

    def _rank(self, task: Task) -> tuple[int, int, bool, int]:
        """A task that is new to the timetable comes last."""
        if (rank := self._ranks.get(task)) is None:
            at = self._timetable.reading.placements.get(task)
            tier = 0 if task in self._fixed else 1 if task in self._first else 2 if at else 3
            times = (self._first.get(task, at.start), at.end > at.start) if at else (0, True)
            rank = self._ranks[task] = (tier, *times, task.number)
        return rank

    def _place(self, task: Task) -> None:
        timetable, rank, queued = self._timetable, self._rank(task), self._queued
        old = timetable.at(task)

        def is_ahead(other: Task) -> bool:
            return other not in queued and self._rank(other) < rank

        links = [x for x in timetable.links.of.get(task, ()) if self._must_mend(task, x)]
        earliest = max(old.start or 0, self._floors.get(task, 0))
        way = timetable.way_of(task) if old.present else None
        if way and task in self._fixed:
            found = timetable.fit(way, self._fixed[task], is_ahead, ())
            if isinstance(found, Obstacle):
                found = timetable.fit(way, self._fixed[task], lambda _: False, ())
            at = _shifted(way.at, self._fixed[task]) if isinstance(found, Obstacle) else found
        elif way and (fitting := self._first_fit(way, earliest, is_ahead, links)):
            at = fitting
            if self.may_reassign and self._is_shut_out(way, at):
                best = self._best_way(task, earliest, is_ahead, links)
                way, at = min(filter(None, ((way, at), best)), key=_end)
        elif best := self._best_way(task, self._fixed.get(task, earliest), is_ahead, links):
            way, at = best
        else:
            return
        if at != old:
            self.changed.setdefault(task, (timetable.way_of(task) if old.present else None, old))
            timetable.book(way._replace(at=at), at)
        if at != old or task in self._fixed:
            self._push_others(task, way, at)

    def _is_shut_out(self, way: Way, at: ScheduledTask) -> bool:
        """Whether a calendar has come to rule out its old times, whatever other tasks do."""
        if at == way.at:
            return False
        alone = self._timetable.fit(way, way.at.start or 0, lambda _: False, ())
        return alone.reason == "closed" if isinstance(alone, Obstacle) else alone.end != way.at.end

    def _must_mend(self, task: Task, link: Link) -> bool:
        """Whether it is the last in order of those that could."""
        followers = link.followers
        if len(followers) < 2:
            return task in followers
        placed = self._timetable.reading.placements
        return task is max(
            (x for x in followers if x in placed or x is task), key=self._rank, default=None
        )

    def _first_fit(
        self, way: Way, start: int, counts: Counts, links: list[Link]
    ) -> ScheduledTask | None:
        latest = min(self._timetable.model.horizon or ENDLESS, ENDLESS - 1)
        for _ in range(_MOST_STARTS):
            if not isinstance(found := self._timetable.fit(way, start, counts, links), Obstacle):
                return found
            if (start := max(start + 1, found.until)) > latest:
                break
        return None

    def _best_way(
        self, task: Task, start: int, counts: Counts, links: list[Link]
    ) -> tuple[Way, ScheduledTask] | None:
        """The one that ends first. The lines that have a choice make it one after another."""
        timetable, found = self._timetable, []

        def offers(options: Iterable[ScheduledTask]) -> Iterator[tuple[Way, ScheduledTask]]:
            ways = (timetable.way(task, at) for at in options)
            fits = ((way, self._first_fit(way, start, counts, links)) for way in ways)
            return ((way, at) for way, at in fits if at)

        for mode in task.modes or [Mode("")]:
            plain = ScheduledTask(True, mode=mode.label if task.modes else None)
            best, names = next(offers([plain]), None), dict[str, int]()
            for use in task.uses + mode.uses:
                if len(use.resources) > 1 and use.number is None and not use.takes_turns:
                    options = (replaced(plain, uses=names | {x.name: 1}) for x in use.resources)
                    best = min(offers(options), key=_end, default=best)
                    taken = best[1].uses if best else {}
                    names |= {x.name: 1 for x in use.resources if x.name in taken}
            found += [best] if best else []
        return min(found, key=_end, default=None)

    def _push_others(self, task: Task, way: Way, at: ScheduledTask) -> None:
        timetable, queued = self._timetable, self._queued

        def stays(other: Task) -> bool:
            return other not in queued

        def push_last(others: Iterable[Task]) -> bool:
            """Returns whether there was one that could go."""
            last = max(filter(stays, others), key=self._rank, default=task)
            if last not in self._fixed:
                self._queue(last)
            return last is not task and last in queued

        placed = timetable.reading.placements
        for link in timetable.links.of.get(task, ()):
            if link.followers != (task,) and not timetable.reading.value(link.holds):
                push_last(x for x in link.followers if x in placed)
        for load, hold in timetable.holds[task]:
            while (found := load.obstacle(hold, stays)) and push_last(found.behind):
                pass
        for level, _ in timetable.events(way, at):
            push_last(level.overdrawn_by(stays))


def _end(offer: tuple[Way, ScheduledTask]) -> int:
    return offer[1].end or 0


def _shifted(at: ScheduledTask, start: int) -> ScheduledTask:
    """For a task that cannot be at the start that it is given, so that the verifier can say why."""
    shift = start - (at.start or 0)
    pieces = at.pieces and [(a + shift, b + shift) for a, b in at.pieces]
    turns = at.turns and [(x, a + shift, b + shift) for x, a, b in at.turns]
    return replaced(at, start=start, end=(at.end or 0) + shift, pieces=pieces, turns=turns)


def solution_in(timetable: Timetable, moved: Collection[Task]) -> Solution:
    """The work of a changeover keeps its time only if its task has not `moved`."""
    own, names = timetable.reading.solution, {task.name for task in moved}
    return Solution(
        {x.name: own.values[x.name] for x in timetable.model.variables},
        {task.name: timetable.at(task) for task in timetable.model.tasks},
        changeovers=[x for x in own.changeovers if x.before not in names],
    )

"""What each task of a schedule waits for."""

from __future__ import annotations

from typing import NamedTuple

from csl.model.flat import FlatModel, Task
from csl.model.record import replaced
from csl.model.solution import ScheduledTask, Solution
from csl.solving.saved.checking import judge
from csl.solving.timetable.links import leaves_of
from csl.solving.timetable.loads import Obstacle
from csl.solving.timetable.pushing import solution_in
from csl.solving.timetable.reading import pieces_of
from csl.solving.timetable.timetable import Timetable

_MOST_STARTS = 3000  # that are tried for one task


class Wait(NamedTuple):
    """A length of time that a task spends on one cause. `behind` are the tasks in its way.

    Besides the reasons of a chain, `reason` may be "paused", for the breaks within a task.
    """

    reason: str
    on: str | None
    length: int
    behind: tuple[str, ...] = ()


class Delay(NamedTuple):
    """Why a task starts no sooner: the `reason` that holds just before its start.

    `behind` is the task whose times lead to that. `waits` go from when the task is `ready`, by its
    release and its links, to its end. `after` is the task that makes it ready.
    """

    task: Task
    reason: str
    on: str | None
    behind: Task | None
    ready: int
    after: Task | None
    waits: list[Wait]
    sooner: int | None = None  # the first start that it could have, if it is free


class Waiting:
    """`solution` is a valid one of the model, once its facts are taken as given."""

    def __init__(self, model: FlatModel, solution: Solution) -> None:
        self._model, self._solution = model, solution
        self._started = solution.facts.done if solution.facts else {}
        self._timetable, self._pins = Timetable(model, solution), set(solution.pins)
        self._delays: dict[Task, Delay] = {}

    def last_part(self, task: Task) -> Task:
        """The task, or if it spans others, the one that ends last."""
        placements = self._timetable.reading.placements
        return max((x for x in leaves_of(task) if x in placements), key=lambda x: placements[x].end)

    def chain(self, task: Task) -> list[Delay]:
        """From the task back to one that waits on no other. The verifier confirms each `free`."""
        chain: dict[Task, Delay] = {}
        following: Task | None = task
        while following and (following := self.last_part(following)) not in chain:
            chain[following] = delay = self._confirmed(self._delay(following))
            following = delay.behind
        return list(chain.values())

    def causes(self, task: Task) -> list[Wait]:
        """The waits of the task and of those that it follows by links, the longest cause first."""
        lengths: dict[tuple[str, str | None], int] = {}
        behind: dict[tuple[str, str | None], dict[str, None]] = {}
        path: set[Task] = set()
        following: Task | None = task
        while following and (following := self.last_part(following)) not in path:
            path.add(following)
            delay = self._delay(following)
            for reason, on, length, others in delay.waits:
                lengths[reason, on] = lengths.get((reason, on), 0) + length
                behind.setdefault((reason, on), {}).update(dict.fromkeys(others))
            following = delay.after
        waits = [Wait(*cause, length, tuple(behind[cause])) for cause, length in lengths.items()]
        return sorted((x for x in waits if x.length > 0), key=lambda x: -x.length)

    def _delay(self, task: Task) -> Delay:
        if task not in self._delays:
            self._delays[task] = self._find(task)
        return self._delays[task]

    def _fit(self, task: Task, start: int) -> ScheduledTask | Obstacle:
        timetable = self._timetable
        if start < (now := self._solution.now or 0) and task.release <= now:
            return Obstacle("now", now)
        links = timetable.links.of.get(task, [])
        return timetable.fit(timetable.way_of(task), start, lambda other: other is not task, links)

    def _find(self, task: Task) -> Delay:
        at = self._timetable.at(task)
        start, now = at.start or 0, self._solution.now
        if task.name in self._started or (now is not None and start < now):
            return Delay(task, "now", None, None, start, None, [])
        paused = (at.end or 0) - start - sum(b - a for a, b in pieces_of(at))
        time, ready, after, waits = 0, 0, None, list[Wait]()
        behind, last, sooner = None, Obstacle("release", 0), None
        for _ in range(_MOST_STARTS):
            if time >= start:
                break
            if not isinstance(found := self._fit(task, time), Obstacle):
                sooner = time
                waits.append(Wait("pin" if task.name in self._pins else "free", None, start - time))
                break
            until, last = min(start, max(time + 1, found.until)), found
            if found.reason in ("release", "now", "link") and time == ready:
                ready, after = until, next(iter(found.behind), None)
                waits = [Wait("release", None, until - (now or 0))] * (found.reason == "release")
            else:
                names = tuple(other.name for other in found.behind[:1])
                waits.append(Wait(found.reason, found.on, until - time, names))
            behind, time = (
                next(iter(found.behind), behind if found.reason == "closed" else None),
                until,
            )
        waits.append(Wait("paused", None, paused))
        if task.name in self._pins:
            return Delay(task, "pin", None, None, ready, after, waits)
        if start > 0 and sooner is None:
            if isinstance(found := self._fit(task, start - 1), Obstacle):
                last = found
                behind = next(iter(found.behind), behind if found.reason == "closed" else None)
            else:
                sooner = start - 1
        if sooner is not None:
            return Delay(task, "free", None, None, ready, after, waits, sooner)
        return Delay(task, last.reason, last.on, behind, ready, after, waits)

    def _confirmed(self, delay: Delay) -> Delay:
        """A rule that the timetable cannot follow may forbid a start that seems free."""
        task, timetable = delay.task, self._timetable
        if delay.sooner is None:
            return delay
        before = (timetable.at(task).start or 0) - 1
        if any(self._is_valid(task, start) for start in dict.fromkeys((delay.sooner, before))):
            return delay
        if isinstance(found := self._fit(task, before), Obstacle):
            behind = next(iter(found.behind), None)
            return delay._replace(reason=found.reason, on=found.on, behind=behind, sooner=None)
        return delay._replace(reason="link", sooner=None)

    def _is_valid(self, task: Task, start: int) -> bool:
        timetable = self._timetable
        if isinstance(at := self._fit(task, start), Obstacle):
            return False
        way, old = timetable.way_of(task), timetable.at(task)
        timetable.book(way, at)
        solution = solution_in(timetable, [task])
        timetable.book(way, old)
        return not judge(self._model, replaced(solution, facts=self._solution.facts)).violations

"""How long each task can be put off without delaying the end, and the chain that cannot be.

Later tasks may be pushed along, in the order that the schedule has on each resource. It heeds
precedences, bounds on times and their differences, windows, changeovers, batches and changes in
capacity.
"""

from __future__ import annotations

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator
from heapq import heappop, heappush
from itertools import pairwise
from operator import itemgetter

from csl.compiler.horizon.deadlines import stated_deadline
from csl.compiler.mentions import conjuncts
from csl.model import expressions as ex
from csl.model.flat import Changeovers, FlatModel, Resource, Sharing, Task
from csl.model.solution import Solution
from csl.verify.placing import place
from csl.verify.sequences import Gap
from csl.verify.violation import Violations

Link = tuple[Task, Task, int]  # the first can be put off this long before it pushes the second


def slack_in(model: FlatModel, solution: Solution) -> tuple[dict[str, int], list[str]]:
    schedule = _Schedule(model, solution)
    pushers: dict[Task, list[tuple[Task, int]]] = defaultdict(list)
    for first, second, room in schedule.links():
        pushers[second].append((first, room))
    slack = schedule.limits
    # No room is negative, so Dijkstra's algorithm also copes with the cycles of greatest lags.
    # The tasks wait in a sorted list, and only those whose slack has shrunk go through the heap.
    queue: list[tuple[int, int, Task]] = []
    waiting = sorted(slack.items(), key=itemgetter(1), reverse=True)
    while queue or waiting:
        if queue and (not waiting or queue[0][0] <= waiting[-1][1]):
            room, _, task = heappop(queue)
        else:
            task, room = waiting.pop()
        for first, extra in pushers.get(task, ()) if room == slack[task] else ():
            if room + extra < slack[first]:
                slack[first] = room + extra
                heappush(queue, (room + extra, id(first), first))
    works = [task for task in schedule.placed if task.spans is None]
    path: dict[Task, None] = {}
    last = max(works, key=schedule.ends.__getitem__, default=None)
    while last is not None:
        path[last] = None
        tight = (x for x, room in pushers[last] if not room and x not in path and x.spans is None)
        last = min(tight, key=schedule.starts.__getitem__, default=None)
    chain = [task.name for task in reversed(path) if task in schedule.placed]
    return {task.name: slack[task] for task in schedule.placed}, chain


class _Schedule:
    def __init__(self, model: FlatModel, solution: Solution) -> None:
        self.model, self.solution = model, solution
        self.placed = {t: at for t in model.tasks if (at := solution.tasks[t.name]).present}
        self.starts = {task: at.start or 0 for task, at in self.placed.items()}
        self.ends = {task: at.end or 0 for task, at in self.placed.items()}
        self.makespan = makespan = max(self.ends.values(), default=0)
        self.limits = {task: makespan - end for task, end in self.ends.items()}
        for task, start in self.starts.items():
            if task.windows or task.deadline is not None:
                closes = [x.end for x in task.windows if x.start <= start]
                self._limit(
                    task,
                    min(stated_deadline(task) or 0, max(closes, default=makespan))
                    - self.ends[task],
                )

    def _limit(self, task: Task, room: int) -> None:
        self.limits[task] = max(0, min(self.limits[task], room))

    def links(self) -> Iterator[Link]:
        starts, ends = self.starts, self.ends
        for rule in self.model.rules:
            for part in conjuncts(rule.holds):
                if type(part) is ex.Precedence and part.first in starts and part.second in starts:
                    gap = starts[part.second] - (ends if part.from_end else starts)[part.first]
                    yield part.first, part.second, gap - part.least
                    if part.most is not None:
                        yield part.second, part.first, part.most - gap
                elif type(part) is ex.NoOverlap:
                    yield from self._chains(
                        {task: 1 for task in part.tasks if task in starts}, None
                    )
                elif type(part) is ex.Comparison:
                    yield from self._difference(part)
        users: dict[str, dict[Task, int]] = defaultdict(dict)
        for task, at in self.placed.items():
            for name, amount in at.uses.items():
                users[name][task] = amount
            if task.spans:
                yield from ((x, task, ends[task] - ends[x]) for x in task.spans if x in starts)
        if ordered := [x for x in self.model.resources if x.changeovers and x.changeovers.binds()]:
            evaluation = place(self.model, self.solution, Violations())
            for resource in ordered:
                rules = resource.changeovers or Changeovers()
                for changeover in evaluation.gaps(resource):
                    yield from self._across(changeover, resource, rules, users)
                for group in (
                    evaluation.groups(resource) if rules.sharing == Sharing.BATCHES else ()
                ):
                    ring = [visit.task for visit in group.visits]
                    yield from ((a, b, 0) for a, b in pairwise([*ring, ring[0]]))
        for resource in self.model.resources:
            yield from self._chains(users[resource.name], resource)

    def _across(
        self, gap: Gap, resource: Resource, rules: Changeovers, users: dict[str, dict[Task, int]]
    ) -> Iterator[Link]:
        """A changeover stands in as a task, which joins `users` if it is work."""
        before, after, _, time, _, start = gap
        if after is None:
            return
        changeover, first = Task("", resource.span), after.start - time if start is None else start
        self.starts[changeover], self.ends[changeover] = first, first + time
        self.limits[changeover] = self.makespan - first - time
        yield from ((x.task, changeover, first - x.end) for x in (before.visits if before else ()))
        yield from ((changeover, x.task, x.start - first - time) for x in after.visits)
        if start is not None:
            for held, amount in {resource: 1, **rules.helpers}.items():
                users[held.name][changeover] = amount
            if rules.is_attached:
                yield after.visits[0].task, changeover, 0

    def _difference(self, node: ex.Comparison) -> Iterator[Link]:
        times = {"start": self.starts, "end": self.ends}
        room, sides = -node.difference.constant - (node.relation == "<"), {}
        for term, weight in node.difference.terms.items():
            is_time = type(term) is ex.TaskValue and term.task in times.get(term.part, ())
            if (
                not (isinstance(term, ex.TaskValue) and is_time)
                or abs(weight) != 1
                or weight in sides
            ):
                return
            room -= weight * times[term.part][term.task]
            sides[weight] = term.task
        for sign in (1, -1) if node.relation == "==" else (1,):
            if sign in sides and -sign in sides:
                yield sides[sign], sides[-sign], max(0, int(room))
            elif sign in sides:
                self._limit(sides[sign], int(room))

    def _chains(self, amounts: dict[Task, int], resource: Resource | None) -> Iterator[Link]:
        """A task takes its units from spare capacity, or else from the tasks that ended first."""
        starts, ends = self.starts, self.ends
        periods = resource.periods if resource else []
        changes = [period.start for period in periods]
        spare = max([x.capacity for x in periods if type(x.capacity) is int], default=0)
        holders: list[tuple[int, int, Task, int]] = []  # a heap by end
        users = sorted((x for x in amounts if starts[x] < ends[x]), key=starts.__getitem__)
        for position, task in enumerate(users):
            start, finish, held = starts[task], ends[task], amounts[task]
            if changes and finish <= changes[-1]:
                self._limit(task, changes[bisect_left(changes, finish)] - finish)
            needed = held - spare if held > spare else 0
            spare -= held - needed
            while needed and holders and holders[0][0] <= start:
                end, number, earlier, amount = heappop(holders)
                yield earlier, task, start - end
                if amount > needed:
                    heappush(holders, (end, number, earlier, amount - needed))
                needed = max(0, needed - amount)
            heappush(holders, (finish, position, task, held))

"""Tasks that must go on as soon as they can: those that are running, and those that are frozen.

Pushing them into place gives their times, and a search is then quick with those fixed. Where that
leaves no solution, their starts are an objective instead.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from itertools import pairwise

from csl.compiler import algebra
from csl.compiler.algebra import all_of, compare, implies, presence
from csl.compiler.calendars import gaps_between, repainted
from csl.compiler.horizon.ranges import Ranges
from csl.compiler.perturbation import same_way
from csl.compiler.placement import held_in
from csl.model import expressions as ex
from csl.model.clock import time_text
from csl.model.expressions import Term
from csl.model.flat import FlatModel, Origin, Period, Resource, Rule, Task
from csl.model.limits import Deadline
from csl.model.record import replaced
from csl.model.solution import ScheduledTask, Solution
from csl.model.source import Span
from csl.model.working_time import Spans
from csl.solving.timetable.pushing import Pushing
from csl.solving.timetable.reading import pieces_of
from csl.solving.timetable.timetable import Timetable


class Promptness:
    """`fixed` are the tasks whose starts are settled already, and that the others go round."""

    def __init__(
        self,
        model: FlatModel,
        old: Solution,
        running: Collection[str],
        frozen: Collection[str],
        fixed: Mapping[Task, int],
    ) -> None:
        self._model, self._old, self._fixed = model, old, fixed
        self._span = Span.named("--freeze-until" if frozen else "the actuals")
        self._running = [x for x in model.tasks if x.name in running]
        self._frozen = [x for x in model.tasks if x.name in frozen]
        self._frozen.sort(key=lambda x: (old.tasks[x.name].start, old.tasks[x.name].end, x.number))
        self.tasks = [x for x in (*self._running, *self._frozen) if x not in fixed]
        self._queues: defaultdict[Resource, list[Task]] = defaultdict(list)
        for task in self._frozen:
            at = old.tasks[task.name]
            for resource in held_in(task, at) if at.start != at.end else ():
                if not resource.is_calendar and all(
                    x.capacity in (0, resource.one) or _is_switch(x.capacity)
                    for x in resource.periods
                ):
                    self._queues[resource].append(task)

    def rules(self) -> Iterator[Rule]:
        """Frozen tasks keep their choices and their order, and start no earlier than they did."""
        for task in self._frozen:
            at = self._old.tasks[task.name]
            is_late_enough = compare(ex.TaskValue(task, "start"), ">=", at.start or 0)
            holds = all_of((presence(task), is_late_enough, same_way(task, at, False)))
            yield self._rule(holds, f"{task.name} is frozen")
        for resource, queue in self._queues.items():
            for first, second in pairwise(queue):
                from_end = (self._old.tasks[first.name].end or 0) <= (
                    self._old.tasks[second.name].start or 0
                )
                label = f"{first.name} is frozen before {second.name} on {resource.name}"
                yield self._rule(ex.Precedence(first, second, from_end, 0, None), label)

    def _rule(self, holds: ex.Truth, label: str) -> Rule:
        return Rule(holds, Origin(self._span, label))

    def lateness(self) -> Term:
        return algebra.total(ex.TaskValue(task, "start") for task in self.tasks)

    def others_wait(self, resources: Collection[Resource] | None = None) -> Iterator[Rule]:
        """On a resource of capacity 1, no other task goes before the frozen ones."""
        exempt = {*self._running, *self._frozen, *self._fixed}
        for resource in self._queues if resources is None else resources:
            last = self._queues[resource][-1]
            for task in (x for x in resource.users if x not in exempt and x.spans is None):
                holds = compare(ex.Held(task, resource), ">=", 1)
                waits = ex.Precedence(last, task, False, 0, None)
                label = f"{task.name} comes after the frozen tasks on {resource.name}"
                yield self._rule(implies(holds, waits), label)

    def places(
        self, model: FlatModel, floors: Mapping[Task, int], deadline: Deadline
    ) -> dict[Task, ScheduledTask]:
        """Where they come to lie, if no other task is in their way. `model` has their rules."""
        tasks = [*self._fixed, *self.tasks]
        old = {x.name: self._old.tasks[x.name] for x in tasks if x.name in self._old.tasks}
        for task in self._running:  # they keep their order, but not their times
            at = old[task.name]
            old[task.name] = replaced(at, start=0, end=1 + (at.start or 0), pieces=None, turns=None)
        first = sorted(self._running, key=lambda task: old[task.name].end or 0)
        timetable = Timetable(model, replaced(self._old, tasks=old))
        Pushing(timetable, self._fixed, floors, deadline, first).settle(tasks)
        return {task: timetable.at(task) for task in self.tasks}

    def settling(
        self, places: Mapping[Task, ScheduledTask]
    ) -> tuple[list[Rule], dict[Resource, list[Period]]]:
        """Rules that keep them in those places, and calendars with the gaps before them closed."""
        rules = []
        for task, at in places.items():
            parts = {"start": at.start or 0, "end": at.end or 0}
            holds = all_of(compare(ex.TaskValue(task, x), "==", time) for x, time in parts.items())
            label = f"{task.name} goes on at {time_text(at.start, self._model.clock)}"
            rules.append(self._rule(holds, label))
        closable = [x for x in self._queues if self._may_close(x)]
        rules += self.others_wait([x for x in self._queues if x not in closable])
        return rules, {x: repainted(x.periods, self._gaps_on(x, places), 0) for x in closable}

    def longest_hold(self, places: Mapping[Task, ScheduledTask]) -> tuple[int, list[Resource]]:
        """The last start of a frozen task, and the resources that wait for one that starts then."""
        starts = {
            x: places[queue[-1]].start or 0
            for x, queue in self._queues.items()
            if queue[-1] in places
        }
        last = max(starts.values(), default=0)
        return last, [resource for resource, start in starts.items() if start == last]

    def _may_close(self, resource: Resource) -> bool:
        """Whether closing it in its gaps does nothing but keep other tasks out of them."""
        if resource.changeovers and resource.changeovers.is_work:
            return False
        helps = any(
            resource in x.changeovers.helpers for x in self._model.resources if x.changeovers
        )
        lines = (use for task in resource.users for use in task.possible_uses() if use.takes_turns)
        is_spanned = any(task.spans is not None for task in resource.users)
        return not (helps or is_spanned or any(resource in use.resources for use in lines))

    def _gaps_on(self, resource: Resource, places: Mapping[Task, ScheduledTask]) -> Spans:
        taken: list[tuple[int, int]] = []
        for task, at in places.items():
            if resource in held_in(task, at):
                taken += pieces_of(at) if task.preemptive else [(at.start or 0, at.end or 0)]
        last = max((start for start, _ in taken), default=0)
        # A fixed task's end may yet change, so all is left open from it to the next that is placed.
        for task, start in self._fixed.items():
            if resource in held_in(task, self._old.tasks.get(task.name, ScheduledTask(False))):
                taken.append((start, min((a for a, _ in taken if a > start), default=start)))
        return gaps_between(taken, last)


def _is_switch(capacity: Term) -> bool:
    return isinstance(capacity, ex.Expr) and Ranges().of(capacity)[1] <= 1

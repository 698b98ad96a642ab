"""A model seen as a plain project, as the dedicated scheduling algorithms need it."""

from __future__ import annotations

from collections import Counter
from graphlib import CycleError, TopologicalSorter
from typing import NamedTuple

from csl.compiler.horizon.deadlines import stated_deadline
from csl.compiler.mentions import conjuncts
from csl.compiler.symmetry import is_rigid
from csl.model import expressions as ex
from csl.model.diagnostics import Refusal
from csl.model.flat import FlatModel, Task
from csl.model.solution import ScheduledTask, Solution
from csl.model.source import Span

Gaps = list[tuple[int, int]]  # another task, and the least time between the two starts


class Project(NamedTuple):
    """Tasks and resources are numbers. `order` puts each task after those that precede it."""

    model: FlatModel
    durations: list[int]
    needs: list[list[tuple[int, int]]]  # resource and amount
    capacities: list[int]
    before: list[Gaps]
    after: list[Gaps]
    order: list[int]
    latest_end: int | None  # of any task

    def window(self, task: int) -> tuple[int, int | None]:
        own = self.model.tasks[task]
        ends = [end for end in (stated_deadline(own), self.latest_end) if end is not None]
        return max([own.release, *(x.start for x in own.windows)]), min(ends, default=None)

    def machines(self, algorithm: str) -> list[list[int]]:
        """The tasks on each resource, if no two of them can share it."""
        users: list[list[tuple[int, int]]] = [[] for _ in self.capacities]
        for task, needs in enumerate(self.needs):
            for resource, amount in needs:
                users[resource].append((amount, task))
        machines = []
        for resource, (capacity, loads) in enumerate(zip(self.capacities, users, strict=True)):
            amounts = sorted(amount for amount, _ in loads)
            if sum(amounts) <= capacity:
                continue
            if sum(amounts[:2]) <= capacity:
                message = f"{algorithm} orders tasks on machines, and this resource can be shared"
                raise Refusal(message, self.model.resources[resource].span, "try settimes")
            machines.append([task for _, task in loads])
        return machines

    def solution(self, starts: list[int]) -> Solution:
        solution = Solution()
        for task, start, duration in zip(self.model.tasks, starts, self.durations, strict=True):
            uses = Counter[str]()
            for use in task.possible_uses():
                uses[use.resources[0].name] += _whole(use.amount)
            mode = task.modes[0].label if task.modes else None
            solution.tasks[task.name] = ScheduledTask(
                True, start, start + duration, mode, dict(uses)
            )
        return solution


def project_of(model: FlatModel, algorithm: str) -> Project:
    """These algorithms discard schedules, which is safe only if nothing else bears on the times."""

    def refusal(reason: str, span: Span | None) -> Refusal:
        message = f"{algorithm} needs only tasks, precedences, fixed capacities and the makespan"
        return Refusal(f"{message}, but {reason}", span, "leave out --algorithm, or try probing")

    if model.old_schedule is not None:
        raise refusal("rescheduling wants each task near its old time", None)
    for variable in model.variables:
        raise refusal("this is a variable", variable.span)
    for value, maximize, span in model.objectives:
        if maximize or value is not model.makespan or len(model.objectives) > 1:
            raise refusal("this is another objective", span)
    for resource in model.resources:
        if (
            (resource.changeovers and resource.changeovers.binds())
            or len(resource.periods) > 1
            or type(resource.periods[0].capacity) is not int
        ):
            raise refusal("this resource has setups or a capacity that varies", resource.span)
    for stock in model.stocks:
        raise refusal("this is a stock", stock.span)
    for task in model.tasks:
        if not is_rigid(task) or len(task.windows) > 1:
            raise refusal(f"{task.name} has more to decide than its start", task.span)
    numbers = {task: number for number, task in enumerate(model.tasks)}
    durations = [_whole(task.durations()[0].least) for task in model.tasks]
    places = {resource: number for number, resource in enumerate(model.resources)}
    capacities = [_whole(resource.periods[0].capacity) for resource in model.resources]
    needs = [Counter[int]() for _ in durations]
    for task, number in numbers.items():
        for use in task.possible_uses():
            needs[number][places[use.resources[0]]] += _whole(use.amount)
    before: list[Gaps] = [[] for _ in durations]
    after: list[Gaps] = [[] for _ in durations]
    ends = [] if model.horizon is None else [model.horizon]
    for rule in model.rules:
        for part in conjuncts(rule.holds):
            if isinstance(part, ex.NoOverlap):
                for task in part.tasks:
                    needs[numbers[task]][len(capacities)] = 1
                capacities.append(1)
            elif (end := _makespan_bound(part)) is not None:
                ends.append(end)
            elif isinstance(part, ex.Precedence) and (gap := _gap(part)) is not None:
                before[numbers[part.second]].append((numbers[part.first], gap))
                after[numbers[part.first]].append((numbers[part.second], gap))
            else:
                raise refusal("this rule is of another kind", rule.origin.span)
    try:
        graph = {task: [other for other, _ in gaps] for task, gaps in enumerate(before)}
        order = list(TopologicalSorter(graph).static_order())
    except CycleError as cycle:
        task = model.tasks[cycle.args[1][0]]
        raise refusal(f"{task.name} precedes itself", task.span) from None
    held = [
        list((+x).items()) if length else [] for x, length in zip(needs, durations, strict=True)
    ]
    return Project(
        model, durations, held, capacities, before, after, order, min(ends, default=None)
    )


def _whole(term: ex.Term) -> int:
    assert isinstance(term, int)
    return term


def _gap(link: ex.Precedence) -> int | None:
    gap = link.least + link.from_end * _duration(link.first)
    return gap if gap >= 0 and link.most is None else None


def _duration(task: Task) -> int:
    return _whole(task.durations()[0].least)


def _makespan_bound(truth: ex.Truth) -> int | None:
    if not isinstance(truth, ex.Comparison) or truth.relation == "==":
        return None
    (term, weight), *others = truth.difference.terms.items()
    if others or not isinstance(term, ex.Makespan) or weight < 0:
        return None
    room = -truth.difference.constant
    return -(-room // weight) - 1 if truth.relation == "<" else room // weight

"""Plan-space planning: best-first search over partial plans with causal links."""

from __future__ import annotations

from collections.abc import Iterator
from heapq import heappop, heappush
from itertools import count
from typing import NamedTuple

from csl.algorithms.planning.findings import Findings
from csl.algorithms.planning.forward import landmarks_of
from csl.algorithms.planning.plain import Plain, PlainTask
from csl.compiler.planning.reachability import bits_in
from csl.model.limits import Deadline

_START, _FINISH = 0, 1
_MOST_NODES = 1_000_000


class _Partial(NamedTuple):
    """`later[s]` has a bit for each step that must follow step `s`."""

    steps: tuple[Plain, ...]
    later: tuple[int, ...]
    links: tuple[tuple[int, int, int], ...]  # producer, fact and consumer
    open_goals: tuple[tuple[int, int], ...]  # fact and consumer

    def ordered(self, first: int, second: int) -> _Partial | None:
        if first == second or self.later[second] >> first & 1:
            return None
        gained = self.later[second] | 1 << second
        later = [
            x | gained if n == first or x >> first & 1 else x for n, x in enumerate(self.later)
        ]
        return self._replace(later=tuple(later))


def search_plans(findings: Findings, is_greedy: bool, most_steps: int, deadline: Deadline) -> None:
    """A partial plan costs at least its steps, and each landmark that none of them is in."""
    task, landmarks = PlainTask(findings.task, deadline), landmarks_of(findings.task)
    members = [(cost, set(operators)) for cost, operators in landmarks]
    queue: list[tuple[float, int, int, _Partial]] = []
    ticket, was_cut_off = count(), False

    def push(plan: _Partial) -> None:
        numbers = {step.number for step in plan.steps}
        estimate: float = sum(cost for cost, operators in members if numbers.isdisjoint(operators))
        if is_greedy:
            estimate = len(plan.steps) + sum(1 + task.costs[fact] for fact, _ in plan.open_goals)
        else:
            estimate += sum(step.cost for step in plan.steps)
        heappush(queue, (estimate, len(plan.steps) + len(plan.open_goals), -next(ticket), plan))

    for goal in task.goals:
        ends = (Plain(-1, 0, 0, task.initial, 0), Plain(-1, 0, goal, 0, 0))
        push(_Partial(ends, (1 << _FINISH, 0), (), tuple((x, _FINISH) for x in bits_in(goal))))
    for expanded in count(1):
        if not queue or len(queue) > _MOST_NODES:
            break
        deadline.check()
        total, _, _, plan = heappop(queue)
        findings.statistics["nodes"] = expanded
        if not (is_greedy or was_cut_off) and total > findings.bound:
            findings.raise_bound(int(total))
        if (resolvers := _resolvers(task, plan)) is None:
            order = sorted(range(2, len(plan.steps)), key=lambda n: -plan.later[n].bit_count())
            findings.offer([plan.steps[n].number for n in order])
            return
        for refined in resolvers:
            was_cut_off |= len(refined.steps) - 2 > most_steps
            if len(refined.steps) - 2 <= most_steps:
                push(refined)
    if not (queue or was_cut_off):
        findings.settle()


def _resolvers(task: PlainTask, plan: _Partial) -> list[_Partial] | None:
    """The ways to repair the flaw that has the fewest, or None if there is no flaw."""
    fewest: list[_Partial] | None = None
    for producer, fact, consumer in plan.links:
        for threat, step in enumerate(plan.steps):
            is_outside = plan.later[threat] >> producer & 1 or plan.later[consumer] >> threat & 1
            clashes = step.excludes >> fact & 1 or step.needs & task.rivals[fact]
            if clashes and not is_outside and threat not in (producer, consumer):
                ways = [
                    x for x in (plan.ordered(threat, producer), plan.ordered(consumer, threat)) if x
                ]
                if len(ways) < 2:
                    return ways
                fewest = fewest or ways
    if fewest or not plan.open_goals:
        return fewest

    def width(goal: tuple[int, int]) -> int:
        return len(task.achievers[goal[0]]) + sum(x.gives >> goal[0] & 1 for x in plan.steps)

    return list(_supports(task, plan, min(reversed(plan.open_goals), key=width)))


def _supports(task: PlainTask, plan: _Partial, goal: tuple[int, int]) -> Iterator[_Partial]:
    fact, consumer = goal
    rest = tuple(x for x in plan.open_goals if x != goal)
    for producer, step in enumerate(plan.steps):
        if step.gives >> fact & 1 and (linked := plan.ordered(producer, consumer)):
            yield linked._replace(links=(*plan.links, (producer, fact, consumer)), open_goals=rest)
    new = len(plan.steps)
    for step in task.achievers[fact]:
        later = (
            plan.later[_START] | 1 << new,
            *plan.later[1:],
            plan.later[consumer] | 1 << consumer,
        )
        needs = tuple((x, new) for x in bits_in(step.needs))
        yield _Partial(
            (*plan.steps, step), later, (*plan.links, (new, fact, consumer)), rest + needs
        )

"""Regression: A* from the goal back to the initial state, over sets of facts."""

from __future__ import annotations

from heapq import heappop, heappush
from math import inf

from csl.algorithms.planning.findings import Findings
from csl.algorithms.planning.plain import PlainTask
from csl.compiler.planning.reachability import bits_in
from csl.model.limits import Deadline

MOST_NODES = 3_000_000


def search_backward(
    findings: Findings, is_greedy: bool, most_steps: int, deadline: Deadline
) -> None:
    """A subgoal costs at least its dearest fact. Greedy search goes by the sum of them."""
    task = PlainTask(findings.task, deadline)
    arrivals: dict[int, tuple[int, int, int, int]] = {}  # cost, steps, operator and later subgoal
    queue: list[tuple[float, float, int, int]] = []

    def reach(goal: int, cost: int, steps: int, operator: int, later: int) -> None:
        if goal in arrivals and arrivals[goal][0] <= cost:
            return
        facts = list(bits_in(goal))
        estimate = (sum if is_greedy else max)([0.0, *(task.costs[fact] for fact in facts)])
        if estimate < inf and not any(task.rivals[fact] & goal for fact in facts):
            arrivals[goal] = (cost, steps, operator, later)
            heappush(queue, (estimate + cost * (not is_greedy), estimate, cost, goal))

    for goal in task.goals:
        reach(goal, 0, 0, -1, goal)
    expanded, was_cut_off = 0, False
    while queue and len(arrivals) < MOST_NODES:
        total, _, cost, goal = heappop(queue)
        if cost > arrivals[goal][0]:
            continue
        deadline.check()
        if not (is_greedy or was_cut_off) and total > findings.bound:
            findings.raise_bound(int(total))
        if goal & task.initial == goal:
            plan = []
            while arrivals[goal][2] >= 0:
                plan.append(arrivals[goal][2])
                goal = arrivals[goal][3]
            findings.offer(plan)
            return
        findings.statistics["nodes"] = expanded = expanded + 1
        steps = arrivals[goal][1]
        was_cut_off |= steps == most_steps
        relevant = {x: None for fact in bits_in(goal) for x in task.achievers[fact]}
        for number, price, needs, gives, excludes in relevant if steps < most_steps else ():
            if not excludes & goal:
                reach(goal & ~gives | needs, cost + price, steps + 1, number, goal)
    if not (queue or was_cut_off):
        findings.settle()

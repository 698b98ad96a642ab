"""Finds groups of tasks that may not overtake each other, as the jobs of a permutation shop."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from graphlib import CycleError, TopologicalSorter

from csl.compiler.lowering.machines import opposed_orders, take_turns
from csl.model.expressions import SameOrder, Truth
from csl.model.flat import Task
from csl.model.structure import Arc

Group = tuple[Task, ...]


def find_bundles(rules: list[Truth]) -> tuple[list[Group], list[Truth]]:
    """Groups of which each pair has a rule that one goes first at every stage, and the other rules.

    The tasks at one place in the groups are a stage.
    """
    if found := _in_same_order(rules):
        return found
    pairs: set[frozenset[Group]] = set()
    groups: dict[Group, None] = {}
    others = []
    for rule in rules:
        if opposed := opposed_orders(rule):
            pairs.add(frozenset(opposed))
            groups |= dict.fromkeys(opposed)
        else:
            others.append(rule)
    members = Counter(task for group in groups for task in group)
    is_plain = all(n == 1 and task.spans is None for task, n in members.items())
    is_complete = sum(len(pair) == 2 for pair in pairs) == len(groups) * (len(groups) - 1) // 2
    if is_plain and is_complete and all(len(pair) == 2 for pair in pairs):
        return list(groups), others
    return [], rules


def _in_same_order(rules: list[Truth]) -> tuple[list[Group], list[Truth]] | None:
    """The largest set of stages that `same_order` rules tie together."""
    stages: dict[Group, list[Group]] = {}
    for rule in rules:
        if type(rule) is SameOrder and all(map(_is_stage, (rule.firsts, rule.seconds))):
            first, second = (stages.setdefault(x, [x]) for x in (rule.firsts, rule.seconds))
            if first is not second:
                first += second
                stages |= dict.fromkeys(second, first)
    tied = max(stages.values(), key=lambda lists: len(lists) * len(lists[0]), default=[])
    tasks = [task for stage in tied for task in stage]
    if not tied or len(set(tasks)) < len(tasks):
        return None
    others = [
        x for x in rules if not (type(x) is SameOrder and x.firsts in tied and x.seconds in tied)
    ]
    return list(zip(*tied, strict=True)), others


def _is_stage(tasks: Group) -> bool:
    return take_turns(tasks) and not any(task.optional for task in tasks)


def can_stay_together(bundles: Sequence[Sequence[int]], arcs: Sequence[Arc]) -> bool:
    """Whether no chain of precedences leaves a bundle and comes back to it."""
    leaders = {member: bundle[0] for bundle in bundles for member in bundle}
    order = TopologicalSorter[int]()
    for origin, to, lag in arcs:
        first, second = (leaders.get(point // 2, point // 2) for point in (origin, to))
        if first != second and lag >= 0 and to % 2 == 0:
            order.add(second, first)
    try:
        order.prepare()
    except CycleError:
        return False
    return True

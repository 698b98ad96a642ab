"""Finds the sets of Boolean facts of which at most one holds, to make each a single variable."""

from __future__ import annotations

from collections import defaultdict

from csl.model.planning import Operator, PlanningTask


def find_groups(
    task: PlanningTask, operators: list[Operator], variables: set[int], partners: list[int]
) -> list[list[int]]:
    """Groups of the true facts of two-valued `variables`, with no fact in two of them.

    A group grows along the operators that trade one fact for another.
    """
    candidates = {task.domains[x][1] for x in variables if len(task.domains[x]) == 2}
    for _, _, _, effects in operators:
        candidates -= {task.domains[task.variable_of[fact]][-1] for fact, when in effects if when}
    trades: dict[int, dict[int, None]] = defaultdict(dict)
    for _, _, needs, effects in operators:
        lost = [fact + 1 for fact, _ in effects if fact + 1 in candidates and fact + 1 in needs]
        for gained in (fact for fact, _ in effects if fact in candidates):
            for fact in lost:
                trades[fact][gained] = trades[gained][fact] = None
    found: list[list[int]] = []
    covered: set[int] = set()
    for seed in sorted(candidates):
        if seed not in covered:
            found.append(_grow(seed, trades, partners))
            covered.update(found[-1])
    groups, taken = [], set[int]()
    while len(largest := max(found, key=len, default=[])) > 1:
        groups.append(largest)
        taken.update(largest)
        found = [rest for group in found if len(rest := [x for x in group if x not in taken]) > 1]
    return groups


def _grow(seed: int, trades: dict[int, dict[int, None]], partners: list[int]) -> list[int]:
    group, compatible = [seed], partners[seed]
    for member in group:
        for fact in trades[member]:
            if not compatible >> fact & 1:
                group.append(fact)
                compatible |= partners[fact]
    return group

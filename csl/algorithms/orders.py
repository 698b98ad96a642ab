"""Fixed orders of variables, from the scopes of the constraints."""

from __future__ import annotations

from collections import Counter
from heapq import heapify, heappop, heappush

from csl.model.limits import Deadline


def order_for(
    name: str | None, count: int, scopes: list[list[int]], deadline: Deadline
) -> list[int]:
    """For dvo it is the order that breaks ties: by the number of constraints."""
    if name is None:
        return list(range(count))
    if name == "dvo":
        constraints = Counter(variable for scope in scopes if len(scope) > 1 for variable in scope)
        return sorted(range(count), key=lambda variable: -constraints[variable])
    neighbours = [{variable} for variable in range(count)]
    for scope in deadline.pacing(scopes):
        for variable in scope:
            neighbours[variable].update(scope)
    if name == "deg":
        return sorted(range(count), key=lambda variable: -len(neighbours[variable]))
    return _minimum_width(neighbours, deadline)


def _minimum_width(neighbours: list[set[int]], deadline: Deadline) -> list[int]:
    """From last to first, the variable with the fewest neighbours left (Freuder 1982)."""
    queue = [(len(others), -variable) for variable, others in enumerate(neighbours)]
    heapify(queue)
    placed: dict[int, None] = {}
    while len(placed) < len(neighbours):
        if (variable := -heappop(queue)[1]) not in placed:
            deadline.check()
            placed[variable] = None
            for other in neighbours[variable] - {variable}:
                neighbours[other].discard(variable)
                heappush(queue, (len(neighbours[other]), -other))
    return list(reversed(placed))

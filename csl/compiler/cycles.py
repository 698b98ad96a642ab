"""Finds the strongly connected components of a graph (Tarjan 1972), without recursion."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Iterator
from typing import TypeVar

T = TypeVar("T", bound=Hashable)


def components(roots: Iterable[T], following: Callable[[T], Iterable[T]]) -> Iterator[list[T]]:
    """Each comes after those that it leads to, with its nodes in the order that they were left."""
    numbers: dict[T, int] = {}
    lowest: dict[T, int] = {}  # of the nodes in no component yet
    left: list[T] = []
    for root in roots:
        path: list[tuple[T, Iterator[T], int]] = []
        entering: list[T] = [root] * (root not in numbers)
        while entering or path:
            for node in entering:
                numbers[node] = lowest[node] = len(numbers)
                path.append((node, iter(following(node)), len(left)))
            node, others, mark = path[-1]
            entering = []
            for other in others:
                if other not in numbers:
                    entering = [other]
                    break
                lowest[node] = min(lowest[node], lowest.get(other, lowest[node]))
            if entering:
                continue
            path.pop()
            left.append(node)
            if lowest[node] < numbers[node]:
                lowest[path[-1][0]] = min(lowest[path[-1][0]], lowest[node])
                continue
            component, left[mark:] = left[mark:], []
            for member in component:
                del lowest[member]
            yield component

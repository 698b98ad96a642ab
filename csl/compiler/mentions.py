"""Finds the tasks that expressions are about."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from csl.model import expressions as ex
from csl.model.expressions import Expr, Term
from csl.model.flat import Task


def tasks_in(terms: Iterable[Term], seen: set[Expr]) -> Iterator[Task]:
    """Skips the nodes in `seen`, and adds to it. `makespan` is about no task in particular."""
    pending = list(terms)
    while pending:
        node = pending.pop()
        if not isinstance(node, Expr) or node in seen:
            continue
        seen.add(node)
        if isinstance(node, (ex.TaskValue, ex.Presence, ex.Held)):
            yield node.task
        elif isinstance(node, ex.Precedence):
            yield from (node.first, node.second)
        elif isinstance(node, ex.NoOverlap):
            yield from node.tasks
        else:
            pending += ex.operands_of(node)


def conjuncts(truth: ex.Truth) -> Iterable[ex.Truth]:
    if type(truth) is ex.Junction and truth.every:
        return [part for operand in truth.operands for part in conjuncts(operand)]
    return (truth,)

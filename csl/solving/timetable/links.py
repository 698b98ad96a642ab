"""The parts of the rules that bear on each task, and which tasks can mend each by waiting."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from csl.compiler import algebra
from csl.compiler.mentions import conjuncts, nodes_in, tasks_in
from csl.model import expressions as ex
from csl.model.expressions import Expr, Term, Truth
from csl.model.flat import FlatModel, Period, Resource, Rule, Task

# A rule about more tasks than this is a total of some sort, and no link between them.
_MOST_TASKS = 100
_LATER, _EARLIER, _EITHER = 1, -1, 0


class Link(NamedTuple):
    """A part of a rule. A task among its `followers` may mend it by starting later."""

    holds: Truth
    rule: Rule
    tasks: tuple[Task, ...]
    followers: tuple[Task, ...]


class Links:
    """`of` has the links that mention each task, or a task that spans it.

    A rule that tasks must not overlap is no link. It is a resource in `exclusions`.
    """

    def __init__(self, model: FlatModel) -> None:
        self.of: defaultdict[Task, list[Link]] = defaultdict(list)
        self.exclusions: defaultdict[Task, list[Resource]] = defaultdict(list)
        for rule in model.rules:
            for part in sides_of(rule.holds):
                self._add(part, rule)

    def _add(self, part: Truth, rule: Rule) -> None:
        if type(part) is ex.NoOverlap:
            resource = Resource(rule.describe(), rule.origin.span, [Period(0, 1)])
            for task in part.tasks:
                self.exclusions[task].append(resource)
            return
        if type(part) is ex.Precedence and not (part.first.spans or part.second.spans):
            link = Link(part, rule, (part.first, part.second), (part.second,))
        else:
            tasks = tuple(dict.fromkeys(x for y in tasks_in([part], set()) for x in leaves_of(y)))
            if len(tasks) > _MOST_TASKS:
                return
            followers = (x for task in _followers(part, _LATER, set()) for x in leaves_of(task))
            link = Link(part, rule, tasks, tuple(dict.fromkeys(followers)))
        for task in link.tasks:
            self.of[task].append(link)


def leaves_of(task: Task) -> list[Task]:
    """The task, or if it spans others, the innermost of those."""
    return [task] if task.spans is None else [x for part in task.spans for x in leaves_of(part)]


def sides_of(truth: Truth) -> Iterator[Truth]:
    """The parts of a conjunction. A bound on two sides is two parts, as each can fail alone."""
    for part in conjuncts(truth):
        if type(part) is ex.Precedence and part.most is not None:
            first, second = part.first, part.second
            yield ex.Precedence(first, second, part.from_end, part.least, None)
            gap = algebra.gap_between(first, second, part.from_end)
            both = algebra.all_of(map(algebra.presence, (first, second)))
            yield algebra.implies(both, algebra.compare(gap, "<=", part.most))
        elif type(part) is ex.Comparison and part.relation == "==" and _has_times(part):
            yield from (algebra.compare(part.difference, x, 0) for x in ("<=", ">="))
        else:
            yield part


def _has_times(comparison: ex.Comparison) -> bool:
    nodes = nodes_in([comparison], set())
    return any(type(x) is ex.TaskValue and x.part in ("start", "end") for x in nodes)


def _followers(term: Term, sense: int, seen: set[tuple[Expr, int]]) -> Iterator[Task]:
    """The tasks whose later times may raise a term, or with the sense _EARLIER lower it."""
    if not isinstance(term, Expr) or (term, sense) in seen:
        return
    seen.add((term, sense))
    match term:
        case ex.TaskValue():
            yield from [term.task] * (term.part in ("start", "end") and sense != _EARLIER)
        case ex.Precedence():
            is_range = term.most is not None
            yield from [term.second] * (is_range or sense != _EARLIER)
            yield from [term.first] * (is_range or sense != _LATER)
        case ex.Presence() | ex.Held():
            return
        case ex.Sum():
            for operand, weight in term.terms.items():
                yield from _followers(operand, sense if weight > 0 else -sense, seen)
        case ex.Comparison():
            yield from _followers(term.difference, -sense * (term.relation != "=="), seen)
        case ex.Not():
            yield from _followers(term.operand, -sense, seen)
        case ex.Lookup():
            yield from _followers(term.index, _EITHER, seen)
            yield from (x for y in term.options.values() for x in _followers(y, sense, seen))
        case ex.Curve():
            yield from _followers(term.time, sense * (term.tariff.extremes[0] >= 0), seen)
        case ex.Greatest() | ex.Junction() | ex.Deferred():
            yield from (x for y in ex.operands_of(term) for x in _followers(y, sense, seen))
        case _:
            yield from tasks_in([term], set())

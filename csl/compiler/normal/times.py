"""Reads times, and bounds on their differences, out of expressions."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from fractions import Fraction
from math import ceil, floor
from typing import NamedTuple

from csl.compiler import algebra
from csl.compiler.normal.rewriting import linear_parts
from csl.model import expressions as ex
from csl.model.expressions import Expr, Term, Truth
from csl.model.flat import Task
from csl.model.numbers import Number

Point = tuple[Task, bool]  # a task, and whether its end is meant


class Lag(NamedTuple):
    """`earlier + least <= later`, unless one of the two tasks is absent."""

    earlier: Point
    later: Point
    least: int


class Moment(NamedTuple):
    """`slope * time + constant`, or `fallback` if it has one and its task is absent."""

    point: Point
    slope: Number
    constant: Number
    fallback: Number | None = None


def point_of(node: Term) -> Point | None:
    if type(node) is ex.TaskValue and node.part in ("start", "end"):
        return node.task, node.part == "end"
    return None


def time_at(point: Point) -> ex.TaskValue:
    return ex.TaskValue(point[0], "end" if point[1] else "start")


def moment_of(term: Term) -> Moment | None:
    """The term as a line in one time, if it is one and has a value when the task is absent."""
    terms, constant = linear_parts(term)
    if len(terms) != 1:
        return None
    [(node, slope)] = terms.items()
    if point := point_of(node):
        return None if point[0].optional else Moment(point, slope, constant)
    if type(node) is not ex.Lookup or type(node.index) is not ex.Presence:
        return None
    fallback, (inner, shift) = node.options.get(0), linear_parts(node.options.get(1, 0))
    if fallback is None or isinstance(fallback, Expr) or len(inner) != 1:
        return None
    [(time, scale)] = inner.items()
    if (point := point_of(time)) is None or point[0] is not node.index.task:
        return None
    return Moment(point, slope * scale, slope * shift + constant, slope * fallback + constant)


def fixed_work(task: Task) -> int | None:
    """The task's duration, if no decision changes it."""
    lengths = {x for least, most, *_ in task.durations() for x in (least, most)}
    if len(lengths) != 1 or task.spans is not None:
        return None
    return length if type(length := lengths.pop()) is int else None


def fixed_length(task: Task) -> int | None:
    """The time from the task's start to its end, if no decision changes it."""
    return None if task.may_stop() else fixed_work(task)


def alternatives(truth: Truth) -> Iterator[Truth]:
    """The parts of a disjunction, however it is nested or negated."""
    if type(truth) is ex.Junction and not truth.every:
        for operand in truth.operands:
            yield from alternatives(operand)
    elif type(truth) is ex.Not and type(inner := truth.operand) is ex.Junction and inner.every:
        for operand in inner.operands:
            yield from alternatives(algebra.negation(operand))
    else:
        yield truth


def guarded(truth: Truth) -> tuple[list[Task], list[Truth]]:
    """The tasks whose absence satisfies a condition, and its other alternatives."""
    guards, others = [], list[Truth]()
    for part in alternatives(truth):
        if type(part) is ex.Not and type(part.operand) is ex.Presence:
            guards.append(part.operand.task)
        else:
            others.append(part)
    return guards, others


def if_present(tasks: Iterable[Task], truth: Truth) -> Truth:
    absences = [algebra.negation(algebra.presence(task)) for task in dict.fromkeys(tasks)]
    return algebra.any_of([*absences, truth])


def as_inequality(truth: Truth) -> Truth:
    """The condition, with a negated inequality turned round."""
    inner = truth.operand if type(truth) is ex.Not else None
    if type(inner) is ex.Comparison and inner.relation != "==":
        return algebra.compare(inner.difference, ">" if inner.relation == "<=" else ">=", 0)
    return truth


def least_gap(constant: Number, weight: Number, relation: str) -> int:
    """The least whole `gap` for which `constant - weight * gap` stands in the relation to 0."""
    exact = constant if weight == 1 else Fraction(constant) / weight
    return floor(exact) + 1 if relation == "<" else ceil(exact)


def lag_in(truth: Truth) -> Lag | None:
    """What an inequality between two times says, if both tasks are present."""
    if type(truth) is ex.Precedence and truth.most is None:
        return Lag((truth.first, truth.from_end), (truth.second, False), truth.least)
    if type(truth) is not ex.Comparison or truth.relation == "==":
        return None
    if len(truth.difference.terms) != 2:
        return None
    (first, weight), (second, other) = truth.difference.terms.items()
    earlier, later = point_of(first), point_of(second)
    if earlier is None or later is None or weight != -other:
        return None
    least = least_gap(truth.difference.constant, max(weight, -weight), truth.relation)
    return Lag(earlier, later, least) if weight > 0 else Lag(later, earlier, least)


def stated_lag(rule: Truth) -> Lag | None:
    """The lag that says all that a rule says, guards on presence included."""
    if type(rule) is ex.Precedence:
        return lag_in(rule)
    guards, others = guarded(rule)
    lag = lag_in(others[0]) if len(others) == 1 else None
    return lag if lag and are_own_guards(guards, (lag.earlier[0], lag.later[0])) else None


def are_own_guards(guards: Iterable[Task], tasks: Iterable[Task]) -> bool:
    """Whether the guards are just those of the tasks that may be absent."""
    return set(guards) == {task for task in tasks if task.optional}


def end_to_start(lag: Lag) -> Lag:
    """The same lag from an end to a start, if fixed lengths allow that and it is not negative."""
    (first, from_end), (second, to_end), least = lag
    before, after = 0 if from_end else fixed_length(first), fixed_length(second) if to_end else 0
    if before is None or after is None or least < before + after:
        return lag
    return Lag((first, True), (second, False), least - before - after)


def rule_of(lag: Lag) -> Truth:
    """A precedence, or for a lag that leads to an end, a comparison under guards."""
    (first, from_end), (second, to_end), least = lag
    if not to_end:
        return ex.Precedence(first, second, from_end, least, None)
    gap = algebra.minus(time_at(lag.later), time_at(lag.earlier))
    return if_present((first, second), algebra.compare(gap, ">=", least))

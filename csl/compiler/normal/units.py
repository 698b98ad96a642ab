"""Divides all times by their common divisor, where that loses no optimum.

Takes a model whose lags and limits are stated. Leaves one whose times have no common divisor, or in
which a time may matter in some other way than those below.

Round every start and end of a solution down to a multiple of the divisor. A duration or a lag
stays within bounds that are multiples, a time stays past a release that is one, and no time grows.
Loads and stock levels become what they were at the last instant of each step. So the result is a
solution, and no worse, if all else that reads a time wants it early.
"""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction
from math import gcd

from csl.compiler import algebra
from csl.compiler.normal.copying import rewritten
from csl.compiler.normal.directions import HIGHER, LOWER, directions, ranges_in, wishes_beside_rules
from csl.compiler.normal.rewriting import Rewriter, linear_parts
from csl.compiler.normal.step import Step
from csl.compiler.normal.times import lag_in, least_gap, moment_of, point_of
from csl.model import expressions as ex
from csl.model.expressions import Expr, Term
from csl.model.flat import Duration, FlatModel, Task, Window
from csl.model.measures import Measure
from csl.model.record import replaced
from csl.model.solution import ScheduledTask, Solution


def divide_times(model: FlatModel) -> Step | None:
    unit = 0
    for times in (_declared_times(model), _times_in_terms(model)):
        for time in times:
            if (unit := gcd(unit, time)) == 1:
                return None
    if not unit or model.horizon is None:
        return None
    tasks = {task: _divided(task, unit) for task in model.tasks}
    periods = {x: [p._replace(start=p.start // unit) for p in x.periods] for x in model.resources}
    new = rewritten(replaced(model, horizon=model.horizon // unit), _Units(unit), tasks, periods)
    return Step(
        new, {}, lambda x: _scale(x, Fraction(unit)), lambda x: _scale(x, Fraction(1, unit))
    )


def _declared_times(model: FlatModel) -> Iterator[int]:
    """What the divisor has to divide. A 1 stands for anything that rounding could break."""
    if model.may_have_working_rules or any(stock.receipts for stock in model.stocks):
        yield 1
    for task in model.tasks:
        if task.may_stop():
            yield 1
        for least, most, *_ in task.durations():
            # A task that may take no time could be rounded to none, and then hold nothing.
            if type(least) is not int or isinstance(most, Expr) or least == 0 != most:
                yield 1
            else:
                yield from (least, int(most or 0))
        yield task.release
        yield from (window.start for window in task.windows)
    for resource in model.resources:
        yield from (1,) if resource.changeovers else (x.start for x in resource.periods)
    yield from (1 for stock in model.stocks if stock.is_refilled)


def _times_in_terms(model: FlatModel) -> Iterator[int]:
    """The same for rules, objectives and quantities."""
    wishes = [*((rule.holds, HIGHER) for rule in model.rules), *wishes_beside_rules(model)]
    ranges = ranges_in(model)
    bounds = {
        node: time
        for node, wish in directions(wishes, ranges).items()
        if wish == HIGHER and type(node) is ex.Comparison and (time := _bound_in(node)) is not None
    }
    yield from bounds.values()
    for node, wish in directions(wishes, ranges, skipped=bounds).items():
        match node:
            case ex.Precedence():
                yield from (node.least, node.most or 0) if wish == HIGHER else (1,)
            case ex.NoOverlap():
                yield int(wish != HIGHER)
            case ex.SameOrder() | ex.Curve() | Measure():
                yield 1
            case ex.TaskValue(part="duration"):
                lengths = node.task.durations()
                yield int(not lengths or any(x.least != x.most for x in lengths))
            case ex.TaskValue(part="start" | "end") | ex.Makespan():
                yield int(wish != LOWER)
            case ex.Greatest() if sum(moment_of(x) is not None for x in node.operands) > 1:
                # These could be anything, but a search takes only whole ones for a finish.
                yield from (int(linear_parts(x)[1]) for x in node.operands)


def _bound_in(node: ex.Comparison) -> int | None:
    """The constant of a bound on a difference of times, or of one that keeps a time late."""
    terms, constant = node.difference.terms, node.difference.constant
    if node.relation == "==":
        is_plain = sorted(terms.values()) in ([1], [-1], [-1, 1]) and all(map(point_of, terms))
        return constant if is_plain and type(constant) is int else None
    if lag := lag_in(node):
        return lag.least
    [(time, weight), *others] = terms.items()
    is_release = not others and weight < 0 and point_of(time)
    return least_gap(constant, -weight, node.relation) if is_release else None


def _divided(task: Task, unit: int) -> Task:
    def shorter(duration: Duration | None) -> Duration | None:
        if duration is None:
            return None
        least, most, span, _ = duration
        most = None if most is None else algebra.floor_divide(most, unit, False)
        return Duration(algebra.floor_divide(least, unit, False), most, span)

    return replaced(
        task,
        duration=shorter(task.duration),
        modes=task.modes and [replaced(x, duration=shorter(x.duration)) for x in task.modes],
        release=task.release // unit,
        deadline=None if task.deadline is None else task.deadline // unit,
        windows=tuple(Window(a // unit, b // unit, span) for a, b, span in task.windows),
        limits=(),
    )


class _Units(Rewriter):
    """Keeps the value of each term, which now reads times in the larger unit."""

    def __init__(self, unit: int) -> None:
        super().__init__()
        self._unit = unit

    def rewrite(self, node: Expr) -> Term:
        unit = self._unit
        if type(node) is ex.Precedence:
            most = None if node.most is None else node.most // unit
            return ex.Precedence(node.first, node.second, node.from_end, node.least // unit, most)
        if type(node) is ex.Makespan or (type(node) is ex.TaskValue and node.part != "mode"):
            return algebra.times(unit, self.share(node))
        new = self.rebuild(node)
        if new is not node and type(new) is ex.Greatest and all(map(self._divides, new.operands)):
            parts = [algebra.times(Fraction(1, unit), x) for x in new.operands]
            return algebra.times(unit, algebra.greatest(parts))
        if (
            new is not node
            and type(new) is ex.Lookup
            and all(map(self._divides, new.options.values()))
        ):
            options = {key: algebra.times(Fraction(1, unit), x) for key, x in new.options.items()}
            return algebra.times(unit, ex.Lookup(new.index, options))
        return new

    def _divides(self, term: Term) -> bool:
        terms, constant = linear_parts(term)
        return all(x % self._unit == 0 for x in (constant, *terms.values()))


def _scale(solution: Solution, factor: Fraction) -> None:
    for name, placed in solution.tasks.items():
        if placed.start is not None and placed.end is not None:
            start, end = (
                x * factor.numerator // factor.denominator for x in (placed.start, placed.end)
            )
            solution.tasks[name] = ScheduledTask(
                placed.present, start, end, placed.mode, placed.uses
            )

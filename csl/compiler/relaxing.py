"""Builds a model that has only some of its requirements, each under a condition or eased."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import groupby
from math import ceil
from typing import NamedTuple

from csl.compiler import algebra
from csl.compiler.algebra import all_of, any_of, compare, implies
from csl.compiler.horizon import horizon_of
from csl.compiler.ranges import Ranges
from csl.compiler.requirements import Requirement
from csl.model.diagnostics import ModelError
from csl.model.expressions import BoolVariable, Comparison, TaskValue, Term, Truth
from csl.model.flat import FlatModel, Origin, Period, Resource, Rule, Stock, Task, Window
from csl.model.record import fields_of, replaced


class Kept(NamedTuple):
    requirement: Requirement
    condition: BoolVariable | bool = True
    eased_by: int = 0


class Relaxer:
    """`assumed_horizon` is set once a model has needed a horizon that none of its parts gives."""

    def __init__(self, model: FlatModel) -> None:
        self.model = model
        self.assumed_horizon: int | None = None
        self._horizon = horizon_of(replaced(model, objectives=[]), False)
        ranges = Ranges(max(0, self._horizon))
        self._reach: dict[Resource | Stock, int] = {}
        self.paused: set[Resource] = set()
        for task in model.tasks:
            parts: list[tuple[Resource | Stock, Term]] = [
                (x.stock, x.amount) for x in task.possible_changes()
            ]
            parts += [
                (resource, use.amount) for use in task.possible_uses() for resource in use.resources
            ]
            for holder, amount in parts:
                self._reach[holder] = self._reach.get(holder, 0) + max(
                    0, ceil(ranges.of(amount)[1])
                )
            self.paused.update(x for x, _ in parts if task.pauses and isinstance(x, Resource))

    def can_ease(self, requirement: Requirement) -> bool:
        if requirement.kind == "rule":
            return isinstance(requirement.subject.holds, Comparison)
        if requirement.kind == "capacity":
            capacity, resource = requirement.detail.capacity, requirement.subject
            may_close = resource in self.paused and not isinstance(capacity, int)
            return capacity != 0 and not (may_close or resource.setups)
        return requirement.kind != "setups"

    @contextmanager
    def keeping(self, kept: Iterable[Kept]) -> Iterator[FlatModel]:
        """Expressions refer to the tasks and resources themselves, so those change in place."""
        original = self.model
        saved = [
            (x, fields_of(x)) for x in (*original.tasks, *original.resources, *original.stocks)
        ]
        self._saved = dict(saved)
        model = replaced(
            original,
            variables=original.variables[:],
            rules=[],
            objectives=[],
            costs=[],
            horizon=None,
        )
        try:
            self._free()
            for item in kept:
                model.variables += (
                    [item.condition] if isinstance(item.condition, BoolVariable) else []
                )
                self._impose(model, item)
            self._bound_time(model)
            yield model
        finally:
            for owner, fields in saved:
                for name, value in fields.items():
                    setattr(owner, name, value)

    def _free(self) -> None:
        for task in self.model.tasks:
            task.release, task.deadline, task.windows = 0, None, ()
        for resource in self.model.resources:
            resource.parts = []
            if len(resource.periods) == 1:  # it has no breaks to pause for, even at capacity 0
                resource.periods = [Period(0, 1)]
        for stock in self.model.stocks:
            stock.lowest, stock.highest = (
                algebra.minus(stock.initial, self._reach.get(stock, 0)),
                None,
            )

    def _bound_time(self, model: FlatModel) -> None:
        try:
            horizon_of(model, False)
        except ModelError:
            model.horizon = self.assumed_horizon = 2 * max(0, self._horizon) + 100

    def _impose(self, model: FlatModel, item: Kept) -> None:
        (kind, span, subject, detail, *_), condition, ease = item
        holds: Truth = True
        if kind == "rule":
            holds = _eased(subject.holds, ease) if ease else subject.holds
        elif kind == "horizon" and condition is True:
            model.horizon = detail + ease
        elif kind == "horizon":
            holds = compare(model.makespan, "<=", detail) if model.tasks else True
        elif kind in ("capacity", "setups"):
            periods = [Period(0, 1)] if kind == "setups" else self._periods(subject, detail, ease)
            setups = subject.setups if kind == "setups" else None
            subject.parts.append((condition, Resource(subject.name, span, periods, setups)))
        elif kind == "stock":
            self._limit_stock(subject, condition, ease)
        else:
            holds = self._limit_task(subject, item)
        if holds is not True:
            model.rules.append(Rule(implies(condition, holds), Origin(span)))

    def _limit_task(self, task: Task, item: Kept) -> Truth:
        (kind, _, _, limit, *_), condition, ease = item
        start, end = TaskValue(task, "start"), TaskValue(task, "end")
        if kind == "window":
            windows = tuple(
                Window(a - ease, b + ease, span) for a, b, span in self._saved[task]["windows"]
            )
            holds = any_of(
                all_of((compare(a, "<=", start), compare(end, "<=", b))) for a, b, _ in windows
            )
            task.windows = windows if condition is True else ()
        elif kind == "release":
            holds = compare(start, ">=", limit.time)
            task.release = (
                max(task.release, limit.time - ease) if condition is True else task.release
            )
        else:
            holds, time = compare(end, "<=", limit.time), limit.time + ease
            if condition is True:
                task.deadline = time if task.deadline is None else min(task.deadline, time)
        return True if condition is True else implies(algebra.presence(task), holds)

    def _limit_stock(self, stock: Stock, condition: Truth, ease: int) -> None:
        lowest, highest = (self._saved[stock][end] for end in ("lowest", "highest"))
        stock.lowest = algebra.conditional(condition, algebra.minus(lowest, ease), stock.lowest)
        if highest is not None:
            free = algebra.total((stock.initial, self._reach.get(stock, 0)))
            stock.highest = algebra.conditional(condition, algebra.total((highest, ease)), free)

    def _periods(self, resource: Resource, line: Period, ease: int) -> list[Period]:
        """What one line says. The usual capacity also holds where another line lowers it."""
        written = self._saved[resource]["periods"]
        is_usual = line.span == written[-1].span and resource not in self.paused

        def capacity_in(period: Period) -> Term:
            if period.span == line.span:
                return algebra.total((period.capacity, ease))
            own, usual = period.capacity, line.capacity
            is_lower = is_usual and isinstance(own, int) and isinstance(usual, int) and own <= usual
            return (
                algebra.total((usual, ease)) if is_lower else max(1, self._reach.get(resource, 0))
            )

        runs = groupby(written, capacity_in)
        return [Period(next(periods).start, capacity) for capacity, periods in runs]


def _eased(rule: Comparison, amount: int) -> Truth:
    if rule.relation == "==":
        return algebra.within(-amount, rule.difference, amount)
    return compare(rule.difference, rule.relation, amount)

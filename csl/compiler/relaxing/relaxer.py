"""Builds a model that has only some of its requirements, each under a condition or eased."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from math import ceil
from typing import NamedTuple

from csl.compiler import algebra
from csl.compiler.algebra import all_of, any_of, compare, implies
from csl.compiler.horizon.derivation import horizon_of
from csl.compiler.horizon.ranges import Ranges
from csl.compiler.relaxing.capacities import Capacities
from csl.compiler.relaxing.requirements import (
    WHEN_SHORT,
    Requirement,
    can_move,
    is_given,
    only_slows,
)
from csl.compiler.speeds import state_times
from csl.model.clock import DAY, WEEK
from csl.model.diagnostics import ModelError
from csl.model.expressions import BoolVariable, Comparison, TaskValue, Term, Truth
from csl.model.flat import FlatModel, LineKey, Origin, Receipt, Resource, Rule, Stock, Task, Window
from csl.model.record import fields_of, replaced

_MOST_DAYS = 3660  # past the clock's end, for which opening hours are laid out


class Kept(NamedTuple):
    requirement: Requirement
    condition: BoolVariable | bool = True
    eased_by: int = 0


class Relaxer:
    """A model whose parts give no horizon, as when opening hours repeat for ever, is cut short.

    `assumed_horizon` is where the latest model was cut, if it was.
    """

    def __init__(self, model: FlatModel) -> None:
        self.model = model
        self.assumed_horizon: int | None = None
        horizon = max(0, horizon_of(replaced(model, objectives=[]), False))
        self._ranges = ranges = Ranges(horizon)
        self._reach: Counter[Resource | Stock] = Counter()
        self._paused: set[Resource] = set()
        for task in model.tasks:
            parts: list[tuple[Resource | Stock, Term]] = [
                (x.stock, x.amount) for x in task.possible_changes()
            ]
            parts += [
                (resource, use.amount) for use in task.possible_uses() for resource in use.resources
            ]
            for resource in task.possible_resources():
                if resource.changeovers:
                    parts += resource.changeovers.helpers.items()
            for holder, amount in parts:
                self._reach[holder] += max(0, ceil(ranges.of(amount)[1]))
            self._paused.update(task.possible_resources() if task.pauses else ())
            # Where one of these opens or closes, another may take over.
            self._paused.update(
                x for y in task.possible_uses() if y.takes_turns for x in y.resources
            )
        for stock in model.stocks:
            sizes = (ranges.of(receipt.amount) for receipt in stock.receipts)
            self._reach[stock] += sum(ceil(max(-least, most)) for least, most in sizes)
        self._capacities = {
            x: Capacities(x, max(1, self._reach[x]), x in self._paused, ranges)
            for x in model.resources
        }
        self._weekly = {x: line for x in model.resources for line in x.lines if line.hours}
        self._cut = max([2 * horizon + 100, *(x.time for x in model.horizons)])
        self._cut = max(self._cut, self._calendar_reach(horizon))
        self._was_cut = False
        # A line past the clock's end may open a resource that its hours would close.
        for resource in self._weekly:
            assert model.clock is not None
            self._capacities[resource].lay_out(model.clock, self._cut)

    @property
    def reach(self) -> int:
        """How much later the clock's end is worth trying: for all the work, and a few weeks."""
        return self._cut + (4 * WEEK // self.model.clock.seconds if self.model.clock else 0)

    def headroom(self, capacity: Requirement) -> int:
        """A rise after which that line limits nothing."""
        lowest = self._ranges.of(capacity.detail.capacity)[0]
        return self._capacities[capacity.subject].plenty + ceil(max(0, -lowest))

    def can_ease(self, requirement: Requirement) -> bool:
        if requirement.kind == "rule":
            return isinstance(requirement.subject.holds, Comparison)
        if requirement.kind == "capacity":
            return not is_break(requirement)
        return requirement.kind not in ("setups", "pauses", "speed")

    def can_drop(self, requirement: Requirement) -> bool:
        """Whether doing without it is the same as deleting it."""
        if requirement.kind == "horizon":  # whatever repeats each week needs the clock's end
            repeats = self._weekly or self.model.with_clock_end
            return not (repeats and requirement.detail is self.model.horizons[0])
        if requirement.kind == "receipt":
            return bool(requirement.detail.amount < 0)
        return requirement.kind != "capacity" or is_break(requirement)

    def is_end_of_spans(self, requirement: Requirement) -> bool:
        """Whether it is the clock's end in a model whose `every` lays spans out up to there."""
        return bool(self.model.with_clock_end) and requirement.detail is self.model.horizons[0]

    def may_pause_work(self, requirement: Requirement) -> bool:
        """Whether it may slow a task down or make it pause, and so lengthen that task."""
        if requirement.kind != "capacity" or requirement.subject not in self._paused:
            return requirement.kind == "speed"
        line, users = requirement.detail, requirement.subject.users
        is_short = line.times is not None and any(task.pauses_when_short for task in users)
        return is_short or self._ranges.of(line.capacity)[0] <= 0

    def look_further(self) -> bool:
        """Cuts models later from now on. False if none has been cut since the last time."""
        was_cut, self._was_cut = self._was_cut, False
        self._cut *= 8
        return was_cut

    def _calendar_reach(self, horizon: int) -> int:
        """Time enough for the busiest resource to do its work twice within its opening hours."""
        if not (self._weekly and (clock := self.model.clock)):
            return 0
        work: Counter[Resource] = Counter()
        for task in self.model.tasks:
            for resource in task.possible_resources():
                work[resource] += ceil(self._ranges.work(task)[0]) * clock.seconds
        weeks = max(
            work[resource] // max(sum(b - a for a, b in x.weekly) for x in line.hours)
            for resource, line in self._weekly.items()
        )
        return 2 * horizon + min(2 * (weeks + 1) * WEEK, _MOST_DAYS * DAY) // clock.seconds

    @contextmanager
    def keeping(self, kept: Iterable[Kept]) -> Iterator[FlatModel]:
        """Expressions refer to the tasks and resources themselves, so those change in place."""
        original = self.model
        saved = [
            (x, fields_of(x)) for x in (*original.tasks, *original.resources, *original.stocks)
        ]
        self._saved = dict(saved)
        self._lines: defaultdict[Resource, dict[LineKey, tuple[Truth, Term]]] = defaultdict(dict)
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
            self._limit_resources(model)
            for task in model.tasks if original.may_have_working_rules else ():
                state_times(task)
            self._bound_time(model)
            yield model
        finally:
            for owner, fields in saved:
                for name, value in fields.items():
                    setattr(owner, name, value)

    def _free(self) -> None:
        for task in self.model.tasks:
            task.release, task.deadline, task.windows, task.quotas = 0, None, (), ()
        for resource in self.model.resources:
            resource.quotas, resource.speed = (), None if only_slows(resource) else resource.speed
            given = (line for line in resource.lines if is_given(resource, line))
            self._lines[resource] = {line.key: (True, line.capacity) for line in given}
            if (rules := resource.changeovers) and not rules.is_read:
                resource.changeovers = replaced(rules, condition=False)
        for stock in self.model.stocks:
            stock.lowest = algebra.minus(stock.initial, self._reach[stock])
            # Without its line, a delivery is there from the start, and a withdrawal is not made.
            stock.receipts = tuple(
                x._replace(time=0, amount=algebra.greatest((0, x.amount)))
                if can_move(stock, x)
                else x
                for x in stock.receipts
            )
            if stock.is_refilled:  # its top says what a refill gives, and is no limit
                assert stock.highest is not None
                stock.highest = algebra.greatest((stock.highest, stock.initial))
            else:
                stock.highest = None

    def _limit_resources(self, model: FlatModel) -> None:
        length = self._cut if model.horizon is None else min(model.horizon, self._cut)
        for resource, capacities in self._capacities.items():
            if model.clock and self._repeats(resource):
                capacities.lay_out(model.clock, length)
            capacities.impose(self._lines[resource])

    def _repeats(self, resource: Resource) -> bool:
        return resource in self._weekly and self._weekly[resource].key in self._lines[resource]

    def _bound_time(self, model: FlatModel) -> None:
        try:
            horizon = horizon_of(model, False)
            is_bounded = horizon <= self._cut or not any(map(self._repeats, self._weekly))
        except ModelError:
            is_bounded = False
        self.assumed_horizon = None if is_bounded else self._cut
        if not is_bounded:
            model.horizon, self._was_cut = self._cut, True

    def _impose(self, model: FlatModel, item: Kept) -> None:
        (kind, span, subject, detail, *_), condition, ease = item
        holds: Truth = True
        if kind == "rule":
            holds = _eased(subject.holds, ease) if ease else subject.holds
        elif kind == "horizon" and condition is True:
            time = detail.time + ease
            model.horizon = time if model.horizon is None else min(model.horizon, time)
        elif kind == "horizon":
            holds = compare(model.makespan, "<=", detail.time) if model.tasks else True
        elif kind == "capacity":
            capacity = algebra.total((detail.capacity, ease)) if ease else detail.capacity
            self._lines[subject][detail.key] = condition, capacity
        elif kind == "setups":
            subject.changeovers.condition = condition
        elif kind == "pauses":
            model.may_have_working_rules |= detail == WHEN_SHORT
            for task in (task for task in self.model.tasks if task.span == span):
                task.pauses = True
                task.pauses_when_short |= detail == WHEN_SHORT
        elif kind == "speed":
            subject.speed = self._saved[subject]["speed"]
        elif kind == "quota":
            spans = detail.periods_until(self._cut)
            ample = max(1, self._reach[subject]) * max((2 * (b - a) for a, b in spans), default=0)
            most = algebra.conditional(condition, algebra.total((detail.most, ease)), ample)
            subject.quotas += (detail._replace(most=most),)
        elif kind == "receipt":
            self._date_receipt(subject, detail, condition, ease)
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

    def _date_receipt(self, stock: Stock, receipt: Receipt, condition: Truth, ease: int) -> None:
        assert isinstance(receipt.amount, int)
        amount = receipt.amount * self._saved[stock]["receipts"].count(receipt)
        time = max(0, receipt.time - ease) if amount > 0 else receipt.time + ease
        dated = algebra.times(amount, condition)
        stock.receipts += (Receipt(time, dated, receipt.span),)
        stock.receipts += (Receipt(0, algebra.times(-1, dated), receipt.span),) * (amount > 0)

    def _limit_stock(self, stock: Stock, condition: Truth, ease: int) -> None:
        lowest, highest = (self._saved[stock][end] for end in ("lowest", "highest"))
        stock.lowest = algebra.conditional(condition, algebra.minus(lowest, ease), stock.lowest)
        if highest is not None:
            most = algebra.total((stock.initial, self._reach[stock]))
            free = stock.highest if stock.is_refilled else most
            assert free is not None
            stock.highest = algebra.conditional(condition, algebra.total((highest, ease)), free)


def is_break(requirement: Requirement) -> bool:
    """Whether it closes a resource at some times, as opening hours do too."""
    line = requirement.detail
    return requirement.kind == "capacity" and line.times is not None and line.capacity == 0


def _eased(rule: Comparison, amount: int) -> Truth:
    if rule.relation == "==":
        return algebra.within(-amount, rule.difference, amount)
    return compare(rule.difference, rule.relation, amount)

"""The least change to one requirement of a conflict that gives a solution."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from itertools import filterfalse
from math import inf
from typing import NamedTuple

from csl.compiler.horizon.ranges import Ranges
from csl.compiler.relaxing.relaxer import Kept, Relaxer, is_break
from csl.compiler.relaxing.requirements import WHEN_SHORT, Requirement, described, requirements_in
from csl.model.diagnostics import ModelError
from csl.model.flat import FlatModel, Task
from csl.model.limits import Deadline, OutOfTime
from csl.model.record import replaced
from csl.model.solution import Status
from csl.model.source import Span
from csl.solving.guards import cut_off
from csl.solving.observer import Observer
from csl.solving.optimising.compiled import Compiled
from csl.solving.optimising.driver import Driver
from csl.solving.options import Options

_SECONDS, _SECONDS_EACH = 5, 1  # for all the ways out, and for one try
_MOST_TRIED, _MOST_PAUSED = 8, 3
_LARGEST_CHANGE = 2**34


class Remedy(NamedTuple):
    """`amount` is None if the requirement has to go. Unless `is_enough`, other conflicts remain."""

    requirement: Requirement
    amount: int | None
    is_enough: bool


@contextmanager
def keeping_in_time(relaxer: Relaxer, kept: list[Kept], deadline: Deadline) -> Iterator[FlatModel]:
    """Relaxing the model may be cut off, but restoring it must not be."""
    with ExitStack() as stack:
        with cut_off(deadline):
            model = stack.enter_context(relaxer.keeping(kept))
        yield model


def status_of(relaxer: Relaxer, kept: list[Kept], options: Options, deadline: Deadline) -> Status:
    """Solves in the ordinary way, with none of the machinery that found the conflict."""
    try:
        with keeping_in_time(relaxer, kept, deadline) as model:
            return _status(model, options, deadline)
    except OutOfTime:
        return "unknown"


def _status(model: FlatModel, options: Options, deadline: Deadline) -> Status:
    with cut_off(deadline):
        lowered = Compiled(model, deadline).lowered(replaced(options, symmetry="off"), False)
    return Driver(model, lowered, options, deadline, Observer()).solve().status


def find_remedies(
    relaxer: Relaxer, conflict: list[Requirement], options: Options, deadline: Deadline
) -> list[Remedy]:
    """Those that solve the whole model if there are any, the smallest first."""
    scale = 1 if options.backend in ("auto", "native") else 4  # the others start a process
    budget = deadline.part(_SECONDS * scale if deadline.ends == inf else deadline.remaining - 0.1)
    requirements = requirements_in(relaxer.model)
    changeable = sorted(
        filterfalse(relaxer.is_end_of_spans, conflict),
        key=lambda x: (not relaxer.can_ease(x), x.kind == "rule"),
    )
    for scope in (requirements, conflict):
        easing = partial(_Easing, relaxer, scope, options, budget, _SECONDS_EACH * scale)
        is_enough = scope is not conflict
        found = [y for x in changeable[:_MOST_TRIED] if (y := easing(x).remedy(is_enough))]
        # More spans may help as well as hinder, so that end is tried even outside the conflict.
        for end in filter(relaxer.is_end_of_spans, requirements if is_enough else ()):
            found += [Remedy(end, amount, True)] if (amount := easing(end).least()) else []
        # Pausing changes how the work is done, so it is for when no number would do.
        if all(remedy.amount is None for remedy in found):
            pausing = _unpaused(relaxer.model.tasks, conflict)[:_MOST_PAUSED]
            found[:0] = [y for x in pausing if (y := easing(x).remedy(is_enough))]
        short = _unpaused_when_short(relaxer.model.tasks, conflict)[:_MOST_PAUSED]
        found += [y for x in short if (y := easing(x).remedy(is_enough))]
        if found:
            return sorted(found, key=lambda remedy: inf if remedy.amount is None else remedy.amount)
    return []


def _unpaused(tasks: list[Task], conflict: list[Requirement]) -> list[Requirement]:
    """The declarations whose tasks could pause in the conflict's breaks, the longest task first."""
    closed = {x.subject for x in conflict if is_break(x)}
    barred = {x.span for x in tasks if x.preemptive or x.spans is not None}
    users = [
        task
        for task in tasks
        if not (task.pauses or task.span in barred)
        and closed.intersection(task.possible_resources())
    ]
    ranges = Ranges()
    users.sort(key=lambda task: -ranges.work(task)[0])
    return list({x.span: Requirement("pauses", x.span, x) for x in users}.values())


def _unpaused_when_short(tasks: list[Task], conflict: list[Requirement]) -> list[Requirement]:
    """The declarations whose tasks need more than a line of the conflict leaves at some times."""
    barred = {x.span for x in tasks if x.preemptive or x.spans is not None or x.pauses_when_short}
    lines = [x for x in conflict if x.kind == "capacity" and not is_break(x)]
    ranges, users = Ranges(), dict[Span, Requirement]()
    for line in (x for x in lines if len(x.subject.periods) > 1):
        least = ranges.of(line.detail.capacity)[0]
        for task in (x for x in line.subject.users if x.span not in barred):
            amounts = (x.amount for x in task.possible_uses() if line.subject in x.resources)
            if any(ranges.of(amount)[1] > least for amount in amounts):
                users.setdefault(task.span, Requirement("pauses", task.span, task, WHEN_SHORT))
    return list(users.values())


class _Easing(NamedTuple):
    relaxer: Relaxer
    scope: list[Requirement]
    options: Options
    budget: Deadline
    seconds: float
    eased: Requirement

    def remedy(self, is_enough: bool) -> Remedy | None:
        relaxer, eased = self.relaxer, self.eased
        if self.budget.remaining <= 0:
            return None
        # Without a line that lowers a capacity, those beneath would still limit it.
        is_raised = eased.kind == "capacity" and relaxer.can_ease(eased)
        if not self.solves(relaxer.headroom(eased) if is_raised else None):
            return None
        amount = self.least() if relaxer.can_ease(eased) else None
        if amount is None and not relaxer.can_drop(eased):
            return None
        return Remedy(described(eased), amount, is_enough)

    def solves(self, amount: int | None) -> bool:
        if amount and self.relaxer.is_end_of_spans(self.eased):
            return self.solves_until(self.eased.detail.time + amount)
        kept = [Kept(x) for x in self.scope if not _is_same(x, self.eased)]
        if amount is not None or self.eased.kind == "pauses":
            kept.append(Kept(self.eased, True, amount or 0))
        return (
            status_of(self.relaxer, kept, self.options, self.budget.part(self.seconds))
            == "feasible"
        )

    def solves_until(self, end: int) -> bool:
        """Compiles the whole model again, since any of its lines may read the spans."""
        deadline, ground = self.budget.part(self.seconds), self.relaxer.model.with_clock_end
        assert ground is not None
        try:
            with cut_off(deadline):
                model = replaced(ground(end, deadline), objectives=[], costs=[])
            return _status(model, self.options, deadline) == "feasible"
        except (OutOfTime, ModelError):
            return False

    def least(self) -> int | None:
        """An amount that is known to be enough. A try that runs out of time counts as too small."""
        low, high = 0, 1
        is_laid_out = self.relaxer.is_end_of_spans(self.eased)
        while not self.solves(high):
            if (
                high > (self.relaxer.reach if is_laid_out else _LARGEST_CHANGE)
                or self.budget.remaining <= 0
            ):
                return None
            low, high = high, 2 * high if high < 4 else 8 * high
        while high - low > 1 and self.budget.remaining > 0:
            middle = (low + high) // 2
            low, high = (low, middle) if self.solves(middle) else (middle, high)
        return high


def _is_same(first: Requirement, second: Requirement) -> bool:
    return (
        first.subject is second.subject
        and first[:2] == second[:2]
        and first.detail == second.detail
    )

"""The least change to one requirement of a conflict that gives a solution."""

from __future__ import annotations

from math import inf
from typing import NamedTuple

from csl.compiler.relaxing import Kept, Relaxer
from csl.compiler.requirements import Requirement, described, requirements_in
from csl.model.limits import Deadline, OutOfTime
from csl.model.solution import Status
from csl.solving.compiled import Compiled
from csl.solving.driver import Driver
from csl.solving.observer import Observer
from csl.solving.options import Options

_SECONDS, _SECONDS_EACH = 5, 1  # for all the ways out, and for one try
_MOST_TRIED = 8
_LARGEST_CHANGE = 2**34


class Remedy(NamedTuple):
    """`amount` is None if the requirement has to go. Unless `is_enough`, other conflicts remain."""

    requirement: Requirement
    amount: int | None
    is_enough: bool


def status_of(relaxer: Relaxer, kept: list[Kept], options: Options, deadline: Deadline) -> Status:
    """Solves in the ordinary way, with none of the machinery that found the conflict."""
    try:
        with relaxer.keeping(kept) as model:
            lowered = Compiled(model, deadline).lowered(options._replace(symmetry="off"))
            return Driver(model, lowered, options, deadline, Observer()).solve().status
    except OutOfTime:
        return "unknown"


def find_remedies(
    relaxer: Relaxer, conflict: list[Requirement], options: Options, deadline: Deadline
) -> list[Remedy]:
    """Those that solve the whole model if there are any, the smallest first."""
    scale = 1 if options.backend in ("auto", "native") else 4  # the others start a process
    budget = deadline.part(_SECONDS * scale if deadline.ends == inf else deadline.remaining - 0.1)
    # A paused task's times follow its breaks, which this cannot take away.
    changeable = [
        x
        for x in conflict
        if x.kind != "capacity" or x.subject not in relaxer.paused or relaxer.can_ease(x)
    ]
    changeable.sort(key=lambda x: (not relaxer.can_ease(x), x.kind == "rule"))
    for scope in (requirements_in(relaxer.model), conflict):
        found = []
        for requirement in changeable[:_MOST_TRIED]:
            search = _Easing(relaxer, scope, requirement, options, budget, _SECONDS_EACH * scale)
            if budget.remaining > 0 and search.solves(None):
                amount = search.least() if relaxer.can_ease(requirement) else None
                found.append(Remedy(described(requirement), amount, scope is not conflict))
        if found:
            return sorted(found, key=lambda remedy: inf if remedy.amount is None else remedy.amount)
    return []


class _Easing(NamedTuple):
    relaxer: Relaxer
    scope: list[Requirement]
    eased: Requirement
    options: Options
    budget: Deadline
    seconds: float

    def solves(self, amount: int | None) -> bool:
        kept = [Kept(x) for x in self.scope if not _is_same(x, self.eased)]
        kept += [] if amount is None else [Kept(self.eased, True, amount)]
        return (
            status_of(self.relaxer, kept, self.options, self.budget.part(self.seconds))
            == "feasible"
        )

    def least(self) -> int | None:
        """An amount that is known to be enough. A try that runs out of time counts as too small."""
        low, high = 0, 1
        while not self.solves(high):
            if high > _LARGEST_CHANGE or self.budget.remaining <= 0:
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

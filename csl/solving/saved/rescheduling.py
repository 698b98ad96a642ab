"""The valid solution nearest to an old one, given what has happened and what is pinned."""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction

from csl.model.diagnostics import Diagnostic, Diagnostics, InternalError, ModelError
from csl.model.flat import FlatModel
from csl.model.limits import Deadline
from csl.model.numbers import Number, reported
from csl.model.record import replaced
from csl.model.solution import Result
from csl.solving.observer import Observer, Relay
from csl.solving.options import Options
from csl.solving.saved.changes import note_changes, note_costs
from csl.solving.saved.replanning import Attempt, Replanning, Request
from csl.solving.solve import solve
from csl.solving.timetable.reading import Reading
from csl.verify.verifier import verify


class Rescheduling(Relay):
    """`model` is the one that it has searched last. It listens for the bound on the distance."""

    def __init__(self, request: Request, compares_costs: bool = False) -> None:
        if request.distance not in ("shift", "moved"):
            message = f"there is no distance '{request.distance}'"
            raise ModelError(message, None, "use shift or moved")
        super().__init__(Observer())
        self._request, self._compares_costs = request, compares_costs
        self.model: FlatModel | None = None
        self._plan: Replanning | None = None
        self._level, self._diagnostics = 0, Diagnostics()
        self._bound: Number | None = None

    def solve(
        self,
        ground: Callable[[], FlatModel],
        options: Options,
        deadline: Deadline,
        observer: Observer,
    ) -> Result:
        if options.enumerates or options.alternatives or options.pareto:
            fix = "leave out --count, --all, --alternatives and --pareto"
            raise ModelError("rescheduling finds one schedule", None, fix)
        self.observer, self.wants_solutions = observer, observer.wants_solutions

        def first() -> Attempt:
            self._plan = Replanning(ground(), self._request, self._diagnostics, deadline)
            return self._plan.first_attempt()

        result = self._search(first, options, deadline)
        if result.status == "infeasible" and self._plan and self._plan.has_second_attempt:
            result = self._search(self._plan.second_attempt, options, deadline)
            self._warn_of_lost_changes(result, self._plan)
        result.warnings[:0] = map(str, self._diagnostics.warnings)
        result = self._as_change(result)
        if self._compares_costs and self._plan and result.solved:
            note_costs(result, self._plan.old, self._plan.written)
        return result

    def _search(self, make: Callable[[], Attempt], given: Options, deadline: Deadline) -> Result:
        options = replaced(given)

        def ground() -> FlatModel:
            self.model, self._level, start = make()
            if given.start is None:
                options.start, options.is_start_given = start, False
            elif self._plan and self._plan.past:
                options.start = self._plan.past.hidden(given.start)
            return self.model

        self._bound = None
        return solve(ground, options, deadline, self)

    def _warn_of_lost_changes(self, result: Result, plan: Replanning) -> None:
        reading = Reading(plan.base, result)
        for name, rule in plan.typed_rules.items() if result.solved else ():
            if not reading.value(rule.holds):
                message = f"no solution keeps the change to {name}, so it is not kept"
                fix = f"to see why, add --pin '{name}'"
                self._diagnostics.warnings.append(
                    Diagnostic(message, rule.origin.span, fix, "warning")
                )

    def found(self, result: Result) -> None:
        self.observer.found(self._as_change(result))

    def progress(
        self, level: int, best: Number | None, bound: Number | None, finder: str = ""
    ) -> None:
        self._bound = bound if level == self._level else self._bound
        self.observer.progress(level, best, bound, finder)

    def _as_change(self, result: Result) -> Result:
        plan, request = self._plan, self._request
        result.distance = request.distance if plan is None or plan.written.tasks else "changed"
        result.change_price = request.change_price
        result.objectives = result.objectives[self._level :]
        result.objective_units = result.objective_units[self._level :]
        if self._level:
            result.bound = None if self._bound is None else reported(Fraction(self._bound))
        if result.status == "optimal":
            result.bound = result.objective
        result.now = plan.now if plan else None
        if plan and result.solved:
            self._check_on_base(result, plan)
            result.facts, result.pins = plan.facts, plan.pinned
            if plan.past:
                plan.past.show(result)
            note_changes(result, plan.old)
        return result

    def _check_on_base(self, result: Result, plan: Replanning) -> None:
        """The search has had other calendars, if the gaps before frozen tasks were closed."""
        if self.model and self.model.resources is not plan.base.resources:
            for violation in verify(plan.base, result).violations:
                raise InternalError(f"a frozen schedule failed verification:\n{violation}")

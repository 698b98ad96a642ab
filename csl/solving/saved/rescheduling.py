"""The valid solution nearest to an old one, given what has happened and what is pinned."""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction

from csl.compiler import algebra
from csl.model.diagnostics import Diagnostic, Diagnostics, InternalError, ModelError
from csl.model.expressions import Term
from csl.model.flat import FlatModel
from csl.model.limits import Deadline
from csl.model.numbers import Number, reported
from csl.model.record import replaced
from csl.model.solution import Result
from csl.solving.analysis.findings import broken_in
from csl.solving.analysis.slack import slack_in
from csl.solving.observer import Observer, Relay
from csl.solving.optimising.steering import costs_of
from csl.solving.options import Options
from csl.solving.saved.changes import note_changes, note_costs
from csl.solving.saved.replanning import Attempt, Replanning, Request
from csl.solving.solve import solve
from csl.solving.timetable.reading import Reading
from csl.verify.verifier import verify

# With fewer tasks that have a choice, a search soon settles, and its changes are worth something.
_FEWEST_CHOICES = 100
# The share of the first solution's objective that it would cost to reassign every task.
_RELUCTANCE = Fraction(1, 10)


class Rescheduling(Relay):
    """`model` is what it has searched last. It listens for the bound on the distance."""

    def __init__(self, request: Request, compares_costs: bool = False) -> None:
        if request.distance not in ("shift", "moved"):
            message = f"there is no distance '{request.distance}'"
            raise ModelError(message, None, "use shift or moved")
        super().__init__(Observer())
        self._request, self._compares_costs = request, compares_costs
        self.model: FlatModel | None = None
        self._plan: Replanning | None = None
        self._level, self._diagnostics = 0, Diagnostics()
        self._attempt: Attempt | None = None
        self._bound: Number | None = None
        self._reluctance: Number = 0
        self._best: Result | None = None  # of those that have been passed on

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
            self._attempt = attempt = make()
            self.model, self._level = attempt.stated, attempt.level
            if given.start is None:
                options.start, options.is_start_given = attempt.start, False
            elif self._plan and self._plan.past:
                options.start = self._plan.past.hidden(given.start)
            return self._with_reluctance(attempt, options)

        self._bound, self._reluctance, self._best = None, 0, None
        result = solve(ground, options, deadline, self)
        if not (self._reluctance and result.solved and self._attempt):
            return result
        model, result = self._attempt.model, self._without_reluctance(result)
        if self._best and self._is_better(self._best, result):
            result.adopt(self._best)
            result.slack, result.critical_path = slack_in(model, result)
            result.broken = broken_in(model, result) if model.preferences else None
        if result.stopped not in ("proved", "gap"):
            return result
        self._reluctance, options.start, options.is_start_given = 0, result, False
        exact = solve(lambda: model, options, deadline, self)
        return exact if exact.solved else result

    def _with_reluctance(self, attempt: Attempt, options: Options) -> FlatModel:
        """The model with a small price on each task that changes its mode or its resources.

        The distance does not tell such changes from others, so a search would make hundreds for
        next to nothing. If this model is solved in time, the true one is searched from its answer.
        """
        model, price = attempt.model, self._request.change_price
        is_plain = not (options.safe or options.algorithm or options.strategy or attempt.level)
        if len(attempt.reassignments) < _FEWEST_CHOICES or price == 0 or not is_plain:
            return model
        goal = model.objectives[0]
        size = Reading(model, attempt.start).value(goal.value)
        share = _RELUCTANCE * max(size, -size) / len(attempt.reassignments)
        unit = Fraction(1, algebra.denominator(goal.value))
        self._reluctance = (-1 if goal.maximize else 1) * unit * round(share / unit)
        terms: list[tuple[Term, Number]] = [(x, self._reluctance) for x in attempt.reassignments]
        terms.append((goal.value, 1))
        goal = goal._replace(value=algebra.weighted_sum(terms) if self._reluctance else goal.value)
        return replaced(model, objectives=[goal, *model.objectives[1:]])

    def _without_reluctance(self, result: Result) -> Result:
        """With the true objective, and a bound that holds for it."""
        assert self._attempt is not None
        value, changes = Reading(self._attempt.model, result).value, self._attempt.reassignments
        true = Fraction(result.objectives[0]) - self._reluctance * sum(map(value, changes))
        result.objectives = [reported(true), *result.objectives[1:]]
        if result.bound is not None:
            result.bound = reported(Fraction(result.bound) - self._reluctance * len(changes))
        result.status = "feasible"
        return result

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
        result = self._without_reluctance(result) if self._reluctance else result
        if self._best is None or self._is_better(result, self._best):
            self._best = replaced(result)
            self.observer.found(self._as_change(result))

    def _is_better(self, first: Result, second: Result) -> bool:
        assert self._attempt is not None
        return costs_of(self._attempt.model, first) < costs_of(self._attempt.model, second)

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
        """The search may have had a copy of the model, with fewer choices and other calendars."""
        if self._attempt and self._attempt.model.resources is not plan.base.resources:
            for violation in verify(plan.base, result).violations:
                raise InternalError(f"a new schedule failed verification:\n{violation}")

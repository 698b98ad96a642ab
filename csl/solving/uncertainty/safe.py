"""The search for the best schedule that can be followed as it stands, whatever the durations."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from fractions import Fraction
from math import inf

from csl.model.diagnostics import Diagnostic, InternalError, Refusal
from csl.model.flat import FlatModel
from csl.model.limits import Deadline, OutOfTime
from csl.model.numbers import Number, reported, simplest
from csl.model.record import replaced
from csl.model.solution import Result, Solution
from csl.solving.observer import Observer, Relay
from csl.solving.optimising.compiled import Compiled
from csl.solving.optimising.steering import as_found, costs_of
from csl.solving.options import Options
from csl.solving.uncertainty.control import Control, best_order, control_of
from csl.solving.uncertainty.flow_model import FlowModel, pairs_in
from csl.solving.uncertainty.network import Cause, as_planned, at_longest
from csl.solving.uncertainty.order import Order
from csl.solving.uncertainty.retiming import retimed
from csl.solving.uncertainty.safe_times import control_of_times, safe_times
from csl.solving.uncertainty.tightening import Tightening
from csl.verify.verifier import verified, verify

_FEW_PAIRS = 2500  # up to which the exact search gets a share of each round
_MANY_PAIRS = 20_000  # up to which it gets the time that is left
_FIRST_ROUND = 10.0  # seconds
_MOST_MISSES = 12
_MOST_MISTIMED = 100  # schedules with a safe order and unsafe times, before the proof is given up

# The ordinary search for a best solution. Its last argument is the time to leave for the result.
Search = Callable[[Compiled, Options, Deadline, Observer, float], Result]


class SafeSearch(Relay):
    """The search of `--safe`.

    Stricter models give schedules fast, the plain model bounds them, and the flow model proves.
    """

    def __init__(
        self,
        compiled: Compiled,
        options: Options,
        deadline: Deadline,
        observer: Observer,
        search: Search,
    ) -> None:
        super().__init__(observer)
        model = compiled.model
        for task in model.tasks if model.may_have_working_rules else ():
            if task.has_working_rules() or any(x.workload for x in task.durations()):
                lines = "speeds, 'uses any of', 'at most' or 'pauses when short'"
                fix = "leave out --safe, and judge the schedule with 'csl risk'"
                raise Refusal(f"--safe has no exact test for a task with {lines}", task.span, fix)
        self._find_best = search
        self.compiled, self.model, self.deadline = compiled, compiled.model, deadline
        self.options = replaced(options, safe=False, gap=None, stall=None, start=None)
        self.result, self.wants_solutions = Result(backend=options.backend), False
        self._start, self._bound, self._obstacle = options.start, list[Fraction](), list[Cause]()
        self._flows: FlowModel | None = None
        self._mistimed = 0
        self._undecided = 0  # orders with dependent durations that no test covers
        self._judging = 0.02  # the longest that it has taken

    def note(self, message: str) -> None:
        """Drops the notes, since each of the many searches would name its backend again."""

    def progress(
        self, level: int, best: Number | None, bound: Number | None, finder: str = ""
    ) -> None:
        best, bound = (
            None if x is None else simplest(Fraction(x))
            for x in (self.result.objective, self.result.bound)
        )
        self.observer.progress(0, best, bound)

    def solve(self, start: Solution | None) -> Result:
        """The best safe schedule. `start` is a solution, though perhaps not a safe one."""
        if start:
            self._offer(start, Deadline())
        with suppress(OutOfTime):
            self._search()
        result = self.result
        if self._obstacle and result.status == "unknown":
            message = f"the exact test of control does not cover this: {self._obstacle[0].text}"
            result.warnings.append(
                str(Diagnostic(message, self._obstacle[0].span, None, "warning"))
            )
        return result

    @property
    def _is_over(self) -> bool:
        is_done = self.result.solved and not self.model.objectives
        return is_done or self.result.status in ("optimal", "infeasible")

    def _search(self) -> None:
        """Searches in rounds of twice the length, until one runs out of work."""
        deadline, pairs = self.deadline, pairs_in(self.model)
        seconds = max(_FIRST_ROUND, 20 * self.compiled.deadline.elapsed)
        # A run on one worker with no limit must repeat exactly, so no clock may steer it.
        if deadline.ends == inf and self.options.threads == 1:
            self._round(inf, pairs <= _FEW_PAIRS)
        else:
            while not self._is_over:
                began = deadline.elapsed
                seconds = deadline.remaining if deadline.remaining < 2 * seconds else seconds
                self._round(seconds, pairs <= _FEW_PAIRS)
                if deadline.elapsed - began < seconds / 2:
                    break
                seconds, self.options.seed = 2 * seconds, (self.options.seed + 1) % 2**31
        if not self._is_over and (pairs <= _MANY_PAIRS or deadline.ends == inf):
            self._prove(deadline)

    def _round(self, seconds: float, is_small: bool) -> None:
        until = self.deadline.part(seconds)
        if not self._is_over:
            self._find_first(seconds / 6, 3 if is_small else _MOST_MISSES)
        if not (self._is_over or self._bound):
            plain = self._solved(self.model, seconds / 10 if self.result.solved else seconds / 4)
            self._note_proof(plain)
            if plain.solved and not self._is_over:
                self._offer(plain)
        if is_small and not self._is_over:
            self._prove(until.part(0.6 * until.remaining))
        if seconds != inf and not self._is_over:
            self._improve(until, seconds / 14)

    def _solved(self, model: FlatModel, seconds: float, start: Solution | None = None) -> Result:
        if self.deadline.remaining < 2 * self._judging:
            raise OutOfTime
        part = self.deadline.part(min(seconds, self.deadline.remaining - self._judging))
        options = replaced(self.options, start=start or self._start)
        if model is self.model:
            compiled = self.compiled
        else:
            compiled, options.symmetry = Compiled(model, part), "off"
        found = self._find_best(compiled, options, part, self, 0)
        self.result.backend = found.backend
        self.result.warnings += [
            x for x in found.warnings if x not in self.result.warnings and "the start" not in x
        ]
        return found

    def _note_proof(self, relaxed: Result) -> None:
        """Takes the bound from a model that has every safe schedule among its solutions."""
        result = self.result
        if relaxed.status == "infeasible":
            if result.solved:
                raise InternalError("a model with a safe schedule was proved to have none")
            result.status, result.bound = "infeasible", None
        elif relaxed.bound is not None:
            pick = min if self.model.objectives[0].maximize else max
            result.bound = reported(
                pick(Fraction(x) for x in (relaxed.bound, result.bound) if x is not None)
            )
        if relaxed.status == "optimal":
            self._bound = costs_of(self.model, relaxed)
        self._check_bound()

    def _check_bound(self) -> None:
        result, objectives = self.result, self.model.objectives
        if result.solved and objectives:
            if costs_of(self.model, result) < self._bound:
                raise InternalError("a safe schedule lies below a bound that was proved")
            is_at_bound = len(objectives) == 1 and result.objective == result.bound
            if is_at_bound or costs_of(self.model, result) == self._bound:
                result.status, result.bound = "optimal", result.objective
        self.progress(0, None, None)

    def _find_first(self, seconds: float, attempts: int) -> None:
        """Solves with every duration at its longest. If that has no schedule, none is safe."""
        tightening, found = Tightening(self.model, is_padded=True), None
        tightening.allow_for_early_ends(self.deadline)
        for attempt in range(attempts):
            found = self._any_good(
                tightening.applied(self.deadline), seconds / (1 + min(2, attempt)), found
            )
            if found.status == "infeasible" and (tightening.gaps or tightening.cuts):
                found = self._waive(tightening, seconds / 3)
                if found.solved:
                    continue
            if found.status == "infeasible":
                self._note_proof(found)
            if not (found.solved and (unsafe := self._offer(found))):
                return
            tightening.learn(*unsafe, self.deadline)

    def _waive(self, tightening: Tightening, seconds: float) -> Result:
        found = self._solved(tightening.applied(self.deadline, is_soft=True), seconds)
        if found.solved:
            tightening.waive(found, self.result)
        return found

    def _any_good(self, model: FlatModel, seconds: float, start: Solution | None) -> Result:
        """The best solution within the time, or failing that the first one after it."""
        if seconds != inf and (found := self._solved(model, seconds, start)).status != "unknown":
            return found
        return self._solved(replaced(model, objectives=[]), 0.7 * self.deadline.remaining, start)

    def _improve(self, until: Deadline, seconds: float) -> None:
        """Solves at the planned durations, with margins that grow until a schedule is safe."""
        tightening, start, fruitless = Tightening(self.model, is_padded=False), None, 0
        tightening.allow_for_early_ends(self.deadline)
        while until.remaining > 0 and not self._is_over and fruitless < _MOST_MISSES:
            found = self._solved(tightening.applied(self.deadline), seconds, start)
            before, start = self.result.objectives, found if found.solved else start
            found.links = tightening.links
            if not found.solved:
                is_eased = (
                    found.status == "infeasible" and self._waive(tightening, seconds / 2).solved
                )
                tightening.loosen(0 if is_eased else 0.15)
            elif unsafe := self._offer(found):
                tightening.learn(*unsafe, self.deadline)
            elif self._is_below_best(found) and (mistimed := self._mistiming(found, self.deadline)):
                tightening.learn(*mistimed, self.deadline)
            elif self.result.objectives == before:
                tightening.loosen(0.2)
            is_settled = found.status in ("optimal", "infeasible")
            fruitless = fruitless + is_settled if self.result.objectives == before else 0

    def _prove(self, until: Deadline) -> None:
        with suppress(OutOfTime):
            flows = self._flows = self._flows or FlowModel(self.model, until)
            while not (self._is_over or flows.is_spent):
                until.check()
                found = self._solved(flows.whole(), until.remaining)
                if flows.is_exact:
                    self._note_proof(found)
                flows.is_spent = found.status == "infeasible"
                if self._is_over or not found.solved:
                    return
                found.links = flows.links_in(found)
                unsafe = self._offer(found)
                if not (unsafe or self._is_over) and flows.is_exact:
                    self._mistimed += 1
                    if self._mistimed <= _MOST_MISTIMED:
                        unsafe = self._mistiming(found, until)
                if not unsafe:
                    flows.is_spent = found.status == "optimal"
                    return
                flows.discard(found, *unsafe)
                self._undecided += bool(unsafe[0].dependent.formulas and unsafe[0].network.doubts)
                flows.is_spent = self._undecided > _MOST_MISSES

    def _is_below_best(self, found: Result) -> bool:
        """Whether a solution at the planned durations beats the best safe schedule."""
        return costs_of(self.model, found) < costs_of(self.model, self.result)

    def _mistiming(self, found: Solution, deadline: Deadline) -> tuple[Order, Control] | None:
        """The proof that a solution with a safe order cannot be followed at its own times."""
        order = Order(self.model, self._own(found), deadline)
        if (control := control_of(order, deadline)).is_safe:
            control = control_of_times(order, deadline)
        return (order, control) if control.verdict == "none" else None

    def _own(self, found: Solution) -> Solution:
        """The part of a stricter model's solution that is about this model."""
        values = {x.name: found.values[x.name] for x in self.model.variables}
        tasks = {x.name: found.tasks[x.name] for x in self.model.tasks}
        changeovers = [x for x in found.changeovers if x.before in tasks]
        return Solution(values, tasks, changeovers=changeovers, links=found.links)

    def _offer(
        self, found: Solution, deadline: Deadline | None = None
    ) -> tuple[Order, Control] | None:
        """Keeps the best schedule that has its order, if that is safe. Otherwise it says why not.

        It may come from a stricter model. The last one is judged even if time has just run out.
        """
        model, deadline = self.model, deadline or Deadline(max(0, self.deadline.remaining) + 0.5)
        own, failures, is_safe = self._own(found), [], False
        for forecast in (at_longest, as_planned, None):
            order = Order(model, own, deadline, forecast)
            control = control_of(order, deadline)
            if control.is_safe and self._keep(order, control, deadline):
                is_safe = True
            else:
                if control.is_safe and not (timed := control_of_times(order, deadline)).is_safe:
                    control = timed
                failures.append((order, control))
                self._obstacle += filter(None, [control.obstacle])
            if len(found.links) >= len(order.network.links):
                break
        self._judging = max(self._judging, deadline.elapsed)
        return None if is_safe else failures[0]

    def _keep(self, order: Order, control: Control, deadline: Deadline) -> bool:
        """Tries the order's safe times, near its own and the earliest, and keeps the best.

        Returns whether any is a safe solution.
        """
        model, result, network = self.model, self.result, order.network
        found = (
            x
            for floors in (network.times, None)
            for x in safe_times(order, control, floors, deadline)
        )
        schedules = [retimed(order, times) for times in dict.fromkeys(map(tuple, found))]
        schedules.append(replaced(order.evaluation.solution, links=network.links))
        valid = [
            verified(model, x, "a safe order") for x in schedules if not verify(model, x).violations
        ]
        for schedule in sorted(valid, key=lambda x: costs_of(model, x)):
            if result.solved and costs_of(model, schedule) >= costs_of(model, result):
                return True
            # What is shown is judged in the order that `csl risk` would give it once saved.
            final, control = best_order(model, schedule, deadline)
            control = control_of_times(final, deadline) if control.is_safe else control
            if control.verdict == "strong" or control.verdict == "dynamic":
                schedule.links = final.network.links
                result.adopt(schedule)
                result.status, result.control = "feasible", control.verdict
                result.stats.setdefault("first_seconds", self.deadline.elapsed)
                result.stats["best_seconds"] = self.deadline.elapsed
                self.observer.found(
                    replaced(as_found(schedule, result.backend), control=result.control)
                )
                self._check_bound()
                return True
        return False

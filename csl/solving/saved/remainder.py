"""The model that is left to solve once facts are taken as given.

A finished task is fixed and holds nothing. A running one stands for the work that it has left. What
the facts have broken is left out, with a warning, so they never stand in the way of a schedule.
"""

from __future__ import annotations

from collections.abc import Iterator

from csl.compiler import algebra, speeds
from csl.compiler.calendars import merged, repainted, timed_periods
from csl.compiler.normal.copying import Copier
from csl.compiler.normal.step import Unfit
from csl.compiler.placement import breaks_of, lines_in, pace_of, working_spans
from csl.model import expressions as ex
from csl.model.clock import time_text
from csl.model.diagnostics import ModelError
from csl.model.expressions import Expr, Term, Truth
from csl.model.flat import Duration, FlatModel, Limit, Origin, Period, Resource, Rule, Task, Use
from csl.model.measures import Bound
from csl.model.record import replaced
from csl.model.tariff import ENDLESS, Tariff
from csl.solving.saved.carrying import carry_resource, carry_stocks, quotas_left
from csl.solving.saved.certainty import Certainty
from csl.solving.saved.history import History
from csl.solving.saved.past_terms import PastTerms
from csl.solving.timetable.links import sides_of


class Remainder:
    """`model` is a copy of the written one, whose own tasks are left as they are."""

    def __init__(self, history: History) -> None:
        self._history, self._terms = history, PastTerms(history)
        try:
            self.model = self._rest()
        except Unfit:
            message = "the facts make a duration or an amount negative"
            raise ModelError(message, history.span) from None

    def term(self, term: Term) -> Term:
        """A term of the written model, as one of `model`."""
        return self._copier.term(term)

    def _rest(self) -> FlatModel:
        history = self._history
        written, terms = history.model, self._terms
        sides = [(rule, side) for rule in written.rules for side in sides_of(rule.holds)]
        left = [
            terms.from_now_on(x) if type(x) is ex.NoOverlap else terms.truth(x) for _, x in sides
        ]
        lines = {task: self._lines_of(task) for task in written.tasks}
        before = Certainty({x: x.release for x in written.tasks}, {}, [x for _, x in sides])
        starts = {task: own.release for task, own in lines.items()}
        after = Certainty(starts, dict(self._least_ends()), left)
        after.work_known |= {x: after.work(lines[x]) for x in history.done}
        rules = [
            *self._kept_rules(sides, left, before, after),
            *self._ties(),
            *self._capacities_used(),
        ]
        for task, own in lines.items():
            self._drop_broken_limits(task, own, before, after)
        history.check_resources()
        tasks = [*written.tasks, *history.beginnings.values()]
        base = replaced(written, tasks=tasks, rules=[])
        self._copier = Copier(base, terms, lines, dict(self._opened()))
        model, plain = self._copier.copy_whole(), self._copier.pointed
        model.rules = [rule._replace(holds=plain(rule.holds)) for rule in rules]
        for old, new in zip(written.resources, model.resources, strict=True):
            carry_resource(history, old, new)
        for old_task, task in zip(written.tasks, model.tasks, strict=False):
            if old_task in history.running:
                task.quotas = quotas_left(history, task.quotas, [(history.worked(old_task), 1)])
        carry_stocks(history, model.stocks, self.term)
        sure = (task for task in written.tasks if not task.optional or task in history.done)
        self._drop_broken_horizons(
            model, before.of(written.makespan)[0], max(map(after.end, sure), default=0)
        )
        model.with_clock_end = None
        return model

    def _drop_broken_horizons(self, model: FlatModel, before: Bound, after: int) -> None:
        """The least makespan was `before`. No calendar goes past the clock's end, so that stays."""
        has_end = model.clock is not None and model.clock.length is not None
        if model.clock and not has_end and model.may_have_working_rules:
            return  # the periods of its quotas go only as far as the horizon
        for limit in model.horizons[has_end:]:
            if before <= limit.time < after:
                self._history.warn("the horizon", limit.span)
                model.horizons = [x for x in model.horizons if x is not limit]
                least = min(model.horizons, key=lambda x: x.time, default=None)
                model.horizon, model.horizon_span = (
                    (least.time, least.span) if least else (None, None)
                )

    def _least_ends(self) -> Iterator[tuple[Task, int]]:
        history = self._history
        for task, done in history.done.items():
            if task not in history.running:
                yield task, done.end or 0
            elif not task.takes_turns() or not any(x.speed for x in task.possible_resources()):
                breaks = merged(breaks_of(task, done)) if task.may_stop() else ()
                spans = working_spans(
                    history.now, history.running[task], breaks, pace_of(task, done)
                )
                yield task, spans[-1][1] if spans else history.now

    def _lines_of(self, task: Task) -> Task:
        history = self._history
        if (done := history.done.get(task)) is None:
            own = replaced(task)
            if task.spans is None:
                own.add_limit(Limit(False, history.now, history.span))
            else:
                first = (history.beginnings[x] for x in task.spans if x in history.beginnings)
                own.spans = [*task.spans, *first]
            return own
        held = history.holds[task]
        if task not in history.running:
            own = history.fixed_task(task, task.name, done.start or 0, done.end or 0, task.number)
            own.uses = tuple(Use((x,), 1, task.span) for x in held if history.last.get(x) is task)
            return own
        work, span = history.running[task], task.durations()[0].span
        own = replaced(task, optional=False, modes=None, windows=(), piece=None, varies=None)
        own.limits, own.duration = (), Duration(work, work, span)
        for limit in (
            *(x for x in task.limits if x.is_deadline),
            Limit(False, history.now, history.span),
        ):
            own.add_limit(limit)
        own.uses = tuple(Use((resource,), amount, task.span) for resource, amount in held.items())
        own.uses += tuple(use for use in lines_in(task, done) if use.takes_turns)
        own.changes = tuple(change for change in history.changes_of(task) if change.produces)
        speeds.state_times(own)
        return own

    def _kept_rules(
        self,
        sides: list[tuple[Rule, Truth]],
        left: list[Truth],
        before: Certainty,
        after: Certainty,
    ) -> Iterator[Rule]:
        warned = None
        for (rule, side), truth in zip(sides, left, strict=True):
            is_broken = after.is_sure(truth, False) and not before.is_sure(side, False)
            if (is_broken or self._overlaps(side)) and rule is not warned:
                self._history.warn(rule.describe(), (warned := rule).origin.span)
            if not is_broken and truth is not True:
                yield rule._replace(holds=truth)

    def _overlaps(self, truth: Truth) -> bool:
        return type(truth) is ex.NoOverlap and not self._history.reading.value(truth)

    def _ties(self) -> Iterator[Rule]:
        """A variable that chooses a task's resources agrees with those that it has had."""
        history = self._history
        for task, done in history.done.items():
            for resource in task.possible_resources():
                lines = [use for use in lines_in(task, done) if resource in use.resources]
                is_plain = all(len(x.resources) == 1 and x.number is None for x in lines)
                amount = self._terms(algebra.total(use.amount for use in lines))
                if is_plain and isinstance(amount, Expr):
                    tie = algebra.compare(amount, "==", history.holds[task].get(resource, 0))
                    yield Rule(tie, Origin(history.span, f"{task.name} has had its resources"))

    def _capacities_used(self) -> Iterator[Rule]:
        """A capacity that is a decision, such as overtime, is not taken back once it is used."""
        history = self._history
        for resource in history.model.resources:
            spans = timed_periods(resource.periods, history.now)
            if not (decided := [x for x in spans if isinstance(x[2], Expr)]):
                continue
            work = history.work_on(resource)
            load = Tariff.of((a, b, int(amount)) for own, amount in work for a, b in own)
            for start, end, capacity in decided:
                times = (start, *(time for time in load.times if start < time < end))
                peak = max(load.accrued(time + 1) - load.accrued(time) for time in times)
                kept = algebra.compare(
                    self._terms(capacity), ">=", min(peak, history.reading.value(capacity))
                )
                yield Rule(kept, Origin(history.span, f"{resource.name} has been used"))

    def _drop_broken_limits(
        self, task: Task, own: Task, before: Certainty, after: Certainty
    ) -> None:
        history = self._history
        done, clock = history.done.get(task), history.model.clock
        if task.optional and not done:
            return
        start, end = done.start or 0 if done else after.starts[task], after.end(task)
        if task.spans is not None:
            start = min(
                (history.done[x].start or 0 for x in task.spans if x in history.done),
                default=ENDLESS,
            )
        limits, own.limits, own.deadline = own.limits, (), None
        for limit in task.limits:
            is_late = limit.is_deadline and before.end(task) <= limit.time < end
            if is_late or (not limit.is_deadline and start < limit.time and start < history.now):
                kind = "deadline" if limit.is_deadline else "release"
                history.warn(
                    f"the {kind} of {task.name}, {time_text(limit.time, clock)}", limit.span
                )
                limits = tuple(x for x in limits if x is not limit)
        own.release = 0
        for limit in limits:
            own.add_limit(limit)
        has_begun = start < history.now or done
        fits = (end <= x.end and (x.start <= start or not has_begun) for x in task.windows)
        if task.windows and not any(fits) and any(before.end(task) <= x.end for x in task.windows):
            history.warn(f"the windows of {task.name}", task.windows[0].span)
            own.windows = ()

    def _opened(self) -> Iterator[tuple[Resource, list[Period]]]:
        """The last task on a resource may have worked while it was closed."""
        for resource, task in self._history.last.items():
            done = self._history.done[task]
            yield (
                resource,
                repainted(resource.periods, [(done.start or 0, done.end or 0)], resource.one),
            )

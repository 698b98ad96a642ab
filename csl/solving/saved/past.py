"""The model that is left to solve once facts are taken as given.

A finished task is fixed and holds nothing. A running one stands for the work that it has left.
Stocks, limits on working time and changeovers go on from where the facts leave them. What the facts
have broken is left out, with a warning, so they never stand in the way of a schedule.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from itertools import pairwise

from csl.compiler import algebra, speeds
from csl.compiler.calendars import merged, repainted, timed_periods
from csl.compiler.mentions import nodes_in, tasks_in
from csl.compiler.normal.copying import Copier
from csl.compiler.normal.step import Unfit
from csl.compiler.placement import breaks_of, held_in, lines_in, pace_of, working_spans
from csl.model import expressions as ex
from csl.model.clock import time_text
from csl.model.diagnostics import Diagnostic, ModelError
from csl.model.expressions import Expr, Term, Truth
from csl.model.flat import (
    Change,
    Duration,
    FlatModel,
    Limit,
    Origin,
    Period,
    Resource,
    Rule,
    Stock,
    Task,
    Use,
)
from csl.model.numbers import Number
from csl.model.record import replaced
from csl.model.solution import Facts, Result, ScheduledTask, Solution
from csl.model.source import Span
from csl.model.tariff import ENDLESS, Tariff
from csl.model.working_time import Quota, Spans
from csl.solving.saved.certainty import Certainty
from csl.solving.saved.past_terms import PastTerms
from csl.solving.timetable.links import sides_of
from csl.solving.timetable.loads import time_within
from csl.solving.timetable.reading import Reading, mode_position
from csl.verify import resources as checks
from csl.verify.violation import Violations
from csl.verify.working_time import turns_of

_MOST_WARNINGS = 20


class Past:
    """`model` is what is left of the `written` one. `values` are those of the old solution."""

    def __init__(self, written: FlatModel, facts: Facts, values: Solution) -> None:
        self._written, self.facts, self.now = written, facts, facts.now
        self.span = Span.named("the actuals")
        self._broken: list[Diagnostic] = []
        self._done = {x: facts.done[x.name] for x in written.tasks if x.name in facts.done}
        self._running = {
            x: facts.remaining[x.name] for x in self._done if x.name in facts.remaining
        }
        self._past = past = Reading(written, Solution(values.values))
        for task, at in self._done.items():
            if task.spans is not None or (task.modes and mode_position(task, at.mode) is None):
                message = f"the facts have {task.name} in a form that the model no longer has"
                raise ModelError(message, task.span, "list it again with --actuals")
            past.put(task, _as_worked(at))
        for task in [x for x in past.placements if x.spans is not None]:
            del past.placements[task]
        self._holds = {task: held_in(task, at) for task, at in self._done.items()}
        self._last = self._last_on_each()
        self._beginnings = self._beginnings_needed()
        self._terms = PastTerms(past, self.now, self._running, self._beginnings, self._last)
        try:
            self.model = self._rest()
        except Unfit:
            raise ModelError("the facts make a duration or an amount negative", self.span) from None

    @property
    def warnings(self) -> list[Diagnostic]:
        more = len(self._broken) - _MOST_WARNINGS
        last = Diagnostic(f"what has happened also breaks {more:,} more", None, None, "warning")
        return self._broken[:_MOST_WARNINGS] + [last] * (more > 0)

    def term(self, term: Term) -> Term:
        """A term of the written model, as one of `model`."""
        return self._copier.term(term)

    def show(self, result: Result) -> None:
        """Turns a result of `model` into one of the written model."""
        result.tasks = tasks = self._shown(result)
        is_open = tasks.keys() - (self.facts.done.keys() - self.facts.remaining.keys())
        result.slack = {name: slack for name, slack in result.slack.items() if name in is_open}
        result.critical_path = [name for name in result.critical_path if name in tasks]

    def _shown(self, solution: Solution) -> dict[str, ScheduledTask]:
        tasks = {task.name: solution.tasks[task.name] for task in self._written.tasks}
        for task, done in self._done.items():
            tasks[task.name] = (
                _joined(task, done, tasks[task.name]) if task in self._running else done
            )
        return tasks

    def hidden(self, solution: Solution) -> Solution:
        """A solution of the written model, or part of one, as one of `model`."""
        tasks, rest = dict(solution.tasks), {task.name: task for task in self.model.tasks}
        for task, done in self._done.items():
            if task in self._running:
                at = solution.tasks.get(task.name)
                tasks[task.name] = self._what_is_left(rest[task.name], done, at)
            else:
                held = {
                    x.name: x.stated(n)
                    for x, n in held_in(rest[task.name], ScheduledTask(True)).items()
                }
                tasks[task.name] = ScheduledTask(True, done.start, done.end, None, held)
        for task, beginning in self._beginnings.items():
            start = self._done[task].start
            tasks[beginning.name] = ScheduledTask(True, start, start)
        works = [x for x in solution.changeovers if x.before not in self.facts.done]
        return replaced(solution, tasks=tasks, changeovers=works, facts=None)

    def _what_is_left(
        self, rest: Task, done: ScheduledTask, at: ScheduledTask | None
    ) -> ScheduledTask:
        now, work = self.now, self.facts.remaining[rest.name]
        spans = at.pieces or [(at.start or 0, at.end or 0)] if at and at.present else []
        pieces = [(max(a, now), b) for a, b in spans if b > now] or [(now, now + work)]
        turns = at and at.turns and [(x, max(a, now), b) for x, a, b in at.turns if b > now]
        left = ScheduledTask(
            True, pieces[0][0], pieces[-1][1], None, done.uses, None, turns or None
        )
        left.pieces = pieces if rest.may_stop() or pieces[1:] else None
        left.work = work if rest.duration and rest.duration.workload else None
        return left

    def departures(self, solution: Solution) -> Iterator[Diagnostic]:
        """Where a solution of the written model differs from the facts."""
        hidden = self._shown(self.hidden(replaced(solution, tasks=self._with_all(solution))))
        for task in self._done:
            at, fact = solution.tasks.get(task.name) or ScheduledTask(False), hidden[task.name]
            if (at.start, at.end, str(at.mode)) != (fact.start, fact.end, str(fact.mode)) or (
                at.uses and at.uses != fact.uses
            ):
                message = f"{task.name} differs from the facts that the solution was saved with"
                yield Diagnostic(message, task.span, None, "broken")

    def _with_all(self, solution: Solution) -> dict[str, ScheduledTask]:
        return {x.name: ScheduledTask(False) for x in self._written.tasks} | solution.tasks

    def _warn(self, what: str, span: Span | None) -> None:
        self._broken.append(Diagnostic(f"what has happened breaks {what}", span, None, "warning"))

    def _last_on_each(self) -> dict[Resource, Task]:
        """The finished task from which the next changeover of a resource starts."""
        visits = [
            (task in self._running, self._done[task].end or 0, task.number, resource, task)
            for task, held in self._holds.items()
            for resource in held
            if resource.changeovers and (task in self._running or self._past.occupied(task))
        ]
        last = {resource: task for *_, resource, task in sorted(visits, key=lambda x: x[:3])}
        return {resource: task for resource, task in last.items() if task not in self._running}

    def _beginnings_needed(self) -> dict[Task, Task]:
        """A task at the real start of a running one, where a number cannot stand for that."""
        model = self._written
        terms = [x.holds for x in model.rules] + [x.value for x in model.objectives]
        terms += [x.value for x in model.costs]
        orders = [x for x in nodes_in(terms, set()) if type(x) is ex.SameOrder]
        needed = {*tasks_in(orders, set()), *(x for task in model.tasks for x in task.spans or ())}
        return {
            task: self._fixed(task, f"the start of {task.name}", start, start, len(model.tasks) + n)
            for n, task in enumerate(filter(needed.__contains__, self._running))
            for start in [self._done[task].start or 0]
        }

    def _fixed(self, like: Task, name: str, start: int, end: int, number: int) -> Task:
        task = Task(name, like.span, False, Duration(end - start, end - start, like.span))
        task.family, task.families, task.number = like.family, like.families, number
        task.add_limit(Limit(False, start, self.span))
        task.add_limit(Limit(True, end, self.span))
        return task

    def _rest(self) -> FlatModel:
        written, terms = self._written, self._terms
        sides = [(rule, side) for rule in written.rules for side in sides_of(rule.holds)]
        left = [
            terms.from_now_on(x) if type(x) is ex.NoOverlap else terms.truth(x) for _, x in sides
        ]
        lines = {task: self._lines_of(task) for task in written.tasks}
        before = Certainty({x: x.release for x in written.tasks}, {}, [x for _, x in sides])
        starts = {task: own.release for task, own in lines.items()}
        after = Certainty(starts, dict(self._least_ends()), left)
        after.work_known |= {x: after.work(lines[x]) for x in self._done}
        rules = [
            *self._kept_rules(sides, left, before, after),
            *self._ties(),
            *self._capacities_used(),
        ]
        for task, own in lines.items():
            self._drop_broken_limits(task, own, before, after)
        self._check_resources()
        tasks = [*written.tasks, *self._beginnings.values()]
        base = replaced(written, tasks=tasks, rules=[])
        self._copier = Copier(base, terms, lines, dict(self._opened()))
        model, plain = self._copier.copy_whole(), self._copier.pointed
        model.rules = [rule._replace(holds=plain(rule.holds)) for rule in rules]
        for old, new in zip(written.resources, model.resources, strict=True):
            self._carry_resource(old, new)
        for old_task, task in zip(written.tasks, model.tasks, strict=False):
            if old_task in self._running:
                task.quotas = self._quotas_left(task.quotas, [(self._worked(old_task), 1)])
        self._carry_stocks(model.stocks)
        last = max(
            (after.end(x) for x in written.tasks if not x.optional or x in self._done), default=0
        )
        if model.horizon is not None and last > model.horizon >= before.of(written.makespan)[0]:
            self._warn("the horizon", model.horizon_span)
            model.horizon, model.horizons = None, []
        model.with_clock_end = None
        return model

    def _least_ends(self) -> Iterator[tuple[Task, int]]:
        for task, done in self._done.items():
            if task not in self._running:
                yield task, done.end or 0
            elif not task.takes_turns() or not any(x.speed for x in task.possible_resources()):
                breaks = merged(breaks_of(task, done)) if task.may_stop() else ()
                spans = working_spans(self.now, self._running[task], breaks, pace_of(task, done))
                yield task, spans[-1][1] if spans else self.now

    def _lines_of(self, task: Task) -> Task:
        if (done := self._done.get(task)) is None:
            own = replaced(task)
            if task.spans is None:
                own.add_limit(Limit(False, self.now, self.span))
            else:
                first = (self._beginnings[x] for x in task.spans if x in self._beginnings)
                own.spans = [*task.spans, *first]
            return own
        held = self._holds[task]
        if task not in self._running:
            own = self._fixed(task, task.name, done.start or 0, done.end or 0, task.number)
            own.uses = tuple(Use((x,), 1, task.span) for x in held if self._last.get(x) is task)
            return own
        work, span = self._running[task], task.durations()[0].span
        own = replaced(task, optional=False, modes=None, windows=(), piece=None, varies=None)
        own.limits, own.duration = (), Duration(work, work, span)
        for limit in (
            *(x for x in task.limits if x.is_deadline),
            Limit(False, self.now, self.span),
        ):
            own.add_limit(limit)
        own.uses = tuple(Use((resource,), amount, task.span) for resource, amount in held.items())
        own.uses += tuple(use for use in lines_in(task, done) if use.takes_turns)
        own.changes = tuple(change for change in self._changes_of(task) if change.produces)
        speeds.state_times(own)
        return own

    def _changes_of(self, task: Task) -> tuple[Change, ...]:
        mode = task.modes[self._past.placements[task].mode] if task.modes else None
        return task.changes + mode.changes if mode else task.changes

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
                self._warn(rule.describe(), (warned := rule).origin.span)
            if not is_broken and truth is not True:
                yield rule._replace(holds=truth)

    def _overlaps(self, truth: Truth) -> bool:
        return type(truth) is ex.NoOverlap and not self._past.value(truth)

    def _ties(self) -> Iterator[Rule]:
        """A variable that chooses a task's resources agrees with those that it has had."""
        for task, done in self._done.items():
            for resource in task.possible_resources():
                lines = [use for use in lines_in(task, done) if resource in use.resources]
                is_plain = all(len(x.resources) == 1 and x.number is None for x in lines)
                amount = self._terms(algebra.total(use.amount for use in lines))
                if is_plain and isinstance(amount, Expr):
                    tie = algebra.compare(amount, "==", self._holds[task].get(resource, 0))
                    yield Rule(tie, Origin(self.span, f"{task.name} has had its resources"))

    def _capacities_used(self) -> Iterator[Rule]:
        """A capacity that is a decision, such as overtime, is not taken back once it is used."""
        for resource in self._written.resources:
            spans = timed_periods(resource.periods, self.now)
            if not (decided := [x for x in spans if isinstance(x[2], Expr)]):
                continue
            work = self._work_on(resource)
            load = Tariff.of((a, b, int(amount)) for own, amount in work for a, b in own)
            for start, end, capacity in decided:
                times = (start, *(time for time in load.times if start < time < end))
                peak = max(load.accrued(time + 1) - load.accrued(time) for time in times)
                kept = algebra.compare(
                    self._terms(capacity), ">=", min(peak, self._past.value(capacity))
                )
                yield Rule(kept, Origin(self.span, f"{resource.name} has been used"))

    def _work_on(self, resource: Resource) -> list[tuple[Spans, Number]]:
        """The spans of each task's work on it so far, with the amount."""
        holds = self._holds.items()
        work = [(self._worked(task), held[resource]) for task, held in holds if resource in held]
        turns = (turn for task in self._done for turn in turns_of(task, self._past))
        return work + [([turn[1:]], resource.one) for turn in turns if turn.resource is resource]

    def _drop_broken_limits(
        self, task: Task, own: Task, before: Certainty, after: Certainty
    ) -> None:
        done, clock = self._done.get(task), self._written.clock
        if task.optional and not done:
            return
        start, end = done.start or 0 if done else after.starts[task], after.end(task)
        if task.spans is not None:
            start = min(
                (self._done[x].start or 0 for x in task.spans if x in self._done), default=ENDLESS
            )
        limits, own.limits, own.deadline = own.limits, (), None
        for limit in task.limits:
            is_late = limit.is_deadline and before.end(task) <= limit.time < end
            if is_late or (not limit.is_deadline and start < limit.time and start < self.now):
                kind = "deadline" if limit.is_deadline else "release"
                self._warn(f"the {kind} of {task.name}, {time_text(limit.time, clock)}", limit.span)
                limits = tuple(x for x in limits if x is not limit)
        own.release = 0
        for limit in limits:
            own.add_limit(limit)
        has_begun = start < self.now or done
        fits = (end <= x.end and (x.start <= start or not has_begun) for x in task.windows)
        if task.windows and not any(fits) and any(before.end(task) <= x.end for x in task.windows):
            self._warn(f"the windows of {task.name}", task.windows[0].span)
            own.windows = ()

    def _check_resources(self) -> None:
        past, found = self._past, Violations()
        users: dict[Resource, list[tuple[Task, Number]]] = {}
        for task, held in self._holds.items():
            for resource, amount in held.items():
                users.setdefault(resource, []).append((task, amount))
        for resource, own in users.items():
            faults = len(found)
            checks.check_load(resource, checks.Capacity.of(resource, past), own, (), past, found)
            if len(found) == faults:
                checks.check_changeovers(resource, past, found)
        for fault in found:
            self._warn(f"a resource's limits: {fault.message}", fault.span)

    def _opened(self) -> Iterator[tuple[Resource, list[Period]]]:
        """The last task on a resource may have worked while it was closed."""
        for resource, task in self._last.items():
            done = self._done[task]
            yield (
                resource,
                repainted(resource.periods, [(done.start or 0, done.end or 0)], resource.one),
            )

    def _worked(self, task: Task) -> Spans:
        return self._past.placements[task].pieces

    def _carry_resource(self, old: Resource, new: Resource) -> None:
        if new.changeovers and self._past.groups(old):
            new.changeovers = replaced(new.changeovers, initial=None)
        if new.quotas:
            new.quotas = self._quotas_left(new.quotas, self._work_on(old))

    def _quotas_left(
        self, quotas: Iterable[Quota], work: list[tuple[Spans, Number]]
    ) -> tuple[Quota, ...]:
        left, now = [], self.now
        for quota in quotas:
            periods = quota.periods_until(self._written.horizon or ENDLESS)
            left.append(quota._replace(periods=[span for span in periods if span[0] >= now]))
            for start, end in (span for span in periods if span[0] < now):
                used = sum(amount * time_within(spans, start, end) for spans, amount in work)
                rest = algebra.minus(quota.most, used)
                if not isinstance(rest, Expr) and rest < 0:
                    self._warn("a limit on working time", quota.span)
                if end > now:
                    left.append(Quota(algebra.greatest((0, rest)), [(now, end)], quota.span))
        return tuple(left)

    def _carry_stocks(self, stocks: list[Stock]) -> None:
        changes: dict[Stock, list[tuple[int, Term, bool]]] = {x: [] for x in self._written.stocks}
        for task, done in self._done.items():
            for stock, amount, produces in self._changes_of(task):
                if not produces:
                    changes[stock].append((done.start or 0, algebra.times(-1, amount), False))
                elif task not in self._running:
                    changes[stock].append((done.end or 0, amount, stock.is_refilled))
        for own, stock in zip(changes.values(), stocks, strict=True):
            events = [(time, self.term(amount), refills) for time, amount, refills in own]
            events += [(x.time, x.amount, False) for x in stock.receipts if x.time < self.now]
            stock.receipts = tuple(x for x in stock.receipts if x.time >= self.now)
            self._carry_stock(stock, sorted(events, key=lambda x: (x[0], not x[2])))

    def _carry_stock(self, stock: Stock, events: list[tuple[int, Term, bool]]) -> None:
        """It starts at the level that it has now, or at the nearest that it may have."""
        level, is_broken = stock.initial, False
        for (time, amount, refills), following in pairwise([*events, (ENDLESS, 0, False)]):
            level = stock.highest or 0 if refills else algebra.total((level, amount))
            if following[0] > time and isinstance(level, int):
                is_low = isinstance(stock.lowest, int) and level < stock.lowest
                is_broken |= is_low or (isinstance(stock.highest, int) and level > stock.highest)
        if events and isinstance(level, int):
            level = max(level, stock.lowest) if isinstance(stock.lowest, int) else level
            level = min(level, stock.highest) if isinstance(stock.highest, int) else level
        stock.initial = level
        if is_broken:
            self._warn(f"the level of {stock.name}", stock.span)


def _as_worked(at: ScheduledTask) -> ScheduledTask:
    """A task that is running may have been at a break since its last piece."""
    return (
        replaced(at, end=at.pieces[-1][1] if at.pieces else at.start)
        if at.pieces is not None
        else at
    )


def _joined(task: Task, done: ScheduledTask, rest: ScheduledTask) -> ScheduledTask:
    def spans(at: ScheduledTask) -> Spans:
        return [(at.start or 0, at.end or 0)] if at.pieces is None else at.pieces

    pieces = merged(x for x in (*spans(done), *spans(rest)) if x[0] < x[1])
    at = replaced(done, end=rest.end)
    at.pieces = pieces if task.may_stop() or pieces != [(at.start, at.end)] else None
    if rest.turns is not None:
        at.turns = []
        for name, start, end in (*(done.turns or ()), *rest.turns):
            goes_on = at.turns and at.turns[-1][0] == name and at.turns[-1][2] == start
            at.turns.append((name, at.turns.pop()[1] if goes_on else start, end))
    at.work = None if rest.work is None else (done.work or 0) + rest.work
    return at

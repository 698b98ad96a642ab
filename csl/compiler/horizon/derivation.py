"""Derives a horizon that loses no optimum.

Take any solution, and a time `settled` past every release, calendar change and constant that a
time is compared with. Keep what happens up to then, keep the order of all events, let no gap
between two of them grow, and move the rest as early as the bounds on differences allow. No time
grows, and each now ends a chain that starts at `settled` and passes each task once. So the sum of
the longest step out of each task bounds it. `shifting.py` proves that the move breaks no rule and
worsens no objective.
"""

from __future__ import annotations

from collections.abc import Iterator
from math import ceil, inf

from csl.compiler.horizon.deadlines import implied_deadlines, stated_deadline
from csl.compiler.horizon.ranges import Ranges
from csl.compiler.horizon.shifting import FALLS, RISES, Shifting
from csl.model.diagnostics import ModelError
from csl.model.expressions import Expr, Term
from csl.model.flat import FlatModel, Task
from csl.model.record import replaced
from csl.model.source import Span
from csl.model.working_time import Quota, Recurring

_FIX = "add a line such as 'horizon 1000', or give the tasks deadlines"


def horizon_of(model: FlatModel, keep_all_solutions: bool) -> int:
    """A time by which every task may be made to end."""
    if not model.tasks:
        return 0
    stated = [stated_deadline(task) for task in model.tasks]
    given = max(inf if end is None else end for end in stated)
    given = given if model.horizon is None else min(given, model.horizon)
    if keep_all_solutions:
        return int(given) if given != inf else _latest_end(model)
    try:
        # Rules can only lengthen the derived horizon, and they are what takes the time.
        if given != inf and given <= _derive(replaced(model, rules=[], objectives=[]), {}):
            return int(given)
        return int(min(given, _derive(model, {})))
    except ModelError:
        if given != inf:
            return int(given)
    latest = implied_deadlines(model)
    return max(latest.values()) if len(latest) == len(model.tasks) else _derive(model, latest)


def with_horizon(model: FlatModel, keep_all_solutions: bool = False) -> FlatModel:
    """The model with its horizon stated, which then outlasts a change of rules or objectives."""
    return replaced(model, horizon=horizon_of(model, keep_all_solutions)) if model.tasks else model


def _latest_end(model: FlatModel) -> int:
    latest = implied_deadlines(model)
    for task in model.tasks:
        if task not in latest:
            message = f"counting needs a horizon: nothing limits when {task.name} ends"
            raise ModelError(message, task.span, _FIX)
    return max(latest.values())


def _derive(model: FlatModel, latest: dict[Task, int]) -> int:
    shifting = Shifting(model.tasks, latest)
    for rule in model.rules:
        if not shifting.never(FALLS, rule.holds):
            raise _obstacle("this rule may need tasks to be arbitrarily late", rule.origin.span)
    for objective in model.objectives:
        if not shifting.never(FALLS if objective.maximize else RISES, objective.value):
            raise _obstacle("ending later may improve this objective", objective.span)
    for term, span in quantities_in(model):
        if not shifting.keeps(term):
            raise _obstacle("a quantity here depends on when tasks run", span)

    sequenced = [x.changeovers for x in model.resources if x.changeovers]
    dates = [x.periods[-1].start for x in model.resources]
    dates += [x.times.most for x in sequenced if x.initial is not None]
    dates += _working_dates(model)
    settled, length = max([shifting.settled, *dates]), shifting.loose_steps()
    # What is consumed just before a refill must not come to count after it.
    least_step = int(any(stock.is_refilled for stock in model.stocks))
    for task in model.tasks:
        work = _work_kept(task, shifting.ranges)
        gap = _longest_gap(task) if sequenced else 0
        if task.preemptive:
            keeps_pieces = task.piece or task in shifting.measured
            gap = max(gap, 1 if keeps_pieces else 0) * work
        length += max(work + gap, shifting.steps.get(task, 0), least_step)
        settled = max(settled, task.release)
        for window in task.windows:
            settled = max(settled, window.start)
    return settled + length


def _working_dates(model: FlatModel) -> Iterator[int]:
    """The times after which no speed changes, no stock receives anything and no quota counts."""
    yield from (receipt.time for stock in model.stocks for receipt in stock.receipts)
    if not model.may_have_working_rules:
        return
    yield from (x.speed.pace[-1][0] for x in model.resources if x.speed)
    for quota in quotas_in(model):
        if isinstance(quota.periods, Recurring):
            raise _obstacle("this limit repeats for ever", quota.span)
        yield from (end for _, end in quota.periods)
    for duration in (x for task in model.tasks for x in task.durations()):
        if duration.workload and duration.most is None:
            raise _obstacle("nothing limits this work, which is done at a speed", duration.span)


def quotas_in(model: FlatModel) -> Iterator[Quota]:
    for owners in (model.tasks, model.resources) if model.may_have_working_rules else ():
        yield from (quota for owner in owners for quota in owner.quotas)


def _work_kept(task: Task, ranges: Ranges) -> int:
    """An open duration may shrink to its least, though not to nothing."""
    work = ranges.work(task)[1] if task.spans is None else 1
    if task.is_open_ended() and not task.preemptive:
        ends = [x.least if x.most is None else x.most for x in task.durations()]
        work = max(1, *(ranges.of(end)[1] for end in ends))
    if work == inf:
        raise _obstacle("nothing limits this duration", task.durations()[0].span)
    return ceil(work)


def _longest_gap(task: Task) -> int:
    """The time that changeovers can put after a task, and that their work can put before it."""
    after = before = 0
    for use in task.possible_uses():
        work = 0
        for resource in use.resources:
            if rules := resource.changeovers:
                longest = rules.times.most
                after = max(after, longest, task.preemptive)
                if rules.is_work:
                    work = max(work, longest) if use.number is None else work + longest
        before += work
    return after + before


def quantities_in(model: FlatModel) -> Iterator[tuple[Term, Span]]:
    """The durations, amounts and capacities that depend on a decision."""
    for task in model.tasks:
        for least, most, span, _ in task.durations():
            if isinstance(least, Expr) or isinstance(most, Expr):
                yield from ((least, span), (most or 0, span))
        for use in task.possible_uses():
            if isinstance(use.amount, Expr):
                yield use.amount, use.span
            if use.number is not None:
                yield use.number, use.span
        for change in task.possible_changes():
            if isinstance(change.amount, Expr):
                yield change.amount, task.span
        if isinstance(task.family, Expr):
            yield task.family, task.span
    for resource in model.resources:
        yield from ((period.capacity, resource.span) for period in resource.periods)
    for stock in model.stocks:
        yield from (
            (term or 0, stock.span) for term in (stock.initial, stock.lowest, stock.highest)
        )
        yield from ((receipt.amount, receipt.span) for receipt in stock.receipts)
    yield from ((quota.most, quota.span) for quota in quotas_in(model))


def _obstacle(reason: str, span: Span) -> ModelError:
    return ModelError(f"cannot derive a horizon: {reason}", span, _FIX)

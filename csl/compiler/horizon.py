"""Derives a horizon that loses no optimum.

Take any solution, and a time `settled` past every release, calendar change and constant that a
time is compared with. Keep what happens up to then, keep the order of all events, and move the rest
as early as the bounds on differences allow. No time grows, and each now ends a chain that starts at
`settled` and passes each task once. So the sum of the longest step out of each task bounds it.
`shifting.py` proves that the move breaks no rule and worsens no objective.
"""

from __future__ import annotations

from collections.abc import Iterator
from math import ceil, inf

from csl.compiler.deadlines import implied_deadlines, stated_deadline
from csl.compiler.shifting import FALLS, RISES, Shifting
from csl.model.diagnostics import ModelError
from csl.model.expressions import Expr, Term
from csl.model.flat import FlatModel, Task
from csl.model.record import replaced
from csl.model.source import Span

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

    setups = {r: max(r.setups.values()) for r in model.resources if r.setups}
    length = shifting.loose_steps()
    settled = max([shifting.settled, *(r.periods[-1].start for r in model.resources)])
    for task in model.tasks:
        work = shifting.ranges.work(task)[1] if task.spans is None else 1
        if work == inf:
            raise _obstacle("nothing limits this duration", task.durations()[0].span)
        if setups:
            gap = max(
                (setups.get(r, 0) for u in task.possible_uses() for r in u.resources), default=0
            )
            work += gap * work if task.preemptive else gap
        length += max(ceil(work), shifting.steps.get(task, 0))
        settled = max(settled, task.release)
        for window in task.windows:
            settled = max(settled, window.start)
    return settled + length


def quantities_in(model: FlatModel) -> Iterator[tuple[Term, Span]]:
    """The durations, amounts and capacities that depend on a decision."""
    for task in model.tasks:
        for least, most, span in task.durations():
            if isinstance(least, Expr) or isinstance(most, Expr):
                yield from ((least, span), (most, span))
        for use in task.possible_uses():
            if isinstance(use.amount, Expr):
                yield use.amount, use.span
        for change in task.possible_changes():
            yield change.amount, task.span
        if task.family is not None:
            yield task.family, task.span
    for resource in model.resources:
        yield from ((period.capacity, resource.span) for period in resource.periods)
    for stock in model.stocks:
        yield from (
            (term or 0, stock.span) for term in (stock.initial, stock.lowest, stock.highest)
        )


def _obstacle(reason: str, span: Span) -> ModelError:
    return ModelError(f"cannot derive a horizon: {reason}", span, _FIX)

"""Completes and checks what the lines about working time say, once all lines are known."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from math import inf

from csl.compiler.calendars import closed_spans, merged, paint
from csl.compiler.grounding.amounts import whole_quotas
from csl.compiler.grounding.calendar_lines import closing_line
from csl.compiler.grounding.context import Context
from csl.compiler.speeds import state_times
from csl.model.clock import DAY
from csl.model.diagnostics import ModelError
from csl.model.flat import CapacityLine, FlatModel, Hours, Resource, Task, Use
from csl.model.tariff import Tariff
from csl.model.working_time import Quota, Recurring


def add_calendars(context: Context, hours: Mapping[Task, tuple[Hours, ...]]) -> None:
    """Gives tasks with `open` lines a resource that has those hours, and room for them all."""
    groups: dict[tuple[int, ...], list[Task]] = {}
    for task, own in hours.items():
        groups.setdefault(tuple(map(id, own)), []).append(task)
    for tasks in groups.values():
        closed = closing_line(context, hours[tasks[0]])
        span, lines = closed.hours[-1].span, [CapacityLine(len(tasks) + 1), closed]
        name = f"task {tasks[0].name}" + f" and {len(tasks) - 1} more" * (len(tasks) > 1)
        calendar = Resource(name, span, paint(lines), lines=lines, is_calendar=True)
        context.model.resources.append(calendar)
        for task in tasks:
            task.uses += (Use((calendar,), 1, span),)


def settle_working_rules(model: FlatModel) -> None:
    """Call this once the amounts are whole."""
    for resource in model.resources:
        resource.quotas = whole_quotas(resource.quotas)
    for task in model.tasks:
        task.quotas = whole_quotas(task.quotas)
        state_times(task)
        _check_turns(task)
        _check_quotas(task, model.horizon)


def _check_turns(task: Task) -> None:
    for use in task.possible_uses():
        for resource in use.resources if use.takes_turns else ():
            if resource.changeovers:
                message = f"{resource.name} has changeovers or batches, so it cannot take turns"
                raise ModelError(message, use.span, "write 'uses one of'")


def _check_quotas(task: Task, horizon: int | None) -> None:
    """It is an error if a task that must be done could never finish, however long it had."""
    lengths = [duration.least for duration in task.durations()]
    if task.optional or not lengths or not all(type(x) is int and x > 0 for x in lengths):
        return
    work = min(x for x in lengths if type(x) is int)
    for quota, most in _sure_quotas(task):
        if isinstance(quota.periods, Recurring) and _longest_run(task, quota, most, horizon) < work:
            clock, name = quota.periods.clock, quota.periods.name
            message = (
                f"{task.name} can never finish: it works for {clock.length_text(work)}, "
                f"and for at most {clock.length_text(most)} per {name}"
            )
            fix = "raise the limit" + ", or add 'preemptive'" * (most > 0 and not task.preemptive)
            fix += " in place of 'pauses'" * (most > 0 and task.pauses)
            raise ModelError(message, quota.span, fix)


def _sure_quotas(task: Task) -> Iterator[tuple[Quota, int]]:
    """Those that bind the task however it runs, each with the time that it leaves the task."""
    shares = [(quota, 1) for quota in task.quotas]
    for use in _sure_uses(task):
        shares += [(x, use.amount) for x in use.resources[0].quotas if type(use.amount) is int]
    return ((x, x.most // amount) for x, amount in shares if type(x.most) is int)


def _sure_uses(task: Task) -> list[Use]:
    plain = (x for x in task.uses if len(x.resources) == 1 and x.number is None)
    return [use for use in plain if type(use.amount) is int and use.amount > 0]


def _longest_run(task: Task, quota: Quota, most: int, horizon: int | None) -> float:
    """A bound on the time that the task can work for, or infinity if the quota is not to blame.

    One that does not stop at will takes a part of its first and last periods, and all between.
    """
    assert isinstance(quota.periods, Recurring)
    if most <= 0 or task.preemptive:
        return inf if most > 0 else 0
    if not task.pauses:
        shortest = min(b - a for a, b in quota.periods.until(_three_months(quota.periods))[1:])
        return 2 * most if most < shortest - 1 else inf
    resources = task.possible_resources()
    is_known = all(type(x.capacity) is int for own in resources for x in own.periods)
    if horizon is None or task.pauses_when_short or not is_known:
        return inf
    if len(task.possible_uses()) > len(_sure_uses(task)):
        return inf
    breaks = [span for resource in resources for span in closed_spans(resource, horizon)]
    opening = Tariff.of([(0, horizon, 1)]).outside(merged(breaks))
    rooms = [opening.accrued(b) - opening.accrued(a) for a, b in quota.periods.until(horizon)]
    if isinstance(work := task.durations()[0].least, int) and sum(rooms) < work:
        return inf  # the horizon is too near in any case
    longest = run = 0
    for room in rooms:
        longest = max(longest, run + min(room, most))
        run = most if room > most else run + room
    return longest


def _three_months(periods: Recurring) -> int:
    return 95 * DAY // periods.clock.seconds

"""A stock's level and a resource's load at one time, as terms over the tasks.

Both count in the owner's `unit`.
"""

from __future__ import annotations

from csl.compiler import algebra
from csl.compiler.algebra import all_of, compare, conditional, presence
from csl.compiler.calendars import capacity_at, has_room
from csl.model.expressions import Held, TaskValue, Term, Truth
from csl.model.flat import FlatModel, Resource, Stock, Task
from csl.model.measures import Accrued, ChangingOver, Turns
from csl.model.tariff import Tariff

_Event = tuple[Truth, Term, Term]  # whether it has happened, its time, and the rise in the level


def level_at(model: FlatModel, stock: Stock, time: int) -> Term:
    """Once that instant's changes are made."""
    events: list[_Event] = [(x.time <= time, x.time, x.amount) for x in stock.receipts]
    refills: list[Term] = []
    for task in model.tasks:
        for position, holder in enumerate(task.with_modes()):
            for _, amount, produces in (x for x in holder.changes if x.stock is stock):
                applies = algebra.in_mode(task, position - 1) if position else presence(task)
                moment = TaskValue(task, "end" if produces else "start")
                is_past = all_of((applies, compare(moment, "<=", time)))
                if produces and stock.is_refilled:
                    refills.append(
                        conditional(all_of((is_past, compare(amount, ">", 0))), moment, -1)
                    )
                else:
                    events.append((is_past, moment, algebra.times(1 if produces else -1, amount)))
    start = stock.initial
    if refills:
        last = algebra.greatest(refills)
        start = conditional(compare(last, ">=", 0), stock.highest or 0, start)
        events = [(all_of((x, compare(at, ">=", last))), at, rise) for x, at, rise in events]
    return algebra.total([start, *(conditional(x, rise, 0) for x, _, rise in events)])


def load_at(model: FlatModel, resource: Resource, time: int) -> Term:
    """In the time unit that starts then."""
    if time < 0:
        return 0
    unit = Tariff.of([(time, time + 1, 1)])
    parts = [_held_at(task, resource, time, unit) for task in resource.users]
    for machine in model.resources:
        if machine.changeovers and machine.has_changeover_work():
            amount = machine.changeovers.helpers.get(resource, resource.one * (machine is resource))
            parts.append(algebra.times(amount, ChangingOver(machine, time)))
            machine.changeovers.is_read |= amount > 0
    return algebra.total(parts)


def _held_at(task: Task, resource: Resource, time: int, unit: Tariff) -> Term:
    lines = [use for use in task.possible_uses() if resource in use.resources]
    parts: list[Term] = []
    if any(use.takes_turns for use in lines):
        parts.append(algebra.times(resource.one, Turns(task, unit, resource)))
    if all(use.takes_turns for use in lines):
        return algebra.total(parts)
    is_sure = len(lines) == 1 and lines[0] in task.uses and lines[0].resources == (resource,)
    amount = lines[0].amount if is_sure and lines[0].number is None else Held(task, resource)
    if task.preemptive:
        return algebra.total([*parts, algebra.times(amount, Accrued(task, unit))])
    start, end = TaskValue(task, "start"), TaskValue(task, "end")
    conditions = [presence(task), compare(start, "<=", time), compare(end, ">", time)]
    if task.pauses:
        resource.is_read = True
        need = amount if task.pauses_when_short else 1
        conditions.append(has_room(capacity_at(resource, time), need))
    return algebra.total([*parts, algebra.times(all_of(conditions), amount)])

"""Where a task works if it starts at a given time, and holds what a schedule says."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Iterator, Mapping, Sequence
from functools import reduce
from itertools import pairwise
from operator import itemgetter

from csl.compiler import speeds
from csl.compiler.calendars import capacity_at, merged, open_while_any, timed_periods
from csl.model.flat import Resource, Task, Use
from csl.model.numbers import Number
from csl.model.record import replaced
from csl.model.solution import ScheduledTask
from csl.model.tariff import ENDLESS
from csl.model.working_time import FULL_SPEED, Pace, Spans


def lines_in(task: Task, at: ScheduledTask) -> tuple[Use, ...]:
    """The `uses` lines of a task and of the mode that it has."""
    modes = (mode for mode in task.modes or () if str(mode.label) == str(at.mode))
    return task.uses + next((mode.uses for mode in modes), ())


def held_in(task: Task, at: ScheduledTask) -> dict[Resource, Number]:
    """What it holds throughout. A schedule leaves out calendars, and may leave out what is sure."""
    held: dict[Resource, Number] = {}
    for use in (use for use in lines_in(task, at) if not use.takes_turns):
        is_sure = len(use.resources) == 1 and type(use.amount) is int and use.number is None
        for resource in use.resources:
            if resource.name in at.uses:
                held[resource] = resource.in_units(at.uses[resource.name])
            elif is_sure and isinstance(use.amount, int) and (resource.is_calendar or not at.uses):
                held[resource] = held.get(resource, 0) + use.amount
    return held


def breaks_of(task: Task, at: ScheduledTask) -> Spans:
    """The spans in which it cannot work, as far as no decision has a say in that."""
    needs: list[tuple[tuple[Resource, ...], Number]] = [
        ((x,), n) for x, n in held_in(task, at).items()
    ]
    needs += [(x.resources, x.resources[0].one) for x in lines_in(task, at) if x.takes_turns]
    calendars = [open_while_any(own, n if task.pauses_when_short else 1) for own, n in needs]
    return [(a, b) for own in calendars for a, b, x in timed_periods(own, ENDLESS) if x == 0]


def pace_of(task: Task, at: ScheduledTask) -> Pace:
    """Before and after its turns, it counts the speeds of those who take the first and the last."""
    named = {x.name: x for use in lines_in(task, at) if use.takes_turns for x in use.resources}
    lines = list(turns_by_line(at)) if any(x.speed for x in named.values()) else []
    starts = sorted({0, *(start for turns in lines for _, start, _ in turns[1:])})
    held, steps = held_in(task, at), list[tuple[int, Number]]()
    for start, end in pairwise([*starts, ENDLESS]):
        current = (
            max(x, key=lambda turn: (turn[1] <= start, -abs(start - turn[1]))) for x in lines
        )
        holders = dict.fromkeys([*held, *(named[name] for name, _, _ in current if name in named)])
        pace = reduce(speeds.product, [x.speed.pace for x in holders if x.speed], FULL_SPEED)
        steps += [(start, speeds.rate_at(pace, start)), *(x for x in pace if start < x[0] < end)]
    return tuple(steps)


def turns_by_line(at: ScheduledTask) -> Iterator[list[tuple[str, int, int]]]:
    turns: list[tuple[str, int, int]] = []
    for turn in at.turns or ():
        if turns and turn[1] < turns[-1][2]:
            yield turns
            turns = []
        turns.append(turn)
    yield from [turns] if turns else ()


def working_spans(start: int, work: Number, breaks: Spans, pace: Pace) -> list[tuple[int, int]]:
    """Those in which so much work is done from a time on, as far as any is open.

    The breaks ascend and do not overlap.
    """
    spans: list[tuple[int, int]] = []
    time, position = start, bisect_right(breaks, start, key=itemgetter(1))
    while work > 0 and time < ENDLESS:
        closes, opens = breaks[position] if position < len(breaks) else (ENDLESS, ENDLESS)
        if closes <= time:
            time, position = opens, position + 1
            continue
        step = bisect_right(pace, time, key=itemgetter(0))
        rate, last = pace[step - 1][1], min(closes, pace[step][0] if step < len(pace) else closes)
        last = min(last, time - (-work // rate))
        work -= rate * (last - time)
        spans.append((spans.pop()[0] if spans and spans[-1][1] == time else time, last))
        time = last
    return spans


def laid_out(task: Task, at: ScheduledTask, work: Number | None = None) -> ScheduledTask:
    """The task with the end, the pieces and the turns that follow from its start.

    It does the same work as before, unless given another. One that cannot start then stays as it
    is, for the verifier to name.
    """
    start = at.start or 0
    if work is None:
        work = at.work or sum(b - a for a, b in at.pieces or [(start, at.end or 0)])
    breaks = merged(breaks_of(task, at)) if task.pauses else ()
    spans = working_spans(start, work, breaks, pace_of(task, at))
    if not spans or spans[0][0] != start:
        return at
    lines = [use for use in lines_in(task, at) if use.takes_turns]
    old = [*turns_by_line(at), *[[]] * len(lines)]
    turns = [x for use, own in zip(lines, old, strict=False) for x in _turns(use, own, spans)]
    pieces = spans if task.may_stop() else None
    return replaced(at, end=spans[-1][1], pieces=pieces, turns=turns if lines else None)


def _turns(
    use: Use, old: Sequence[tuple[str, int, int]], spans: Spans
) -> list[tuple[str, int, int]]:
    """Each goes to one who is open then, by preference to one who has had a turn before."""
    ranks: Mapping[str, int] = {name: -number for number, (name, _, _) in enumerate(old[::-1], 1)}
    turns: list[tuple[str, int, int]] = []
    for start, end in spans:
        changes = {x.start for own in use.resources for x in own.periods if start < x.start < end}
        for first, last in pairwise(sorted({start, end, *changes})):
            names = [x.name for x in use.resources if capacity_at(x, first) != 0]
            if turns and turns[-1][0] in names and turns[-1][2] == first:
                turns[-1] = (turns[-1][0], turns[-1][1], last)
            elif names:
                turns.append((min(names, key=lambda x: ranks.get(x, 0)), first, last))
    return turns

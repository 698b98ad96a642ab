"""Turns a model and an old schedule into the model of the nearest new schedule."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator, Mapping

from csl.compiler import algebra
from csl.compiler.algebra import all_of, any_of, compare, implies, negation, presence
from csl.model.expressions import (
    BoolVariable,
    Expr,
    Held,
    Shown,
    TaskValue,
    Term,
    Truth,
    Variable,
    number_shown_as,
)
from csl.model.flat import FlatModel, Objective, OldSchedule, Origin, Rule, Spread, Task, Use
from csl.model.glossary import LENGTH
from csl.model.measures import Accrued, ChangeoverStart, Turns
from csl.model.record import replaced
from csl.model.solution import ScheduledTask, Solution
from csl.model.source import Span
from csl.model.tariff import Tariff


def nearest_model(
    model: FlatModel, solution: Solution, distance: str, now: int | None, span: Span
) -> FlatModel:
    """`span` stands for the old file."""
    rules, floors = past_rules(model, solution, now, span) if now is not None else ([], {})
    flips, total = distance_terms(model.tasks, solution, distance)
    terms = [flips, total] if isinstance(flips, Expr) else [total]
    near = OldSchedule(solution.tasks, distance, len(terms) - 1, floors)
    return with_first_objectives(replaced(model, rules=model.rules + rules), terms, near, span)


def distance_terms(
    tasks: Iterable[Task], old: Solution, distance: str, are_done: bool = False
) -> tuple[Term, Term]:
    """The number of changes in presence, and the distance.

    Tasks that `are_done` need not have kept to their durations.
    """
    pairs = [(task, old.tasks[task.name]) for task in tasks if task.name in old.tasks]
    flips = algebra.total(
        negation(presence(task)) if was.present else presence(task) for task, was in pairs
    )
    measure = _shift if distance == "shift" else _has_moved
    total = algebra.total(
        algebra.conditional(
            presence(task),
            measure(task, was, not are_done and _keeps_length(task, was)),
            0,
        )
        for task, was in pairs
        if was.present
    )
    return flips, total


def changed_variables(model: FlatModel, old: Solution) -> Term:
    kept = (has_value(x, old.values[x.name]) for x in model.variables if x.name in old.values)
    return algebra.total(map(negation, kept))


def reassignments(tasks: Iterable[Task], old: Solution) -> list[Truth]:
    """For each task that has a choice, whether it has another mode or other resources."""
    found = []
    for task in tasks:
        if (was := old.tasks.get(task.name)) and was.present:
            has_picks = any(
                len(x.resources) > 1 and not x.takes_turns for x in task.possible_uses()
            )
            kept = same_way(task, was, False) if has_picks else _same_mode(task, was)
            found.append(all_of((presence(task), negation(kept))))
    return [truth for truth in found if isinstance(truth, Expr)]


def with_first_objectives(
    model: FlatModel, terms: list[Term], near: OldSchedule, span: Span
) -> FlatModel:
    """The model with some terms to minimise before its own objectives."""
    units: list[str | None] = [None] * len(terms)
    if near.distance == "shift" and model.clock:
        units[-1] = LENGTH
    glossary = replaced(model.glossary, objectives=units + model.glossary.objectives)
    objectives = [Objective(term, False, span) for term in terms] + model.objectives
    schedule = near if model.tasks else None
    return replaced(model, objectives=objectives, old_schedule=schedule, glossary=glossary)


def past_rules(
    model: FlatModel, old: Solution, now: int, span: Span, settled: Collection[str] = ()
) -> tuple[list[Rule], dict[Task, int]]:
    """What started before `now` stays, and nothing else starts before it.

    A task that is `settled` needs no such rule. The floors are those of an OldSchedule.
    """
    floors = _changeover_floors(model, old, now)
    tasks = [task for task in model.tasks if task.name not in settled]
    for task in (task for task in tasks if task.name in old.tasks):
        _narrow_spreads(task, old.tasks[task.name], now)
    return [*_past(tasks, old.tasks, now, span), *_past_changeovers(floors, now, span)], floors


def has_value(variable: Variable, value: Shown) -> Truth:
    if (number := number_shown_as(variable, value)) is None:
        return False
    if isinstance(variable, BoolVariable):
        return variable if number == 1 else number == 0 and negation(variable)
    return compare(variable, "==", number)


def _narrow_spreads(task: Task, was: ScheduledTask, now: int) -> None:
    """What has ended no longer varies, and what is running takes at least the time it has had."""
    if not (was.present and task.is_uncertain() and (start := was.start or 0) < now):
        return
    worked = sum(max(0, min(b, now) - a) for a, b in was.pieces or [(start, was.end or 0)])
    for holder in task.with_modes():
        # Under a speed, the time that it has had does not say how much work it has done.
        is_timed = holder.duration and not holder.duration.workload
        if holder.varies and holder.duration and not is_timed and (was.end or 0) <= now:
            holder.varies = None
        elif (
            holder.varies
            and holder.duration
            and is_timed
            and isinstance(planned := holder.duration.least, int)
        ):
            shortest, longest = (
                max(holder.varies.shortest, min(worked, planned)),
                holder.varies.longest,
            )
            holder.varies = (
                None if worked >= planned or shortest == longest else Spread(shortest, longest)
            )


def _past(
    tasks: list[Task], old: Mapping[str, ScheduledTask], now: int, span: Span
) -> Iterator[Rule]:
    for task in tasks:
        start, was = TaskValue(task, "start"), old.get(task.name)
        if was and was.present and (was.start or 0) < now:
            kept = (compare(start, "==", was.start or 0), same_way(task, was, False))
            holds = all_of((presence(task), *kept, *_same_turns(task, was, now)))
            how = f" in mode {was.mode}" if was.mode is not None else ""
            where = f" on {', '.join(was.uses)}" if was.uses else ""
            label = f"{task.name} started at {was.start}{how}{where}"
        elif task.spans is None:  # one that spans others starts when they do
            holds = implies(presence(task), compare(start, ">=", now))
            label = f"{task.name} had not started by {now}"
        else:
            continue
        yield Rule(holds, Origin(span, label))


def _same_turns(task: Task, was: ScheduledTask, until: int) -> Iterator[Truth]:
    """Wherever the task works before a time, it has those who had a turn at it then."""
    named = {x.name: x for use in task.possible_uses() if use.takes_turns for x in use.resources}
    for name, start, end in was.turns or ():
        if start < until and name in named:
            span = Tariff.of([(start, min(end, until), 1)])
            yield compare(Turns(task, span, named[name]), ">=", Accrued(task, span))


def _changeover_floors(model: FlatModel, old: Solution, now: int) -> dict[Task, int]:
    """For each task that may need changeover work: when that began, or else `now`."""
    began: dict[str | None, int] = {}
    for changeover in old.changeovers:
        if changeover.start is not None:
            began[changeover.before] = min(changeover.start, began.get(changeover.before, now))
    needing = {task for x in model.resources if x.has_changeover_work() for task in x.users}
    floors = {}
    for task in filter(needing.__contains__, model.tasks):
        was = old.tasks.get(task.name)
        if not (was and was.present and (was.start or 0) < now):
            floors[task] = began.get(task.name, now)
        elif task.name in began:
            floors[task] = began[task.name]
    return floors


def _past_changeovers(floors: dict[Task, int], now: int, span: Span) -> Iterator[Rule]:
    """One that has begun either goes on or is done anew. The first of a batch may change."""
    for task, floor in floors.items():
        start = ChangeoverStart(task)
        has_none = compare(start, "==", TaskValue(task, "start"))
        holds = any_of((compare(start, ">=", now), compare(start, "==", floor), has_none))
        when = f"started at {floor}" if floor < now else f"had not started by {now}"
        label = f"the changeover for {task.name} {when}"
        yield Rule(implies(presence(task), holds), Origin(span, label))


def _shift(task: Task, was: ScheduledTask, keeps_length: bool) -> Term:
    start, end = was.start or 0, was.end or 0
    moves = [
        algebra.minus(TaskValue(task, "start"), start),
        algebra.minus(TaskValue(task, "end"), end),
    ]
    if keeps_length:
        return algebra.times(2, algebra.absolute(moves[0]))
    return algebra.total(map(algebra.absolute, moves))


def _has_moved(task: Task, was: ScheduledTask, keeps_length: bool) -> Term:
    start, end = was.start or 0, was.end or 0
    same_start = compare(TaskValue(task, "start"), "==", start)
    same_end = keeps_length or compare(TaskValue(task, "end"), "==", end)
    choices = (same_way(task, was, True), *_same_turns(task, was, end))
    return negation(all_of((same_start, same_end, *choices)))


def _keeps_length(task: Task, was: ScheduledTask) -> bool:
    length = (was.end or 0) - (was.start or 0)
    is_whole = task.keeps_duration() and not task.may_stop()
    return is_whole and all(x.least == x.most == length for x in task.durations())


def same_way(task: Task, was: ScheduledTask, in_amounts: bool) -> Truth:
    """The same mode and resources. Unless `in_amounts`, a fixed amount follows the new model."""
    truths = [_same_mode(task, was)]
    uses = [x for x in task.possible_uses() if not x.takes_turns]
    has_choice = bool(task.modes) or any(
        len(x.resources) > 1 or isinstance(x.amount, Expr) or x.number is not None for x in uses
    )
    if not was.uses and not has_choice:  # a file may leave out what is certain
        return all_of(truths)
    possible = list({x: None for use in uses for x in use.resources if not x.is_calendar})
    truths.append({name for name, n in was.uses.items() if n} <= {x.name for x in possible})
    for resource in possible if was.uses or not _must_hold(task) else ():
        amounts = [use.amount for use in uses if resource in use.resources]
        held = Held(task, resource) if has_choice else algebra.total(amounts)
        before = resource.in_units(was.uses.get(resource.name, 0))
        is_exact = in_amounts or not before or any(isinstance(x, Expr) for x in amounts)
        truths.append(compare(held, "==", before) if is_exact else compare(held, ">=", 1))
    return all_of(truths)


def _same_mode(task: Task, was: ScheduledTask) -> Truth:
    if task.modes is None or was.mode is None:
        return True
    positions = [n for n, mode in enumerate(task.modes) if str(mode.label) == str(was.mode)]
    return len(positions) == len(task.modes) or algebra.among(TaskValue(task, "mode"), positions)


def _must_hold(task: Task) -> bool:
    """Whether it uses some resource however it runs."""
    ways = [task.uses + mode.uses for mode in task.modes] if task.modes else [task.uses]
    return all(any(map(_is_stated, uses)) for uses in ways)


def _is_stated(use: Use) -> bool:
    """Whether a solution surely names a resource for the line."""
    if use.takes_turns or any(resource.is_calendar for resource in use.resources):
        return False
    return type(use.amount) is int and use.amount > 0 and not isinstance(use.number, Expr)

"""Replays a timed plan, from one moment at which a step starts or ends to the next."""

from __future__ import annotations

from collections import defaultdict
from fractions import Fraction
from itertools import combinations
from typing import NamedTuple

from csl.model.expressions import Expr, states_in
from csl.model.flat import Action, FlatModel, Resource, Snap, Task
from csl.model.numbers import Number, number_text, simplest
from csl.model.record import replaced
from csl.model.solution import Solution
from csl.verify import resources, tasks
from csl.verify.evaluation import Evaluation, Placement
from csl.verify.plans import Changes, changes_of, check_rules
from csl.verify.violation import Violations

SEPARATION = Fraction(1, 100)  # between events of PDDL that depend on each other


class _Step(NamedTuple):
    title: str
    action: Action
    start: Number
    end: Number
    stated: dict[str, int]
    changes: Changes


def replay_in_time(
    model: FlatModel, solution: Solution, violations: Violations
) -> tuple[Evaluation, Number, list[tuple[Action, Changes]]]:
    """The last state with the plan's totals, its cost, and what each step changes."""
    planning = model.planning
    assert planning is not None
    state: dict[Expr, Number] = dict(planning.initial.items())
    steps = _steps(model, solution, violations)
    if planning.is_durative:
        _replay_happenings(
            _separated(steps, solution, planning.time_unit, violations), state, violations
        )
    else:
        _check_overlaps(steps, violations)
        _replay(model, steps, state, violations)
    cost = planning.initial_cost + sum(step.action.price() for step in steps)
    totals = {model.makespan: max((step.end for step in steps), default=0), model.plan_cost: cost}
    last = Evaluation(state | totals, {})
    check_rules(planning.goals + planning.bounds, last, "at the end", violations)
    return last, cost, [(step.action, step.changes) for step in steps]


def _steps(model: FlatModel, solution: Solution, violations: Violations) -> list[_Step]:
    assert model.planning is not None
    plan, times = solution.plan, solution.times or []
    if plan is None or len(times) != len(plan):
        violations.add(f"the solution has no {'plan' if plan is None else 'times for each step'}")
        return []
    actions, steps = {action.name: action for action in model.planning.actions}, []
    for number, (name, pair) in enumerate(zip(plan, times, strict=True), 1):
        title, (start, end) = f"step {number}, {name},", (simplest(Fraction(x)) for x in pair)
        is_whole = type(start) is type(end) is int and start < end
        if name not in actions:
            violations.add(f"{title} is no action that can ever be taken")
        elif start < 0 or not (is_whole or model.planning.is_durative):
            violations.add(f"{title} cannot run from {pair[0]} to {pair[1]}")
        else:
            steps.append(_Step(title, actions[name], start, end, solution.held_at(number - 1), {}))
    return [] if violations else steps


def _check_overlaps(steps: list[_Step], violations: Violations) -> None:
    footprints = {step.action: step.action.footprint() for step in steps}
    running: list[_Step] = []
    for step in sorted(steps, key=lambda step: step.start):
        running = [other for other in running if other.end > step.start]
        for pair in ((x, y) for other in running for x, y in ((step, other), (other, step))):
            (_, writes), (read, written) = (footprints[x.action] for x in pair)
            if shared := [state for state in writes if state in read or state in written]:
                how = "writes" if shared[0] in written else "reads"
                message = f"{pair[0].title} writes {shared[0].name} while {pair[1].title} {how} it"
                violations.add(message, step.action.span)
                return
        running.append(step)


def _replay(
    model: FlatModel, steps: list[_Step], state: dict[Expr, Number], violations: Violations
) -> None:
    moments: dict[Number, tuple[list[_Step], list[_Step]]] = defaultdict(lambda: ([], []))
    for step in steps:
        moments[step.end][0].append(step)
        moments[step.start][1].append(step)
    placements: dict[Task, Placement] = {}
    users: dict[Resource, list[tuple[Task, Number]]] = defaultdict(list)
    for time in sorted({0, *moments}):
        ending, starting = moments[time]
        for step in ending:
            state.update(step.changes.items())
        now = Evaluation(dict(state), placements)
        check_rules(model.rules, now, f"at time {time}", violations)
        for title, action, start, end, stated, changes in starting:
            check_rules(action.needs, now, f"at the start of {title[:-1]}", violations)
            new = changes_of(action, now, title, violations)
            changes.update({x: value for x, value in new.items() if state[x] != value})
            if violations:
                return
            assert action.task is not None
            task, span = replaced(action.task, name=title), (int(start), int(end))
            placements[task] = Placement(*span, span[1] - span[0], 0, [span])
            tasks.check_times(model, task, now, violations)
            for resource, amount in tasks.held_by(task, stated, now, violations).items():
                users[resource].append((task, amount))
    whole = Evaluation({}, placements)
    for resource, own in users.items():
        capacity = resources.Capacity.of(resource, whole)
        resources.check_load(resource, capacity, own, [], whole, violations)


def _separated(
    steps: list[_Step], solution: Solution, unit: Number, violations: Violations
) -> list[_Step]:
    """The steps as a .plan file has them."""
    starts = [Fraction(x) for x in solution.separated or [step.start for step in steps]]
    if steps and len(starts) != len(steps):
        violations.add("the solution has no separated start for each step")
    moved = []
    for step, start in zip(steps, starts, strict=False):
        assert step.action.task is not None
        wanted, length = step.action.task.durations()[0].least, step.end - step.start
        assert isinstance(wanted, int)
        if length != wanted * unit:
            lengths = f"{number_text(length)}, not {number_text(wanted * unit)}"
            violations.add(f"{step.title} lasts {lengths}", step.action.span)
        elif not 0 <= start - step.start <= SEPARATION * len(steps):
            violations.add(f"{step.title} is separated from its start by more than a moment")
        moved.append(step._replace(start=start, end=start + length))
    return [] if violations else moved


def _replay_happenings(
    steps: list[_Step], state: dict[Expr, Number], violations: Violations
) -> None:
    """By the rules of PDDL 2.1 (Fox and Long 2003)."""
    happenings: dict[Number, list[tuple[_Step, Snap]]] = defaultdict(list)
    for step in steps:
        assert step.action.phases is not None
        happenings[step.start].append((step, step.action.phases.start))
        happenings[step.end].append((step, step.action.phases.end))
    for time, snaps in sorted(happenings.items()):
        before, when = Evaluation(dict(state), {}), f"at time {number_text(time)}"
        touched = []
        for step, (needs, effects) in snaps:
            if not before.value(needs):
                violations.add(
                    f"{when}, a condition of {step.title} does not hold", step.action.span
                )
            writes = {
                x.state: int(before.value(x.value)) for x in effects if before.value(x.condition)
            }
            touched.append((step, states_in([needs, *(x.condition for x in effects)]), writes))
            step.changes.update({x: value for x, value in writes.items() if state[x] != value})
            state.update(writes.items())
        for (first, reads, writes), (second, read, written) in combinations(touched, 2):
            clashes = [x for x in writes if x in read or written.get(x, writes[x]) != writes[x]]
            for atom in [*clashes, *(x for x in written if x in reads)][:1]:
                violations.add(f"{when}, {first.title} and {second.title} clash over {atom.name}")
        after = Evaluation(dict(state), {})
        for title, action, start, end, _, _ in steps:
            if start <= time < end and action.phases and not after.value(action.phases.throughout):
                violations.add(f"{when}, what {title} needs over all does not hold", action.span)
        if violations:
            return

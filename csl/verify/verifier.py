"""Judges a solution exactly as it is shown: by its names and values."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator, Sequence
from typing import NamedTuple

from csl.model.diagnostics import Diagnostic, InternalError
from csl.model.flat import Action, FlatModel, Resource, Task
from csl.model.numbers import Number, Reported, reported
from csl.model.solution import Changeover, Solution
from csl.verify import resources, tasks, working_time
from csl.verify.evaluation import Evaluation
from csl.verify.placing import place
from csl.verify.plans import Changes, replay
from csl.verify.violation import Violations


class Verdict(NamedTuple):
    """All this is worked out from the model. Only when changeovers start is taken as stated."""

    violations: list[Diagnostic]
    costs: dict[str, Reported]
    objectives: list[Reported]
    changeovers: Sequence[Changeover] = ()


def verify(
    model: FlatModel, solution: Solution, changed: Collection[Task] | None = None
) -> Verdict:
    """With `changed`, the solution is a valid one but for the times and choices of those tasks.

    That is for a model in which no line of a task, resource or stock depends on such things.
    """
    violations = Violations()
    if model.planning:
        evaluation, cost, _ = replayed(model, solution, violations)
        costs = {x.name: reported(evaluation.value(x.value)) for x in model.costs}
        values = [reported(evaluation.value(x.value)) for x in model.objectives] or [reported(cost)]
        return Verdict(violations, {}, []) if violations else Verdict([], costs, values)
    evaluation = place(model, solution, violations)
    if violations:
        return Verdict(violations, {}, [])
    _check_schedule(model, solution, evaluation, changed, violations)
    for rule in model.rules:
        if not evaluation.value(rule.holds):
            violations.add(f"{rule.describe()} does not hold", rule.origin.span)
    costs = {cost.name: reported(evaluation.value(cost.value)) for cost in model.costs}
    objectives = [reported(evaluation.value(objective.value)) for objective in model.objectives]
    return Verdict(violations, costs, objectives, list(_changeovers(model, evaluation)))


def replayed(
    model: FlatModel, solution: Solution, violations: Violations
) -> tuple[Evaluation, Number, list[tuple[Action, Changes]]]:
    """A plan's last state, its cost, and what each step changes."""
    if model.planning and model.planning.is_timed:
        from csl.verify.timed_plans import replay_in_time

        return replay_in_time(model, solution, violations)
    return replay(model, solution.plan, violations)


def verified(model: FlatModel, solution: Solution, source: str) -> Solution:
    """A solver's solution, with its costs, objectives and changeovers filled in."""
    violations, solution.costs, solution.objectives, changeovers = verify(model, solution)
    solution.changeovers = list(changeovers)
    if violations:
        raise InternalError(f"a solution from {source} failed verification:\n{violations[0]}")
    solution.clock = model.clock
    return solution


def _check_schedule(
    model: FlatModel,
    solution: Solution,
    evaluation: Evaluation,
    changed: Collection[Task] | None,
    violations: Violations,
) -> None:
    capacities = {x: resources.Capacity.of(x, evaluation) for x in model.resources}
    # The span, the amount and the name of each turn.
    turns: dict[Resource, list[tuple[int, int, Number, str]]] = {x: [] for x in capacities}
    users: dict[Resource, list[tuple[Task, Number]]] = {resource: [] for resource in capacities}
    for task in model.tasks if changed is None else changed:
        tasks.check_times(model, task, evaluation, violations)
        if task in evaluation.placements:
            held = tasks.held_by(task, solution.tasks[task.name].uses, evaluation, violations)
            for resource, amount in held.items():
                users[resource].append((task, amount))
            if task.pauses:
                resources.check_pauses(task, held, capacities, evaluation, violations)
            if model.may_have_working_rules or solution.tasks[task.name].turns:
                working_time.check_turns(task, capacities, evaluation, violations)
                for resource, start, end in working_time.turns_of(task, evaluation):
                    turns[resource].append((start, end, resource.one, task.name))
        if task.quotas:
            working_time.check_quotas(task, _work_of(task, 1, evaluation), evaluation, violations)
    work = resources.changeover_work(model, evaluation)
    if changed is not None:
        loaded = (x for x in capacities if users[x] or turns[x] or work[x] or x.changeovers)
        capacities = {resource: capacities[resource] for resource in loaded}
        _add_unchanged(capacities, changed, evaluation, users, turns)
    for resource, capacity in capacities.items():
        faults = len(violations)
        for condition, part in [(True, resource)] if resource.parts is None else resource.parts:
            if evaluation.value(condition):
                limit = capacity if part is resource else resources.Capacity.of(part, evaluation)
                others = [*(x[:4] for x in work[resource]), *turns[resource]]
                resources.check_load(part, limit, users[resource], others, evaluation, violations)
        if len(violations) == faults:
            resources.check_changeovers(resource, evaluation, violations)
        if resource.quotas:
            spans = [x for user in users[resource] for x in _work_of(*user, evaluation)]
            spans += [turn[:3] for turn in turns[resource]]
            working_time.check_quotas(resource, spans, evaluation, violations)
    resources.check_stocks(model, evaluation, violations)


def _add_unchanged(
    loaded: Iterable[Resource],
    changed: Collection[Task],
    evaluation: Evaluation,
    users: dict[Resource, list[tuple[Task, Number]]],
    turns: dict[Resource, list[tuple[int, int, Number, str]]],
) -> None:
    for resource in loaded:
        name, stated = resource.name, evaluation.solution.tasks
        for task in (x for x in resource.users if x not in changed):
            at = stated[task.name]
            if (name in at.uses or not at.uses) and (amount := evaluation.held(task, resource)):
                users[resource].append((task, amount))
            if at.turns:
                own = (turn for turn in at.turns if turn[0] == name)
                turns[resource] += [(a, b, resource.one, task.name) for _, a, b in own]


def _work_of(task: Task, amount: Number, evaluation: Evaluation) -> list[tuple[int, int, Number]]:
    at = evaluation.placements.get(task)
    return [(start, end, amount) for start, end in at.pieces] if at else []


def _changeovers(model: FlatModel, evaluation: Evaluation) -> Iterator[Changeover]:
    """Those that take time or cost something."""
    for resource in model.resources:
        rules = resource.changeovers
        for _, after, (old, new), time, cost, start in evaluation.gaps(resource) if rules else ():
            if rules and (time or cost):
                task = after.visits[0].task.name if after else None
                price, families = reported(cost * rules.cost_unit), model.families
                yield Changeover(
                    resource.name, task, start, time, price, families[old], families[new]
                )

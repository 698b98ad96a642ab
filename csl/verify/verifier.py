"""Judges a solution exactly as it is shown: by its names and values."""

from __future__ import annotations

from typing import NamedTuple

from csl.model.diagnostics import Diagnostic, InternalError
from csl.model.flat import FlatModel, Resource, Task
from csl.model.numbers import Number, Reported, reported
from csl.model.solution import Solution
from csl.verify import resources, tasks
from csl.verify.evaluation import Evaluation
from csl.verify.placing import place
from csl.verify.plans import replay
from csl.verify.violation import Violations


class Verdict(NamedTuple):
    """Costs and objectives are worked out from the model, never taken from a solver."""

    violations: list[Diagnostic]
    costs: dict[str, Reported]
    objectives: list[Reported]


def verify(model: FlatModel, solution: Solution) -> Verdict:
    violations = Violations()
    if model.planning:
        evaluation, cost, _ = replay(model, solution.plan, violations)
        costs = {x.name: reported(evaluation.value(x.value)) for x in model.costs}
        return Verdict(violations, {}, []) if violations else Verdict([], costs, [reported(cost)])
    evaluation = place(model, solution, violations)
    if violations:
        return Verdict(violations, {}, [])
    _check_schedule(model, solution, evaluation, violations)
    for rule in model.rules:
        if not evaluation.value(rule.holds):
            violations.add(f"{rule.describe()} does not hold", rule.origin.span)
    costs = {cost.name: reported(evaluation.value(cost.value)) for cost in model.costs}
    objectives = [reported(evaluation.value(objective.value)) for objective in model.objectives]
    return Verdict(violations, costs, objectives)


def verified(model: FlatModel, solution: Solution, source: str) -> Solution:
    """A solver's solution, with its costs and objectives filled in."""
    violations, solution.costs, solution.objectives = verify(model, solution)
    if violations:
        raise InternalError(f"a solution from {source} failed verification:\n{violations[0]}")
    solution.clock = model.clock
    return solution


def _check_schedule(
    model: FlatModel, solution: Solution, evaluation: Evaluation, violations: Violations
) -> None:
    capacities = {
        resource: resources.Capacity(resource, evaluation) for resource in model.resources
    }
    users: dict[Resource, list[tuple[Task, Number]]] = {resource: [] for resource in capacities}
    for task in model.tasks:
        tasks.check_times(model, task, evaluation, violations)
        if task in evaluation.placements:
            held = tasks.held_by(task, solution.tasks[task.name].uses, evaluation, violations)
            evaluation.held[task] = held
            for resource, amount in held.items():
                users[resource].append((task, amount))
            if task.pauses:
                resources.check_pauses(task, (capacities[r] for r in held), evaluation, violations)
    for resource, capacity in capacities.items():
        for condition, part in [(True, resource)] if resource.parts is None else resource.parts:
            if evaluation.value(condition):
                limit = capacity if part is resource else resources.Capacity(part, evaluation)
                resources.check_load(part, limit, users[resource], evaluation, violations)
                if part.setups:
                    resources.check_setups(part, users[resource], evaluation, violations)
    resources.check_stocks(model, evaluation, violations)

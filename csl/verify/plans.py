"""Replays a plan on the model's own states and actions."""

from __future__ import annotations

from collections.abc import Sequence

from csl.model.expressions import BoolVariable, Expr, Variable
from csl.model.flat import Action, FlatModel, Rule
from csl.model.numbers import Number
from csl.verify.evaluation import Evaluation
from csl.verify.violation import Violations

Changes = dict[Variable, int]


def replay(
    model: FlatModel, plan: Sequence[str] | None, violations: Violations
) -> tuple[Evaluation, Number, list[tuple[Action, Changes]]]:
    """The last state, the cost, and what each step changes. It stops at the first fault."""
    assert model.planning is not None
    actions = {action.name: action for action in model.planning.actions}
    state: dict[Expr, Number] = dict(model.planning.initial.items())
    now, steps = Evaluation(dict(state), {}), []
    if plan is None:
        violations.add("the solution has no plan")
    check_rules(model.rules, now, "at the start", violations)
    for number, name in enumerate(plan or (), 1):
        if name not in actions and not violations:
            violations.add(f"step {number}, {name}, is no action that can ever be taken")
        if violations:
            break
        check_rules(actions[name].needs, now, f"before step {number}, {name}", violations)
        changes = changes_of(actions[name], now, f"step {number}, {name},", violations)
        steps.append((actions[name], {x: new for x, new in changes.items() if state[x] != new}))
        state.update(changes.items())
        now = Evaluation(dict(state), {})
        check_rules(model.rules, now, f"after step {number}, {name}", violations)
    check_rules(model.planning.goals, now, "at the end", violations)
    return now, model.planning.initial_cost + sum(action.price() for action, _ in steps), steps


def check_rules(rules: list[Rule], now: Evaluation, when: str, violations: Violations) -> None:
    for rule in () if violations else rules:
        if not now.value(rule.holds):
            violations.add(f"{when}, {rule.describe()} does not hold", rule.origin.span)


def changes_of(action: Action, now: Evaluation, step: str, violations: Violations) -> Changes:
    changes: Changes = {}
    for state, term, condition in () if violations else action.effects:
        if not now.value(condition):
            continue
        value = now.value(term)
        domain = (0, 1) if isinstance(state, BoolVariable) else state.domain
        if value != int(value) or int(value) not in domain:
            violations.add(f"{step} takes {state.name} out of its type", action.span)
        elif changes.setdefault(state, int(value)) != value:
            violations.add(f"{step} gives {state.name} two values", action.span)
    return changes

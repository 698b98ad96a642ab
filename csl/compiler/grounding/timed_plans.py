"""Sorts out what a timed model says of its states, and what of the plan as a whole."""

from __future__ import annotations

from collections.abc import Iterable

from csl.compiler.mentions import conjuncts, nodes_in
from csl.model.diagnostics import ModelError
from csl.model.expressions import Expr, Term
from csl.model.flat import FlatModel, Objective, Rule
from csl.model.measures import Measure
from csl.model.source import Span


def settle_timed_plan(model: FlatModel) -> None:
    """Moves the rules on the makespan and the cost aside, and supplies the usual objective."""
    planning = model.planning
    assert planning is not None
    planning.is_timed = True
    totals = {model.makespan, model.plan_cost}

    def has_totals(terms: Iterable[Term], span: Span, seen: set[Expr]) -> bool:
        nodes = list(nodes_in(terms, seen))
        if any(isinstance(node, Measure) for node in nodes):
            message = "a timed plan has no tasks to read this from"
            raise ModelError(message, span, "use 'makespan' and 'plan_cost', or count in a 'state'")
        return not totals.isdisjoint(nodes)

    places: list[tuple[Iterable[Term], Span]] = [([x.holds], x.origin.span) for x in planning.goals]
    places += [(action.terms(), action.span) for action in planning.actions]
    seen: set[Expr] = set()
    for own, span in places:
        if has_totals(own, span, seen):
            message = (
                "actions and goals read states, and this reads the makespan or the plan's cost"
            )
            raise ModelError(
                message, span, "limit those with 'require', as in: require makespan <= 90"
            )
    rules, model.rules = model.rules, []
    for holds, origin, bindings in rules:
        for part in conjuncts(holds):
            kept = planning.bounds if has_totals([part], origin.span, set()) else model.rules
            kept.append(Rule(part, origin, bindings))
    for resource in model.resources:
        for _, capacity, where in resource.periods:
            if isinstance(capacity, Expr):
                fix = "give a number, and put the condition in the action's 'pre' line"
                raise ModelError("in a plan, a capacity is a constant", where or resource.span, fix)
    model.objectives = model.objectives or [Objective(model.makespan, False, planning.span)]

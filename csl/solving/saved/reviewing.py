"""A saved solution as a result, with no search: for `report`, `diff` and `why`."""

from __future__ import annotations

from csl.model.diagnostics import Diagnostic, ModelError
from csl.model.flat import FlatModel
from csl.model.record import fields_of, replaced
from csl.model.solution import Result, Solution
from csl.solving.analysis.findings import broken_in
from csl.solving.analysis.slack import slack_in
from csl.solving.saved.adapting import adapted, with_known_modes
from csl.solving.saved.changes import note_changes, note_costs
from csl.solving.saved.past import Past
from csl.verify.verifier import verify


def review(written: FlatModel, saved: Solution, name: str, has_slack: bool = True) -> Result:
    """`name` stands for the saved solution, which must be valid."""
    fitted = adapted(saved, written)
    past = Past(written, fitted.facts, fitted) if fitted.facts else None
    model, solution = (past.model, past.hidden(fitted)) if past else (written, fitted)
    violations, costs, objectives, changeovers = verify(model, solution)
    for message, span, _, _ in (*violations, *(past.departures(fitted) if past else ())):
        fix = "mend it with 'csl reschedule', or see all that it breaks with 'csl check --solution'"
        raise ModelError(f"{name} is not valid: {message}", span, fix)
    own = {part: getattr(solution, part) for part in fields_of(Solution())}
    solution = replaced(Solution(**own), costs=costs, objectives=objectives, clock=model.clock)
    solution.changeovers = list(changeovers)
    result = Result(**fields_of(solution), status="feasible")
    if result.plan is not None:
        from csl.solving.optimising.plan_steps import describe_plan

        result.values, result.steps = describe_plan(model, solution)
    if result.tasks and has_slack:
        result.slack, result.critical_path = slack_in(model, result)
    if model.preferences:
        result.broken = broken_in(model, result)
    result.cost_units, result.objective_units = model.glossary.costs, model.glossary.objectives
    if past:
        past.show(result)
        result.facts = fitted.facts
    return result


def difference(model: FlatModel, old: Solution, new: Solution, name: str) -> Result:
    """The new solution, which `name` stands for, with its changes and the old costs.

    The old one need not be valid, since a change in the model is the usual reason for a new one.
    """
    if model.planning:
        raise ModelError("plans of actions cannot be compared", model.planning.span)
    result = review(model, new, name)
    before = with_known_modes(adapted(old, model, rounds=True), model)
    if before.tasks.keys().isdisjoint(result.tasks) and before.values.keys().isdisjoint(
        result.values
    ):
        message = "the two solutions have no task or variable in common"
        result.warnings.append(str(Diagnostic(message, None, None, "warning")))
    note_changes(result, before)
    note_costs(result, before, model)
    return result

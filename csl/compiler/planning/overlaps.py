"""Finds why a problem in PDDL can have plans, yet none in which each step runs whole by itself."""

from __future__ import annotations

from csl.model.diagnostics import Refusal
from csl.model.expressions import Variable, states_in
from csl.model.flat import Action, Planning


def refuse_needed_overlap(planning: Planning) -> None:
    """If an action needs what another gives only while it runs."""
    phases = {action: action.phases for action in planning.actions if action.phases}
    lent: dict[Variable, Action] = {}
    for action, (start, _, end) in phases.items():
        given = {effect.state for effect in start.effects if effect.value is True}
        lent |= {x.state: action for x in end.effects if x.value is False and x.state in given}
    for action, (start, throughout, end) in phases.items():
        for state in states_in([start.needs, throughout, end.needs]):
            if lent.get(state, action) is not action:
                why = f"{action.name} needs {state.name}, true only while {lent[state].name} runs"
                message = f"PDDL's required concurrency is not supported: {why}"
                fix = "join the two in one action, or write them as tasks in a .csl model"
                raise Refusal(message, action.span, fix)

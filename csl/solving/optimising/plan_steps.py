"""What each step of a plan changes, and which earlier steps it has to follow."""

from __future__ import annotations

from collections.abc import Iterable

from csl.compiler.mentions import conjuncts
from csl.model.expressions import BoolVariable, Expr, IntVariable, Term, Variable, operands_of
from csl.model.flat import FlatModel
from csl.model.solution import Step
from csl.verify.plans import replay
from csl.verify.violation import Violations

Shown = dict[str, bool | int | str]


def describe_plan(model: FlatModel, plan: list[str]) -> tuple[Shown, list[Step]]:
    """The last state, and the steps. Any order that keeps each after those it names is a plan."""
    assert model.planning is not None
    last, _, replayed = replay(model, plan, Violations())
    scopes = [_states_in([part]) for rule in model.rules for part in conjuncts(rule.holds)]
    writers: dict[Variable, int] = {}
    readers: dict[Variable, list[int]] = {}
    ancestors, steps = [0], []  # a bit for each step that one follows, directly or not
    for number, (action, changes) in enumerate(replayed, 1):
        writes = {effect.state for effect in action.effects}
        terms = [rule.holds for rule in action.needs] + [x for e in action.effects for x in e[1:]]
        reads = _states_in(terms).union(*[scope for scope in scopes if scope & writes])
        earlier = {writers[state] for state in reads | writes if state in writers}
        earlier.update(step for state in writes for step in readers.pop(state, ()))
        indirect = 0
        for step in earlier:
            indirect |= ancestors[step]
        ancestors.append(indirect | sum(1 << step for step in earlier))
        after = sorted(step for step in earlier if not indirect >> step & 1)
        steps.append(Step(action.name, _shown(changes.items()), after))
        writers.update(dict.fromkeys(writes, number))
        for state in reads - writes:
            readers.setdefault(state, []).append(number)
    return _shown((state, int(last.value(state))) for state in model.planning.initial), steps


def _shown(values: Iterable[tuple[Variable, int]]) -> Shown:
    return {
        x.name: bool(value)
        if isinstance(x, BoolVariable)
        else x.labels[value]
        if x.labels
        else value
        for x, value in values
    }


def _states_in(terms: Iterable[Term]) -> set[Variable]:
    seen: set[Expr] = set()
    pending = list(terms)
    while pending:
        if isinstance(node := pending.pop(), Expr) and node not in seen:
            seen.add(node)
            pending += operands_of(node)
    return {node for node in seen if isinstance(node, (BoolVariable, IntVariable))}

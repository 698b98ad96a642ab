"""Translates states and actions into a task, by the values that each expression can take."""

from __future__ import annotations

import operator as op
from collections import defaultdict
from collections.abc import Callable
from fractions import Fraction
from math import lcm

from csl.compiler.lowering.expansions import expand
from csl.compiler.planning.gates import Gates
from csl.model import expressions as ex
from csl.model.diagnostics import ModelError
from csl.model.expressions import Expr, Term, Truth, Variable
from csl.model.flat import Action, Effect, FlatModel, Rule
from csl.model.limits import Deadline
from csl.model.numbers import Number, simplest
from csl.model.planning import Nodes, Operator, PlanningTask

Cases = dict[Number, int]  # the node that holds when an expression has each value
# The facts that an effect can give, each with its condition, and when it leaves its state's type.
_Outcomes = tuple[list[tuple[int, Nodes]], list[int]]

_MOST_FACTS = 200_000
_MOST_CASES = 1_000_000  # pairs of values in one operation
_MOST_COST = 2**32
_RELATIONS = {"==": op.eq, "<": op.lt, "<=": op.le}


def translate(model: FlatModel, deadline: Deadline) -> PlanningTask:
    assert model.planning is not None
    translator = Translator(model, deadline)
    translator.task.operators = list(
        map(translator.operator, deadline.pacing(model.planning.actions))
    )
    return translator.task


class Translator:
    """Its task has all but the operators."""

    def __init__(self, model: FlatModel, deadline: Deadline) -> None:
        assert model.planning is not None
        planning, self.deadline, self.span = model.planning, deadline, model.planning.span
        self.task = task = PlanningTask()
        self.facts = {state: self._declare(state) for state in planning.initial}
        self.gates = Gates(task)
        self._nodes: dict[Expr, int] = {}
        self._outcomes: dict[Effect, _Outcomes] = {}
        self._cases: dict[Expr, Cases] = dict(self.facts.items())
        task.initial = tuple(self.facts[x][value] for x, value in planning.initial.items())
        task.goal, task.invariants = self._condition(planning.goals), self._condition(model.rules)
        self._scale = lcm(*[action.price().denominator for action in planning.actions])
        task.unit = simplest(Fraction(1, self._scale))

    def _declare(self, state: Variable) -> Cases:
        values = (0, 1) if isinstance(state, ex.BoolVariable) else state.domain
        size = values.stop - values.start if isinstance(values, range) else len(values)
        if len(self.task.variable_of) + size > _MOST_FACTS:
            message = f"the states have more than {_MOST_FACTS:,} values in all"
            raise ModelError(message, state.span, "narrow the ranges")
        return dict(zip(values, self.task.add_variable(size), strict=True))

    def _condition(self, rules: list[Rule]) -> Nodes:
        nodes = []
        for rule in rules:
            self.span = rule.origin.span
            nodes.append(self.node(rule.holds))
        return self.gates.condition(nodes)

    def operator(self, action: Action) -> Operator:
        """Leaving a state's type, or giving it two values, becomes a failed precondition."""
        gates, faults, needs = self.gates, [], self._condition(action.needs)
        self.span, scale = action.span, self._scale
        if action.price() * scale > _MOST_COST:
            raise ModelError(f"a cost can be at most {_MOST_COST:,} of its finest unit", self.span)
        effects: list[tuple[int, Nodes]] = []
        earlier: dict[Variable, list[list[tuple[int, Nodes]]]] = defaultdict(list)
        for effect in action.effects:
            if effect not in self._outcomes:
                self._outcomes[effect] = self._outcomes_of(effect)
            own, overflows = self._outcomes[effect]
            effects += own
            faults += overflows
            for others in earlier[effect.state]:
                self._check_size(len(others) * len(own))
                faults += [gates.all_of(a + b) for x, a in others for y, b in own if x != y]
            earlier[effect.state].append(own)
        if faults:
            needs = gates.condition((*needs, gates.negation(gates.any_of(faults))))
        return Operator(action.name, int(action.price() * scale), needs, tuple(effects))

    def _outcomes_of(self, effect: Effect) -> _Outcomes:
        gates, facts, applies = self.gates, self.facts[effect.state], self.node(effect.condition)
        whens = {x: gates.all_of((applies, node)) for x, node in self.cases(effect.value).items()}
        return (
            [(facts[x], gates.condition([when])) for x, when in whens.items() if x in facts],
            [when for x, when in whens.items() if x not in facts],
        )

    def node(self, truth: Truth) -> int:
        if isinstance(truth, bool):
            return self.gates.true if truth else self.gates.false
        if truth not in self._nodes:
            self._nodes[truth] = self._translate(truth)
        return self._nodes[truth]

    def _translate(self, truth: ex.Condition) -> int:
        gates = self.gates
        match truth:
            case ex.BoolVariable():
                return self.facts[truth][1]
            case ex.Not():
                return gates.negation(self.node(truth.operand))
            case ex.Junction():
                return (gates.all_of if truth.every else gates.any_of)(
                    map(self.node, truth.operands)
                )
            case ex.Equivalence():
                return self._relate(self.cases(truth.left), self.cases(truth.right), op.eq)
            case ex.Comparison(difference=total):
                *rest, (last, weight) = total.terms.items()
                left = self.cases(ex.Sum(dict(rest), total.constant))
                right = {-weight * value: node for value, node in self.cases(last).items()}
                return self._relate(left, right, _RELATIONS[truth.relation])
        return self.node(expand(truth))

    def _relate(self, left: Cases, right: Cases, relation: Callable[[Number, Number], bool]) -> int:
        gates = self.gates
        if relation is op.eq:
            return gates.any_of(
                [gates.all_of((x, right[a])) for a, x in left.items() if a in right]
            )
        self._check_size(len(left) * len(right))
        matches = [(x, [y for b, y in right.items() if relation(a, b)]) for a, x in left.items()]
        return gates.any_of([gates.all_of((x, gates.any_of(ys))) for x, ys in matches])

    def cases(self, term: Term) -> Cases:
        if not isinstance(term, Expr):
            return {term + 0: self.gates.true}
        if term not in self._cases:
            self._cases[term] = self._split(term)
        return self._cases[term]

    def _split(self, term: Expr) -> Cases:
        cases, combine = self.cases, self._combine
        match term:
            case ex.Condition():
                return {0: self.gates.negation(self.node(term)), 1: self.node(term)}
            case ex.Sum():
                total = cases(term.constant)
                for part, weight in term.terms.items():
                    total = combine(total, {weight * v: x for v, x in cases(part).items()}, op.add)
                return total
            case ex.Product():
                return combine(cases(term.left), cases(term.right), op.mul)
            case ex.Division():
                divide = op.mod if term.remainder else op.floordiv
                return combine(
                    cases(term.dividend), cases(term.divisor), lambda a, b: divide(a, b or 1)
                )
            case ex.Curve():
                return combine(cases(term.time), cases(0), lambda a, _: term.tariff.accrued(int(a)))
            case ex.Greatest():
                total = cases(term.operands[0])
                for operand in term.operands[1:]:
                    total = combine(total, cases(operand), max)
                return total
            case ex.Lookup():
                return self._merge(
                    [
                        (value, picked, node)
                        for key, picked in cases(term.index).items()
                        for value, node in cases(term.options.get(int(key), 0)).items()
                    ]
                )
        return cases(0)  # there are no tasks to make a makespan, and no preferences

    def _combine(
        self, left: Cases, right: Cases, apply: Callable[[Number, Number], Number]
    ) -> Cases:
        self._check_size(len(left) * len(right))
        return self._merge([(apply(a, b), x, y) for a, x in left.items() for b, y in right.items()])

    def _merge(self, ways: list[tuple[Number, int, int]]) -> Cases:
        nodes: dict[Number, list[int]] = defaultdict(list)
        for value, first, second in self.deadline.pacing(ways):
            if (both := self.gates.all_of((first, second))) != self.gates.false:
                nodes[value].append(both)
        return {value: self.gates.any_of(options) for value, options in nodes.items()}

    def _check_size(self, pairs: int) -> None:
        if pairs > _MOST_CASES:
            message = f"this combines more than {_MOST_CASES:,} values of its states"
            raise ModelError(message, self.span, "narrow their ranges")

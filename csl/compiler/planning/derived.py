"""Spells derived predicates out as conditions on states (Thiébaux, Hoffmann and Nebel 2005)."""

from __future__ import annotations

from collections.abc import Callable, Mapping

from csl.compiler import algebra
from csl.compiler.cycles import components
from csl.data.pddl.problem import Atom
from csl.model.expressions import BoolVariable, Junction, Not, Truth, states_in
from csl.model.limits import Deadline
from csl.model.source import Span


def substituted(truth: Truth, values: Mapping[Truth, Truth], known: dict[Truth, Truth]) -> Truth:
    """`known` keeps what has been worked out under these values."""
    if type(truth) is not Junction and type(truth) is not Not:
        return values.get(truth, truth)
    if truth not in known:
        operands = truth.operands if isinstance(truth, Junction) else [truth.operand]
        parts = [substituted(operand, values, known) for operand in operands]
        if parts == operands:
            known[truth] = truth
        elif isinstance(truth, Junction):
            known[truth] = (algebra.all_of if truth.every else algebra.any_of)(dict.fromkeys(parts))
        else:
            known[truth] = algebra.negation(parts[0])
    return known[truth]


class Derived:
    """`body_of` grounds an atom's axioms, and calls `truth` for the derived atoms in them."""

    def __init__(self, body_of: Callable[[Atom], Truth], span: Span, deadline: Deadline) -> None:
        self.body_of, self.span, self.deadline = body_of, span, deadline
        self._stand_ins: dict[Atom, Truth] = {}
        self._atoms: dict[Truth, Atom] = {}
        self._bodies: dict[Truth, Truth] = {}
        self._values: dict[Truth, Truth] = {}
        self._is_busy = False

    def truth(self, atom: Atom) -> Truth:
        if atom not in self._stand_ins:
            self._stand_ins[atom] = BoolVariable(atom[0], self.span)
            self._atoms[self._stand_ins[atom]] = atom
        stand_in = self._stand_ins[atom]
        if self._is_busy:
            return stand_in
        self._is_busy = True
        for component in components([stand_in] * (stand_in not in self._values), self._open_needs):
            self._settle(component)
        self._is_busy = False
        return self._values[stand_in]

    def _open_needs(self, stand_in: Truth) -> list[Truth]:
        if stand_in not in self._bodies:
            self._bodies[stand_in] = self.body_of(self._atoms[stand_in])
        states = states_in([self._bodies[stand_in]])
        return [
            x
            for x in states
            if type(x) is BoolVariable and x in self._atoms and x not in self._values
        ]

    def _settle(self, component: list[Truth]) -> None:
        """The least fixpoint. Each round but the last makes one more of the early atoms true."""
        places = {stand_in: place for place, stand_in in enumerate(component)}
        # Those that a round reads before it has worked them out.
        early = {y for x in component for y in self._open_needs(x) if places[y] >= places[x]}
        self._values.update(dict.fromkeys(component, False))
        for _ in range(len(early) + (len(component) > 1 or not early)):
            for stand_in in self.deadline.pacing(component):
                self._values[stand_in] = substituted(self._bodies[stand_in], self._values, {})

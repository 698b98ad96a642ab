"""The planning task that planners take: multi-valued variables, and operators on them.

A *fact* says that a variable has one of its values, and a variable's facts are numbered in a row.
A *node* is a fact or, past those, a gate over earlier nodes. A condition is a tuple of nodes that
must all hold. Nothing is ever negated: "not this value" is a gate over the other values.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from csl.model.numbers import Number
from csl.model.record import fresh, record

Nodes = tuple[int, ...]
State = tuple[int, ...]  # a fact for each variable


class Gate(NamedTuple):
    """All of its inputs if `every`, else any of them."""

    every: bool
    inputs: Nodes


class Operator(NamedTuple):
    """An effect is a fact and its condition. No two that can apply together disagree."""

    name: str
    cost: int
    needs: Nodes
    effects: tuple[tuple[int, Nodes], ...]


@record
class PlanningTask:
    """Costs are in `unit`s. `mutexes` are pairs of facts that no reachable state has."""

    domains: list[range] = fresh(factory=list)
    variable_of: list[int] = fresh(factory=list)
    gates: list[Gate] = fresh(factory=list)
    operators: list[Operator] = fresh(factory=list)
    initial: State = ()
    goal: Nodes = ()
    invariants: Nodes = ()
    mutexes: list[tuple[int, int]] = fresh(factory=list)
    unit: Number = 1

    def add_variable(self, size: int) -> range:
        """Every variable comes before the first gate."""
        self.domains.append(range(len(self.variable_of), len(self.variable_of) + size))
        self.variable_of += [len(self.domains) - 1] * size
        return self.domains[-1]

    def gate(self, node: int) -> Gate | None:
        return self.gates[node - len(self.variable_of)] if node >= len(self.variable_of) else None

    def variables_in(self, nodes: Sequence[int]) -> set[int]:
        seen, pending, facts = set(nodes), list(nodes), len(self.variable_of)
        for node in pending:
            if node >= facts:
                pending += (new := set(self.gates[node - facts].inputs) - seen)
                seen |= new
        return {self.variable_of[node] for node in seen if node < facts}

    def holds(self, nodes: Nodes, state: State, known: dict[int, bool]) -> bool:
        """`known` keeps the gates' values in this state."""
        for node in nodes:
            if (gate := self.gate(node)) is None:
                known[node] = state[self.variable_of[node]] == node
            elif node not in known:
                tests = (self.holds((x,), state, known) for x in gate.inputs)
                known[node] = all(tests) if gate.every else any(tests)
            if not known[node]:
                return False
        return True

    def successor(self, state: State, operator: Operator) -> State | None:
        known: dict[int, bool] = {}
        if not self.holds(operator.needs, state, known):
            return None
        facts = list(state)
        for fact, condition in operator.effects:
            if self.holds(condition, state, known):
                facts[self.variable_of[fact]] = fact
        return tuple(facts) if self.holds(self.invariants, tuple(facts), {}) else None

    def footprints(self) -> list[tuple[set[int], set[int]]]:
        """The variables that each operator reads and writes. It reads any invariant it affects."""
        scopes: list[set[int]] = [set() for _ in self.domains]
        for scope in (self.variables_in([node]) for node in self.invariants):
            for variable in scope:
                scopes[variable] |= scope
        footprints = []
        for _, _, needs, effects in self.operators:
            writes = {self.variable_of[fact] for fact, _ in effects}
            reads = self.variables_in([*needs, *(x for _, nodes in effects for x in nodes)])
            footprints.append((reads.union(*[scopes[x] for x in writes]), writes))
        return footprints

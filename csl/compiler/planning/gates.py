"""Builds a task's conditions, folding what is constant."""

from __future__ import annotations

from collections.abc import Iterable

from csl.model.planning import Gate, Nodes, PlanningTask


class Gates:
    """`true` and `false` are gates with no inputs."""

    def __init__(self, task: PlanningTask) -> None:
        self.task = task
        self._facts = len(task.variable_of)
        self._numbers: dict[Gate, int] = {}
        self._negations: dict[int, int] = {}
        self.true, self.false = self._add(Gate(True, ())), self._add(Gate(False, ()))

    def _add(self, gate: Gate) -> int:
        if gate not in self._numbers:
            self._numbers[gate] = self._facts + len(self.task.gates)
            self.task.gates.append(gate)
        return self._numbers[gate]

    def condition(self, nodes: Iterable[int]) -> Nodes:
        """The parts of a conjunction. It is `(false,)` if they plainly cannot all hold."""
        parts = self._flattened(nodes, True)
        if len(parts) < 2:
            return parts
        variable_of, facts = self.task.variable_of, self._facts
        variables = [variable_of[node] for node in parts if node < facts]
        is_false = self.false in parts or len(set(variables)) < len(variables)
        return (self.false,) if is_false else parts

    def all_of(self, nodes: Iterable[int]) -> int:
        parts = self.condition(nodes)
        return parts[0] if len(parts) == 1 else self._add(Gate(True, parts))

    def any_of(self, nodes: Iterable[int]) -> int:
        parts = self._flattened(nodes, False)
        if self.true in parts:
            return self.true
        if parts and parts[0] < self._facts:
            domain = self.task.domains[self.task.variable_of[parts[0]]]
            if parts[: len(domain)] == tuple(domain):
                return self.true
        return parts[0] if len(parts) == 1 else self._add(Gate(False, parts))

    def negation(self, node: int) -> int:
        if node not in self._negations:
            self._negations[node] = self._negate(node)
        return self._negations[node]

    def _negate(self, node: int) -> int:
        every, inputs = self.task.gate(node) or Gate(False, (node,))
        variables = {self.task.variable_of[x] if x < self._facts else None for x in inputs}
        if not every and len(variables) == 1 and (variable := variables.pop()) is not None:
            return self.any_of(set(self.task.domains[variable]).difference(inputs))
        return (self.any_of if every else self.all_of)(list(map(self.negation, inputs)))

    def _flattened(self, nodes: Iterable[int], every: bool) -> Nodes:
        parts: set[int] = set()
        gates, facts = self.task.gates, self._facts
        for node in nodes:
            if node >= facts and gates[node - facts].every == every:
                parts.update(gates[node - facts].inputs)
            else:
                parts.add(node)
        return tuple(sorted(parts))

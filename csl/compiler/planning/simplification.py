"""Keeps what is reachable and bears on the goal, and merges Booleans into wider variables."""

from __future__ import annotations

from collections import defaultdict
from itertools import combinations
from math import inf

from csl.compiler.planning.gates import Gates
from csl.compiler.planning.groups import find_groups
from csl.compiler.planning.reachability import Reachability, distances
from csl.model.limits import Deadline
from csl.model.planning import Nodes, Operator, PlanningTask

_MOST_MUTEXES = 50_000


def simplify(task: PlanningTask, deadline: Deadline) -> PlanningTask | None:
    """None if that shows that there is no plan. Otherwise the goal is a finite distance away."""
    reach = Reachability(task, deadline)
    if not (reach.may_hold(task.goal) and task.holds(task.invariants, task.initial, {})):
        return None
    operators = [_sharpened(task, task.operators[number], reach) for number in reach.usable]
    operators, relevant = _relevant(task, operators)
    varying = {x for x in relevant if sum(map(reach.is_reached, task.domains[x])) > 1}
    groups = find_groups(task, operators, varying, reach.partners) if reach.partners else []
    rebuilt = _Rebuilder(task, reach, operators, varying, groups)
    new = rebuilt.new
    renewed = map(rebuilt.operator, deadline.pacing(operators), rebuilt.losses)
    new.operators = list(filter(None, renewed))
    new.goal, new.invariants = rebuilt.condition(task.goal), rebuilt.condition(task.invariants)
    # Rebuilding can show that an operator never runs, and it may have been the only way.
    levels, _ = distances(new)
    return None if any(levels[node] == inf for node in new.goal) else new


def _sharpened(task: PlanningTask, operator: Operator, reach: Reachability) -> Operator:
    """Without the effects that its preconditions rule out or make idle."""
    needs = operator.needs
    effects = [
        (fact, when and tuple(node for node in when if node not in needs))
        for fact, when in operator.effects
        if fact not in needs and fact not in when and (not when or _fits(task, needs + when, reach))
    ]
    return Operator(operator.name, operator.cost, needs, tuple(dict.fromkeys(effects)))


def _fits(task: PlanningTask, nodes: Nodes, reach: Reachability) -> bool:
    facts = {node for node in nodes if node < len(task.variable_of)}
    return len({task.variable_of[x] for x in facts}) == len(facts) and reach.may_hold(nodes)


def _relevant(task: PlanningTask, operators: list[Operator]) -> tuple[list[Operator], set[int]]:
    """An operator is of use if it can affect the goal, or what such an operator reads."""
    writers = defaultdict(list)
    for number, operator in enumerate(operators):
        for fact, _ in operator.effects:
            writers[task.variable_of[fact]].append(number)
    variables = task.variables_in(task.goal + task.invariants)
    pending, useful = list(variables), set()
    for variable in pending:
        for number in writers[variable]:
            if number not in useful:
                useful.add(number)
                _, _, needs, effects = operators[number]
                read = task.variables_in([*needs, *(x for _, when in effects for x in when)])
                pending += read - variables
                variables |= read
    return [operators[number] for number in sorted(useful)], variables


class _Rebuilder:
    def __init__(
        self,
        old: PlanningTask,
        reach: Reachability,
        operators: list[Operator],
        varying: set[int],
        groups: list[list[int]],
    ) -> None:
        self.old, self.reach, self.new = old, reach, PlanningTask(unit=old.unit)
        self.group_of = {fact: number for number, group in enumerate(groups) for fact in group}
        self.facts: dict[int, int] = {}  # old facts that are new ones too
        self.losses = list(map(self._losses, operators))
        emptied = {group for losses in self.losses for _, group in losses}
        initial = set(old.initial)
        for number, group in enumerate(groups):
            has_none = number in emptied or initial.isdisjoint(group)
            self.facts.update(
                zip(group, self.new.add_variable(len(group) + has_none), strict=False)
            )
        for variable in sorted(varying - {old.variable_of[fact] for fact in self.group_of}):
            values = list(filter(reach.is_reached, old.domains[variable]))
            self.facts.update(zip(values, self.new.add_variable(len(values)), strict=True))
        state = [domain[-1] for domain in self.new.domains]
        for fact in initial & self.facts.keys():
            state[self.new.variable_of[self.facts[fact]]] = self.facts[fact]
        self.new.initial = tuple(state)
        self.gates = Gates(self.new)
        self._nodes = dict(self.facts)
        self._list_mutexes()

    def _losses(self, operator: Operator) -> list[tuple[int, int]]:
        """The members that it may make false with no other in their place, and their groups."""
        gained = {self.group_of.get(fact) for fact, _ in operator.effects}
        lost = [fact + 1 for fact, _ in operator.effects if fact + 1 in self.group_of]
        return [
            (fact, self.group_of[fact])
            for fact in lost
            if self.group_of[fact] not in gained and self.reach.may_hold((*operator.needs, fact))
        ]

    def condition(self, nodes: Nodes) -> Nodes:
        return self.gates.condition(map(self._node, nodes))

    def _node(self, node: int) -> int:
        if node not in self._nodes:
            gates = self.gates
            if gate := self.old.gate(node):
                new = (gates.all_of if gate.every else gates.any_of)(
                    list(map(self._node, gate.inputs))
                )
            elif node + 1 in self.group_of:
                new = gates.negation(self.facts[node + 1])
            else:
                new = gates.true if self.reach.is_reached(node) else gates.false
            self._nodes[node] = new
        return self._nodes[node]

    def operator(self, old: Operator, losses: list[tuple[int, int]]) -> Operator | None:
        never, needs = (self.gates.false,), self.condition(old.needs)
        effects = [
            (self.facts[x], when and self.condition(when))
            for x, when in old.effects
            if x in self.facts
        ]
        for fact, group in losses:
            member = self.facts[fact]
            effects.append((self.new.domains[group][-1], () if member in needs else (member,)))
        kept = tuple(effect for effect in dict.fromkeys(effects) if effect[1] != never)
        return Operator(old.name, old.cost, needs, kept) if kept and needs != never else None

    def _list_mutexes(self) -> None:
        partners, variable_of = self.reach.partners, self.new.variable_of
        pairs = [
            (x, y)
            for (a, x), (b, y) in (combinations(self.facts.items(), 2) if partners else ())
            if partners and not partners[a] >> b & 1 and variable_of[x] != variable_of[y]
        ]
        self.new.mutexes = pairs[:_MOST_MUTEXES]

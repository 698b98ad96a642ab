"""Unrolls a task into a program, a step at a time (Barták, Salido and Rossi 2010, section 4.1)."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable

from csl.compiler.lowering.builder import Builder
from csl.compiler.planning.reachability import distances
from csl.model.limits import Deadline
from csl.model.planning import PlanningTask
from csl.model.program import FALSE, TRUE, Lit, Program
from csl.model.source import Span

Chosen = dict[int, Lit]  # a literal for each operator that can run at a step


class Unrolling:
    """It relates each state to the next. Which operators may share a step is for a subclass."""

    def __init__(self, task: PlanningTask, encoding: str, span: Span, deadline: Deadline) -> None:
        self.task, self.deadline = task, deadline
        self.has_successor_states = encoding == "successor-state"
        self.program = Program()
        self.builder = Builder(self.program)
        self.builder.span = span
        self.levels, self.operator_levels = distances(task)
        self.footprints = task.footprints()
        initial = set(task.initial)
        self.layers: list[dict[int, Lit]] = [
            {fact: TRUE if fact in initial else FALSE for fact in range(len(task.variable_of))}
        ]
        self.steps: list[Chosen] = []

    @property
    def fewest_steps(self) -> float:
        return max((self.levels[node] for node in self.task.goal), default=0)

    def take_new(self) -> Program:
        """All variables, and the constraints since the last call."""
        program = self.program
        new = Program(program.lower[:], program.upper[:], program.spans[:], {}, program.constraints)
        program.constraints = []
        return new

    def literal(self, node: int, time: int) -> Lit:
        layer = self.layers[time]
        if node not in layer:
            gate = self.task.gate(node)
            assert gate is not None
            inputs = [self.literal(x, time) for x in gate.inputs]
            layer[node] = (self.builder.all_of if gate.every else self.builder.any_of)(inputs)
        return layer[node]

    def goal_at(self, time: int) -> list[Lit]:
        return [self.literal(node, time) for node in self.task.goal]

    def add_step(self) -> None:
        task, builder, time = self.task, self.builder, len(self.steps)
        chosen = {
            n: builder.boolean() for n, level in enumerate(self.operator_levels) if level <= time
        }
        self.steps.append(chosen)
        achievers: dict[int, list[Lit]] = defaultdict(list)
        for number in self.deadline.pacing(list(chosen)):
            _, _, needs, effects = task.operators[number]
            for node in needs:  # constraint 1
                builder.clause(-chosen[number], self.literal(node, time))
            for fact, when in effects:
                fires = (
                    builder.all_of([chosen[number], *(self.literal(x, time) for x in when)])
                    if when
                    else chosen[number]
                )
                achievers[fact].append(fires)
        self.layers.append({})
        for domain in task.domains:
            self._carry(domain, achievers)
        after = self.layers[-1]
        for node in task.invariants:
            builder.clause(self.literal(node, time + 1))
        for first, second in task.mutexes:
            builder.clause(-after[first], -after[second])
        self.constrain_step(chosen)

    def constrain_step(self, chosen: Chosen) -> None:
        raise NotImplementedError

    def _carry(self, domain: range, achievers: dict[int, list[Lit]]) -> None:
        """A value that cannot have been reached yet gets no variable."""
        builder, (before, after) = self.builder, self.layers[-2:]
        possible = [fact for fact in domain if self.levels[fact] < len(self.layers)]
        after.update(dict.fromkeys(domain, FALSE))
        after.update(zip(possible, builder.pick(len(possible), TRUE), strict=True))
        if self.has_successor_states:
            sets = {fact: builder.any_of(achievers[fact]) for fact in domain}
            is_touched = builder.any_of(sets.values())
            for fact in domain:  # constraint 4
                builder.clause(-sets[fact], after[fact])
                builder.clause(-before[fact], is_touched, after[fact])
                builder.clause(-after[fact], sets[fact], before[fact])
                builder.clause(-after[fact], sets[fact], -is_touched)
            return
        is_touched = builder.any_of(fires for fact in domain for fires in achievers[fact])
        for fact in domain:
            for fires in achievers[fact]:  # constraint 2
                builder.clause(-fires, after[fact])
            builder.clause(is_touched, -before[fact], after[fact])  # constraint 3
            builder.clause(is_touched, before[fact], -after[fact])

    def plan_in(self, values: Iterable[int], length: int) -> list[int]:
        known = list(values)
        return [n for chosen in self.steps[:length] for n, x in chosen.items() if known[x]]

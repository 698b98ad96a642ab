"""One operator at each step, with what helps to prove that no better plan exists."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence

from csl.compiler.planning.unrolling import Chosen, Unrolling
from csl.model.limits import Deadline
from csl.model.planning import PlanningTask
from csl.model.program import FALSE, TRUE, Lit, View, holds, view_of
from csl.model.source import Span

Landmarks = Sequence[tuple[int, Sequence[int]]]  # a cost, and operators of which a plan needs one


class Sequential(Unrolling):
    """A plan costs `floor`, which the landmarks charge once each, plus its *waste*: what its steps
    cost beyond that. Waste never falls along a plan, so a bound on it prunes from the first step.
    """

    def __init__(
        self,
        task: PlanningTask,
        encoding: str,
        landmarks: Landmarks,
        span: Span,
        deadline: Deadline,
    ) -> None:
        super().__init__(task, encoding, span, deadline)
        self.may_idle = False
        self.landmarks = landmarks
        self.floor = sum(cost for cost, _ in landmarks)
        self.has_unit_costs = all(operator.cost == 1 for operator in task.operators)
        self.residues = [operator.cost for operator in task.operators]
        for cost, operators in landmarks:
            for number in operators:
                self.residues[number] -= cost
        self.wastes: list[View] = [(0, 0)]
        self.passed: list[list[Lit]] = [[FALSE] * len(landmarks)]
        self._previous: tuple[Chosen, dict[int, Lit]] | None = None

    def goal_at(self, time: int) -> list[Lit]:
        return super().goal_at(time) + self.passed[time]

    def costing_at_most(self, cost: int, time: int) -> Lit:
        """That the first steps can be part of a plan so cheap."""
        return self.builder.at_most(self.wastes[time], cost - self.floor)

    def forbid_loops(self, values: Sequence[int]) -> bool:
        """If a state occurs twice in this solution, rules that out at those times."""
        facts, seen = range(len(self.task.variable_of)), dict[tuple[bool, ...], int]()
        for time, layer in enumerate(self.layers):
            earlier = seen.setdefault(tuple([holds(layer[x], values) for x in facts]), time)
            if earlier < time:
                old = self.layers[earlier]
                losses = [self.builder.all_of((old[x], -layer[x]), True, False) for x in facts]
                self.builder.clause(*losses)
                return True
        return False

    def constrain_step(self, chosen: Chosen) -> None:
        ladder = self._choose_one(chosen)
        if self._previous:
            self._order_commuting(chosen, *self._previous)
        self._previous = chosen, ladder
        self._count_waste(chosen)

    def _choose_one(self, chosen: Chosen) -> dict[int, Lit]:
        """The action variable, as literals for its being at most each operator."""
        builder, ladder, below = self.builder, {}, FALSE
        for number, literal in chosen.items():
            ladder[number] = rung = builder.boolean()
            builder.clause(-literal, rung)
            builder.clause(-literal, -below)
            builder.clause(-below, rung)
            builder.clause(-rung, below, literal)
            below = rung
        builder.clause(TRUE if self.may_idle else below)
        return ladder

    def _order_commuting(self, chosen: Chosen, before: Chosen, ladder: dict[int, Lit]) -> None:
        """Two neighbours that could swap are in the order of their numbers."""
        builder = self.builder
        readers, writers = defaultdict(list), defaultdict(list)
        for number, literal in before.items():
            reads, writes = self.footprints[number]
            for variable in reads - writes:
                readers[variable].append(literal)
            for variable in writes:
                writers[variable].append(literal)
        was_read, was_written = (
            {variable: builder.any_of(literals) for variable, literals in users.items()}
            for users in (readers, writers)
        )
        is_lower = FALSE
        for number, literal in chosen.items():
            reads, writes = self.footprints[number]
            is_lower = ladder.get(number, is_lower)
            clashes = [was_written.get(x, FALSE) for x in reads | writes]
            builder.clause(-literal, is_lower, *clashes, *[was_read.get(x, FALSE) for x in writes])

    def _count_waste(self, chosen: Chosen) -> None:
        builder, passed = self.builder, []
        charges: dict[int, list[Lit]] = defaultdict(list)
        for number, literal in chosen.items():
            charges[self.residues[number]].append(literal)
        terms = [(builder.any_of(literals), cost) for cost, literals in charges.items() if cost]
        for (cost, operators), was_passed in zip(self.landmarks, self.passed[-1], strict=True):
            is_hit = builder.any_of(chosen[number] for number in operators if number in chosen)
            passed.append(builder.any_of((was_passed, is_hit)))
            terms.append((builder.all_of((was_passed, is_hit)), cost))
        if self.has_unit_costs:
            terms = [(builder.any_of(literal for literal, _ in terms), 1)]
        dearest = max((operator.cost for operator in self.task.operators), default=0)
        waste = builder.integer(0, builder.most(self.wastes[-1]) + dearest)
        parts = [(view_of(literal), cost) for literal, cost in terms]
        builder.linear([*parts, (self.wastes[-1], 1), (waste, -1)], 0, 0)
        self.passed.append(passed)
        self.wastes.append(waste)

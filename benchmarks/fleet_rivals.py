"""The two rivals of unimodular probing in El Sakkout, Richards and Wallace's paper."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from itertools import permutations

import highspy
from harness import Answer

from csl.algorithms.probing import ProbingTrials
from csl.algorithms.stepping import Branch
from csl.backends.interface import Values
from csl.compiler.lowering.lower import Lowered
from csl.model import program as p
from csl.model.flat import FlatModel
from csl.model.limits import Deadline, OutOfTime
from csl.verify.verifier import verified


class _Cp0(ProbingTrials):
    """Orders tasks until no overload is possible, and only then asks the LP for the best times."""

    def branches(self) -> Iterator[Branch] | Values:
        low, high = self.low, self.high
        for intervals, _, capacity, _ in self.resources:
            for task in intervals:
                rivals = [
                    other
                    for other in intervals
                    if other is not task
                    and low(other.start) <= high(task.start)
                    and high(other.end) > low(task.start)
                    and not {(other.end, task.start), (task.end, other.start)} & self.posted
                ]
                pairs = [
                    pair for x in rivals for pair in ((x.end, task.start), (task.end, x.start))
                ]
                open_pairs = [x for x in pairs if x not in self.decided and low(x[0]) <= high(x[1])]
                if len(rivals) >= high(capacity) and open_pairs:
                    return self._ordering(min(open_pairs, key=self._old_overlap))
        return super().branches()

    def begin(self) -> None:
        super().begin()
        self.posted: set[tuple[p.View, p.View]] = set()
        probed = self.relaxation.probe(self.program.lower, self.program.upper, self.limit)
        self.old = list(map(round, probed)) if probed else self.program.lower

    def _old_overlap(self, order: tuple[p.View, p.View]) -> int:
        """The order that the old schedule is nearest to having comes first."""
        return p.value_of(order[0], self.old) - p.value_of(order[1], self.old)

    def _ordering(self, order: tuple[p.View, p.View]) -> Iterator[Branch]:
        branches = self.either_way(order)
        self.posted.add(order)
        yield next(branches)
        self.posted.remove(order)
        yield from branches


def cp0(model: FlatModel, lowered: Lowered, deadline: Deadline) -> Answer:
    trials, best, is_proved = _Cp0(lowered, deadline), None, False
    with suppress(OutOfTime):
        while solution := trials.attempt(None if best is None else best - 1):
            best = lowered.levels[0].in_program_units(verified(model, solution, "CP0").objective)
        is_proved = True
    return _answer(lowered, best, is_proved, trials.relaxation.solves)


def mip(model: FlatModel, lowered: Lowered, deadline: Deadline) -> Answer:
    """A Boolean for each pair says that one runs at the other's start. Times are continuous."""
    program, highs = lowered.program, highspy.Highs()
    highs.silent()
    for option, value in (("mip_rel_gap", 0), ("time_limit", deadline.remaining), ("threads", 1)):
        highs.setOptionValue(option, value)
    columns = [highs.addVariable(*ends) for ends in zip(program.lower, program.upper, strict=True)]

    def term(view: p.View):
        return (1 if view[0] >= 0 else -1) * columns[abs(view[0])] + view[1]

    def at_most(left: p.View, right: p.View, gap: int):
        """A Boolean that implies left + gap <= right."""
        holds, reach = highs.addBinary(), max(0, program.most(left) + gap - program.least(right))
        highs.addConstr(term(left) + gap - term(right) <= reach * (1 - holds))
        return holds

    for c in program.constraints:
        if isinstance(c, p.Linear) and c.when == p.TRUE:
            total = highs.qsum(weight * columns[variable] for variable, weight in c.terms)
            highs.addConstrs([total >= c.least] if c.least is not None else [])
            highs.addConstrs([total <= c.most] if c.most is not None else [])
        elif isinstance(c, (p.Cumulative, p.Disjunctive)):
            running = {task: [] for task in c.intervals}
            for task, other in permutations(c.intervals, 2):
                may_be_over = program.most(other.end) > program.least(task.start)
                if may_be_over and program.least(other.start) <= program.most(task.start):
                    running[task].append(overlaps := highs.addBinary())
                    apart = at_most(task.start, other.start, 1) + at_most(other.end, task.start, 0)
                    highs.addConstr(overlaps + apart >= 1)
            capacity = c.capacity[1] if isinstance(c, p.Cumulative) else 1
            highs.addConstrs(highs.qsum(x) <= capacity - 1 for x in running.values() if x)
        elif isinstance(c, p.Clause) and not c.literals:
            return _answer(lowered, None, True, 0)
        else:
            raise SystemExit(f"the MIP has no form for a {type(c).__name__}")
    highs.minimize(term(lowered.levels[0].view))
    status, info = highs.getModelStatus(), highs.getInfo()
    best = round(info.objective_function_value) if info.primal_solution_status == 2 else None
    return _answer(
        lowered, best, status != highspy.HighsModelStatus.kTimeLimit, info.mip_node_count
    )


def _answer(lowered: Lowered, best: int | None, is_proved: bool, nodes: int) -> Answer:
    statuses = ("infeasible", "optimal") if is_proved else ("unknown", "feasible")
    objective = None if best is None else int(lowered.levels[0].in_user_units(best))
    return {"status": statuses[best is not None], "objective": objective, "stats": {"nodes": nodes}}

"""Solves with one incremental SAT solver."""

from __future__ import annotations

from pysat.solvers import Solver

from csl.backends import descent
from csl.backends.child import Channel
from csl.backends.interface import Job, Values
from csl.backends.sat.encoding import Encoding
from csl.backends.sat.solvers import SAT_SOLVERS
from csl.backends.warm_start import warm_start

# Between slices the solver can report its effort and take in a rival's solution.
_CONFLICTS_PER_SLICE = 20_000


def solve(job: Job, channel: Channel) -> bool:
    program, start = warm_start(job, channel.deadline)
    encoding = Encoding(program, channel.deadline)
    if start:
        channel.solution(start)
    with Solver(name=SAT_SOLVERS[job.sat_solver or "cadical"]) as solver:
        search = _Search(solver, encoding, channel, job.seed)
        if job.lists_all:
            return descent.list_all(search, channel)
        if start:
            solver.set_phases(encoding.literals_for(start))
        return descent.descend(search, job, channel, start)


class _Search:
    def __init__(self, solver: Solver, encoding: Encoding, channel: Channel, seed: int) -> None:
        self.solver, self.encoding, self.channel = solver, encoding, channel
        if seed and type(solver.solver).__name__.startswith("Cadical"):
            solver.configure({"seed": seed % 2_000_000_000})
        clauses = 0
        for batch in encoding.batches():
            solver.append_formula(batch)
            clauses += len(batch)
        channel.encoded(encoding.formula.variables, clauses)

    def solve(self, at_most: int | None) -> Values | bool | None:
        assumptions = [] if at_most is None else self.encoding.aiming_at(at_most)
        self.solver.append_formula(self.encoding.take_clauses())
        self.solver.conf_budget(_CONFLICTS_PER_SLICE)
        outcome: bool | None = self.solver.solve_limited(assumptions)
        effort = self.solver.accum_stats()
        self.channel.statistics({name: effort[name] for name in ("conflicts", "decisions")})
        return self.encoding.values_in(self.solver.get_model()) if outcome else outcome

    def require_at_most(self, objective: int) -> None:
        self.encoding.formula.add(self.encoding.objective_at_most(objective))

    def exclude(self, values: Values) -> None:
        self.encoding.formula.add(*self.encoding.differing_from(values))

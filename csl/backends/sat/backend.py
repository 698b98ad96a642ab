"""Solves with one incremental SAT solver."""

from __future__ import annotations

from pysat.solvers import Solver

from csl.backends import descent
from csl.backends.child import Channel
from csl.backends.interface import Answer, Job, Question, Session, Values
from csl.backends.sat.encoding import Encoding
from csl.backends.sat.solvers import SAT_SOLVERS
from csl.backends.warm_start import warm_start
from csl.model.program import Program


def solve(job: Job, channel: Channel) -> bool:
    program, start = warm_start(job, channel.deadline)
    search = _Search(job._replace(program=program), channel, start)
    if job.lists_all:
        return descent.list_all(search, channel)
    return descent.descend(search, job, channel, start)


def session(job: Job, channel: Channel) -> Session:
    return _Search(job, channel, job.hint)


class _Search(descent.Incremental):
    slice = 20_000

    def __init__(self, job: Job, channel: Channel, start: Values | None) -> None:
        super().__init__()
        self.encoding, self.channel = Encoding(job.program, channel.deadline), channel
        if start:
            channel.solution(start)
        self.solver = Solver(name=SAT_SOLVERS[job.sat_solver or "cadical"])
        if job.seed and type(self.solver.solver).__name__.startswith("Cadical"):
            self.solver.configure({"seed": job.seed % 2_000_000_000})
        self.clauses = 0
        self._load()
        if start:
            self.solver.set_phases(self.encoding.literals_for(start))

    def extend(self, more: Program) -> None:
        self.encoding.extend(more)
        self._load()

    def _load(self) -> None:
        for batch in self.encoding.batches():
            self.solver.append_formula(batch)
            self.clauses += len(batch)
        self.channel.encoded(self.encoding.formula.variables, self.clauses)

    def solve(self, question: Question) -> Answer:
        encoding, solver = self.encoding, self.solver
        assumed = list(map(encoding.integers.literal, question.assumptions))
        aim = [] if question.at_most is None else encoding.aiming_at(question.at_most)
        solver.append_formula(encoding.take_clauses())
        while True:
            solver.conf_budget(question.conflicts or self.slice)
            outcome: bool | None = solver.solve_limited(assumed + aim)
            effort = solver.accum_stats()
            self.channel.statistics({name: effort[name] for name in ("conflicts", "decisions")})
            if outcome is not None or question.conflicts:
                break
        if outcome is not False:
            return Answer(encoding.values_in(solver.get_model()) if outcome else None)
        core = set(solver.get_core() or () if question.wants_core else assumed)
        return Answer(
            core=[x for x, y in zip(question.assumptions, assumed, strict=True) if y in core]
        )

    def require_at_most(self, objective: int) -> None:
        self.encoding.formula.add(self.encoding.objective_at_most(objective))

    def exclude(self, values: Values) -> None:
        self.encoding.formula.add(*self.encoding.differing_from(values))

"""Solves with one incremental z3 solver."""

from __future__ import annotations

import re
from functools import cache

from pysmt.exceptions import SolverReturnedUnknownResultError
from pysmt.logics import get_logic_by_name
from pysmt.solvers.z3 import Z3Solver

from csl.backends import descent
from csl.backends.child import Channel
from csl.backends.interface import Answer, Job, Question, Session, Values
from csl.backends.smt.encoding import Encoding, Formula
from csl.backends.warm_start import warm_start
from csl.model.program import Program

_NO_LIMIT = 2**32 - 1
_DEFINITION = re.compile(r"\(define-fun [bx](\d+) \(\) \w+\s+\(?(-?) ?(\w+)")


def solve(job: Job, channel: Channel) -> bool:
    program, start = warm_start(job, channel.deadline)
    if start:
        channel.solution(start)
    search = _Search(job._replace(program=program), channel)
    with search.encoding.environment:
        try:
            if job.lists_all:
                return descent.list_all(search, channel)
            return descent.descend(search, job, channel, start)
        except SolverReturnedUnknownResultError:
            return False


def session(job: Job, channel: Channel) -> Session:
    return _Search(job, channel)


class _Search(descent.Incremental):
    def __init__(self, job: Job, channel: Channel) -> None:
        super().__init__()
        self.encoding = encoding = Encoding(job.program, channel.deadline)
        self.channel = channel
        self.has_reported = False
        self.asserted = 0
        with encoding.environment:
            logic = get_logic_by_name(encoding.logic)
            self.solver = Z3Solver(encoding.environment, logic, random_seed=job.seed)
            self._load()
        self.is_value = cache(lambda v, value: encoding.within(((v, 1),), value, value))

    def extend(self, more: Program) -> None:
        with self.encoding.environment:
            self.encoding.extend(more)
            self._load()

    def _load(self) -> None:
        encoding = self.encoding
        self.solver.add_assertion(encoding.make.And(encoding.assertions[self.asserted :]))
        self.asserted = len(encoding.assertions)
        self.channel.encoded(len(encoding.symbols), self.asserted)

    def solve(self, question: Question) -> Answer:
        with self.encoding.environment:
            try:
                return self._solve(question)
            except SolverReturnedUnknownResultError:
                if question.conflicts:
                    return Answer()
                raise

    def _solve(self, question: Question) -> Answer:
        make = self.encoding.make
        assumed = {x: self.encoding.literal(x) for x in question.assumptions}
        if false := [x for x, formula in assumed.items() if formula.is_false()]:
            return Answer(core=false[:1])
        # pysmt would push and pop anything but a literal, and z3 forgets on a pop.
        assumptions = [formula for formula in assumed.values() if not formula.is_true()]
        if question.at_most is not None:
            assumptions.append(make.FreshSymbol())
            aim = self._objective_at_most(question.at_most)
            self.solver.add_assertion(make.Implies(assumptions[-1], aim))
        if question.conflicts != self.slice:
            self.slice = question.conflicts
            self.solver.z3.set("max_conflicts", self.slice or _NO_LIMIT)
        is_satisfiable = self.solver.solve(assumptions or None)
        if not is_satisfiable or assumptions or not self.has_reported:
            self._report_effort()
        if is_satisfiable:
            return Answer(self._values())
        if not question.wants_core:
            return Answer(core=question.assumptions)
        core, convert = (
            {x.get_id() for x in self.solver.z3.unsat_core()},
            self.solver.converter.convert,
        )
        return Answer(
            core=[x for x, formula in assumed.items() if convert(formula).get_id() in core]
        )

    def _values(self) -> Values:
        # One piece of text is many times faster to read than a call for each variable.
        values = list(self.encoding.program.lower)
        for variable, sign, value in _DEFINITION.findall(self.solver.z3.model().sexpr()):
            values[int(variable)] = int(sign + value) if value.isdigit() else int(value == "true")
        return values

    def _report_effort(self) -> None:
        self.has_reported = True
        effort = self.solver.z3.statistics()
        counted = {"conflicts", "decisions"}.intersection(effort.keys())
        self.channel.statistics({name: effort.get_key_value(name) for name in counted})

    def require_at_most(self, objective: int) -> None:
        self.solver.add_assertion(self._objective_at_most(objective))

    def exclude(self, values: Values) -> None:
        make = self.encoding.make
        same = [
            self.is_value(variable, values[variable]) for variable in self.encoding.program.shown
        ]
        self.solver.add_assertion(make.Not(make.And(same)))

    def _objective_at_most(self, value: int) -> Formula:
        variable, offset = self.encoding.program.objective or (0, 0)
        return self.encoding.within(
            ((abs(variable), 1 if variable > 0 else -1),), None, value - offset
        )

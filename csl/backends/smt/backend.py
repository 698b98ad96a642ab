"""Solves with one incremental z3 solver."""

from __future__ import annotations

import re
from functools import cache

from pysmt.exceptions import SolverReturnedUnknownResultError
from pysmt.logics import get_logic_by_name
from pysmt.solvers.z3 import Z3Solver

from csl.backends import descent
from csl.backends.child import Channel
from csl.backends.interface import Job, Values
from csl.backends.smt.encoding import Encoding, Formula
from csl.backends.warm_start import warm_start

_DEFINITION = re.compile(r"\(define-fun [bx](\d+) \(\) \w+\s+\(?(-?) ?(\w+)")


def solve(job: Job, channel: Channel) -> bool:
    program, start = warm_start(job, channel.deadline)
    if start:
        channel.solution(start)
    encoding = Encoding(program, channel.deadline)
    with encoding.environment:
        search = _Search(encoding, channel, job.seed)
        try:
            if job.lists_all:
                return descent.list_all(search, channel)
            return descent.descend(search, job, channel, start)
        except SolverReturnedUnknownResultError:
            return False


class _Search:
    def __init__(self, encoding: Encoding, channel: Channel, seed: int) -> None:
        self.encoding, self.channel = encoding, channel
        self.has_reported = False
        self.solver = Z3Solver(
            encoding.environment, get_logic_by_name(encoding.logic), random_seed=seed
        )
        self.solver.add_assertion(encoding.make.And(encoding.assertions))
        self.is_value = cache(lambda v, value: encoding.within(((v, 1),), value, value))
        channel.encoded(len(encoding.symbols), len(encoding.assertions))

    def solve(self, at_most: int | None) -> Values | bool | None:
        make, assumptions = self.encoding.make, None
        if at_most is not None:
            # pysmt would push and pop anything but a literal, and z3 forgets on a pop.
            assumptions = [make.FreshSymbol()]
            self.solver.add_assertion(
                make.Implies(assumptions[0], self._objective_at_most(at_most))
            )
        is_satisfiable = self.solver.solve(assumptions)
        if not is_satisfiable or at_most is not None or not self.has_reported:
            self._report_effort()
        if not is_satisfiable:
            return False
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

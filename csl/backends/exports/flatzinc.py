"""FlatZinc with only the built-in constraints that every solver of it has."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from csl.backends.exports.names import Legend
from csl.compiler.lowering.decompose import decompose
from csl.compiler.lowering.tightening import tightened
from csl.model import program as p
from csl.model.limits import Deadline
from csl.model.program import TRUE, Lit, Program


def export(program: Program, legend: Legend, deadline: Deadline) -> Iterator[str]:
    program = decompose(tightened(program), (p.Clause, p.Linear), deadline)
    writer = _Writer()
    for constraint in deadline.pacing(program.constraints):
        if isinstance(constraint, p.Clause):
            writer.clause(constraint.literals)
        elif isinstance(constraint, p.Linear):
            writer.linear(constraint)
    yield from (f"% {name} = x{variable}" for variable, name in legend.names.items())
    yield from (f"% {note}" for note in legend.objective_notes(["goal"]))
    for variable, (least, most) in enumerate(zip(program.lower, program.upper, strict=True)):
        yield f"var {least}..{most}: x{variable}{' :: output_var' * (variable in legend.names)};"
    booleans = [f"b{variable}" for variable in sorted(writer.booleans)]
    yield from (f"var bool: {name};" for name in booleans + writer.helpers)
    if goal := program.objective:
        yield f"var {program.least(goal)}..{program.most(goal)}: goal :: output_var;"
        sign = 1 if goal[0] < 0 else -1
        yield f"constraint int_lin_eq([1, {sign}], [goal, x{abs(goal[0])}], {goal[1]});"
    yield from (f"constraint bool2int({name}, x{name[1:]});" for name in booleans)
    yield from (f"constraint {constraint};" for constraint in writer.constraints)
    yield "solve minimize goal;" if goal else "solve satisfy;"


class _Writer:
    def __init__(self) -> None:
        self.constraints: list[str] = []
        self.booleans: set[int] = set()
        self.helpers: list[str] = []

    def clause(self, literals: Iterable[Lit], *helpers: str) -> None:
        positive, negative = list(helpers), list[str]()
        for literal in literals:
            self.booleans.add(abs(literal))
            (positive if literal > 0 else negative).append(f"b{abs(literal)}")
        self.constraints.append(
            f"bool_clause([{', '.join(positive or ['false'])}], [{', '.join(negative)}])"
        )

    def linear(self, c: p.Linear) -> None:
        variables = ", ".join(f"x{variable}" for variable, _ in c.terms)
        sides = (
            [("eq", 1, c.most)] if c.least == c.most else [("le", 1, c.most), ("le", -1, c.least)]
        )
        for relation, sign, limit in sides:
            if limit is None:
                continue
            arguments = f"{[sign * weight for _, weight in c.terms]}, [{variables}], {sign * limit}"
            if c.when == TRUE:
                self.constraints.append(f"int_lin_{relation}({arguments})")
                continue
            self.helpers.append(f"holds{len(self.helpers)}")
            self.constraints.append(f"int_lin_{relation}_reif({arguments}, {self.helpers[-1]})")
            self.clause([-c.when], self.helpers[-1])

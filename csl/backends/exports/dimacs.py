"""DIMACS CNF. It has no objective, so comments say how to read and bound one."""

from __future__ import annotations

from collections.abc import Iterator

from csl.backends.exports.names import Legend
from csl.backends.sat.encoding import Encoding
from csl.backends.sat.integers import Binary, Ordered
from csl.model.limits import Deadline
from csl.model.program import Program


def export(program: Program, legend: Legend, deadline: Deadline) -> Iterator[str]:
    program = program.copy()
    program.objective = None
    encoding = Encoding(program, deadline)
    lines = []
    for batch in encoding.batches():
        deadline.check()
        lines += [" ".join(map(str, [*clause, 0])) for clause in batch]
    for variable, name in legend.names.items():
        yield f"c {name} = {_reading(encoding.integers[variable])}"
    minimised = [
        f"({offset} {'-' if variable < 0 else '+'} ({_reading(encoding.integers[abs(variable)])}))"
        for (variable, offset), _, _ in legend.levels
    ]
    yield from (f"c {note}" for note in legend.objective_notes(minimised))
    yield f"p cnf {encoding.formula.variables} {len(lines)}"
    yield from lines


def _reading(integer: Ordered | Binary) -> str:
    if isinstance(integer, Binary):
        return f"{integer.least} + binary {integer.bits()[0]}..{integer.bits()[-1]}"
    steps = integer.steps()
    if not integer.is_dense:
        return f"{list(integer.values)} at count {steps[0]}..{steps[-1]}"
    return f"{integer.least} + count {steps[0]}..{steps[-1]}" if steps else str(integer.least)

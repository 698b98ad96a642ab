"""A CpModelProto in text format. Its objective is the first one, in the user's units."""

from __future__ import annotations

import json
from collections.abc import Iterator

from csl.backends.cpsat.encoding import model_text, prepare
from csl.backends.exports.names import Legend
from csl.model.limits import Deadline
from csl.model.program import Program


def export(program: Program, legend: Legend, deadline: Deadline) -> Iterator[str]:
    program = prepare(program.copy(), deadline)
    program.objective = None
    names = [
        json.dumps(legend.names.get(v, ""), ensure_ascii=False) for v in range(len(program.lower))
    ]
    yield model_text(program, None, names).rstrip("\n")
    for (variable, shift), unit, offset in legend.levels[:1]:
        term = f"vars: {abs(variable)} coeffs: {-1 if variable < 0 else 1}"
        units = f"offset: {float(shift + offset / unit)} scaling_factor: {float(unit)}"
        yield f"objective {{ {term} {units} }}"

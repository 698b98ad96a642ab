"""SMT-LIB 2. Objectives use `minimize`, which z3 and OptiMathSAT add to the standard."""

from __future__ import annotations

from collections.abc import Iterator

from pysmt.smtlib.printers import to_smtlib

from csl.backends.exports.names import Legend
from csl.backends.smt.encoding import Encoding
from csl.model.limits import Deadline
from csl.model.program import Program


def export(program: Program, legend: Legend, deadline: Deadline) -> Iterator[str]:
    encoding = Encoding(program, deadline)
    make, symbols = encoding.make, encoding.symbols
    with encoding.environment:
        goals = [
            make.Equals(
                make.Symbol(f"goal{number}", make.Int(0).get_type()),
                make.Plus(
                    encoding.number(abs(variable), 1 if variable > 0 else -1), make.Int(offset)
                ),
            )
            for number, ((variable, offset), _, _) in enumerate(legend.levels, 1)
        ]
        names = [goal.arg(0).symbol_name() for goal in goals]
        is_difference = encoding.is_difference_logic and all(
            level.view[0] >= 0 and not goal.arg(1).arg(0).is_ite()
            for level, goal in zip(legend.levels, goals, strict=True)
        )
        for variable, name in legend.names.items():
            yield f"; {name} = {symbols.get(variable, encoding.program.lower[variable])}"
        yield from (f"; {note}" for note in legend.objective_notes(names))
        yield "(set-option :produce-models true)"
        yield f"(set-logic {'QF_IDL' if is_difference else 'QF_LIA'})"
        for symbol in make.get_all_symbols():
            yield f"(declare-fun {symbol} () {symbol.symbol_type()})"
        for assertion in deadline.pacing([*encoding.assertions, *goals]):
            yield f"(assert {to_smtlib(assertion, daggify=False)})"
        yield from (f"(minimize {name})" for name in names)
        yield "(check-sat)"
        if shown := [*names, *(str(symbols[v]) for v in legend.names if v in symbols)]:
            yield f"(get-value ({' '.join(shown)}))"

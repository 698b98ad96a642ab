"""Which constraints on order and on tariffs the engine takes whole.

With a Boolean for each pair or step it learns far more, which is what proves a small model. A large
one is left to local search, for which those Booleans would only cost time and memory.
"""

from __future__ import annotations

from collections import Counter

from csl.compiler.lowering.sequences import machine_of
from csl.model import program as p

MOST_BOOLEANS: dict[type, int] = {p.Succession: 4000, p.SameOrder: 5000, p.Accrual: 4000}


def few_enough(program: p.Program) -> set[type]:
    """The kinds to spell out."""
    sizes = Counter[type]()
    for c in program.constraints:
        if type(c) is p.Succession:
            sizes[p.Succession] += len(c.intervals) ** 2
        elif type(c) is p.SameOrder:
            sizes[p.SameOrder] += len(c.firsts) ** 2 // 2
        elif type(c) is p.Accrual:
            sizes[p.Accrual] += 2 * len(c.tariff.times)
    return {kind for kind, most in MOST_BOOLEANS.items() if sizes[kind] <= most}


def with_machines(program: p.Program) -> p.Program:
    """A whole Succession reasons only on what is settled, so a machine's propagators join it."""
    machines = [machine_of(c) for c in program.constraints if type(c) is p.Succession]
    if not any(machines):
        return program
    result = program.copy()
    result.constraints += filter(None, machines)
    return result

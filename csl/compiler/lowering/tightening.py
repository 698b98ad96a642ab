"""Narrows the variables' ranges by the linear constraints that always hold."""

from __future__ import annotations

from collections import defaultdict, deque

from csl.model.program import TRUE, Clause, Linear, Program

_MOST_PASSES = 50  # a cycle could creep on for as long as its ranges are wide


def tightened(program: Program) -> Program:
    result = program.copy()
    lower, upper = result.lower, result.upper
    linears = [c for c in program.constraints if type(c) is Linear and c.when == TRUE]
    readers = defaultdict(list)
    for number, linear in enumerate(linears):
        for variable, _ in linear.terms:
            readers[variable].append(number)
    # Both directions, so that a chain written in order settles in one pass each way.
    queue = deque([*range(len(linears)), *reversed(range(len(linears)))])
    waiting = set(queue)
    for _ in range(_MOST_PASSES * len(linears)):
        if not queue:
            break
        waiting.discard(number := queue.popleft())
        terms, least, most, _, span = linears[number]
        low, high = result.range_of(terms)
        up, down = (
            high - low if most is None else most - low,
            high - low if least is None else high - least,
        )
        if min(up, down) < 0:
            result.constraints.append(Clause((), span))
            break
        for variable, weight in terms:
            rise, fall = (
                (up // weight, down // weight) if weight > 0 else (down // -weight, up // -weight)
            )
            first, last = (
                max(lower[variable], upper[variable] - fall),
                min(upper[variable], lower[variable] + rise),
            )
            if first <= last and (first, last) != (lower[variable], upper[variable]):
                lower[variable], upper[variable] = first, last
                queue += [reader for reader in readers[variable] if reader not in waiting]
                waiting.update(readers[variable])
    return result

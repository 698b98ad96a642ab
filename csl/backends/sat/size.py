"""Estimates an encoding before it is built, and refuses one that would not fit."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

from csl.backends.sat.integers import WIDEST_ORDERED
from csl.backends.sat.sums import CLAUSES_PER_DIGIT, direct_clauses
from csl.compiler.lowering.decompose import MOST_TIMES_PER_TASK
from csl.model import program as p
from csl.model.diagnostics import Refusal
from csl.model.program import Program
from csl.model.source import Span

MOST_CLAUSES = 30_000_000  # about 4 GB in the solver


def check_size(program: Program) -> None:
    clauses: Counter[Span] = Counter()
    for least, most, span in zip(program.lower, program.upper, program.spans, strict=True):
        clauses[span] += most - least if most - least <= WIDEST_ORDERED else 100
    for constraint in program.constraints:
        clauses[constraint.span] += _clauses_for(program, constraint)
    if clauses.total() > MOST_CLAUSES:
        span, share = clauses.most_common(1)[0]
        message = (
            f"a SAT encoding would take about {clauses.total():,} clauses, past the limit of "
            f"{MOST_CLAUSES:,}; {share:,} of them are for this"
        )
        raise Refusal(
            message, span, "use --backend native, which needs no encoding, or a coarser unit"
        )


def _clauses_for(program: Program, c: p.Constraint) -> int:
    def widths(views: Sequence[p.View]) -> list[int]:
        return [program.most(view) - program.least(view) for view in views]

    match c:
        case p.Linear() | p.Unequal():
            return _sum_size(widths([(variable, 0) for variable, _ in c.terms]))
        case p.Indicators():
            return 2 * len(c.values) * _sum_size(widths([(c.variable, 0)]))
        case p.Disjunctive() | p.Sequencing() | p.Succession() | p.SameOrder():
            sizes = sorted(widths([interval.start for interval in p.intervals_in(c)]), reverse=True)
            ordering = sum(2 * wider * _sum_size([size, size]) for wider, size in enumerate(sizes))
            return ordering * (1 if isinstance(c, (p.Disjunctive, p.SameOrder)) else 2)
        case p.Accrual():
            return (
                len(c.tariff.times) * CLAUSES_PER_DIGIT * sum(x.bit_length() for x in widths(c[:3]))
            )
        case p.Cumulative():
            tasks, room = len(c.intervals), min(program.most(c.capacity), 100)
            spans = [program.most(x.end) - program.least(x.start) for x in c.intervals]
            if max(spans) < MOST_TIMES_PER_TASK * tasks:
                return sum(spans) * (8 + 2 * room)
            return tasks * sum(4 * _sum_size([span, span]) + 2 * room for span in spans)
        case p.Distinct():
            size = max(widths(c.operands))
            return len(c.operands) * min(10 * size, len(c.operands) * _sum_size([size, size]))
        case p.Table():
            return 3 * len(c.rows) * len(c.operands)
        case p.Tour():
            return len(c.arcs) * c.nodes
    return sum(2 * _sum_size([size, size]) for size in widths(p.views_of(c))) + 1


def _sum_size(widths: list[int]) -> int:
    return direct_clauses(widths) or CLAUSES_PER_DIGIT * 4 * sum(w.bit_length() for w in widths)

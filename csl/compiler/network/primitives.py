"""A program's constraints as flat conditions, with no helper variables."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import combinations, permutations

from csl.compiler import algebra
from csl.compiler.algebra import all_of, any_of, compare, implies, negation, total
from csl.model import program as p
from csl.model.expressions import Term, Truth

TAKEN = (
    *(p.Clause, p.ExactlyOne, p.Linear, p.Unequal, p.Maximum, p.Multiplication, p.Element),
    *(p.Disjunctive, p.Sequencing, p.Cumulative, p.Pausing),
)


class Primitives:
    """`terms` stands for each variable of the program."""

    def __init__(self, terms: Sequence[Term]) -> None:
        self.terms = terms

    def view(self, view: p.View) -> Term:
        variable, offset = view
        sign = 1 if variable >= 0 else -1
        return algebra.weighted_sum(((self.terms[abs(variable)], sign), (offset, 1)))

    def literal(self, literal: p.Lit) -> Truth:
        term = self.terms[abs(literal)]
        truth = term if isinstance(term, Truth) else compare(term, ">=", 1)
        return truth if literal > 0 else negation(truth)

    def apart(self, a: p.Interval, b: p.Interval) -> Truth:
        """An interval of size 0 is apart from all."""
        idle = [compare(self.view(x.size), "<=", 0) for x in (a, b)]
        absent = [self.literal(-x.present) for x in (a, b)]
        return any_of((*idle, *absent, self._precedes(a, b), self._precedes(b, a)))

    def conditions(self, c: p.Constraint) -> Iterator[Truth]:
        view, literal = self.view, self.literal
        match c:
            case p.Clause():
                yield any_of(map(literal, c.literals))
            case p.ExactlyOne():
                yield compare(total(map(literal, c.literals)), "==", 1)
            case p.Linear():
                value = algebra.weighted_sum((self.terms[v], weight) for v, weight in c.terms)
                above = c.least is None or compare(value, ">=", c.least)
                below = c.most is None or compare(value, "<=", c.most)
                yield implies(literal(c.when), all_of((above, below)))
            case p.Unequal():
                value = algebra.weighted_sum((self.terms[v], weight) for v, weight in c.terms)
                yield implies(literal(c.when), compare(value, "!=", c.value))
            case p.Maximum():
                yield compare(view(c.target), "==", algebra.greatest(map(view, c.operands)))
            case p.Multiplication():
                yield compare(view(c.target), "==", algebra.times(view(c.left), view(c.right)))
            case p.Element():
                for chosen, option in c.options:
                    yield implies(literal(chosen), compare(view(c.target), "==", view(option)))
            case p.Disjunctive() | p.Sequencing():
                yield from (self.apart(a, b) for a, b in combinations(c.intervals, 2))
                yield from self._setups(c) if isinstance(c, p.Sequencing) else ()
            case p.Cumulative():
                yield from self._loads(c)
            case _:
                assert isinstance(c, p.Pausing)
                yield implies(literal(c.when), self._works_around_breaks(c))

    def _precedes(self, a: p.Interval, b: p.Interval, gap: int = 0) -> Truth:
        return compare(self.view(p.shifted(a.end, gap)), "<=", self.view(b.start))

    def _setups(self, c: p.Sequencing) -> Iterator[Truth]:
        for (i, a), (j, b) in permutations(enumerate(c.intervals), 2):
            if gap := c.setups[c.families[i]][c.families[j]]:
                between = (
                    all_of((self.literal(x.present), self._precedes(a, x), self._precedes(x, b)))
                    for k, x in enumerate(c.intervals)
                    if k not in (i, j)
                )
                absent = (self.literal(-a.present), self.literal(-b.present))
                yield any_of((*absent, self._precedes(b, a), self._precedes(a, b, gap), *between))

    def _loads(self, c: p.Cumulative) -> Iterator[Truth]:
        """The load can rise only when an interval starts."""
        for moment in dict.fromkeys(interval.start for interval in c.intervals):
            now, load = self.view(moment), []
            for x, demand in zip(c.intervals, c.demands, strict=True):
                runs = (compare(self.view(x.start), "<=", now), compare(now, "<", self.view(x.end)))
                holds = all_of((self.literal(x.present), *runs))
                load.append(algebra.times(holds, self.view(demand)))
            yield compare(total(load), "<=", self.view(c.capacity))

    def _works_around_breaks(self, c: p.Pausing) -> Truth:
        start, end, work = self.view(c.start), self.view(c.end), self.view(c.work)
        truths, paused = [compare(work, ">=", 1)], []
        for first, last in c.breaks:
            truths.append(any_of((compare(start, "<", first), compare(start, ">=", last))))
            truths.append(any_of((compare(end, "<=", first), compare(end, ">", last))))
            crosses = all_of((compare(start, "<", first), compare(end, ">", last)))
            paused.append(algebra.times(crosses, last - first))
        return all_of((*truths, compare(total((start, work, *paused)), "==", end)))

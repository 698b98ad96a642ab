"""Lowers flat expressions to forms and literals."""

from __future__ import annotations

from collections import deque
from fractions import Fraction
from itertools import combinations, product
from math import ceil, floor

from csl.compiler.lowering import arithmetic
from csl.compiler.lowering.builder import Builder
from csl.compiler.lowering.expansions import expand
from csl.compiler.lowering.forms import (
    OPPOSITE,
    Form,
    Side,
    constant,
    denominator_of,
    scaled,
    whole,
)
from csl.compiler.lowering.timing import Timings
from csl.model import expressions as ex
from csl.model.expressions import Expr, Term, Truth
from csl.model.measures import Measure
from csl.model.program import FALSE, TRUE, Lit, View, view_of
from csl.model.record import fields_of
from csl.model.source import Span


class Expressions:
    """With `exact`, every helper variable is a function of the model's own, as counting needs."""

    def __init__(self, builder: Builder, timings: Timings, exact: bool) -> None:
        self.builder = builder
        self.timings = timings
        self.exact = exact
        self.forms: dict[Expr, tuple[Form, Side]] = {}
        self.literals: dict[Expr, tuple[Lit, Side]] = {}
        self.undefined: deque[tuple[Measure, View, Span]] = deque()  # for `measures.py` to post
        self._measures: dict[tuple[object, ...], View] = {}

    def view(self, term: Term) -> View:
        """The exact value of a term that is known to be whole."""
        if type(term) is int:
            return (0, term)
        return self.builder.sum_of(scaled(self.form(term, Side.EXACT), 1))

    def views(self, terms: list[Term], side: Side = Side.EXACT) -> tuple[list[View], int]:
        """The terms times a common scale that makes them whole, and that scale."""
        forms = [self.form(term, side) for term in terms]
        scale = denominator_of(forms)
        return [self.builder.sum_of(scaled(form, scale)) for form in forms], scale

    def form(self, term: Term, side: Side) -> Form:
        if not isinstance(term, Expr):
            return constant(term)
        if isinstance(term, ex.TaskValue):
            return [(self.timings.part(term.task, term.part), 1)]
        if isinstance(term, ex.Condition):
            return [(view_of(self.literal(term, side)), 1)]
        known = self.forms.get(term)
        if known is None or known[1] not in (side, Side.EXACT):
            side = Side.EXACT if known or self.exact else side
            known = self.forms[term] = (self._number(term, side), side)
        return known[0]

    def literal(self, truth: Truth, side: Side) -> Lit:
        if isinstance(truth, bool):
            return TRUE if truth else FALSE
        if isinstance(truth, ex.Presence):
            return self.timings.of[truth.task].present
        known = self.literals.get(truth)
        if known is None or known[1] not in (side, Side.EXACT):
            side = Side.EXACT if known or self.exact else side
            known = self.literals[truth] = (self._condition(truth, side), side)
        return known[0]

    def _number(self, node: Expr, side: Side) -> Form:
        builder = self.builder
        match node:
            case ex.Sum():
                merged: dict[View, int | Fraction] = {(0, 1): node.constant}
                for term, coefficient in node.terms.items():
                    is_positive = coefficient.numerator > 0  # faster than comparing a Fraction
                    for view, weight in self.form(term, side if is_positive else OPPOSITE[side]):
                        share = coefficient if weight == 1 else coefficient * weight
                        merged[view] = merged[view] + share if view in merged else share
                return list(merged.items())
            case ex.Deferred():
                return self.form(node.total, side)
            case ex.Held():
                return self._held(node)
            case Measure():
                return [(self._measure(node), 1)]
            case ex.Makespan():
                return [(self.timings.makespan(side != Side.ABOVE), 1)]
            case ex.Greatest():
                forms = [self.form(operand, side) for operand in node.operands]
                scale = denominator_of(forms)
                sums = [scaled(form, scale) for form in forms]
                return _over(arithmetic.maximum(builder, sums, side != Side.ABOVE), scale)
            case ex.Product():
                ([left], first), ([right], second) = (
                    self.views([node.left]),
                    self.views([node.right]),
                )
                return _over(arithmetic.product(builder, left, right), first * second)
            case ex.Division():
                (dividend, divisor), scale = self.views([node.dividend, node.divisor])
                quotient, remainder = arithmetic.floor_division(builder, dividend, divisor)
                return _over(remainder, scale) if node.remainder else _over(quotient, 1)
        assert isinstance(node, ex.Lookup)
        return self._lookup(node, side)

    def _held(self, node: ex.Held) -> Form:
        form: Form = []
        for line, (use, applies) in enumerate(self.timings.lines(node.task)):
            if node.resource in use.resources:
                picks = self.timings.picks(node.task, line, use, applies)
                picked, amount = picks[use.resources.index(node.resource)], self.view(use.amount)
                if amount[0]:
                    form.append((self.builder.select([(picked, amount), (-picked, (0, 0))]), 1))
                else:
                    form.append((view_of(picked), amount[1]))
        return form

    def _measure(self, node: Measure) -> View:
        """It may be read before its tasks are posted, so it gets only a variable for now."""
        parts = [id(x) if isinstance(x, tuple) else x for x in fields_of(node).values()]
        if (key := (type(node), *parts)) not in self._measures:
            least, most = self.timings.ranges.of(node)
            self._measures[key] = self.builder.integer(ceil(least), floor(most))
            self.undefined.append((node, self._measures[key], self.builder.span))
        return self._measures[key]

    def _lookup(self, node: ex.Lookup, side: Side) -> Form:
        builder = self.builder
        picks = self.equalities(node.index, list(node.options))
        possible = {code: literal for code, literal in picks.items() if literal != FALSE}
        [index], _ = self.views([node.index])
        may_miss = len(possible) <= builder.most(index) - builder.least(index) or not possible
        # An explanation may drop the rule on the index. A miss then reads as in the verifier.
        codes = [*possible, *[next(iter(node.options))] * may_miss]
        values, scale = self.views([node.options[code] for code in codes], side)
        options = list(zip(possible.values(), values, strict=False))
        if may_miss:
            options.append((-builder.any_of(possible.values()), values[-1]))
        builder.exactly_one(literal for literal, _ in options)
        return _over(builder.select(options), scale)

    def equalities(self, term: Term, codes: list[int]) -> dict[int, Lit]:
        if isinstance(term, ex.TaskValue) and term.part == "mode":
            modes = self.timings.of[term.task].modes
            return {code: modes[code] if 0 <= code < len(modes) else FALSE for code in codes}
        [view], scale = self.views([term])
        return {code: self.builder.equals(view, code * scale) for code in codes}

    def _condition(self, node: ex.Condition, side: Side) -> Lit:
        builder = self.builder
        directions = (side != Side.ABOVE, side != Side.BELOW)
        match node:
            case ex.Not():
                return -self.literal(node.operand, OPPOSITE[side])
            case ex.Junction():
                literals = [self.literal(operand, side) for operand in node.operands]
                return (builder.all_of if node.every else builder.any_of)(literals, *directions)
            case ex.Equivalence():
                left, right = (self.literal(x, Side.EXACT) for x in (node.left, node.right))
                halves = [
                    builder.any_of(pair, *directions) for pair in ((-left, right), (left, -right))
                ]
                return builder.all_of(halves, *directions)
            case ex.Comparison(relation="=="):
                return builder.is_zero(whole(self.form(node.difference, Side.EXACT)), *directions)
            case ex.Comparison():
                return builder.is_nonpositive(self.excess(node, OPPOSITE[side]), *directions)
            case ex.NoOverlap():
                return self._apart(node, directions)
        return self.literal(expand(node), side)

    def excess(self, node: ex.Comparison, side: Side) -> list[tuple[View, int]]:
        """A whole sum that is at most 0 exactly when the inequality holds."""
        return [*whole(self.form(node.difference, side)), ((0, 1), int(node.relation == "<"))]

    def _apart(self, node: ex.NoOverlap, directions: tuple[bool, bool]) -> Lit:
        builder, pairs = self.builder, []
        for first, second in combinations(map(self.timings.busy_intervals, node.tasks), 2):
            for a, b in product(first, second):
                orders = [
                    builder.is_nonpositive([(x.end, 1), (y.start, -1)], *directions)
                    for x, y in ((a, b), (b, a))
                ]
                pairs.append(builder.any_of([-a.present, -b.present, *orders], *directions))
        return builder.all_of(pairs, *directions)


def _over(view: View, scale: int) -> Form:
    return [(view, 1 if scale == 1 else Fraction(1, scale))]

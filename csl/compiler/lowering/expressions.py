"""Lowers flat expressions to forms and literals."""

from __future__ import annotations

from collections import defaultdict, deque
from collections.abc import Sequence
from fractions import Fraction
from itertools import combinations, product
from math import ceil, floor
from typing import Any

from csl.compiler.lowering import arithmetic
from csl.compiler.lowering.builder import Builder
from csl.compiler.lowering.curves import Curves
from csl.compiler.lowering.expansions import expand
from csl.compiler.lowering.forms import (
    ABOVE,
    BELOW,
    EXACT,
    OPPOSITE,
    Form,
    Side,
    constant,
    denominator_of,
    scaled,
)
from csl.compiler.lowering.timing import Timings
from csl.model import expressions as ex
from csl.model.expressions import Expr, Term, Truth
from csl.model.flat import Resource, Task
from csl.model.measures import Measure
from csl.model.program import FALSE, TRUE, Lit, View, view_of
from csl.model.record import fields_of
from csl.model.source import Span

_Places = dict[
    Resource, list[tuple[int, int]]
]  # each line that may take it, and its position there
# Of a task: the places of its resources, and each line's amount and picks.
_Choices = tuple[_Places, list[Term], list[Sequence[Lit]]]


class Expressions:
    """With `exact`, every helper variable is a function of the model's own, as counting needs."""

    def __init__(self, builder: Builder, timings: Timings, exact: bool) -> None:
        self.builder = builder
        self.timings = timings
        self.exact = exact
        self.curves = Curves(builder, timings.horizon)
        self.forms: dict[Expr, tuple[Form, Side]] = {}
        self.literals: dict[Term, tuple[Lit, Side]] = {}
        self.undefined: deque[tuple[Measure, View, Span]] = deque()  # for `measures.py` to post
        self._views: defaultdict[Side, dict[Term, View]] = defaultdict(dict)  # of whole terms
        self._picks: dict[tuple[Expr, tuple[int, ...]], tuple[list[int], list[Lit]]] = {}
        self._choices: dict[Task, _Choices] = {}
        self._places: dict[object, _Places] = {}  # which tasks with the same resources share
        self._takings: dict[tuple[Lit, View], View] = {}  # an amount if a literal holds, or else 0
        self._measures: dict[tuple[object, ...], View] = {}

    def view(self, term: Term) -> View:
        """The exact value of a term that is known to be whole."""
        if type(term) is int:
            return (0, term)
        return self.builder.sum_of(scaled(self.form(term, EXACT), 1))

    def views(self, terms: list[Term], side: Side = EXACT) -> tuple[list[View], int]:
        """The terms times a common scale that makes them whole, and that scale."""
        known = self._views[side]
        views: list[Any] = [(0, term) if type(term) is int else known.get(term) for term in terms]
        if None not in views:
            return views, 1
        forms = [self.form(term, side) for term in terms]
        scale = denominator_of(forms)
        views = [self.builder.sum_of(scaled(form, scale)) for form in forms]
        known.update(zip(terms, views, strict=True) if scale == 1 else ())
        return views, scale

    def form(self, term: Term, side: Side) -> Form:
        while type(term) is ex.Deferred:
            term = term.total
        if type(term) is ex.Held:
            return self._held(term)
        if not isinstance(term, Expr):
            return constant(term)
        if (known := self.forms.get(term)) and (known[1] is EXACT or known[1] is side):
            return known[0]
        if isinstance(term, ex.Condition):
            return [(view_of(self.literal(term, side)), 1)]
        if type(term) is ex.TaskValue:
            return [(self.timings.part(term.task, term.part), 1)]
        side = EXACT if known or self.exact else side
        self.forms[term] = (form := self._number(term, side), side)
        return form

    def whole(self, node: ex.Sum, side: Side) -> list[tuple[View, int]]:
        """A positive multiple of the sum, with integer coefficients."""
        parts: list[Any] = [((0, 1), node.constant)]
        is_whole, opposite, form = type(node.constant) is int, OPPOSITE[side], self.form
        for term, coefficient in node.terms.items():
            # Comparing its numerator is faster than comparing a Fraction.
            for view, weight in form(term, side if coefficient.numerator > 0 else opposite):
                parts.append((view, share := coefficient * weight))
                is_whole = is_whole and type(share) is int
        return parts if is_whole else scaled(parts, denominator_of([parts]))

    def literal(self, truth: Truth, side: Side) -> Lit:
        if (known := self.literals.get(truth)) and (known[1] is EXACT or known[1] is side):
            return known[0]
        if isinstance(truth, bool):
            return TRUE if truth else FALSE
        if type(truth) is ex.Not:
            return -self.literal(truth.operand, OPPOSITE[side])
        if type(truth) is ex.Presence:
            return self.timings.of[truth.task].present
        if type(truth) is ex.Comparison and (chosen := self._mode_literal(truth)):
            return chosen
        side = EXACT if known or self.exact else side
        self.literals[truth] = (literal := self._condition(truth, side), side)
        return literal

    def _mode_literal(self, node: ex.Comparison) -> Lit | None:
        """That of the mode, if the comparison says which one a task has."""
        terms, code = node.difference.terms, -node.difference.constant
        if node.relation == "==" and len(terms) == 1 and isinstance(code, int):
            [(term, weight)] = terms.items()
            if weight == 1 and type(term) is ex.TaskValue and term.part == "mode":
                modes = self.timings.of[term.task].modes
                return modes[code] if 0 <= code < len(modes) else FALSE
        return None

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
            case Measure():
                return [(self._measure(node), 1)]
            case ex.Makespan():
                return [(self.timings.makespan(side != ABOVE), 1)]
            case ex.Greatest():
                forms = [self.form(operand, side) for operand in node.operands]
                scale = denominator_of(forms)
                sums = [scaled(form, scale) for form in forms]
                return _over(arithmetic.maximum(builder, sums, side != ABOVE), scale)
            case ex.Curve():
                return [(self.curves.value(self.view(node.time), node.tariff), 1)]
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
        places, amounts, picks = self._choices.get(node.task) or self._choices_of(node.task)
        for line, position in places.get(node.resource, ()):
            term, picked = amounts[line], picks[line][position]
            if type(term) is int and picked > TRUE:  # as nearly all are
                form.append(((picked, 0), term))
            elif (amount := self.view(term))[0] == 0:
                form.append((view_of(picked), amount[1]))
            else:
                if (key := (picked, amount)) not in self._takings:
                    self._takings[key] = self.builder.select([key, (-picked, (0, 0))])
                form.append((self._takings[key], 1))
        return form

    def _choices_of(self, task: Task) -> _Choices:
        lines = self.timings.lines(task)
        if (resources := tuple([use.resources for use, _ in lines])) not in self._places:
            places = self._places[resources] = {}
            for line, own in enumerate(resources):
                for position, resource in enumerate(own):
                    places.setdefault(resource, []).append((line, position))
        picks = [self.timings.compact_picks(task, n, *line) for n, line in enumerate(lines)]
        self._choices[task] = (self._places[resources], [use.amount for use, _ in lines], picks)
        return self._choices[task]

    def _measure(self, node: Measure) -> View:
        """It may be read before its tasks are posted, so it gets only a variable for now."""
        parts = [id(x) if isinstance(x, tuple) else x for x in fields_of(node).values()]
        if (key := (type(node), *parts)) not in self._measures:
            least, most = self.timings.ranges.of(node)
            self._measures[key] = self.builder.integer(ceil(least), floor(most))
            self.undefined.append((node, self._measures[key], self.builder.span))
        return self._measures[key]

    def _lookup(self, node: ex.Lookup, side: Side) -> Form:
        if (key := (node.index, tuple(node.options))) not in self._picks:
            self._picks[key] = self._pick(node.index, list(node.options))
        codes, literals = self._picks[key]
        values, scale = self.views(list(map(node.options.__getitem__, codes)), side)
        return _over(self.builder.select(list(zip(literals, values, strict=True))), scale)

    def _pick(self, index: Expr, codes: list[int]) -> tuple[list[int], list[Lit]]:
        """The codes that the index may take, with literals of which exactly one holds."""
        builder = self.builder
        possible = {x: own for x, own in self.equalities(index, codes).items() if own != FALSE}
        picked, literals = list(possible), list(possible.values())
        [view], _ = self.views([index])
        if len(possible) <= builder.most(view) - builder.least(view) or not possible:
            # An explanation may drop the rule on the index. A miss then reads as in the verifier.
            picked.append(codes[0])
            literals.append(-builder.any_of(literals))
        builder.exactly_one(literals)
        return picked, literals

    def equalities(self, term: Term, codes: list[int]) -> dict[int, Lit]:
        if isinstance(term, ex.TaskValue) and term.part == "mode":
            modes = self.timings.of[term.task].modes
            return {code: modes[code] if 0 <= code < len(modes) else FALSE for code in codes}
        [view], scale = self.views([term])
        literals = self.builder.equalities(view, [code * scale for code in codes])
        return dict(zip(codes, literals, strict=True))

    def _condition(self, node: ex.Condition, side: Side) -> Lit:
        builder = self.builder
        directions = (side != ABOVE, side != BELOW)
        match node:
            case ex.Junction():
                literals = [self.literal(operand, side) for operand in node.operands]
                return (builder.all_of if node.every else builder.any_of)(literals, *directions)
            case ex.Equivalence():
                left, right = (self.literal(x, EXACT) for x in (node.left, node.right))
                halves = [
                    builder.any_of(pair, *directions) for pair in ((-left, right), (left, -right))
                ]
                return builder.all_of(halves, *directions)
            case ex.Comparison(relation="=="):
                parts = self.whole(node.difference, EXACT)
                if len(parts) == 2 and parts[1][1] == 1:
                    return builder.equals(parts[1][0], -parts[0][1])
                return builder.is_zero(parts, *directions)
            case ex.Comparison():
                return builder.is_nonpositive(self.excess(node, OPPOSITE[side]), *directions)
            case ex.NoOverlap():
                return self._apart(node, directions)
        return self.literal(expand(node), side)

    def excess(self, node: ex.Comparison, side: Side) -> list[tuple[View, int]]:
        """A whole sum that is at most 0 exactly when the inequality holds."""
        parts = self.whole(node.difference, side)
        return [*parts, ((0, 1), 1)] if node.relation == "<" else parts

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

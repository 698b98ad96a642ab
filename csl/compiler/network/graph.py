"""Flat expressions as a graph of integer nodes, which engine/classic/constraint.cpp evaluates."""

from __future__ import annotations

from collections.abc import Callable
from enum import IntEnum
from fractions import Fraction
from math import lcm

from csl.compiler import algebra
from csl.compiler.lowering.expansions import expand
from csl.model import expressions as ex
from csl.model.diagnostics import Refusal
from csl.model.expressions import Expr, Term
from csl.model.numbers import Number
from csl.model.source import Span

_LARGEST = 2**60
_MOST_NODES = 3_000_000

Form = tuple[dict[int, Number], Number]  # the weight of each node, and a constant
Links = list[tuple[int, int]]


class Kind(IntEnum):
    VARIABLE = 0
    SUM = 1
    PRODUCT = 2
    QUOTIENT = 3
    REMAINDER = 4
    MAXIMUM = 5
    LOOKUP = 6
    AT_MOST_ZERO = 7
    ZERO = 8


class Graph:
    """A node is its kind, least, most and constant, then each link's node and label.

    `meaning_of` spells out a variable or what an expression says about tasks, or else gives None.
    """

    def __init__(self, meaning_of: Callable[[Expr], Term | None]) -> None:
        self.nodes: list[tuple[int, ...]] = []
        self.span: Span | None = None
        self._meaning_of = meaning_of
        self._numbers: dict[tuple[int, ...], int] = {}
        self._forms: dict[Expr, Form] = {}

    def declare(self, variable: Expr, number: int, least: int, most: int) -> None:
        self._forms[variable] = ({self._add(Kind.VARIABLE, least, most, [], number): 1}, 0)

    def range_of(self, node: int) -> tuple[int, int]:
        return self.nodes[node][1], self.nodes[node][2]

    def whole(self, terms: list[Term]) -> tuple[list[int], int]:
        """Nodes for the terms times a common scale, and that scale."""
        forms = [self._form(term) for term in terms]
        scale = lcm(*[x.denominator for ws, constant in forms for x in (constant, *ws.values())])
        return [self._sum(form, scale) for form in forms], scale

    def _add(self, kind: Kind, least: int, most: int, links: Links, constant: int = 0) -> int:
        row = (int(kind), least, most, constant, *[x for link in links for x in link])
        if row not in self._numbers:
            if max(map(abs, row)) > _LARGEST or len(self.nodes) == _MOST_NODES:
                message = "this is too large for the classic algorithms"
                raise Refusal(message, self.span, "leave out --algorithm")
            self._numbers[row] = len(self.nodes)
            self.nodes.append(row)
        return self._numbers[row]

    def _sum(self, form: Form, scale: int, shift: int = 0) -> int:
        links = [(node, int(weight * scale)) for node, weight in form[0].items() if weight]
        least = most = reach = constant = int(form[1] * scale) + shift
        if len(links) == 1 and (links[0][1], constant) == (1, 0):
            return links[0][0]
        for node, weight in links:
            low, high = sorted(weight * x for x in self.range_of(node))
            least, most, reach = least + low, most + high, abs(reach) + max(-low, high)
        # A partial sum can pass the limits of the whole.
        return self._add(Kind.SUM, least, most if reach <= _LARGEST else reach, links, constant)

    def _form(self, term: Term) -> Form:
        if not isinstance(term, Expr):
            return {}, term + 0
        if term not in self._forms:
            meaning = self._meaning_of(term)
            self._forms[term] = self._translate(term) if meaning is None else self._form(meaning)
        return self._forms[term]

    def _combine(self, parts: list[tuple[Term, Number]], constant: Number) -> Form:
        weights: dict[int, Number] = {}
        for term, coefficient in parts:
            inner, shift = self._form(term)
            constant += coefficient * shift
            for node, weight in inner.items():
                weights[node] = weights.get(node, 0) + coefficient * weight
        return weights, constant

    def _test(self, kind: Kind, form: Form, is_strict: bool = False) -> Form:
        scale = lcm(form[1].denominator, *[weight.denominator for weight in form[0].values()])
        return {self._add(kind, 0, 1, [(self._sum(form, scale, is_strict), 0)]): 1}, 0

    def _translate(self, node: Expr) -> Form:
        match node:
            case ex.Sum():
                return self._combine(list(node.terms.items()), node.constant)
            case ex.Deferred():
                return self._form(node.total)
            case ex.Curve():
                return self._form(algebra.as_hinges(node))
            case ex.Not():
                return self._combine([(node.operand, -1)], 1)
            case ex.Comparison():
                kind = Kind.ZERO if node.relation == "==" else Kind.AT_MOST_ZERO
                return self._test(kind, self._form(node.difference), node.relation == "<")
            case ex.Junction():
                needed = len(node.operands) if node.every else 1
                missing = self._combine([(operand, -1) for operand in node.operands], needed)
                return self._test(Kind.AT_MOST_ZERO, missing)
            case ex.Equivalence():
                return self._test(Kind.ZERO, self._combine([(node.left, 1), (node.right, -1)], 0))
            case ex.Condition():
                return self._form(expand(node))
        number, scale = self._arithmetic(node)
        return {number: Fraction(1, scale) if scale > 1 else 1}, 0

    def _arithmetic(self, node: Expr) -> tuple[int, int]:
        if isinstance(node, ex.Lookup):
            keys = sorted(node.options)
            [index], spacing = self.whole([node.index])
            options, scale = self.whole([node.options[key] for key in keys])
            lows, highs = zip(*map(self.range_of, options), strict=True)
            links = [(index, 0), *zip(options, [key * spacing for key in keys], strict=True)]
            return self._add(Kind.LOOKUP, min(lows), max(highs), links), scale
        operands, scale = self.whole(list(ex.operands_of(node)))
        lows, highs = zip(*map(self.range_of, operands), strict=True)
        links = [(operand, 0) for operand in operands]
        if isinstance(node, ex.Greatest):
            return self._add(Kind.MAXIMUM, max(lows), max(highs), links), scale
        if isinstance(node, ex.Product):
            corners = [a * b for a in (lows[0], highs[0]) for b in (lows[1], highs[1])]
            return self._add(Kind.PRODUCT, min(corners), max(corners), links), scale * scale
        assert isinstance(node, ex.Division)
        if node.remainder:
            return self._add(Kind.REMAINDER, min(0, lows[1]), max(0, highs[1]), links), scale
        size = max(-lows[0], highs[0])
        return self._add(Kind.QUOTIENT, -size if min(lows) < 0 else 0, size, links), 1

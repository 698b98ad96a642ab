"""Rebuilds expressions from the leaves up, folding constants and sharing what is equal."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from typing import Any, cast

from csl.compiler import algebra
from csl.model import expressions as ex
from csl.model.expressions import Expr, Term, Truth
from csl.model.numbers import Number


class Rewriter:
    """A function on terms, which a pass defines by overriding `rewrite`.

    Equal results are one object, also between rewriters that are given the same `shared`.
    """

    def __init__(self, shared: dict[Hashable, Expr] | None = None) -> None:
        self.shared = {} if shared is None else shared
        self._done: dict[Expr, Term] = {}

    def __call__(self, term: Term) -> Term:
        if not isinstance(term, Expr):
            return term
        if (known := self._done.get(term)) is None:
            known = self._done[term] = self.share(self.rewrite(term))
        return known

    def truth(self, truth: Truth) -> Truth:
        return as_truth(self(truth))

    def rewrite(self, node: Expr) -> Term:
        return self.rebuild(node)

    def share(self, term: Term) -> Term:
        """The first node that was seen with the same kind and operands."""
        if isinstance(term, Expr) and (key := _key(term)) is not None:
            return self.shared.setdefault(key, term)
        return term

    def rebuild(self, node: Expr) -> Term:
        """The node over its rewritten operands."""
        if type(node) is ex.TaskValue or type(node) is ex.Precedence:
            return node
        old = ex.operands_of(node)
        new = list(map(self, old))
        if type(node) is not ex.Deferred and all(a is b for a, b in zip(old, new, strict=True)):
            return node
        return _with_operands(node, new)


class Substitution(Rewriter):
    """Puts terms in the place of nodes. Those terms are rewritten in turn."""

    def __init__(self, values: Mapping[Any, Term]) -> None:
        super().__init__()
        self.values = values

    def rewrite(self, node: Expr) -> Term:
        if node in self.values:
            return self(self.values[node])
        if type(node) is ex.Lookup and isinstance(index := self(node.index), int):
            return self(node.options.get(index, next(iter(node.options.values()))))
        return self.rebuild(node)


def holds_at(gap: Number, relation: str) -> bool:
    """Whether a comparison holds when its difference is `gap`."""
    return gap == 0 if relation == "==" else gap < 0 if relation == "<" else gap <= 0


def _with_operands(node: Expr, new: list[Any]) -> Term:
    match node:
        case ex.Sum():
            parts = zip(new, node.terms.values(), strict=True)
            return algebra.weighted_sum([*parts, (node.constant, 1)])
        case ex.Comparison():
            return _comparison(new[0], node.relation)
        case ex.Not():
            return algebra.negation(as_truth(new[0]))
        case ex.Junction():
            join = algebra.all_of if node.every else algebra.any_of
            return join(map(as_truth, dict.fromkeys(new)))
        case ex.Equivalence():
            return new[0] is new[1] or algebra.equivalent(*map(as_truth, new))
        case ex.Greatest():
            return algebra.greatest(new)
        case ex.Product():
            return algebra.times(*new)
        case ex.Division():
            return algebra.floor_divide(new[0], new[1] or 1, node.remainder)
        case ex.Curve():
            return algebra.curve(node.tariff, new[0])
        case ex.Lookup():
            index, options = new[0], dict(zip(node.options, new[1:], strict=True))
            if isinstance(index, Expr):
                return algebra.lookup(index, options)
            return cast(Term, options.get(index, new[1]))
        case ex.AllDifferent():
            return ex.AllDifferent(new)
        case ex.Allowed():
            return ex.Allowed(new, node.rows)
        case ex.Circuit():
            return ex.Circuit(new, node.nodes)
    assert isinstance(node, ex.Deferred)
    return cast(Term, new[0])


def as_truth(term: Term) -> Truth:
    """A rewritten condition, which folding may have left as 0 or 1."""
    return cast(Truth, term if isinstance(term, Expr) else bool(term))


def _comparison(gap: Term, relation: str) -> Truth:
    terms, constant = linear_parts(gap)
    if len(terms) == 1:
        [(term, weight)] = terms.items()
        if isinstance(term, ex.Condition):
            values = [x for x in (0, 1) if holds_at(weight * x + constant, relation)]
            return algebra.among(term, values)
    return algebra.compare(gap, relation, 0) if terms else holds_at(constant, relation)


def linear_parts(term: Term) -> tuple[dict[Expr, Number], Number]:
    """The weighted terms and the constant of any term, read as a sum."""
    if type(term) is ex.Sum:
        return term.terms, term.constant
    return ({term: 1}, 0) if isinstance(term, Expr) else ({}, term)


def _key(node: Expr) -> Hashable:
    match node:
        case ex.TaskValue():
            return node.task, node.part
        case ex.Sum():
            return ex.Sum, frozenset(node.terms.items()), node.constant
        case ex.Comparison():
            return node.relation, _key(node.difference)
        case ex.Presence():
            return node.task, "present"
        case ex.Precedence():
            return node.first, node.second, node.from_end, node.least, node.most
        case ex.Greatest():
            return ex.Greatest, frozenset(node.operands)
        case ex.Junction():
            return ex.Junction, node.every, frozenset(node.operands)
        case ex.Lookup():
            return ex.Lookup, node.index, tuple(node.options.items())
        case ex.Division():
            return ex.Division, node.dividend, node.divisor, node.remainder
        case ex.Curve():
            return ex.Curve, node.time, id(node.tariff)
        case ex.Not() | ex.Product() | ex.Equivalence():
            return type(node).__name__, tuple(ex.operands_of(node))
    return None

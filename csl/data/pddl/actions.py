"""Reads an action of PDDL, which may be durative (Fox and Long 2003)."""

from __future__ import annotations

from collections.abc import Collection, Iterator

from csl.data.pddl.problem import TOTAL_COST, Change, Formula, Quantity, Schema
from csl.data.pddl.tree import Item
from csl.data.pddl.vocabulary import Vocabulary, unsupported
from csl.model.diagnostics import ModelError

_START, _THROUGHOUT, _END = "at start", "over all", "at end"


def read_action(section: Item, words: Vocabulary) -> Schema:
    _, name, *rest = section.group("an action", 2)
    schema = Schema(name.name("the action's name"), name.span)
    if any(other.name == schema.name for other in words.problem.schemas):
        raise ModelError(f"there are two actions called '{schema.name}'", name.span, "rename one")
    if len(rest) % 2:
        raise ModelError("an action's parts are pairs, as in ':effect (...)'", rest[-1].span)
    is_durative = section.head == ":durative-action"
    known = (
        ":parameters",
        ":effect",
        *((":duration", ":condition") if is_durative else (":precondition",)),
    )
    parts = {
        words.known(key, "part of an action", known): x
        for key, x in zip(rest[::2], rest[1::2], strict=True)
    }
    if len(parts) < len(rest) // 2:
        raise ModelError(
            "this action has one of its parts twice", name.span, "join them with 'and'"
        )
    if ":parameters" in parts:
        schema.parameters = words.parameters(parts[":parameters"].group("parameters"))
    reader = _ActionReader(schema, words)
    if is_durative and ":duration" not in parts:
        raise ModelError("this action has no duration", name.span, "add :duration (= ?duration 1)")
    if is_durative:
        schema.duration = reader.duration(parts[":duration"])
    if needs := parts.get(":precondition"):
        schema.needs, schema.needs_span = words.formula(needs, schema.parameters), needs.span
    if needs := parts.get(":condition"):
        timed = list(reader.timed_conditions(needs, schema.parameters))
        schema.needs, schema.throughout, schema.at_end = (
            Formula("and", tuple(formula for when, formula in timed if when == wanted))
            for wanted in (_START, _THROUGHOUT, _END)
        )
    if effect := parts.get(":effect"):
        reader.effect(effect, Change({}, (), (), True), None if is_durative else _START)
    return schema


def _time_of(item: Item) -> str | None:
    """A predicate may be called `at` too, but then no bracket follows."""
    parts = item.items or []
    when = " ".join(part.word for part in parts[:2])
    is_timed = len(parts) == 3 and parts[2].items is not None
    return when if is_timed and when in (_START, _THROUGHOUT, _END) else None


class _ActionReader:
    def __init__(self, schema: Schema, words: Vocabulary) -> None:
        self.schema, self.words = schema, words

    def duration(self, item: Item) -> Quantity:
        if item.head in ("and", "<=", ">=", "<", ">", "at"):
            raise unsupported("duration inequalities", item)
        relation, subject, value = item.group("(= ?duration NUMBER)", 3, 3)
        if (relation.word, subject.word) != ("=", "?duration"):
            raise ModelError("this is not the form of (= ?duration NUMBER)", item.span)
        return self._fixed(value, self.schema.parameters)

    def _fixed(self, item: Item, scope: Collection[str]) -> Quantity:
        pending = [quantity := self.words.quantity(item, scope)]
        for part in pending:
            pending += part.parts
            if part.value == (TOTAL_COST,):
                raise unsupported("numeric fluents", item)
        return quantity

    def timed_conditions(self, item: Item, scope: Collection[str]) -> Iterator[tuple[str, Formula]]:
        if when := _time_of(item):
            yield when, self.words.formula(item.group("")[2], scope)
        elif item.head == "and" or item.items == []:
            for part in item.group("")[1:]:
                yield from self.timed_conditions(part, scope)
        elif item.head == "forall":
            _, variables, body = item.group("(forall (VARIABLES) CONDITION)", 3, 3)
            bound = self.words.parameters(variables.group("variables"))
            for when, formula in self.timed_conditions(body, {*scope, *bound}):
                yield when, Formula("forall", (formula,), (), bound)
        elif item.head == "preference":
            raise unsupported("preferences", item)
        else:
            fix = "put it in (at start ...), (over all ...) or (at end ...)"
            raise ModelError("this condition does not say when it must hold", item.span, fix)

    def effect(
        self, item: Item, outer: Change, when: str | None, tested: Collection[str] = ()
    ) -> None:
        """`tested` are the times of the conditions around it, while it has no time of its own."""
        scope, kind = {*self.schema.parameters, *outer.parameters}, item.head
        if kind == "and" or item.items == []:
            for part in item.group("")[1:]:
                self.effect(part, outer, when, tested)
        elif kind == "forall":
            _, variables, body = item.group("(forall (VARIABLES) EFFECT)", 3, 3)
            bound = self.words.parameters(variables.group("variables"))
            if not scope.isdisjoint(bound) and outer.conditions:
                message = "this hides a variable of the 'when' around it"
                raise ModelError(message, variables.span, "rename it")
            self.effect(body, outer._replace(parameters=outer.parameters | bound), when, tested)
        elif kind == "when":
            _, test, body = item.group("(when CONDITION EFFECT)", 3, 3)
            timed = (
                [(when, self.words.formula(test, scope))]
                if when
                else list(self.timed_conditions(test, scope))
            )
            inner = outer._replace(
                conditions=(*outer.conditions, *(formula for _, formula in timed))
            )
            self.effect(body, inner, when, [*tested, *(time for time, _ in timed)])
        elif when is None:
            self._timed_effect(item, outer, tested)
        elif kind == "increase":
            _, target, amount = item.group("(increase (total-cost) AMOUNT)", 3, 3)
            if target.head != TOTAL_COST or amount.word == "?duration":
                raise unsupported("numeric fluents", item)
            if outer.parameters or outer.conditions:
                raise unsupported("conditional costs", item)
            self.schema.costs.append(self._fixed(amount, scope))
        else:
            atom = self.words.atom(
                item.group("(not ATOM)", 2, 2)[1] if kind == "not" else item, scope
            )
            if atom[0] == "=":
                raise ModelError("an effect cannot change what is equal", item.span)
            if atom[0] in self.words.problem.axioms:
                message = f"an effect cannot change {atom[0]}, which is derived"
                raise ModelError(message, item.span, "change what it is derived from")
            self.schema.changes.append(
                outer._replace(atom=atom, adds=kind != "not", at_end=when == _END)
            )

    def _timed_effect(self, item: Item, outer: Change, tested: Collection[str]) -> None:
        if item.head in ("increase", "decrease"):
            raise unsupported("continuous effects", item)
        if (when := _time_of(item)) not in (_START, _END):
            fix = "put it in (at start ...) or (at end ...)"
            raise ModelError("this effect does not say when it takes place", item.span, fix)
        if any(time != when for time in tested):
            raise unsupported("effects with a condition at another time", item)
        self.effect(item.group("")[2], outer, when)

"""Checks a domain and a problem, and refuses by name what CSL does not plan with."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator
from fractions import Fraction

from csl.data.pddl.problem import TOTAL_COST, Atom, Change, Formula, Parameters, Problem, Schema
from csl.data.pddl.tree import Item, parse_items
from csl.model.diagnostics import ModelError, did_you_mean
from csl.model.numbers import Number, simplest
from csl.model.source import Source

_UNSUPPORTED = {
    ":durative-action": "durative actions",
    ":derived": "derived predicates",
    ":axiom": "derived predicates",
    ":constraints": "trajectory constraints",
    **dict.fromkeys((":process", ":event"), "processes and events"),
    **dict.fromkeys((":task", ":method", ":htn"), "hierarchical tasks"),
    **dict.fromkeys(("preference", "is-violated"), "preferences"),
    **dict.fromkeys(("oneof", "probabilistic", "unknown"), "uncertain outcomes"),
    **dict.fromkeys(("<", "<=", ">", ">=", "+", "-", "*", "/"), "numeric fluents"),
    **dict.fromkeys(("assign", "decrease", "scale-up", "scale-down"), "numeric fluents"),
}
_SUPPORTED = "CSL reads STRIPS with types, equality, ADL conditions and effects, and action costs"


def read_pddl(sources: list[Source]) -> Problem:
    """The domain and the problem may come in either order."""
    parts: dict[str, list[Item]] = {}
    for source in sources:
        items = parse_items(source)
        definitions = [item for item in items if item.head == "define"]
        for item in definitions or [Item(source.line_span(1))]:
            _, title, *_ = item.group("a definition, as in (define (domain NAME) ...)", 2)
            if title.head not in ("domain", "problem") or title.head in parts:
                raise ModelError("expected one domain and one problem", title.span)
            parts[title.head] = item.group("")[1:]
    for kind in {"domain", "problem"} - parts.keys():
        fix = "give both: csl solve domain.pddl problem.pddl"
        raise ModelError(f"there is no PDDL {kind} here", sources[0].line_span(1), fix)
    return _Reader(parts["domain"], parts["problem"]).problem


def _unsupported(feature: str, item: Item) -> ModelError:
    return ModelError(f"PDDL's {feature} are not supported", item.span, _SUPPORTED)


class _Reader:
    def __init__(self, domain: list[Item], problem: list[Item]) -> None:
        self.problem = Problem(problem[0].span, {"object": {}})
        self.supertypes: dict[str, set[str]] = {"object": set()}
        self.predicates: dict[str, int] = {"=": 2}
        self.functions: dict[str, int] = {TOTAL_COST: 0}
        self.domain_name = domain[0].group("(domain NAME)", 2, 2)[1].word
        readers = {
            ":requirements": lambda _: None,
            ":length": lambda _: None,
            ":domain": self._check_domain,
            ":types": self._types,
            ":constants": self._objects,
            ":objects": self._objects,
            ":predicates": self._predicates,
            ":functions": self._functions,
            ":action": self._action,
            ":init": self._initial,
            ":goal": self._goal,
            ":metric": self._metric,
        }
        sections = domain[1:] + problem[1:]
        for section in sections:
            if section.head in _UNSUPPORTED:
                raise _unsupported(_UNSUPPORTED[section.head], section)
            if section.head not in readers:
                fix = did_you_mean(section.head, readers)
                raise ModelError(f"PDDL has no section '{section.head}'", section.span, fix)
        if all(section.head != ":goal" for section in sections):
            raise ModelError("the problem has no goal", problem[0].span, "add (:goal ...)")
        for section in sorted(sections, key=lambda x: list(readers).index(x.head)):
            readers[section.head](section)

    def _check_domain(self, section: Item) -> None:
        if (name := section.group("(:domain NAME)", 2, 2)[1].word) != self.domain_name:
            message = f"this problem is for the domain '{name}', not '{self.domain_name}'"
            raise ModelError(message, section.span, "give the right domain file")

    def _typed(
        self, items: list[Item], declares: bool = False
    ) -> Iterator[tuple[Item, tuple[str, ...]]]:
        """Each name in a list such as `a b - t c`, with its types."""
        names, rest = [], iter(items)
        for item in rest:
            if item.word != "-":
                names.append(item)
                continue
            if (kind := next(rest, None)) is None:
                raise ModelError("a type must follow '-'", item.span)
            options = kind.group("", 2)[1:] if kind.head == "either" else [kind]
            for option in options:
                self._known(option, "type", [option.word] if declares else self.supertypes)
            yield from ((name, tuple(option.word for option in options)) for name in names)
            names = []
        yield from ((name, ("object",)) for name in names)

    def _known(self, item: Item, meaning: str, names: Collection[str]) -> str:
        if item.name(f"a {meaning}") not in names:
            fix = did_you_mean(item.word, list(names)[:5000]) or "declare it"
            raise ModelError(f"there is no {meaning} '{item.word}'", item.span, fix)
        return item.word

    def _types(self, section: Item) -> None:
        for name, parents in self._typed(section.group("")[1:], declares=True):
            self.supertypes.setdefault(name.name("a type"), {"object"}).update(parents)
            for parent in parents:
                self.supertypes.setdefault(parent, {"object"})

    def _objects(self, section: Item) -> None:
        for name, types in self._typed(section.group("")[1:]):
            kinds = list(types)
            for kind in kinds:
                self.problem.objects.setdefault(kind, {})[name.name("an object")] = None
                kinds += sorted(self.supertypes[kind] - set(kinds))

    def _parameters(self, items: list[Item]) -> Parameters:
        parameters: Parameters = {}
        for name, types in self._typed(items):
            if not name.word.startswith("?") or name.word in parameters:
                raise ModelError("expected a new variable, such as ?x", name.span)
            parameters[name.word] = types
        return parameters

    def _predicates(self, section: Item) -> None:
        for item in section.group("")[1:]:
            name, *rest = item.group("a predicate", 1)
            self.predicates[name.name("a name")] = len(list(self._typed(rest)))

    def _functions(self, section: Item) -> None:
        for item in section.group("")[1:]:
            if item.items:
                self.functions[item.head] = len(list(self._typed(item.items[1:])))
            elif item.word not in ("-", "number"):
                raise _unsupported("object fluents", item)

    def _atom(self, item: Item, scope: Collection[str], meaning: str = "predicate") -> Atom:
        name, *terms = item.group(f"a {meaning} with its terms", 1)
        arities = self.predicates if meaning == "predicate" else self.functions
        if name.word not in arities and name.word in _UNSUPPORTED:
            raise _unsupported(_UNSUPPORTED[name.word], item)
        if name.word == "=" and any(term.items is not None for term in terms):
            raise _unsupported("numeric fluents", item)
        if len(terms) != (arity := arities[self._known(name, meaning, arities)]):
            raise ModelError(f"{name.word} takes {arity} terms, not {len(terms)}", item.span)
        objects = self.problem.objects["object"]
        words = [
            self._known(
                x, *(("variable", scope) if x.word.startswith("?") else ("object", objects))
            )
            for x in terms
        ]
        return (name.word, *words)

    def _formula(self, item: Item, scope: Collection[str]) -> Formula:
        kind = item.head
        if kind in ("and", "or") or item.items == []:
            parts = item.group("")[1:]
            return Formula(kind or "and", tuple(self._formula(x, scope) for x in parts))
        if kind == "not":
            return Formula("not", (self._formula(item.group("(not CONDITION)", 2, 2)[1], scope),))
        if kind == "imply":
            first, second = (self._formula(x, scope) for x in item.group("(imply A B)", 3, 3)[1:])
            return Formula("or", (Formula("not", (first,)), second))
        if kind in ("forall", "exists"):
            _, variables, body = item.group(f"({kind} (VARIABLES) CONDITION)", 3, 3)
            bound = self._parameters(variables.group("variables"))
            return Formula(kind, (self._formula(body, {*scope, *bound}),), (), bound)
        return Formula("atom", (), self._atom(item, scope))

    def _action(self, section: Item) -> None:
        _, name, *rest = section.group("an action", 2)
        schema = Schema(name.name("the action's name"), name.span)
        if any(other.name == schema.name for other in self.problem.schemas):
            raise ModelError(
                f"there are two actions called '{schema.name}'", name.span, "rename one"
            )
        if len(rest) % 2:
            raise ModelError("an action's parts are pairs, as in ':effect (...)'", rest[-1].span)
        known = (":parameters", ":precondition", ":effect")
        parts = {
            self._known(key, "part of an action", known): x
            for key, x in zip(rest[::2], rest[1::2], strict=True)
        }
        if len(parts) < len(rest) // 2:
            raise ModelError(
                "this action has one of its parts twice", name.span, "join them with 'and'"
            )
        if ":parameters" in parts:
            schema.parameters = self._parameters(parts[":parameters"].group("parameters"))
        if needs := parts.get(":precondition"):
            schema.needs, schema.needs_span = self._formula(needs, schema.parameters), needs.span
        if effect := parts.get(":effect"):
            self._effect(effect, schema, Change({}, (), (), True))
        self.problem.schemas.append(schema)

    def _effect(self, item: Item, schema: Schema, outer: Change) -> None:
        scope, kind = {*schema.parameters, *outer.parameters}, item.head
        if kind == "and" or item.items == []:
            for part in item.group("")[1:]:
                self._effect(part, schema, outer)
        elif kind == "forall":
            _, variables, body = item.group("(forall (VARIABLES) EFFECT)", 3, 3)
            bound = self._parameters(variables.group("variables"))
            if not scope.isdisjoint(bound) and outer.conditions:
                raise ModelError(
                    "this hides a variable of the 'when' around it", variables.span, "rename it"
                )
            self._effect(body, schema, outer._replace(parameters=outer.parameters | bound))
        elif kind == "when":
            _, condition, body = item.group("(when CONDITION EFFECT)", 3, 3)
            conditions = (*outer.conditions, self._formula(condition, scope))
            self._effect(body, schema, outer._replace(conditions=conditions))
        elif kind == "increase":
            _, target, amount = item.group("(increase (total-cost) AMOUNT)", 3, 3)
            if target.head != TOTAL_COST or amount.head == TOTAL_COST:
                raise _unsupported("numeric fluents", item)
            if outer.parameters or outer.conditions:
                raise _unsupported("conditional costs", item)
            schema.costs.append(
                self._atom(amount, scope, "function") if amount.items else _number(amount)
            )
        else:
            atom = self._atom(item.group("(not ATOM)", 2, 2)[1] if kind == "not" else item, scope)
            if atom[0] == "=":
                raise ModelError("an effect cannot change what is equal", item.span)
            schema.changes.append(outer._replace(atom=atom, adds=kind != "not"))

    def _initial(self, section: Item) -> None:
        for item in section.group("")[1:]:
            parts = item.group("a fact", 1)
            if item.head == "at" and len(parts) == 3 and parts[2].items is not None:
                raise _unsupported("timed initial literals", item)
            if item.head == "=":
                _, function, value = item.group("(= (FUNCTION ...) NUMBER)", 3, 3)
                self.problem.values[self._atom(function, (), "function")] = _number(value)
            elif item.head == "not":  # which is so unless it is listed
                self._atom(item.group("(not ATOM)", 2, 2)[1], ())
            else:
                self.problem.facts[self._atom(item, ())] = None

    def _goal(self, section: Item) -> None:
        goal = self._formula(section.group("(:goal CONDITION)", 2, 2)[1], ())
        self.problem.goal, self.problem.span = (
            Formula("and", (self.problem.goal, goal)),
            section.span,
        )

    def _metric(self, section: Item) -> None:
        _, sense, measure = section.group("(:metric minimize (total-cost))", 3, 3)
        if sense.word != "minimize" or measure.head != TOTAL_COST:
            raise _unsupported("metrics other than minimize (total-cost)", section)
        self.problem.has_metric = True


def _number(item: Item) -> Number:
    if not re.fullmatch(r"[0-9]{1,30}(\.[0-9]{0,30})?", item.word):
        raise ModelError("expected a number that is not negative", item.span)
    return simplest(Fraction(item.word))

"""Checks a domain and a problem, and refuses by name what CSL does not plan with."""

from __future__ import annotations

from csl.data.pddl.actions import read_action
from csl.data.pddl.problem import TOTAL_COST, TOTAL_TIME, Axiom, Formula, Problem
from csl.data.pddl.tree import Item, parse_items
from csl.data.pddl.vocabulary import UNSUPPORTED, Vocabulary, number, unsupported
from csl.model.diagnostics import ModelError, did_you_mean
from csl.model.source import Source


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


class _Reader(Vocabulary):
    def __init__(self, domain: list[Item], problem: list[Item]) -> None:
        super().__init__(Problem(problem[0].span, {"object": {}}))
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
            ":derived": self._derived,
            ":action": self._action,
            ":durative-action": self._action,
            ":init": self._initial,
            ":goal": self._goal,
            ":metric": self._metric,
        }
        sections = domain[1:] + problem[1:]
        for section in sections:
            if section.head in UNSUPPORTED:
                raise unsupported(UNSUPPORTED[section.head], section)
            if section.head not in readers:
                fix = did_you_mean(section.head, readers)
                raise ModelError(f"PDDL has no section '{section.head}'", section.span, fix)
        if all(section.head != ":goal" for section in sections):
            raise ModelError("the problem has no goal", problem[0].span, "add (:goal ...)")
        for section in sorted(sections, key=lambda x: list(readers).index(x.head)):
            readers[section.head](section)
        self._check_strata()

    def _check_domain(self, section: Item) -> None:
        if (name := section.group("(:domain NAME)", 2, 2)[1].word) != self.domain_name:
            message = f"this problem is for the domain '{name}', not '{self.domain_name}'"
            raise ModelError(message, section.span, "give the right domain file")

    def _types(self, section: Item) -> None:
        for name, parents in self.typed(section.group("")[1:], declares=True):
            self.supertypes.setdefault(name.name("a type"), {"object"}).update(parents)
            for parent in parents:
                self.supertypes.setdefault(parent, {"object"})

    def _objects(self, section: Item) -> None:
        for name, types in self.typed(section.group("")[1:]):
            kinds = list(types)
            for kind in kinds:
                self.problem.objects.setdefault(kind, {})[name.name("an object")] = None
                kinds += sorted(self.supertypes[kind] - set(kinds))

    def _predicates(self, section: Item) -> None:
        for item in section.group("")[1:]:
            name, *rest = item.group("a predicate", 1)
            self.predicates[name.name("a name")] = len(list(self.typed(rest)))

    def _functions(self, section: Item) -> None:
        for item in section.group("")[1:]:
            if item.items:
                self.functions[item.head] = len(list(self.typed(item.items[1:])))
            elif item.word not in ("-", "number"):
                raise unsupported("object fluents", item)

    def _initial(self, section: Item) -> None:
        for item in section.group("")[1:]:
            parts = item.group("a fact", 1)
            if item.head == "at" and len(parts) == 3 and parts[2].items is not None:
                raise unsupported("timed initial literals", item)
            if item.head == "=":
                _, function, value = item.group("(= (FUNCTION ...) NUMBER)", 3, 3)
                self.problem.values[self.atom(function, (), "function")] = number(value)
            elif item.head == "not":  # which is so unless it is listed
                self.atom(item.group("(not ATOM)", 2, 2)[1], ())
            elif item.head in self.problem.axioms:
                message = f"{item.head} is derived, so it cannot be given"
                raise ModelError(message, item.span, "give what it is derived from")
            else:
                self.problem.facts[self.atom(item, ())] = None

    def _goal(self, section: Item) -> None:
        goal = self.formula(section.group("(:goal CONDITION)", 2, 2)[1], ())
        self.problem.goal, self.problem.span = (
            Formula("and", (self.problem.goal, goal)),
            section.span,
        )

    def _metric(self, section: Item) -> None:
        _, sense, measure = section.group("(:metric minimize (total-cost))", 3, 3)
        if self.problem.is_durative():
            self.functions[TOTAL_TIME] = 0
        elif measure.head != TOTAL_COST:
            raise unsupported("metrics other than minimize (total-cost)", section)
        if sense.word != "minimize":
            raise unsupported("metrics that maximize", section)
        self.problem.metric = self.quantity(measure, ()), section.span

    def _action(self, section: Item) -> None:
        self.problem.schemas.append(read_action(section, self))

    def _derived(self, section: Item) -> None:
        _, head, body = section.group("(:derived (PREDICATE VARIABLES) CONDITION)", 3, 3)
        name, *variables = head.group("a predicate with its variables", 1)
        parameters = self.parameters(variables)
        terms = [Item(head.span, variable) for variable in parameters]
        if self.atom(Item(head.span, "", [name, *terms]), parameters)[0] == "=":
            raise ModelError("what is equal cannot be derived", head.span)
        axiom = Axiom(parameters, self.formula(body, parameters), head.span)
        self.problem.axioms.setdefault(name.word, []).append(axiom)

    def _check_strata(self) -> None:
        """A predicate that depends on its own negation has no one meaning."""
        axioms = self.problem.axioms
        reads = {
            name: [x for axiom in own for x in _mentions(axiom.body, True)]
            for name, own in axioms.items()
        }
        for name, own in reads.items():
            reached = [other for other, is_positive in own if not is_positive]
            for other in reached:
                reached += {x for x, _ in reads.get(other, ())}.difference(reached)
            if name in reached:
                message = f"the derived predicate {name} depends on its own negation"
                raise ModelError(message, axioms[name][0].span, "derive it without that 'not'")


def _mentions(formula: Formula, is_positive: bool) -> list[tuple[str, bool]]:
    if formula.kind == "atom":
        return [(formula.atom[0], is_positive)]
    return [
        x for part in formula.parts for x in _mentions(part, is_positive != (formula.kind == "not"))
    ]

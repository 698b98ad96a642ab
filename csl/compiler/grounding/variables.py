"""Builds variables, `let`s and costs."""

from __future__ import annotations

from functools import cache

from csl.compiler.grounding.conversions import as_number
from csl.compiler.grounding.evaluator import Evaluator
from csl.compiler.grounding.indexing import cell_name, declared_value, each_key
from csl.compiler.grounding.params import compile_type
from csl.compiler.grounding.values import Choice, Key, Misuse, Partial, Set, Value, label_of
from csl.dsl.syntax import Declaration, locals_in
from csl.model.diagnostics import ModelError
from csl.model.expressions import BoolVariable, IntVariable, Label, Variable
from csl.model.flat import Cost


def build_variables(evaluator: Evaluator, declared: Declaration) -> tuple[Value, list[Variable]]:
    assert declared.type is not None
    context, kind = evaluator.context, compile_type(evaluator, declared.type)
    if not locals_in(declared.type):
        kind = cache(kind)
    domain_of = cache(_domain)
    cells: dict[Key, Value] = {}
    variables: list[Variable] = []
    for key in each_key(evaluator, declared.index):
        name, members = cell_name(declared, key), kind()
        if members == "bool":
            cells[key] = variable = BoolVariable(name, declared.span)
            variables.append(variable)
            continue
        if isinstance(members, str):
            fix = "give a range such as 0..100, a set, or bool"
            noun = "state" if declared.keyword == "state" else "variable"
            raise ModelError(
                f"a {noun} cannot have the type {members}",
                declared.type.span,
                fix,
            )
        try:
            domain, labels, options = domain_of(members)
        except Misuse as misuse:
            raise context.error(misuse, declared.type) from None
        if not domain:
            message = f"{name} has no value to take, so there is no solution"
            context.diagnostics.warn(message, declared.type.span)
        number = IntVariable(name, domain, declared.span, labels)
        variables.append(number)
        cells[key] = number if labels is None else Choice(number, options)
    if declared.keyword == "var":
        context.model.variable_arrays.append(dict(zip(cells, variables, strict=True)))
    return declared_value(declared, cells), variables


def _domain(members: Set) -> tuple[range | list[int], list[Label] | None, dict[int, Value]]:
    if isinstance(members.members, range):
        return members.members, None, {}
    items = list(members.by_key.values())
    if all(type(item) is int for item in items):
        return sorted(items), None, {}
    return range(len(items)), list(map(label_of, items)), dict(enumerate(items))


def build_let(evaluator: Evaluator, declared: Declaration) -> Value:
    assert declared.value is not None
    context, thunk = evaluator.context, evaluator.compile(declared.value)
    cells = {}
    for key in each_key(evaluator, declared.index):
        value = thunk()
        cells[key] = Partial(value, context.take_obligations()) if context.obligations else value
    return declared_value(declared, cells, Partial in map(type, cells.values()))


def build_costs(evaluator: Evaluator, declared: Declaration) -> tuple[Value, list[Cost]]:
    assert declared.value is not None
    thunk = evaluator.converted(declared.value, as_number)
    cells = {key: thunk() for key in each_key(evaluator, declared.index)}
    costs = [Cost(cell_name(declared, key), value) for key, value in cells.items()]
    return declared_value(declared, cells), costs

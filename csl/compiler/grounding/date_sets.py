"""Infers from its form whether a set is a set of dates, whose keys count the clock's units."""

from __future__ import annotations

from collections.abc import Mapping

from csl.dsl import syntax
from csl.dsl.checked import CheckedModel
from csl.dsl.syntax import Binders, Declaration, Local, Name, Node, Operation, scalar_type
from csl.model.glossary import Glossary

# For a value, or for each member of a collection: the table whose row it is, or else which parts
# of its key are dates.
_Kind = Declaration | tuple[bool, ...]
_Scope = Mapping[Local, _Kind]
_DATE, _OTHER = (True,), (False,)


def dated_parts(collection: Node | Declaration) -> tuple[bool, ...]:
    """For each part of the members' keys, whether it is a date."""
    if isinstance(collection, Declaration):
        return _parts(_declared(collection, []))
    return _parts(_kind(collection, {}))


def dated_indices(index: Binders) -> list[tuple[bool, ...]]:
    """The same for each set of an index list."""
    scope = _bound(index, {})
    return [_parts(scope[local]) for local in index.locals]


def tables_indexing(index: Binders) -> list[Declaration | None]:
    """For each part of an array's keys, the table of whose rows it is the whole key."""
    scope = _bound(index, {})
    return [
        kind if isinstance(kind, Declaration) and len(parts) == 1 else None
        for kind in map(scope.__getitem__, index.locals)
        for parts in [_parts(kind)]
        for _ in parts
    ]


def note_dates(glossary: Glossary, checked: CheckedModel) -> None:
    """Tells the reports which keys and values to show as dates."""
    for declared in checked.declarations:
        parts = sum(dated_indices(declared.index), ()) if declared.index else ()
        if any(parts):
            glossary.dated_keys[declared.title] = parts
        if declared.keyword == "var" and dated_parts(declared) == _DATE:
            glossary.dated_values.add(declared.title)
    kinds: dict[str, set[tuple[bool, ...]]] = {}
    pending: list[tuple[syntax.Statement, _Scope]] = [(rule, {}) for rule in checked.rules]
    for statement, outer in pending:
        if isinstance(statement, syntax.Loop):
            scope = _bound(statement.binders, outer)
            pending += [(inner, scope) for inner in statement.body]
            for local in statement.binders.locals:
                kinds.setdefault(local.name or "", set()).add(_parts(scope[local]))
    glossary.dated_names = {name for name, found in kinds.items() if found == {_DATE}}


def _bound(binders: Binders, outer: _Scope) -> _Scope:
    scope = dict(outer)
    for local, collection in zip(binders.locals, binders.collections, strict=True):
        scope[local] = _kind(collection, scope)
    return scope


def _parts(kind: _Kind) -> tuple[bool, ...]:
    if not isinstance(kind, Declaration):
        return kind
    keys = [x for x in kind.columns if x.is_key and not (x.type and x.type.meaning is kind)]
    return tuple(part for column in keys for part in _parts(_of_type(column.type))) or _OTHER


def _of_type(node: Node | None) -> _Kind:
    if node is None or scalar_type(node):
        return _DATE if scalar_type(node) == "time" else _OTHER
    return _kind(node, {})


def _declared(declared: Declaration, arguments: list[_Kind]) -> _Kind:
    if declared.keyword == "table":
        return declared
    if declared.keyword in ("param", "var"):
        return _of_type(declared.type)
    if declared.keyword not in ("set", "let", "def") or declared.value is None:
        return _OTHER
    scope: _Scope = dict(zip(declared.parameters, arguments, strict=False))
    return _kind(declared.value, _bound(declared.index, scope) if declared.index else scope)


def _kind(node: Node, scope: _Scope) -> _Kind:
    match node:
        case Name(meaning=Local() as local):
            return scope.get(local, _OTHER)
        case Name(meaning=Declaration() as declared):
            return _declared(declared, [])
        case syntax.Comprehension():
            return _kind(node.item, _bound(node.binders, scope))
        case syntax.Attribute() if isinstance(table := _kind(node.owner, scope), Declaration):
            return _of_type(next((x.type for x in table.columns if x.name == node.name), None))
        case syntax.Call(function=Name(meaning=Declaration() as declared)):
            return _declared(declared, [_kind(x, scope) for x in node.arguments])
        case syntax.Call() if node.function.text in ("min", "max", "ceil", "floor", "round"):
            return _either(node.arguments, scope)
        case syntax.Call() if node.function.text == "date":
            return _DATE
        case Operation():
            return _operation(node, scope)
    return _OTHER


def _operation(node: Operation, scope: _Scope) -> _Kind:
    match node.operator:
        case "subscript":
            return _kind(node.operands[0], scope)
        case "tuple":
            return tuple(part for x in node.operands for part in _parts(_kind(x, scope)))
        case ".." | "list" | "set" | "??" | "if":
            return _either(node.operands[node.operator == "if" :], scope)
        case "+":  # a date and a length make a date, but the difference of two dates is none
            dates = 0
            for term in node.operands:
                if isinstance(term, Operation) and term.operator == "negate":
                    dates -= _parts(_kind(term.operands[0], scope)) == _DATE
                else:
                    dates += _parts(_kind(term, scope)) == _DATE
            return _DATE if dates == 1 else _OTHER
    return _OTHER


def _either(nodes: list[Node], scope: _Scope) -> _Kind:
    """Of values that stand for one another, as the ends of 0..date("2026-03-31") do."""
    kinds = [_kind(node, scope) for node in nodes[:20]]
    return next((kind for kind in kinds if kind != _OTHER), _OTHER)

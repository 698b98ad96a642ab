"""Binds every name to its declaration."""

from __future__ import annotations

from collections import ChainMap
from collections.abc import MutableMapping

from csl.dsl import syntax
from csl.dsl.builtins import CLOCK_FUNCTIONS, SIGNATURES
from csl.dsl.includes import ModelFile
from csl.dsl.syntax import Binders, Declaration, Line, Local, Name, Node
from csl.model.diagnostics import Diagnostics, did_you_mean
from csl.model.limits import MAX_NESTING

SCALAR_TYPES = ("int", "decimal", "bool", "text", "time", "duration")
BUILTIN_VALUES = ("true", "false", "makespan", "penalty", "plan_cost")
_BUILTINS = (*SCALAR_TYPES, *BUILTIN_VALUES, *SIGNATURES)
# Where no call follows, one of these is most likely a slip, as for `j.hours`.
_EVERYDAY_WORDS = (
    *("time", "duration", *CLOCK_FUNCTIONS),
    *("next", "previous", "floor", "round", "given"),
    *("level", "load", "month", "weekday", "working", "cyclic"),
)
_OTHER_SPELLINGS = {"float": "decimal", "str": "text", "string": "text", "len": "size"}

Scope = ChainMap[str, Declaration | Local]


def resolve(files: list[ModelFile], diagnostics: Diagnostics) -> list[Declaration]:
    """Returns all declarations. A library sees its own names first, and never the model's."""
    declarations: list[Declaration] = []
    spaces: dict[str | None, MutableMapping[str, Declaration | Local]] = {None: {}}
    for file in files:
        space = spaces.setdefault(file.library, {})
        for statement in file.statements:
            if isinstance(statement, Declaration):
                for declared in (statement, *statement.members):
                    declared.library = file.library
                    if _declare(declared, space, diagnostics):
                        declarations.append(declared)
    libraries = [space for name, space in spaces.items() if name is not None]
    visible = ChainMap(spaces[None], *libraries)
    for declared in declarations:
        shadowed = visible[declared.name] is not declared
        declared.title = f"{declared.library}.{declared.name}" if shadowed else declared.name
    resolver = _Resolver(diagnostics)
    for file in files:
        for statement in file.statements:
            resolver.statement(statement, ChainMap(spaces[file.library], *libraries))
    return declarations


def _declare(
    declared: Declaration, space: MutableMapping[str, Declaration | Local], diagnostics: Diagnostics
) -> bool:
    first = space.setdefault(declared.name, declared)
    if first is not declared:
        fix = f"it is first declared at {first.span.place}; rename one of them"
        diagnostics.error(f"'{declared.name}' is declared twice", declared.span, fix)
    return first is declared


class _Resolver:
    def __init__(self, diagnostics: Diagnostics) -> None:
        self.diagnostics = diagnostics

    def statement(self, statement: syntax.Statement, scope: Scope) -> None:
        match statement:
            case Declaration():
                self._declaration(statement, scope)
            case syntax.Extension():
                self._extension(statement, scope)
            case syntax.Directive():
                self._expression(statement.value, scope)
                self._expression(statement.weight, scope)
            case syntax.Loop():
                inner = self._binders(statement.binders, scope)
                for repeated in statement.body:
                    self.statement(repeated, inner)

    def _declaration(self, declared: Declaration, scope: Scope) -> None:
        inner = self._bind(declared.parameters, self._binders(declared.index, scope))
        self._type(declared.type, inner)
        self._expression(declared.value, inner)
        for column in declared.columns:
            self._type(column.type, scope)
            self._expression(column.default, scope)
        self._lines(declared.lines, inner)

    def _type(self, node: Node | None, scope: Scope) -> None:
        if isinstance(node, Name):
            self._name(node, scope, is_special=True)
        else:
            self._expression(node, scope)

    def _extension(self, extension: syntax.Extension, scope: Scope) -> None:
        self._name(extension.target, scope)
        self._lines(extension.lines, self._binders(extension.index, scope))
        target = extension.target.meaning
        if isinstance(target, Declaration) and target.keyword == extension.keyword:
            target.extensions.append(extension)
        elif target or extension.target.text in _BUILTINS:
            message = f"'{extension.target.text}' is not a {extension.keyword}"
            self.diagnostics.error(message, extension.target.span)

    def _lines(self, lines: list[Line], scope: Scope) -> None:
        for line in lines:
            inner = self._bind(line.parameters, self._binders(line.binders, scope))
            for operand in line.operands:
                self._expression(operand, inner)
            self._lines(line.lines, inner)

    def _binders(self, binders: Binders | None, scope: Scope, depth: int = 0) -> Scope:
        if binders is None:
            return scope
        inner = scope.new_child()
        for local, collection in zip(binders.locals, binders.collections, strict=True):
            self._expression(collection, inner, depth)
            self._introduce(local, inner)
        self._expression(binders.condition, inner, depth)
        return inner

    def _bind(self, parameters: list[Local], scope: Scope) -> Scope:
        inner = scope.new_child()
        for local in parameters:
            self._introduce(local, inner)
        return inner

    def _introduce(self, local: Local, scope: Scope) -> None:
        if local.name is not None and scope.maps[0].setdefault(local.name, local) is not local:
            self.diagnostics.error(f"'{local.name}' is bound twice", local.span, "rename one")

    def _expression(self, node: Node | None, scope: Scope, depth: int = 0) -> None:
        if node is None:
            return
        if depth > MAX_NESTING:
            message = f"this expression is nested more than {MAX_NESTING} deep"
            self.diagnostics.error(message, node.span, "name its parts with 'let'")
            self.diagnostics.raise_errors()
        if isinstance(node, Name):
            self._name(node, scope)
        elif isinstance(node, syntax.Call):
            self._name(node.function, scope, is_special=True)
            self._prefer_function(node.function)
            for argument in node.arguments:
                self._expression(argument, scope, depth + 1)
        elif isinstance(node, syntax.Comprehension):
            self._expression(node.item, self._binders(node.binders, scope, depth + 1), depth + 1)
        else:
            for child in syntax.children(node):
                self._expression(child, scope, depth + 1)

    def _prefer_function(self, name: Name) -> None:
        """`param size` or `cost count` leaves the call `size(Job)` with its only possible sense."""
        is_function = isinstance(name.meaning, Declaration) and name.meaning.keyword == "def"
        if not is_function and name.text in SIGNATURES:
            name.meaning = None

    def _name(self, name: Name, scope: Scope, is_special: bool = False) -> None:
        name.meaning = scope.get(name.text)
        is_builtin = name.text in _BUILTINS and (is_special or name.text not in _EVERYDAY_WORDS)
        if name.meaning is None and not is_builtin:
            fix = did_you_mean(
                _OTHER_SPELLINGS.get(name.text, name.text), [*scope, *set(_BUILTINS) - {name.text}]
            )
            fix = fix or f'declare it, or write "{name.text}" in quotes if it is a key'
            self.diagnostics.error(f"unknown name '{name.text}'", name.span, fix)

"""Finds type errors without the data, so also in loops that today's data leaves empty.

Function parameters have no declared type. Grounding checks what this pass cannot know.
"""

from __future__ import annotations

from csl.dsl import syntax
from csl.dsl.builtins import PARTS, SIGNATURES
from csl.dsl.syntax import Binders, Declaration, Line, Local, Name, Node, Operation
from csl.dsl.types import (
    ACCEPTED,
    BOOL,
    NUMBER,
    SCALARS,
    TEXT,
    TUPLE,
    UNKNOWN,
    Type,
    common,
    list_of,
)
from csl.model.diagnostics import Diagnostics, suggest

_OPERATORS = {
    **dict.fromkeys(("+", "negate", "*", "/", "div", "mod"), ("a number", NUMBER)),
    **dict.fromkeys(("and", "or", "not", "->", "<->"), ("a condition", BOOL)),
    **dict.fromkeys(("..", "step", "at least"), ("a number", list_of(NUMBER))),
}
_LAST_OPERAND = {
    **dict.fromkeys(("duration", "piece", "level"), "a number or range"),
    **dict.fromkeys(("uses one of", "uses any", "uses out", "spans"), "a set or list"),
    **dict.fromkeys(("consumes", "produces", "refills"), "a stock"),
    **dict.fromkeys(("uses", "setup uses"), "a resource"),
    "optional": "a condition",
    **dict.fromkeys(("family", "final"), "a single value"),
}
_OPERANDS = {
    "pre": ("a condition",),
    "effect": ("a single value", "a single value", "a condition"),
    "open": ("a single value", "a set or list"),
    "at most": ("a number", "a set or list"),
    "clock": ("a number", "a single value", "a single value"),
    "zone": ("a single value",),
}
_ENDING_IN_SPANS = (("capacity", 2), ("speed", 2), ("window", 1))  # by their number of operands
_FIXES = {
    ("a condition", "number"): "compare it with something, as in 'x > 0'",
    ("a number", "task"): "use its .start, .end or .duration",
    ("a condition", "task"): "use its .present",
    ("a resource", "stock"): "a task 'consumes' or 'produces' a stock",
    ("a stock", "resource"): "a task 'uses' a resource",
    ("a resource", "list"): "to let the solver pick, write 'uses one of [...]'",
    ("a set or list", "number"): "write a range, as in '1..n'",
    ("a number", "text"): "a column with no type is text; declare it as in 'hours: int'",
}


class TypeChecker:
    def __init__(self, diagnostics: Diagnostics) -> None:
        self.diagnostics = diagnostics
        self.types: dict[Declaration | Local, Type] = {}

    def declaration(self, declared: Declaration) -> None:
        """Call this in dependency order."""
        self._binders(declared.index)
        value = self._infer(declared.value) if declared.value else UNKNOWN
        match declared.keyword:
            case "member":
                value = Type("member", next(iter(declared.needs)))
            case "enum" | "table":
                value = list_of(Type("member", declared))
                for column in declared.columns:
                    self._column(column, declared)
            case "set":
                item = self._item(declared.value, value) if declared.value else TEXT
                value = list_of(Type("member", declared) if item == TEXT else item)
            case "param" | "var" | "state" if declared.type:
                value = self._declared_type(declared.type)
            case "task" | "resource" | "stock" | "action":
                value = Type(declared.keyword)
            case "cost" if declared.value:
                self._require(declared.value, value, "a number")
        self.types[declared] = Type("array", item=value) if declared.index else value

    def statement(self, statement: syntax.Statement) -> None:
        match statement:
            case Declaration():
                self._lines(statement.lines, statement.keyword)
            case syntax.Extension():
                self._binders(statement.index)
                self._lines(statement.lines, statement.keyword)
            case syntax.Loop():
                self._binders(statement.binders)
                for repeated in statement.body:
                    self.statement(repeated)
            case syntax.Directive(keyword="bound", value=syntax.Compare() as comparison):
                for operand in comparison.operands:
                    found = self._infer(operand)
                    self._require(operand, found.item or found, "a number")
            case syntax.Directive():
                is_rule = statement.keyword in ("require", "prefer", "bound", "goal")
                self._expect(statement.value, "a condition" if is_rule else "a number")
                if statement.weight:
                    self._expect(statement.weight, "a number")

    def _lines(self, lines: list[Line], block: str) -> None:
        for line in lines:
            self._binders(line.binders)
            self._lines(line.lines, block)
            if line.keyword in _OPERANDS:
                for operand, wanted in zip(line.operands, _OPERANDS[line.keyword], strict=False):
                    self._expect(operand, wanted)
                continue
            for operand in line.operands[:-1]:
                self._expect(operand, "a number" + " or range" * (line.keyword == "duration"))
            if (line.keyword, len(line.operands)) in _ENDING_IN_SPANS:
                self._expect(line.operands[-1], "a set or list")
            elif (block, line.keyword) == ("resource", "initial"):
                self._expect(line.operands[-1], "a single value")
            elif line.operands:
                self._expect(line.operands[-1], _LAST_OPERAND.get(line.keyword, "a number"))

    def _binders(self, binders: Binders | None) -> None:
        if binders is None:
            return
        for local, collection in zip(binders.locals, binders.collections, strict=True):
            self.types[local] = self._item(collection, self._infer(collection))
        if binders.condition:
            self._expect(binders.condition, "a condition")

    def _column(self, column: syntax.Column, table: Declaration) -> None:
        if column.default:
            self._expect(column.default, "a set or list" if column.is_list else "a single value")
        meaning = column.type.meaning if column.type else None
        if isinstance(meaning, Declaration) and meaning.keyword in ("set", "enum", "table"):
            return
        if column.type and (meaning or column.type.text not in SCALARS):
            message = f"column '{column.name}' of {table.name} has no type '{column.type.text}'"
            fix = "use int, decimal, bool, text, time, duration, or a set, enum or table"
            self.diagnostics.error(message, column.type.span, fix)

    def _declared_type(self, node: Node) -> Type:
        if isinstance(node, Name) and node.meaning is None and node.text in SCALARS:
            return SCALARS[node.text]
        return self._item(node, self._infer(node))

    def _item(self, node: Node, found: Type) -> Type:
        self._require(node, found, "a set or list")
        return found.item or UNKNOWN

    def _expect(self, node: Node, wanted: str) -> Type:
        found = self._infer(node)
        self._require(node, found, wanted)
        return found

    def _require(self, node: Node, found: Type, wanted: str) -> None:
        fits = found.kind in ACCEPTED[wanted] and not (wanted == "a number" and _is_enum(found))
        if found is UNKNOWN or fits:
            return
        fix = _FIXES.get((wanted, found.kind))
        if found.kind == "array":
            fix = "pick one element with [...], or combine them, as with sum(...) or all(...)"
        self.diagnostics.error(f"expected {wanted}, but this is {found}", node.span, fix)

    def _infer(self, node: Node) -> Type:
        match node:
            case syntax.Constant():
                return TEXT if isinstance(node.value, str) else NUMBER
            case Name():
                return self._name(node)
            case syntax.Attribute():
                return self._attribute(node)
            case syntax.Call():
                return self._call(node)
            case syntax.Compare():
                types = [self._expect(operand, "a single value") for operand in node.operands]
                for position in range(1, len(types)):
                    self._comparable(node, position, types)
                return BOOL
            case syntax.Comprehension():
                self._binders(node.binders)
                return list_of(self._infer(node.item))
        assert isinstance(node, Operation)
        return self._operation(node)

    def _name(self, name: Name) -> Type:
        meaning = name.meaning
        if meaning is None and name.text in ("true", "false"):
            return BOOL
        if meaning is None and name.text in ("makespan", "penalty", "plan_cost"):
            return NUMBER
        if meaning is None and name.text in SCALARS:
            self.diagnostics.error(f"'{name.text}' is a type, not a value", name.span)
        elif meaning is None or (isinstance(meaning, Declaration) and meaning.keyword == "def"):
            fix = f"call it: {name.text}(...)"
            self.diagnostics.error(f"'{name.text}' is a function", name.span, fix)
        else:
            return self.types.get(meaning, UNKNOWN)
        return UNKNOWN

    def _attribute(self, node: syntax.Attribute) -> Type:
        owner = self._infer(node.owner)
        if parts := PARTS.get(owner.kind):
            if node.name not in parts:
                fix = suggest(node.name, parts)
                self.diagnostics.error(f"{owner} has no '.{node.name}'", node.name_span, fix)
            return parts.get(node.name, UNKNOWN)
        if owner.home and owner.home.keyword == "table":
            for column in owner.home.columns:
                if column.name == node.name:
                    item = self._column_type(column)
                    return list_of(item) if column.is_list else item
            message = f"table {owner.home.name} has no column '{node.name}'"
            fix = suggest(node.name, [column.name for column in owner.home.columns])
            self.diagnostics.error(message, node.name_span, fix)
        elif owner is not UNKNOWN:
            fix = "pick one element first, with [...]" if owner.item else None
            self.diagnostics.error(f"{owner} has no '.{node.name}'", node.name_span, fix)
        return UNKNOWN

    def _column_type(self, column: syntax.Column) -> Type:
        if column.type is None:
            return TEXT
        if column.type.meaning is None:
            return SCALARS.get(column.type.text, UNKNOWN)
        return self.types.get(column.type.meaning, UNKNOWN).item or UNKNOWN

    def _call(self, call: syntax.Call) -> Type:
        name, meaning = call.function.text, call.function.meaning
        types = [self._infer(argument) for argument in call.arguments]
        if isinstance(meaning, Declaration) and meaning.keyword == "def":
            self._count_arguments(call, len(meaning.parameters))
            return self.types.get(meaning, UNKNOWN)
        if meaning is not None or name not in SIGNATURES:
            fix = f"to index it, write {name}[...]"
            self.diagnostics.error(f"'{name}' is not a function", call.function.span, fix)
            return UNKNOWN
        takes, gives, is_aggregate = SIGNATURES[name]
        if is_aggregate:
            takes *= len(types)
        self._count_arguments(call, len(takes))
        for argument, found, wanted in zip(call.arguments, types, takes, strict=False):
            while is_aggregate and found.item and found.kind != "tuple":
                found = found.item
            self._require(argument, found, wanted)
        return gives

    def _count_arguments(self, call: syntax.Call, wanted: int) -> None:
        if len(call.arguments) != wanted:
            noun = "argument" if wanted == 1 else "arguments"
            message = f"{call.function.text} takes {wanted} {noun}, not {len(call.arguments)}"
            self.diagnostics.error(message, call.span)

    def _comparable(self, node: syntax.Compare, position: int, types: list[Type]) -> None:
        sides = [(node.operands[i], types[i]) for i in (position - 1, position)]
        for (_, one), (operand, other) in (sides, sides[::-1]):
            if not (one.home and _is_enum(one)):
                continue
            names = [member.name for member in one.home.members]
            if isinstance(operand, syntax.Constant) and operand.value not in names:
                message = f"{operand.span.text} is not a member of {one.home.name}"
                self.diagnostics.error(message, operand.span, suggest(str(operand.value), names))
            elif other.kind in ("number", "bool") or (_is_enum(other) and other != one):
                self.diagnostics.error(f"cannot compare {one} with {other}", node.span)
                return

    def _operation(self, node: Operation) -> Type:
        first, *rest = node.operands or [node]
        if node.operator in _OPERATORS:
            wanted, result = _OPERATORS[node.operator]
            for operand in node.operands:
                self._expect(operand, wanted)
            return result
        if node.operator.removesuffix(" on") in ("before", "starts_before"):
            wants = ("a task", "a task", "a number or range", "a resource")
            for operand, wanted in zip(node.operands, wants, strict=False):
                self._expect(operand, wanted)
            return BOOL
        if node.operator == "in":
            self._expect(first, "a single value")
            self._expect(rest[0], "a set or list")
            return BOOL
        if node.operator == "if":
            self._expect(first, "a condition")
            return common([self._infer(branch) for branch in rest])
        if node.operator == "subscript":
            for index in rest:
                self._expect(index, "a single value")
            return self._item(first, self._infer(first))
        item = common([self._infer(operand) for operand in node.operands])
        return {"??": item, "tuple": TUPLE}.get(node.operator, list_of(item))


def _is_enum(found: Type) -> bool:
    return found.home is not None and found.home.keyword == "enum"

"""Infers from its form whether an expression is a length of time, a moment or money."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

from csl.compiler.grounding.context import Habits
from csl.dsl import syntax
from csl.dsl.syntax import Column, Declaration, Local, Name, Node, Operation, scalar_type
from csl.model.glossary import LENGTH, MOMENT

# Beside those and the currencies: 0, which suits any unit; a number given as it is, which may be
# meant in any; a count or a truth; and whatever else.
_ZERO, _GIVEN, _COUNT, _OTHER = "zero", "given", "count", "other"
_UNNAMED = (_ZERO, _GIVEN, _COUNT, _OTHER)
_TYPES = {"time": MOMENT, "duration": LENGTH, "bool": _COUNT}
_PARTS = {"start": MOMENT, "end": MOMENT, "present": _COUNT, "pieces": _COUNT, "used": _COUNT}
_PARTS |= dict.fromkeys(("duration", "setup_time", "busy"), LENGTH)
_CALLS = {"date": MOMENT} | dict.fromkeys(("minutes", "hours", "days", "working"), LENGTH)
_CALLS |= dict.fromkeys(("count", "size", "all", "any", "given"), _COUNT)

Scope = Mapping[Local, str]


class Units:
    def __init__(
        self, declarations: list[Declaration], habits: Mapping[Column | Declaration, Habits]
    ) -> None:
        self._declarations, self._habits = declarations, habits
        self._known: dict[object, str] = {}
        self._columns: dict[str, str] = {}
        for column in (column for table in declarations for column in table.columns):
            unit = self._of_data(column)
            self._columns[column.name] = (
                unit if self._columns.get(column.name, unit) == unit else _OTHER
            )

    def of(self, node: Node) -> str | None:
        unit = self._infer(node, {})
        return None if unit in _UNNAMED else unit

    def _of_data(self, owner: Column | Declaration) -> str:
        habits = self._habits.get(owner)
        return (habits and habits.currency) or _TYPES.get(scalar_type(owner.type) or "", _GIVEN)

    def _infer(self, node: Node, scope: Scope) -> str:
        match node:
            case syntax.Constant():
                return _GIVEN if node.value else _ZERO
            case Name(meaning=Local() as local):
                return scope.get(local, _GIVEN)
            case Name(meaning=Declaration() as declared):
                return self._declared(declared, ())
            case Name():
                return LENGTH if node.text == "makespan" else _OTHER
            case syntax.Attribute():
                return self._attribute(node.name)
            case syntax.Comprehension():
                return self._infer(node.item, scope)
            case syntax.Call():
                return self._call(node, [self._infer(x, scope) for x in node.arguments])
            case Operation():
                return self._operation(node, scope)
        return _COUNT

    def _declared(self, declared: Declaration, arguments: tuple[str, ...]) -> str:
        if declared.keyword in ("param", "var"):
            unit = self._of_data(declared)
            return _OTHER if (declared.keyword, unit) == ("var", _GIVEN) else unit
        if declared.keyword not in ("let", "cost", "def") or declared.value is None:
            return _OTHER
        if (declared, arguments) not in self._known:
            scope = dict(zip(declared.parameters, arguments, strict=False))
            self._known[declared, arguments] = self._infer(declared.value, scope)
        return self._known[declared, arguments]

    def _attribute(self, name: str) -> str:
        if name == "setup_cost" and name not in self._known:
            self._known[name] = _OTHER  # in case a price reads it
            lines = [x for d in self._declarations for x in syntax.lines_of(d) if x.keyword == name]
            self._known[name] = _alike(self._infer(line.operands[0], {}) for line in lines)
        units = {x for x in (self._columns.get(name), _PARTS.get(name), self._known.get(name)) if x}
        # A column that is called like a task's part most likely means the same.
        return _alike(units) if units else _OTHER

    def _call(self, call: syntax.Call, arguments: list[str]) -> str:
        name = call.function.text
        if isinstance(call.function.meaning, Declaration):
            return self._declared(call.function.meaning, tuple(arguments))
        if name == "overlap":
            return self._overlap(call.arguments[1])
        if name == "sum":
            unit = _alike(arguments, is_sum=True)
            return LENGTH if unit == MOMENT else unit
        is_kept = name in ("min", "max", "abs", "ceil", "floor", "round")
        return _alike(arguments) if is_kept else _CALLS.get(name, _OTHER)

    def _overlap(self, spans: Node) -> str:
        """With a third column, it is in the unit of that rate."""
        if isinstance(spans, Operation) and spans.operator == "subscript":
            spans = spans.operands[0]
        if isinstance(spans, syntax.Call) and spans.function.text == "every":
            return LENGTH
        if not (isinstance(spans, Name) and isinstance(declared := spans.meaning, Declaration)):
            return _OTHER
        numbers = [x for x in declared.columns if scalar_type(x.type) not in (None, "text")]
        if declared.keyword == "task" or len(numbers) == 2:
            return LENGTH
        if declared.keyword == "let" and declared.value:
            return self._overlap(declared.value)
        return _money_in(map(self._of_data, numbers[2:])) or _OTHER

    def _operation(self, node: Operation, scope: Scope) -> str:
        units = [self._infer(operand, scope) for operand in node.operands]
        match node.operator:
            case "+":
                return _sum(node.operands, units)
            case "negate" | "subscript":
                return units[0]
            case "if" | "??" | "list":
                return _alike(units[node.operator == "if" :])
            case "*":
                factors = [unit for unit in units if unit != _COUNT] or [_COUNT]
                return _money_in(units) or (factors[0] if len(factors) == 1 else _OTHER)
            case "/" | "div":
                # Any other divisor may change the unit, as 4 turns quarters into hours.
                is_kept = units[1] == _COUNT or (_money_in(units[:1]) and not _money_in(units[1:]))
                return units[0] if is_kept else _OTHER
        return _COUNT if node.operator in ("and", "or", "not", "->", "<->", "in") else _OTHER


def _money_in(units: Iterable[str]) -> str | None:
    return next((unit for unit in units if unit not in (*_UNNAMED, LENGTH, MOMENT)), None)


def _alike(units: Iterable[str], is_sum: bool = False) -> str:
    """The unit of values that stand for one another."""
    kinds = set(units) - {_ZERO}
    if len(kinds) > 1 and not is_sum:
        kinds -= {_GIVEN}
    return _OTHER if len(kinds) > 1 else next(iter(kinds), _ZERO)


def _sum(operands: list[Node], units: list[str]) -> str:
    signs = [-1 if isinstance(x, Operation) and x.operator == "negate" else 1 for x in operands]
    terms = [(unit, sign) for unit, sign in zip(units, signs, strict=True) if unit != _ZERO]
    if not any(unit in (LENGTH, MOMENT) for unit, _ in terms):
        return _alike(units)
    # A plain number that is taken from a time is a due date. One that is added may be anything.
    if not all(unit in (LENGTH, MOMENT) or (unit, sign) == (_GIVEN, -1) for unit, sign in terms):
        return _OTHER
    return MOMENT if sum(sign for unit, sign in terms if unit != LENGTH) == 1 else LENGTH

"""Compiles expressions to closures, since a loop's body is evaluated many times."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import cache, partial
from itertools import islice
from typing import TYPE_CHECKING

from csl.compiler import algebra
from csl.compiler.grounding import access, operators, slips
from csl.compiler.grounding.binders import Bindings, compile_binders
from csl.compiler.grounding.calendar_functions import precede_on
from csl.compiler.grounding.context import Context, Thunk
from csl.compiler.grounding.conversions import as_number, as_truth, choose
from csl.compiler.grounding.functions import FUNCTIONS
from csl.compiler.grounding.schedule_functions import SCHEDULE_FUNCTIONS
from csl.compiler.grounding.values import (
    Array,
    Empty,
    Key,
    Maybe,
    Member,
    Misuse,
    Partial,
    Set,
    Value,
    joint_key,
)
from csl.dsl import syntax
from csl.dsl.syntax import Declaration, Local, Name, Node, Operation
from csl.model.diagnostics import ModelError
from csl.model.expressions import Condition, Expr, Junction, Not

if TYPE_CHECKING:
    from csl.compiler.grounding.columns import LongComprehension

TURNS_BEFORE_COLUMNS = 24  # of a comprehension; a shorter one gains nothing from columns


class Evaluator:
    def __init__(self, context: Context) -> None:
        self.context = context
        self._summed: set[Node] = set()  # the arguments of `sum`

    def compile(self, node: Node) -> Thunk:
        match node:
            case syntax.Constant(value=value):
                return lambda: value
            case Name():
                return self._name(node)
            case syntax.Attribute():
                return self._attribute(node)
            case syntax.Call():
                return self._call(node)
            case syntax.Compare():
                return self._compare(node)
            case syntax.Comprehension():
                return self._comprehension(node)
            case Operation(operator="negate", operands=[syntax.Constant(value=int(number))]):
                return lambda: -number
            case Operation(operator="subscript"):
                return self._subscript(node)
            case Operation(operator="and" | "or" | "->"):
                return self._junction(node)
            case Operation(operator="+", operands=[left, right]):
                return self._plus(node, left, right)
            case Operation(operator="not", operands=[operand]):
                return self._not(node, operand)
            case Operation(operator="if"):
                return self._conditional(node)
            case Operation(operator="??"):
                return self._fallback(node)
            case Operation(operator="before on" | "starts_before on"):
                precede = partial(precede_on, self.context, node.span, node.operator == "before on")
                return self.applying(precede, node, node.operands)
            case Operation(operator="div" | "mod"):
                return self.applying(partial(self._floor_divide, node), node, node.operands)
        assert isinstance(node, Operation)
        return self.applying(operators.STRICT_OPERATORS[node.operator], node, node.operands)

    def converted(self, node: Node, convert: Callable[[Value], Value]) -> Thunk:
        return self.applying(convert, node, [node])

    def bindings(self, binders: syntax.Binders) -> Bindings:
        return compile_binders(self, binders)

    def applying(self, function: Callable[..., Value], node: Node, operands: list[Node]) -> Thunk:
        """Calls a function on the operands' values, and blames `node` for a Misuse."""
        thunks = [self.compile(operand) for operand in operands]
        error = self.context.error
        first, last = (thunks[0], thunks[-1]) if thunks else (list, list)

        def unary() -> Value:
            try:
                return function(first())
            except Misuse as misuse:
                raise error(misuse, node) from None

        def binary() -> Value:
            try:
                return function(first(), last())
            except Misuse as misuse:
                raise error(misuse, node) from None

        def general() -> Value:
            try:
                return function(*[thunk() for thunk in thunks])
            except Misuse as misuse:
                raise error(misuse, node) from None

        return {1: unary, 2: binary}.get(len(thunks), general)

    def _name(self, name: Name) -> Thunk:
        context = self.context
        if isinstance(name.meaning, Local):
            cell = context.cells[name.meaning]
            return lambda: cell.value
        if name.meaning is None:
            numbers = {"makespan": context.model.makespan, "penalty": context.penalty}
            if name.text == "plan_cost" and not context.is_timed:
                fix = "give the actions a 'duration' line"
                raise ModelError("only a timed plan has a 'plan_cost'", name.span, fix)
            numbers["plan_cost"] = context.model.plan_cost
            value: Value = numbers.get(name.text, name.text == "true")
        else:
            value = context.value_of(name.meaning)
        if type(value) is Partial:
            return lambda: context.unwrap(value)
        if type(value) is Array and value.is_partial:
            return lambda: Array(value.name, {k: context.unwrap(v) for k, v in value.cells.items()})
        return lambda: value

    def _attribute(self, node: syntax.Attribute) -> Thunk:
        owner, name, context = self.compile(node.owner), node.name, self.context

        def thunk() -> Value:
            value = owner()
            if type(value) is Member and (column := value.home.columns.get(name)) is not None:
                return value.cells[column]
            try:
                return access.attribute(context, value, name, node.span)
            except Misuse as misuse:
                raise context.error(misuse, node) from None

        return thunk

    def _subscript(self, node: Operation) -> Thunk:
        context, (base, *indices) = self.context, node.operands
        if not (isinstance(base, Name) and isinstance(base.meaning, Declaration)):
            return self.applying(
                lambda *values: access.subscript(context, values[0], values[1:], node.span),
                node,
                node.operands,
            )
        # Going to the declared value directly obliges only the cells that are read.
        whole = context.value_of(base.meaning)
        cells: Mapping[Key, Value] = {}
        if type(whole) is Array and not whole.is_partial:
            cells = whole.cells
        elif type(whole) is Set and whole.columns:
            cells = whole.by_key

        def select(*values: Value) -> Value:
            try:
                return cells[joint_key(values)]
            except (KeyError, Misuse):
                return access.subscript(context, context.unwrap(whole), values, node.span)

        return self._cell(node, cells, select) or self.applying(select, node, indices)

    def _cell(
        self, node: Operation, cells: Mapping[Key, Value], select: Callable[..., Value]
    ) -> Thunk | None:
        """A short cut for the commonest expression: up to three indices that are plain keys."""
        if not cells or len(node.operands) not in (2, 3, 4):
            return None
        first, *rest = map(self.compile, node.operands[1:])
        error = self.context.error

        def single() -> Value:
            try:
                a = first()
                cell = cells.get(a.key if type(a) is Member else a if type(a) is int else None)
                return select(a) if cell is None else cell
            except Misuse as misuse:
                raise error(misuse, node) from None

        if not rest:
            return single
        second, third = rest[0], rest[1] if rest[1:] else None

        def thunk() -> Value:
            try:
                a, b = first(), second()
                key: tuple[Value, ...]
                if third is None:
                    key = (a.key if type(a) is Member else a, b.key if type(b) is Member else b)
                else:
                    c = third()
                    key = (
                        a.key if type(a) is Member else a,
                        b.key if type(b) is Member else b,
                        c.key if type(c) is Member else c,
                    )
                try:
                    return cells[key]
                except (KeyError, TypeError):
                    return select(a, b) if third is None else select(a, b, c)
            except Misuse as misuse:
                raise error(misuse, node) from None

        return thunk

    def _plus(self, node: Node, left: Node, right: Node) -> Thunk:
        first, second, error = self.compile(left), self.compile(right), self.context.error

        def thunk() -> Value:
            try:
                a, b = first(), second()
                return a + b if type(a) is int and type(b) is int else operators.add(a, b)
            except Misuse as misuse:
                raise error(misuse, node) from None

        return thunk

    def _not(self, node: Node, operand: Node) -> Thunk:
        inner, error = self.compile(operand), self.context.error

        def thunk() -> Value:
            try:
                value = inner()
                if type(value) is not Not and isinstance(value, Condition):
                    return Not(value)
                return algebra.negation(as_truth(value))
            except Misuse as misuse:
                raise error(misuse, node) from None

        return thunk

    def truth(self, node: Node) -> Thunk:
        is_sure = isinstance(node, syntax.Compare) or (
            isinstance(node, Operation) and node.operator in ("and", "or", "->", "not")
        )
        return self.compile(node) if is_sure else self.converted(node, as_truth)

    def _call(self, call: syntax.Call) -> Thunk:
        declared = call.function.meaning
        if not isinstance(declared, Declaration) and call.function.text in SCHEDULE_FUNCTIONS:
            builtin = partial(SCHEDULE_FUNCTIONS[call.function.text], self.context, call.span)
            return self.applying(builtin, call, call.arguments)
        if not isinstance(declared, Declaration):
            if call.function.text == "sum":
                self._summed.update(call.arguments)
            return self.applying(FUNCTIONS[call.function.text], call, call.arguments)
        body, context = self.context.value_of(declared), self.context
        cells = [context.cells[parameter] for parameter in declared.parameters]

        def invoke(*values: Value) -> Value:
            context.deadline.check()
            for cell, value in zip(cells, values, strict=True):
                cell.value = value
            return body()

        function = slips.blaming_caller(invoke, call) if declared.library else invoke
        return self.applying(function, call, call.arguments)

    def _compare(self, node: syntax.Compare) -> Thunk:
        relations, watch = node.relations, slips.comparison_watcher(self.context, node)

        compare_integers = operators.RELATIONS[relations[0]]

        def chain(*values: Value) -> Value:
            return algebra.all_of(map(operators.compare, values, relations, values[1:]))

        if len(relations) > 1:
            return self.applying(chain, node, node.operands)
        first, second = map(self.compile, node.operands)

        def thunk() -> Value:
            try:
                left, right = first(), second()
                if type(left) is int and type(right) is int:
                    return compare_integers(left, right)
                watch(left, right)
                return operators.compare(left, relations[0], right)
            except Misuse as misuse:
                raise self.context.error(misuse, node) from None

        return thunk

    def _comprehension(self, node: syntax.Comprehension) -> Thunk:
        bindings, item = self.bindings(node.binders), self.compile(node.item)

        @cache
        def by_columns() -> LongComprehension:
            from csl.compiler.grounding.columns import LongComprehension

            return LongComprehension(self, node, node in self._summed and not node.makes_set)

        def thunk() -> Value:
            turns = bindings()
            items = [item() for _ in islice(turns, TURNS_BEFORE_COLUMNS)]
            if len(items) == TURNS_BEFORE_COLUMNS:
                items += by_columns().items(turns)
            try:
                return operators.make_set(*items) if node.makes_set else items
            except Misuse as misuse:
                raise self.context.error(misuse, node) from None

        return thunk

    def _junction(self, node: Operation) -> Thunk:
        thunks = list(map(self.truth, node.operands))
        if node.operator == "->":
            premise = thunks[0]
            thunks[0] = lambda: algebra.negation(premise())
        settling = node.operator != "and"
        every = not settling

        def thunk() -> Value:
            truths = []
            for operand in thunks:
                if (truth := operand()) is settling:
                    return settling
                if truth is not every:
                    truths.append(truth)
            return Junction(truths, every) if len(truths) > 1 else truths[0] if truths else every

        return thunk

    def _conditional(self, node: Operation) -> Thunk:
        condition = self.truth(node.operands[0])
        then, otherwise = map(self.compile, node.operands[1:])

        def thunk() -> Value:
            if (truth := condition()) is True:
                return then()
            return otherwise() if truth is False else self._branch(node, truth, then, otherwise)

        return thunk

    def _fallback(self, node: Operation) -> Thunk:
        first, fallback = map(self.compile, node.operands)

        def thunk() -> Value:
            value = first()
            if type(value) is not Maybe:
                return fallback() if type(value) is Empty else value
            return self._branch(node, value.present, lambda: value.value, fallback, guards=False)

        return thunk

    def _branch(
        self, node: Node, condition: Value, then: Thunk, otherwise: Thunk, guards: bool = True
    ) -> Value:
        if isinstance(condition, bool):
            return then() if condition else otherwise()
        taken = self.context.guarded(then, condition)
        other = self.context.guarded(otherwise, algebra.negation(condition) if guards else True)
        try:
            return choose(condition, {0: other, 1: taken})
        except Misuse as misuse:
            raise self.context.error(misuse, node) from None

    def _floor_divide(self, node: Operation, left: Value, right: Value) -> Value:
        divisor = as_number(right)
        if isinstance(divisor, Expr):
            nonzero = algebra.compare(divisor, "!=", 0)
            self.context.oblige(nonzero, node.span, "the divisor must not be 0")
        elif divisor == 0:
            raise Misuse("division by zero")
        return algebra.floor_divide(as_number(left), divisor, node.operator == "mod")

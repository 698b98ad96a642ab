"""Grounds states and actions, with their times if they have any."""

from __future__ import annotations

from functools import partial

from csl.compiler import algebra
from csl.compiler.grounding import blocks, operators
from csl.compiler.grounding.calendar_lines import spans_of
from csl.compiler.grounding.context import Thunk
from csl.compiler.grounding.conversions import as_integer, as_number, as_truth, over_options
from csl.compiler.grounding.evaluator import Evaluator
from csl.compiler.grounding.indexing import each_key
from csl.compiler.grounding.params import build_param
from csl.compiler.grounding.task_bodies import TaskBodies
from csl.compiler.grounding.values import (
    Array,
    Choice,
    Misuse,
    Value,
    is_decided,
    key_of,
    key_text,
    parts_of,
    unexpected,
)
from csl.compiler.grounding.variables import build_variables
from csl.dsl.syntax import Declaration, Line, Name, Node, Operation
from csl.model.diagnostics import ModelError
from csl.model.expressions import Expr, Term, Truth, Variable
from csl.model.flat import Action, Effect, Limit, Origin, Rule, Task, Window
from csl.model.numbers import Number

_NO_MEMBER = -1


class Actions:
    def __init__(self, evaluator: Evaluator) -> None:
        self.evaluator, self.context = evaluator, evaluator.context

    def build_states(self, declared: Declaration) -> tuple[Value, list[tuple[Variable, int]]]:
        """Their value in expressions, and each with its initial value."""
        value, states = build_variables(self.evaluator, declared)
        initial = build_param(self.evaluator, declared, {})
        pairs = zip(_cells(value), _cells(initial), strict=True)
        codes = [_encoded(cell, first) for cell, first in pairs]
        return value, [
            (x, code) for x, code in zip(states, codes, strict=True) if isinstance(code, int)
        ]

    def build(self, declared: Declaration) -> None:
        planning = self.context.planning(declared.span)
        lines = blocks.Blocks(self.evaluator, self._line).compile(declared.lines)
        self.context.enforce_obligations()
        for key in each_key(self.evaluator, declared.index):
            name = f"{declared.title}({key_text(key)})" if declared.index else declared.title
            action = Action(name, declared.span)
            action.task = Task(name, declared.span) if self.context.is_timed else None
            for line in lines:
                line(action)
            action.needs += self.context.obliged_rules()
            if not _is_impossible(action):
                _check_duration(action)
                planning.actions.append(action)

    def _line(self, line: Line) -> blocks.Action[Action]:
        own = {"pre": self._precondition, "effect": self._effect, "cost": self._cost}
        run = own.get(line.keyword, self._timing)(line)
        # A constant precondition guards the lines after it, as a constant `and` does.
        return lambda action: None if _is_impossible(action) else run(action)

    def _timing(self, line: Line) -> blocks.Action[Action]:
        is_limit = line.keyword in ("window", "release", "deadline")
        run = self._limit(line) if is_limit else TaskBodies(self.evaluator).work_line(line)
        return lambda action: run(action.task) if action.task else None

    def _windows(self, line: Line) -> blocks.Action[Task]:
        spans = spans_of(self.evaluator, line.operands)

        def run(task: Task) -> None:
            task.windows += tuple(Window(*span, line.span) for span in spans() or [(0, -1)])

        return run

    def _limit(self, line: Line) -> blocks.Action[Task]:
        if line.keyword == "window" and len(line.operands) == 1:
            return self._windows(line)
        times = [self.evaluator.converted(node, as_integer) for node in line.operands]

        def run(task: Task) -> None:
            if line.keyword == "window":
                task.windows += (Window(times[0](), times[1](), line.span),)
            else:
                task.add_limit(Limit(line.keyword == "deadline", times[0](), line.span))

        return run

    def _precondition(self, line: Line) -> blocks.Action[Action]:
        holds, origin = (
            self.evaluator.converted(line.operands[0], as_truth),
            Origin(line.span, line.name),
        )
        return lambda action: action.needs.append(Rule(holds(), origin))

    def _cost(self, line: Line) -> blocks.Action[Action]:
        def as_cost(value: Value) -> Number:
            if isinstance(cost := as_number(value), Expr):
                raise unexpected(value, "a constant cost")
            if cost < 0:
                raise Misuse("an action's cost must not be negative")
            return cost

        cost = self.evaluator.converted(line.operands[0], as_cost)
        return lambda action: setattr(action, "cost", (action.cost or 0) + cost())

    def _effect(self, line: Line) -> blocks.Action[Action]:
        target, written, *when = line.operands
        targets, value = self._targets(target), self.evaluator.compile(written)
        condition = self.evaluator.converted(when[0], as_truth) if when else lambda: True
        guarded = self.context.guarded

        def run(action: Action) -> None:
            if (applies := condition()) is False:
                return
            new = guarded(value, applies)
            for cell, is_meant in guarded(targets, applies):
                try:
                    code = _encoded(cell, new)
                except Misuse as misuse:
                    raise self.context.error(misuse, written) from None
                state: Value = cell.index if type(cell) is Choice else cell
                action.effects.append(Effect(state, code, algebra.all_of((applies, is_meant))))

        return run

    def _targets(self, node: Node) -> Thunk:
        """Each cell that the effect may set, with the condition for its being the one."""
        is_indexed = isinstance(node, Operation) and node.operator == "subscript"
        base, *indices = node.operands if isinstance(node, Operation) and is_indexed else [node]
        declared = base.meaning if isinstance(base, Name) else None
        if not (isinstance(declared, Declaration) and declared.keyword == "state"):
            raise ModelError("an effect can set only a state", base.span, "declare it with 'state'")
        whole, direct = self.context.value_of(declared), self.evaluator.compile(node)

        def choose(*values: Value) -> list[tuple[Value, Truth]]:
            cell = direct()  # which also obliges a variable index to be in range
            if not is_decided(values):
                return [(cell, True)]
            parts = tuple(
                x for v in values for x in (parts_of(key_of(v)) if not is_decided(v) else (v,))
            )
            options = [(x, operators.equal(parts, parts_of(key))) for key, x in whole.cells.items()]
            return [option for option in options if option[1] is not False]

        return self.evaluator.applying(choose, node, indices)


def _is_impossible(action: Action) -> bool:
    return any(rule.holds is False for rule in action.needs)


def _check_duration(action: Action) -> None:
    if action.task is None:
        return
    if action.task.duration is None:
        message = f"action {action.name} has no duration, and in a timed plan each needs one"
        raise ModelError(message, action.span, "add a line such as 'duration 1'")
    least, most, span, _ = action.task.duration
    if least != most:
        fix = "give one number, or write an action for each"
        raise ModelError(f"the duration of {action.name} is a range", span, fix)
    if isinstance(least, int) and least < 1:
        fix = "make it at least 1, or leave this action out with 'where'"
        raise ModelError(f"action {action.name} lasts {least}", span, fix)


def _cells(value: Value) -> list[Value]:
    return list(value.cells.values()) if type(value) is Array else [value]


def _encoded(cell: Value, value: Value) -> Term:
    """The value as the number that the state holds. It is outside the domain if it has none."""
    if type(cell) is not Choice:
        return as_truth(value) if isinstance(cell, Truth) else as_number(value)
    if not isinstance(value, Expr):
        code: Term = over_options(value, partial(_code_in, cell))
        return code
    picks = ((operators.equal(value, x), n - _NO_MEMBER) for n, x in cell.options.items())
    return algebra.weighted_sum((*picks, (_NO_MEMBER, 1)))


def _code_in(cell: Choice, member: Value) -> int:
    key = key_of(member)
    guess = getattr(member, "position", None)
    if guess in cell.options and key_of(cell.options[guess]) == key:
        return int(guess)
    return next((code for code, x in cell.options.items() if key_of(x) == key), _NO_MEMBER)

"""Fills in the lines of resources and stocks, but for those about changeovers."""

from __future__ import annotations

from collections import defaultdict

from csl.compiler.calendars import paint
from csl.compiler.grounding.blocks import Action, Blocks
from csl.compiler.grounding.calendar_lines import closing_line, hours_of, quota_line, spans_of
from csl.compiler.grounding.conversions import as_integer, as_number, ends_of
from csl.compiler.grounding.evaluator import Evaluator
from csl.compiler.grounding.task_checks import check_refills
from csl.compiler.grounding.values import Key, Misuse, Value, unexpected
from csl.compiler.speeds import painted_pace
from csl.dsl.syntax import Declaration, Line
from csl.model.expressions import Expr, Term
from csl.model.flat import CapacityLine, Receipt, Resource, Stock
from csl.model.numbers import Number, number_text
from csl.model.source import Span
from csl.model.working_time import FULL_SPEED, Pace, Spans, Speed


class ResourceBodies:
    def __init__(self, evaluator: Evaluator) -> None:
        self.evaluator, self.amounts = evaluator, evaluator.context.amounts
        self.overrides: dict[Resource, list[CapacityLine]] = {}
        self._speeds: defaultdict[Resource, list[tuple[Number, Spans | None, Span]]]
        self._speeds = defaultdict(list)
        self._paces: dict[Pace, Pace] = {}  # equal ones are one object

    def fill(self, declared: Declaration, targets: dict[Key, Value]) -> None:
        line = self._resource_line if declared.keyword == "resource" else self._stock_line
        for target, actions in Blocks(self.evaluator, line).each(declared, targets):
            for action in actions:
                action(target)
        for target in targets.values():
            if declared.keyword == "stock":
                check_refills(target)
                continue
            target.lines = [*target.lines, *map(self._laid_out, self.overrides.pop(target, []))]
            target.periods = paint(target.lines)
            if target in self._speeds:
                self._set_speed(target)

    def _resource_line(self, line: Line) -> Action[Value] | None:
        match line.keyword:
            case "capacity":
                return self._capacity(line)
            case "open":
                return self._open(line)
            case "speed":
                return self._speed(line)
            case "at most":
                return quota_line(self.evaluator, line)
        return None

    def _stock_line(self, line: Line) -> Action[Value] | None:
        if line.keyword == "initial":
            initial = self.evaluator.converted(line.operands[0], self.amounts.signed)
            return lambda stock: setattr(stock, "initial", initial())
        if line.keyword == "receives":
            return self._receives(line)
        level = self.evaluator.converted(line.operands[0], self._as_level)

        def set_level(stock: Stock) -> None:
            stock.lowest, stock.highest = level()

        return set_level

    def _as_level(self, value: Value) -> tuple[Term, Term]:
        if ends := ends_of(value):
            return self.amounts.signed(ends[0]), self.amounts.signed(ends[1])
        raise Misuse("a level is a range", "write it as in 'level 0..100'")

    def _receives(self, line: Line) -> Action[Stock]:
        amount = self.evaluator.converted(line.operands[0], self.amounts.signed)
        time = self.evaluator.converted(line.operands[1], as_integer)

        def run(stock: Stock) -> None:
            stock.receipts += (Receipt(max(0, time()), amount(), line.span),)

        return run

    def _capacity(self, line: Line) -> Action[Resource]:
        amount, *when = line.operands
        capacity = self.evaluator.converted(amount, self.amounts.unsigned)
        if not when:
            return lambda resource: setattr(
                resource, "lines", [CapacityLine(capacity(), line.span)]
            )
        spans = spans_of(self.evaluator, when)

        def override(resource: Resource) -> None:
            self.overrides.setdefault(resource, []).append(
                CapacityLine(capacity(), line.span, spans())
            )

        return override

    def _open(self, line: Line) -> Action[Resource]:
        """Its hours add to those of earlier such lines, whose closings it takes the place of."""
        hours = hours_of(self.evaluator, line)

        def run(resource: Resource) -> None:
            lines = self.overrides.get(resource, [])
            earlier = [opening for x in lines for opening in x.hours]
            closed = CapacityLine(0, line.span, (), (*earlier, hours()))
            self.overrides[resource] = [*(x for x in lines if not x.hours), closed]

        return run

    def _laid_out(self, line: CapacityLine) -> CapacityLine:
        return closing_line(self.evaluator.context, line.hours) if line.hours else line

    def _speed(self, line: Line) -> Action[Resource]:
        amount, *when = line.operands
        rate = self.evaluator.converted(amount, _as_speed)
        spans = spans_of(self.evaluator, when) if when else lambda: None
        return lambda resource: self._speeds[resource].append((rate(), spans(), line.span))

    def _set_speed(self, resource: Resource) -> None:
        lines = self._speeds.pop(resource)
        pace = painted_pace((rate, spans) for rate, spans, _ in lines)
        if pace != FULL_SPEED:
            rates = {rate for _, rate in pace}
            slowest = min(lines, key=lambda line: line[0])[2]
            pace = self._paces.setdefault(pace, pace)
            resource.speed = Speed(pace, slowest, (min(rates), max(rates)))


def _as_speed(value: Value) -> Number:
    if isinstance(speed := as_number(value), Expr):
        raise unexpected(value, "a constant number")
    if speed <= 0:
        fix = "to stop the work, close the resource with 'capacity 0' and let the task pause"
        raise Misuse(f"a speed must be above 0, and this is {number_text(speed + 0)}", fix)
    return speed + 0

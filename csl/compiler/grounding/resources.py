"""Fills in the lines of resources and stocks, once the tasks are complete."""

from __future__ import annotations

from functools import partial

from csl.compiler.calendars import closings, paint
from csl.compiler.grounding.blocks import Action, Blocks
from csl.compiler.grounding.clock import opening_hours
from csl.compiler.grounding.conversions import as_amount, as_integer, as_whole, ends_of
from csl.compiler.grounding.evaluator import Evaluator
from csl.compiler.grounding.task_checks import check_refills
from csl.compiler.grounding.values import Key, Member, Misuse, Value, describe, items_of
from csl.dsl.syntax import Declaration, Line
from csl.model.expressions import Term
from csl.model.flat import CapacityLine, Resource, Stock


class ResourceBodies:
    def __init__(self, evaluator: Evaluator) -> None:
        self.evaluator = evaluator
        self.overrides: dict[Resource, list[CapacityLine]] = {}

    def fill(self, declared: Declaration, targets: dict[Key, Value]) -> None:
        """Leaves out the lines about changeovers."""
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

    def _resource_line(self, line: Line) -> Action[Value] | None:
        if line.keyword == "capacity":
            return self._capacity(line)
        return self._open(line) if line.keyword == "open" else None

    def _stock_line(self, line: Line) -> Action[Value] | None:
        if line.keyword == "initial":
            initial = self.evaluator.converted(line.operands[0], as_whole)
            return lambda stock: setattr(stock, "initial", initial())
        level = self.evaluator.converted(line.operands[0], _as_level)

        def set_level(stock: Stock) -> None:
            stock.lowest, stock.highest = level()

        return set_level

    def _capacity(self, line: Line) -> Action[Resource]:
        amount, *when = line.operands
        capacity = self.evaluator.converted(amount, as_amount)
        if not when:
            return lambda resource: setattr(
                resource, "lines", [CapacityLine(capacity(), line.span)]
            )
        if len(when) == 2:
            spans = self.evaluator.applying(lambda *ends: [_as_span(ends)], when[0], when)
        else:
            spans = self.evaluator.converted(when[0], lambda v: list(map(_as_span, items_of(v))))

        def override(resource: Resource) -> None:
            self.overrides.setdefault(resource, []).append(
                CapacityLine(capacity(), line.span, spans())
            )

        return override

    def _open(self, line: Line) -> Action[Resource]:
        """Its hours add to those of earlier such lines, whose closings it takes the place of."""
        hours = self.evaluator.applying(
            partial(opening_hours, self.evaluator.context, line.span),
            line.operands[0],
            line.operands,
        )

        def run(resource: Resource) -> None:
            lines = self.overrides.get(resource, [])
            earlier = [opening for x in lines for opening in x.hours]
            closed = CapacityLine(0, line.span, (), (*earlier, hours()))
            self.overrides[resource] = [*(x for x in lines if not x.hours), closed]

        return run

    def _laid_out(self, line: CapacityLine) -> CapacityLine:
        if not line.hours:
            return line
        clock = self.evaluator.context.clock()
        return line._replace(times=closings(line.hours, clock, clock.length or 0))


def _as_span(pair: Value) -> tuple[int, int]:
    ends = pair.cells if type(pair) is Member else pair
    if not isinstance(ends, (tuple, list)) or len(ends) != 2:
        raise Misuse(f"expected a pair (from, to), but this holds {describe(pair)}")
    start, end = map(as_integer, ends)
    if end < start:
        raise Misuse(f"the span {start} to {end} ends before it starts", "swap its ends")
    return start, end


def _as_level(value: Value) -> tuple[Term, Term]:
    if ends := ends_of(value):
        return as_whole(ends[0]), as_whole(ends[1])
    raise Misuse("a level is a range", "write it as in 'level 0..100'")

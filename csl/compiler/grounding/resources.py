"""Fills in the lines of resources and stocks, once the tasks are complete."""

from __future__ import annotations

from collections import Counter
from functools import cached_property, partial

from csl.compiler.calendars import closings, paint
from csl.compiler.grounding.blocks import Action, Blocks
from csl.compiler.grounding.clock import opening_hours
from csl.compiler.grounding.conversions import as_amount, as_integer, as_whole, ends_of
from csl.compiler.grounding.evaluator import Evaluator
from csl.compiler.grounding.families import Families
from csl.compiler.grounding.values import Key, Member, Misuse, Value, describe, items_of
from csl.dsl.syntax import Declaration, Line
from csl.model.diagnostics import ModelError
from csl.model.expressions import Term
from csl.model.flat import CapacityLine, Resource, Stock, Task


class ResourceBodies:
    def __init__(self, evaluator: Evaluator, families: Families) -> None:
        self.evaluator = evaluator
        self.families = families
        self.overrides: dict[Resource, list[CapacityLine]] = {}

    def fill(self, declared: Declaration, targets: dict[Key, Value]) -> None:
        for target, actions in Blocks(self.evaluator, self._line).each(declared, targets):
            for action in actions:
                action(target)
        for resource in targets.values() if declared.keyword == "resource" else ():
            resource.lines = [
                *resource.lines,
                *map(self._laid_out, self.overrides.pop(resource, [])),
            ]
            resource.periods = paint(resource.lines)
            is_unary = all(period.capacity in (0, 1) for period in resource.periods)
            if resource.setups is not None and not is_unary:
                message = f"resource {resource.name} has setups, so its capacity must be 1"
                raise ModelError(message, resource.span, "model each unit as a resource of its own")

    def _line(self, line: Line) -> Action[Value]:
        if line.keyword == "capacity":
            return self._capacity(line)
        if line.keyword == "open":
            return self._open(line)
        if line.keyword == "setup":
            return self._setup(line)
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

    def _setup(self, line: Line) -> Action[Resource]:
        gap = self.evaluator.converted(line.operands[0], lambda v: as_integer(as_amount(v)))
        before, after = (self.evaluator.context.cells[local] for local in line.parameters)
        values = self.families.values

        def run(resource: Resource) -> None:
            counts: Counter[int] = Counter()
            for task in self._users.get(resource, ()):
                if task.family is None:
                    message = (
                        f"task {task.name} needs a family: resource {resource.name} has setups"
                    )
                    raise ModelError(message, task.span, "add a line such as 'family j.colour'")
                counts.update(self.families.possible[task] * (2 if task.preemptive else 1))
            resource.setups = {}
            for first, count in counts.items():
                self.evaluator.context.deadline.check()
                for second in counts:
                    # A family that cannot follow itself need not be in the user's data.
                    before.value, after.value = values[first], values[second]
                    resource.setups[first, second] = gap() if first != second or count > 1 else 0

        return run

    @cached_property
    def _users(self) -> dict[Resource, dict[Task, None]]:
        users: dict[Resource, dict[Task, None]] = {}
        for task in self.evaluator.context.model.tasks:
            if task.spans is None and all(duration.most == 0 for duration in task.durations()):
                continue
            for use in task.possible_uses():
                for resource in use.resources if use.amount != 0 else ():
                    users.setdefault(resource, {})[task] = None
        return users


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

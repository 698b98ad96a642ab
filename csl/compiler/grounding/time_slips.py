"""Warns where the model's use of a time in the data suggests that another one was meant."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import suppress

from csl.compiler.grounding.context import Context, Habits
from csl.compiler.grounding.values import Member, Misuse, Value, joint_key, key_of
from csl.data.times import WORKING_DAY_FIX, is_date_alone, seconds_of
from csl.dsl import syntax
from csl.dsl.checked import CheckedModel
from csl.dsl.syntax import (
    Attribute,
    Call,
    Column,
    Constant,
    Declaration,
    Line,
    Name,
    Node,
    Operation,
    lines_of,
    scalar_type,
    walk,
)
from csl.model.clock import DAY, Clock
from csl.model.expressions import Term
from csl.model.flat import Resource, Task, Use
from csl.model.source import Span

_ENDING_IN_SPANS = (("open", 2), ("capacity", 2), ("speed", 2), ("at most", 2), ("window", 1))
_DUE_FIX = """for the end of the day, declare it as in 'due: time at "24:00"'; "00:00" keeps it"""
_LAST_DAY = "has no time of day, so the span ends as that day begins, and leaves it out"
_LAST_DAY_FIX = (
    """to include the last day, declare it as in 'last: time at "24:00"'; "00:00" keeps it"""
)


def warn_of_time_slips(
    context: Context, checked: CheckedModel, tasks: dict[Declaration, list[Task]]
) -> None:
    slips, clock = _Slips(context), context.model.clock
    lines = [line for declared in checked.declarations for line in lines_of(declared)]
    slips.warn_of_units([x.operands[0] for x in lines if x.keyword in ("duration", "setup")], clock)
    if clock is None or clock.seconds > DAY:
        return
    slips.warn_of_last_days(lines, checked)
    if clock.seconds == DAY:
        return
    for declared, own in tasks.items():
        for line in lines_of(declared):
            if line.keyword == "duration":
                slips.warn_of_days(line, own)
    slips.warn_of_working_lags(checked)
    limits = [x.operands[-1] for x in lines if x.keyword in ("deadline", "window")]
    for habits in slips.habits_in([*limits, *_compared_with_ends(checked)], is_deep=False):
        if habits.has_dates_alone:
            message = (
                f"{habits.subject} has no time of day, so it is due at 00:00, as that day begins"
            )
            context.diagnostics.warn(message, habits.span, _DUE_FIX)


class _Slips:
    def __init__(self, context: Context) -> None:
        self.context, self.diagnostics = context, context.diagnostics
        self.by_name = {
            owner if isinstance(owner, Declaration) else owner.name: habits
            for owner, habits in context.habits.items()
        }

    def habits_in(self, roots: list[Node], is_deep: bool) -> list[Habits]:
        """Of the data that the expressions read: at all, or else with nothing to rescale it."""
        found = []
        for node in _reached(roots, is_deep):
            key = node.name if isinstance(node, Attribute) else getattr(node, "meaning", None)
            found += [self.by_name[key]] if key in self.by_name else []
        return list(dict.fromkeys(found))

    def warn_of_units(self, lengths: list[Node], clock: Clock | None) -> None:
        stated = [habits for habits in self.habits_in(lengths, is_deep=False) if habits.unit]
        unit = clock.seconds if clock else next((habits.unit for habits in stated), None)
        for habits in stated:
            if habits.unit != unit:
                other = (
                    "the clock's" if clock else f"that of {stated[0].subject.rpartition(':')[0]}"
                )
                message = f"{habits.subject} is not converted, though its unit differs from {other}"
                fix = (
                    "declare it as a duration"
                    if clock
                    else "add a clock, and declare both as durations"
                )
                self.diagnostics.warn(message, habits.span, fix)

    def warn_of_last_days(self, lines: list[Line], checked: CheckedModel) -> None:
        """A span excludes its end, but people name the last day of their leave."""
        ends: list[tuple[Node | None, Node | Column]] = []
        for line in lines:
            if (line.keyword, len(line.operands)) in _ENDING_IN_SPANS:
                ends += _spans_in(line.operands[-1])
            elif line.keyword in ("capacity", "speed") and len(line.operands) == 3:
                ends.append((line.operands[1], line.operands[2]))
        roots = [*_expressions(checked), *(x for line in lines for x in line.operands)]
        for node in walk(*roots):
            if isinstance(node, Call) and node.function.text == "overlap":
                ends += [x for spans in node.arguments[1:] for x in _spans_in(spans)]
        for start, end in ends:
            if isinstance(end, Column):
                found = [self.context.habits[end]] if end in self.context.habits else []
            else:
                is_moved = any(_is_sum(x) for x in _reached([end], is_deep=False))
                found = [] if is_moved else self.habits_in([end], is_deep=False)
                # In date(...), the model's author has chosen the end, unless the span is empty.
                text, first = _date_text(end), start and _date_text(start)
                if text and is_date_alone(text) and (isinstance(end, Constant) or text == first):
                    message = f'"{text}" {_LAST_DAY}'
                    self.diagnostics.warn(message, end.span, f'to include it, write "{text} 24:00"')
            for habits in found:
                if habits.has_dates_alone:
                    message = f"{habits.subject} {_LAST_DAY}"
                    self.diagnostics.warn(message, habits.span, _LAST_DAY_FIX)

    def warn_of_working_lags(self, checked: CheckedModel) -> None:
        """A lag in working days that names no calendar runs out over nights and weekends."""
        owners: list[Column | Declaration] = [*checked.declarations]
        owners += [column for table in checked.declarations for column in table.columns]
        working = {
            owner if isinstance(owner, Declaration) else owner.name
            for owner in owners
            if owner.reading.day_length and seconds_of(owner.reading.day_length.value) < DAY
        }
        for node in walk(*_expressions(checked)) if working else ():
            is_plain = isinstance(node, Operation) and node.operator in ("before", "starts_before")
            lags = syntax.children(node)[2:] if is_plain else []
            read = (
                x.name if isinstance(x, Attribute) else getattr(x, "meaning", None)
                for x in _reached(lags, True)
            )
            if not working.isdisjoint(read):
                message = "this lag counts working days, but runs on through nights and weekends"
                fix = f"name the calendar that counts it, as in 'lag {lags[0].span.text} on site'"
                self.diagnostics.warn(message, lags[0].span, fix)

    def warn_of_days(self, line: Line, tasks: list[Task]) -> None:
        """Only of days that are worked on the very resource that is open for less."""
        nodes = list(_reached(line.operands[:1], is_deep=True))
        counting = [x for x in self.habits_in(line.operands[:1], True) if x.cell_with_days]
        owners = {owner: x for owner, x in self.context.habits.items() if x in counting}
        calls = [
            node
            for node in nodes
            if isinstance(node, Call) and node.function.text == "days" and not node.function.meaning
        ]
        for task in tasks if owners or calls else ():
            for length, uses, bound in self._ways_of(task, line):
                resource = next(
                    (x for use in uses for x in use.resources if _is_part_time(x)), None
                )
                if resource is None:
                    continue
                slip = f"has days of 24 h, and {resource.name} is open for less"
                for owner, habits in list(owners.items()):
                    if cell := _cell_with_days(owner, habits, bound):
                        self.diagnostics.warn(f"{cell[1]} {slip}", cell[0], WORKING_DAY_FIX)
                        del owners[owner]
                for call in [x for x in calls if self._may_last(length, x)]:
                    fix = "for working days, count their hours, as in hours(2 * 8)"
                    self.diagnostics.warn(f"{call.span.text} {slip}", call.span, fix)
                    calls.remove(call)

    def _ways_of(
        self, task: Task, line: Line
    ) -> Iterator[tuple[Term, tuple[Use, ...], list[Value]]]:
        """Each duration that the line gives the task, with its uses and the values of its names."""
        bound = self.context.task_indices.get(task.name, [])
        if task.duration and task.duration.span == line.span:
            yield task.duration.least, task.possible_uses(), bound
        values = self.context.mode_values.get(task, [])
        for number, mode in enumerate(task.modes or ()):
            if mode.duration and mode.duration.span == line.span:
                own = values[number : number + 1]
                yield mode.duration.least, task.uses + mode.uses, [*own, *bound]

    def _may_last(self, length: Term, days: Call) -> bool:
        """False if the duration is too short to have come from that call."""
        count = days.arguments[0].value if isinstance(days.arguments[0], Constant) else 0
        if isinstance(count, str) or not isinstance(length, int):
            return True
        return (length + 1) * self.context.clock().seconds > count * DAY


def _is_part_time(resource: Resource) -> bool:
    spans = [span for line in resource.lines for x in line.hours for span in x.weekly]
    days = {start // DAY for start, _ in spans}
    return bool(spans) and sum(end - start for start, end in spans) < len(days) * DAY


def _cell_with_days(
    owner: Column | Declaration, habits: Habits, bound: list[Value]
) -> tuple[Span, str] | None:
    """The cell of a task's own row or key, or if it has none then any."""
    assert habits.cell_with_days is not None
    if isinstance(owner, Declaration):
        with suppress(Misuse):
            cells = [habits.cell_with_days(key_of(value)) for value in bound]
            cells.append(habits.cell_with_days(joint_key(bound)) if bound else habits[:2])
            return cells[0] if all(cells) else None
        return habits[:2]
    rows = [x for x in bound if type(x) is Member]
    rows += [x for row in rows for x in row.cells if type(x) is Member]
    for row in rows:
        if row.home.provenance and owner in row.home.provenance.declared.columns:
            return habits.cell_with_days(row.position)
    return habits[:2]


def _spans_in(node: Node) -> Iterator[tuple[Node | None, Node | Column]]:
    """The start and the end of each pair in a list, or a table's column of ends."""
    match node:
        case Name(meaning=Declaration(keyword="table") as table):
            times = [x for x in table.columns if scalar_type(x.type) not in (None, "text")]
            yield from [(None, times[1])] if len(times) == 2 else []
        case Name(meaning=Declaration(value=Node() as value)):
            yield from _spans_in(value)
        case syntax.Call(function=Name(meaning=Declaration(value=Node() as value))):
            yield from _spans_in(value)
        case syntax.Comprehension(item=Name(meaning=syntax.Local() as local), binders=binders):
            for own, collection in zip(binders.locals, binders.collections, strict=True):
                yield from _spans_in(collection) if own is local else ()
        case syntax.Comprehension():
            yield from _spans_in(node.item)
        case Operation(operator="tuple", operands=[start, end]):
            yield start, end
        case Operation(operator="subscript"):
            yield from _spans_in(node.operands[0])
        case Operation(operator="list" | "set" | "if"):
            for item in node.operands:
                yield from _spans_in(item)


def _date_text(node: Node) -> str | None:
    """Of a date that is written in the model."""
    if isinstance(node, Call) and node.function.text == "date" and node.arguments:
        node = node.arguments[0]
    return node.value if isinstance(node, Constant) and isinstance(node.value, str) else None


def _is_sum(node: Node) -> bool:
    return isinstance(node, Operation) and node.operator == "+"


def _reached(roots: Iterable[Node], is_deep: bool) -> Iterator[Node]:
    """The nodes that a value comes from; unless it `is_deep`, only through sums and choices."""
    pending, seen = list(roots), set()
    while pending:
        yield (node := pending.pop())
        if isinstance(node, Name) and isinstance(declared := node.meaning, Declaration):
            if declared.keyword in ("let", "def") and declared.value and declared not in seen:
                seen.add(declared)
                pending.append(declared.value)
        elif is_deep:
            pending += syntax.children(node)
        elif isinstance(node, Operation) and node.operator in (
            "if",
            "??",
            "negate",
            "..",
            "at least",
        ):
            pending += node.operands[node.operator == "if" :]
        elif isinstance(node, Operation) and node.operator == "subscript":
            pending.append(node.operands[0])
        elif isinstance(node, Operation) and node.operator == "+":
            # Adding a day to a date is one way to say its end.
            pending += node.operands * (not any(isinstance(x, Call) for x in node.operands))
        elif isinstance(node, Call) and node.function.text in (
            "ceil",
            "floor",
            "round",
            "min",
            "max",
        ):
            pending += node.arguments


def _expressions(checked: CheckedModel) -> list[Node]:
    """Those of the declarations, the rules and the objectives."""
    roots = [declared.value for declared in checked.declarations if declared.value]
    statements: list[syntax.Statement] = [*checked.rules, *checked.objectives]
    for statement in statements:
        statements += statement.body if isinstance(statement, syntax.Loop) else []
        roots += [statement.value] if isinstance(statement, syntax.Directive) else []
    return roots


def _compared_with_ends(checked: CheckedModel) -> Iterator[Node]:
    for node in walk(*_expressions(checked)):
        is_sum = _is_sum(node)
        parts = syntax.children(node)
        if (is_sum or isinstance(node, syntax.Compare)) and _has_end(parts, is_deep=False):
            yield from [node] if is_sum else parts
        elif isinstance(node, Call) and node.function.meaning and _has_end(parts[:1], is_deep=True):
            yield from node.arguments


def _has_end(roots: list[Node], is_deep: bool) -> bool:
    return any(isinstance(x, Attribute) and x.name == "end" for x in _reached(roots, is_deep))

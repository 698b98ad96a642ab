"""Warns where the model's use of a time in the data suggests that another one was meant."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from csl.compiler.grounding.context import Context, Habits
from csl.data.times import WORKING_DAY_FIX
from csl.dsl import syntax
from csl.dsl.checked import CheckedModel
from csl.dsl.syntax import Attribute, Call, Declaration, Line, Name, Node, Operation, lines_of, walk
from csl.model.clock import DAY, Clock
from csl.model.flat import Task

_DUE_FIX = """for the end of the day, declare it as in 'due: time at "24:00"'; "00:00" keeps it"""


def warn_of_time_slips(
    context: Context, checked: CheckedModel, tasks: dict[Declaration, list[Task]]
) -> None:
    slips, clock = _Slips(context), context.model.clock
    lines = [line for declared in checked.declarations for line in lines_of(declared)]
    slips.warn_of_units([x.operands[0] for x in lines if x.keyword in ("duration", "setup")], clock)
    if clock is None or clock.seconds >= DAY:
        return
    for declared, own in tasks.items():
        slips.warn_of_days([x for x in lines_of(declared) if x.keyword == "duration"], own)
    limits = [x.operands[-1] for x in lines if x.keyword in ("deadline", "window")]
    for habits in slips.habits_in([*limits, *_compared_with_ends(checked)], is_deep=False):
        if habits.has_dates_alone:
            message = (
                f"{habits.subject} has no time of day, so it is due at 00:00, as that day begins"
            )
            context.diagnostics.warn(message, habits.span, _DUE_FIX)


class _Slips:
    def __init__(self, context: Context) -> None:
        self.diagnostics = context.diagnostics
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

    def warn_of_days(self, lines: list[Line], tasks: list[Task]) -> None:
        roots = [line.operands[0] for line in lines]
        places = [
            (x.span, x.subject, WORKING_DAY_FIX)
            for x in self.habits_in(roots, True)
            if x.counts_days
        ]
        places += [
            (node.span, node.span.text, "for working days, count their hours, as in hours(2 * 8)")
            for node in _reached(roots, is_deep=True)
            if isinstance(node, Call) and node.function.text == "days" and not node.function.meaning
        ]
        resources = (x for task in (tasks if places else ()) for x in task.possible_resources())
        for resource in dict.fromkeys(resources):
            spans = [span for line in resource.lines for x in line.hours for span in x.weekly]
            days = {start // DAY for start, _ in spans}
            if spans and sum(end - start for start, end in spans) < len(days) * DAY:
                for span, subject, fix in places:
                    message = f"{subject} has days of 24 h, and {resource.name} is open for less"
                    self.diagnostics.warn(message, span, fix)
                return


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


def _compared_with_ends(checked: CheckedModel) -> Iterator[Node]:
    roots = [declared.value for declared in checked.declarations if declared.value]
    statements: list[syntax.Statement] = [*checked.rules, *checked.objectives]
    for statement in statements:
        statements += statement.body if isinstance(statement, syntax.Loop) else []
        roots += [statement.value] if isinstance(statement, syntax.Directive) else []
    for node in walk(*roots):
        is_sum = isinstance(node, Operation) and node.operator == "+"
        parts = syntax.children(node)
        if (is_sum or isinstance(node, syntax.Compare)) and _has_end(parts, is_deep=False):
            yield from [node] if is_sum else parts
        elif isinstance(node, Call) and node.function.meaning and _has_end(parts[:1], is_deep=True):
            yield from node.arguments


def _has_end(roots: list[Node], is_deep: bool) -> bool:
    return any(isinstance(x, Attribute) and x.name == "end" for x in _reached(roots, is_deep))

"""Fills in the lines of tasks, once every declaration exists."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable
from typing import TypeVar

from csl.compiler import algebra
from csl.compiler.grounding.blocks import Action, Blocks
from csl.compiler.grounding.conversions import as_amount, as_task, as_whole, ends_of
from csl.compiler.grounding.evaluator import Evaluator
from csl.compiler.grounding.families import Families
from csl.compiler.grounding.functions import spread
from csl.compiler.grounding.values import Choice, Key, Value, unexpected
from csl.dsl.syntax import Declaration, Line
from csl.model.diagnostics import ModelError
from csl.model.expressions import TaskValue, Term, Truth
from csl.model.flat import (
    Change,
    Duration,
    Limit,
    Mode,
    Origin,
    Resource,
    Rule,
    Stock,
    Task,
    Use,
    Window,
)
from csl.model.source import Span

Holder = TypeVar("Holder", Resource, Stock)


class TaskBodies:
    def __init__(self, evaluator: Evaluator, families: Families) -> None:
        self.evaluator = evaluator
        self.context = evaluator.context
        self.families = families
        self.windows: dict[Task, list[tuple[Term, Term, Span]]] = {}
        self.modes_filled: Counter[Task] = Counter()

    def fill(self, declared: Declaration, tasks: dict[Key, Task]) -> None:
        obligations = self.context.obligations
        for task, actions in Blocks(self.evaluator, self._task_line).each(declared, tasks):
            mark = len(obligations)
            for action in actions:
                action(task)
            if len(obligations) > mark:
                self.context.guard_since(mark, algebra.presence(task))
        for task in tasks.values():
            _check_duration(task)
            if task in self.windows:
                self._settle_windows(task, self.windows.pop(task))

    def _task_line(self, line: Line) -> Action[Task] | None:
        match line.keyword:
            case "optional":
                return None
            case "mode":
                return self._modes(line)
            case "window" | "release" | "deadline":
                return self._limit(line)
            case "pauses" | "preemptive":
                return lambda task: setattr(task, line.keyword, True)
            case "spans":
                return self._spans(line)
            case "family":
                return self._family(line)
        return self._work_line(line)

    def _work_line(self, line: Line) -> Action[Task | Mode]:
        """The lines that a mode may hold too."""
        if line.keyword == "duration":
            return self._duration(line)
        *written, subject = line.operands
        amount = self.evaluator.converted(written[0], as_amount) if written else lambda: 1
        if line.keyword == "uses one of":
            resources = self.evaluator.converted(subject, _resource_list)

            def use_one(holder: Task | Mode) -> None:
                holder.uses += (Use(resources(), amount(), line.span),)

            return use_one
        is_use = line.keyword == "uses"
        options = self.evaluator.converted(
            subject, _options(Resource) if is_use else _options(Stock)
        )

        def run(holder: Task | Mode) -> None:
            full = amount()
            for target, picked in options():
                share = full if picked is True else algebra.times(picked, full)
                if is_use and share != 0:
                    holder.uses += (Use((target,), share, line.span),)
                elif share != 0:
                    holder.changes += (Change(target, share, line.keyword == "produces"),)

        return run

    def _duration(self, line: Line) -> Action[Task | Mode]:
        def as_duration(value: Value) -> Duration:
            if type(value) is not int and (ends := ends_of(value)):
                return Duration(as_amount(ends[0]), as_whole(ends[1]), line.span)
            exact = as_amount(value)
            return Duration(exact, exact, line.span)

        duration = self.evaluator.converted(line.operands[0], as_duration)

        def run(holder: Task | Mode) -> None:
            if holder.duration:
                fix = f"keep this or the one at {holder.duration.span.place}"
                raise ModelError("the duration is given twice", line.span, fix)
            holder.duration = duration()

        return run

    def _modes(self, line: Line) -> Action[Task]:
        actions = Blocks(self.evaluator, self._work_line).compile(line.lines)
        bindings = self.evaluator.bindings(line.binders) if line.binders else lambda: iter([None])
        obligations = self.context.obligations

        def run(task: Task) -> None:
            assert task.modes is not None
            for _ in bindings():
                position, mark = self.modes_filled[task], len(obligations)
                self.modes_filled[task] += 1
                for action in actions:
                    action(task.modes[position])
                if len(obligations) > mark:
                    self.context.guard_since(mark, algebra.in_mode(task, position))

        return run

    def _limit(self, line: Line) -> Action[Task]:
        times = [self.evaluator.converted(node, as_whole) for node in line.operands]

        def run(task: Task) -> None:
            time = times[0]()
            if line.keyword == "window":
                self.windows.setdefault(task, []).append((time, times[1](), line.span))
            elif not isinstance(time, int):
                part, relation = ("start", ">=") if line.keyword == "release" else ("end", "<=")
                moment = TaskValue(task, part)
                self._require(task, algebra.compare(moment, relation, time), line.span)
            else:
                task.limits += (Limit(line.keyword == "deadline", time, line.span),)
                task.release = max([0, *(x.time for x in task.limits if not x.is_deadline)])
                task.deadline = min((x.time for x in task.limits if x.is_deadline), default=None)

        return run

    def _settle_windows(self, task: Task, windows: list[tuple[Term, Term, Span]]) -> None:
        fixed = [
            Window(a, b, s) for a, b, s in windows if isinstance(a, int) and isinstance(b, int)
        ]
        if len(fixed) == len(windows):
            task.windows = tuple(fixed)
            return
        start, end = TaskValue(task, "start"), TaskValue(task, "end")
        inside = [
            algebra.all_of(
                (algebra.compare(opens, "<=", start), algebra.compare(end, "<=", closes))
            )
            for opens, closes, _ in windows
        ]
        self._require(task, algebra.any_of(inside), windows[0][2])

    def _require(self, task: Task, holds: Truth, span: Span) -> None:
        rule = algebra.implies(algebra.presence(task), holds)
        self.context.model.rules.append(Rule(rule, Origin(span, None, ("task",)), (task.name,)))

    def _spans(self, line: Line) -> Action[Task]:
        parts = self.evaluator.converted(
            line.operands[0], lambda v: list(map(as_task, spread([v])))
        )

        def run(task: Task) -> None:
            task.spans = list(dict.fromkeys([*(task.spans or ()), *parts()]))

        return run

    def _family(self, line: Line) -> Action[Task]:
        family = self.evaluator.converted(line.operands[0], self.families.encode)

        def run(task: Task) -> None:
            if task.family is not None:
                raise ModelError("the family is given twice", line.span, "keep one")
            task.family, self.families.possible[task] = family()

        return run


def _options(kind: type[Holder]) -> Callable[[Value], list[tuple[Holder, Truth]]]:
    """Each resource or stock that an expression may pick, with the condition for picking it."""

    def convert(value: Value) -> list[tuple[Holder, Truth]]:
        if type(value) is kind:
            return [(value, True)]
        if type(value) is not Choice:
            raise unexpected(value, f"a {kind.__name__.lower()}")
        codes: dict[Holder, list[int]] = {}
        for code, option in value.options.items():
            codes.setdefault(convert(option)[0][0], []).append(code)
        return [(target, algebra.among(value.index, picks)) for target, picks in codes.items()]

    return convert


def _resource_list(value: Value) -> tuple[Resource, ...]:
    items = spread([value])
    for item in items:
        if not isinstance(item, Resource):
            raise unexpected(item, "a constant resource" if type(item) is Choice else "a resource")
    return tuple(dict.fromkeys(items))


def _check_duration(task: Task) -> None:
    written = task.durations()
    if task.spans is not None:
        if written:
            message = f"task {task.name} spans others, so it has no duration of its own"
            raise ModelError(message, written[0].span, "remove this line")
        if task.pauses or task.preemptive:
            message = f"task {task.name} spans others, so it cannot pause or be preempted"
            raise ModelError(message, task.span, "put that line in the tasks that it spans")
        return
    if task.pauses and task.preemptive:
        message = f"task {task.name} both pauses and is preemptive"
        raise ModelError(message, task.span, "keep one; a preemptive task can stop for breaks too")
    for mode in task.modes or ():
        if task.duration and mode.duration:
            message = f"task {task.name} has a duration of its own, and one in mode {mode.label}"
            raise ModelError(message, mode.duration.span, "keep one of the two")
        if not (task.duration or mode.duration):
            message = f"mode {mode.label} of task {task.name} has no duration"
            raise ModelError(message, task.span, "add a 'duration' line to the mode or the task")
    if task.modes is None and not written:
        fix = "add a line such as 'duration 3' between braces"
        raise ModelError(f"task {task.name} has no duration", task.span, fix)


def check_span_cycles(tasks: list[Task]) -> None:
    settled: set[Task] = set()

    def visit(task: Task, path: dict[Task, None]) -> None:
        if task in path:
            raise ModelError(f"cycle: task {task.name} spans itself", task.span)
        if task.spans and task not in settled:
            path[task] = None
            for part in task.spans:
                visit(part, path)
            settled.add(path.popitem()[0])

    for task in tasks:
        if task.spans:
            visit(task, {})

"""Fills in the lines of tasks, once every declaration exists."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Sequence
from functools import lru_cache, partial
from typing import TypeVar

from csl.compiler import algebra
from csl.compiler.grounding.blocks import Action, Blocks
from csl.compiler.grounding.calendar_lines import hours_of, quota_line, spans_of
from csl.compiler.grounding.context import Thunk
from csl.compiler.grounding.conversions import as_amount, as_integer, as_task, as_whole, ends_of
from csl.compiler.grounding.evaluator import Evaluator
from csl.compiler.grounding.functions import spread
from csl.compiler.grounding.task_checks import check_duration, spread_of
from csl.compiler.grounding.values import (
    AtLeast,
    Choice,
    Key,
    Misuse,
    Obligation,
    Value,
    unexpected,
)
from csl.dsl.syntax import Declaration, Line, Local, Name, Node, locals_in
from csl.model.diagnostics import ModelError
from csl.model.expressions import TaskValue, Term, Truth
from csl.model.flat import (
    NO_FAMILY,
    Change,
    Duration,
    Hours,
    Limit,
    Mode,
    Origin,
    PieceLengths,
    Resource,
    Rule,
    Stock,
    Task,
    Use,
    Window,
)
from csl.model.source import Span

Holder = TypeVar("Holder", Resource, Stock)


class ModeLoop:
    """Evaluates once for all the modes of a `mode` line what is the same in each of them."""

    def __init__(self, line: Line, obligations: Sequence[Obligation]) -> None:
        self._bound = _names_bound(line)
        self._obligations = obligations
        self._known: dict[Thunk, Value] = {}

    def restart(self) -> None:
        self._known.clear()

    def hoisted(self, node: Node, thunk: Thunk) -> Thunk:
        if not self._bound.isdisjoint(locals_in(node)):
            return thunk
        return _remembered(thunk, self._known, self._obligations)


def _remembered(
    thunk: Thunk, known: dict[Thunk, Value], obligations: Sequence[Obligation]
) -> Thunk:
    """Keeps a constant amount or a tuple of resources in `known`, and so works it out once."""

    def once() -> Value:
        if thunk in known:
            return known[thunk]
        mark, value = len(obligations), thunk()
        # An obligation is guarded by its task or mode, so each has to raise its own.
        if type(value) in (int, tuple) and len(obligations) == mark:
            known[thunk] = value
        return value

    return once


def _names_bound(line: Line) -> set[Local]:
    """By the line, and by the loops within it."""
    return set(line.binders.locals if line.binders else ()).union(*map(_names_bound, line.lines))


class TaskBodies:
    def __init__(self, evaluator: Evaluator) -> None:
        self.evaluator = evaluator
        self.context = evaluator.context
        self.windows: dict[Task, list[tuple[Term, Term, Span]]] = {}
        self._window_lines: dict[Task, Span] = {}  # that list spans, of which there may be none
        self.modes_filled: Counter[Task] = Counter()
        self.producers: dict[Stock, Span] = {}
        self.hours: dict[Task, tuple[Hours, ...]] = {}  # of the tasks' own `open` lines

    def name_families(self, declared: Declaration, tasks: dict[Key, Task]) -> None:
        """These lines come apart from the rest, since other declarations may read them."""
        self._run(Blocks(self.evaluator, self._family), declared, tasks)

    def fill(self, declared: Declaration, tasks: dict[Key, Task]) -> None:
        self._run(Blocks(self.evaluator, self._task_line), declared, tasks)
        for task in tasks.values():
            check_duration(task)
            if task in self.windows:
                self._settle_windows(task, self.windows.pop(task))

    def _run(self, blocks: Blocks[Task], declared: Declaration, tasks: dict[Key, Task]) -> None:
        obligations = self.context.obligations
        for task, actions in blocks.each(declared, tasks):
            mark = len(obligations)
            for action in actions:
                action(task)
            if len(obligations) > mark:
                self.context.guard_since(mark, algebra.presence(task))

    def _task_line(self, line: Line) -> Action[Task] | None:
        match line.keyword:
            case "optional" | "family":
                return None
            case "mode":
                return self._modes(line)
            case "window" if len(line.operands) == 1:
                return self._windows(line)
            case "open":
                return self._open(line)
            case "at most":
                return quota_line(self.evaluator, line)
            case "pauses when":
                return _pause_when_short
            case "window" | "release" | "deadline":
                return self._limit(line)
            case "pauses" | "preemptive":
                return lambda task: setattr(task, line.keyword, True)
            case "spans":
                return self._spans(line)
            case "piece":
                return self._piece(line)
        return self.work_line(line)

    def work_line(self, line: Line, modes: ModeLoop | None = None) -> Action[Task | Mode]:
        """The lines that a mode may hold too, and those of them that an action may."""
        if line.keyword == "duration":
            return self._duration(line)
        *written, subject = line.operands
        convert = as_amount if line.keyword == "uses out" else self.context.amounts.unsigned
        amount = self.evaluator.converted(written[0], convert) if written else lambda: 1
        if written and modes:
            amount = modes.hoisted(written[0], amount)
        if line.keyword in ("uses one of", "uses any"):
            takes_turns = line.keyword == "uses any"
            resources = self.evaluator.converted(subject, _resource_list)
            if isinstance(subject, Name) and isinstance(subject.meaning, Declaration):
                resources = _remembered(resources, {}, self.context.obligations)
            elif modes:
                resources = modes.hoisted(subject, resources)

            def use_one(holder: Task | Mode) -> None:
                holder.uses += (Use(resources(), amount(), line.span, None, takes_turns),)

            return use_one
        if line.keyword == "uses out":
            return self._use_several(line.span, amount, subject)
        is_use = line.keyword == "uses"
        options = self.evaluator.converted(
            subject, _options(Resource) if is_use else _options(Stock)
        )
        produces = line.keyword not in ("uses", "consumes")

        # Many tasks and modes say the same, and share one entry.
        @lru_cache(maxsize=None, typed=True)
        def entry(target: Value, share: Term) -> tuple[Value]:
            if is_use:
                return (Use((target,), share, line.span),)
            return (Change(target, share, produces),)

        def run(holder: Task | Mode) -> None:
            full = amount()
            for target, picked in options():
                share = full if picked is True else algebra.times(picked, full)
                if is_use and share != 0:
                    holder.uses += entry(target, share)
                elif share != 0:
                    holder.changes += entry(target, share)
                    if produces:
                        self._note_supply(target, line)

        return run

    def _use_several(self, span: Span, number: Thunk, subject: Node) -> Action[Task | Mode]:
        resources = self.evaluator.converted(subject, _resource_list)

        def run(holder: Task | Mode) -> None:
            wanted, options = number(), resources()
            if type(wanted) is int and wanted == len(options):
                holder.uses += tuple(Use((option,), 1, span) for option in options)
            elif wanted != 0:
                holder.uses += (Use(options, 1, span, None if wanted == 1 else wanted),)

        return run

    def _note_supply(self, stock: Stock, line: Line) -> None:
        other = self.producers.setdefault(stock, line.span)
        if other is not line.span and stock.is_refilled != (line.keyword == "refills"):
            message = f"stock {stock.name} is both refilled and produced, here and at {other.place}"
            raise ModelError(message, line.span, "use only 'refills' or only 'produces' on it")
        stock.is_refilled = line.keyword == "refills"

    def _duration(self, line: Line) -> Action[Task | Mode]:
        def as_duration(value: Value) -> Duration:
            if type(value) is AtLeast:
                return Duration(as_amount(value.low), None, line.span)
            if type(value) is not int and (ends := ends_of(value)):
                return Duration(as_amount(ends[0]), as_whole(ends[1]), line.span)
            exact = as_amount(value)
            return Duration(exact, exact, line.span)

        duration = self.evaluator.converted(line.operands[0], as_duration)
        varied = line.operands[1:] and self.evaluator.applying(
            lambda planned, ends: spread_of(as_duration(planned), ends),
            line.operands[1],
            line.operands,
        )

        def run(holder: Task | Mode) -> None:
            if holder.duration:
                fix = f"keep this or the one at {holder.duration.span.place}"
                raise ModelError("the duration is given twice", line.span, fix)
            holder.duration, holder.varies = duration(), varied() if varied else None

        return run

    def _piece(self, line: Line) -> Action[Task]:
        def as_lengths(value: Value) -> PieceLengths:
            low, high = (
                (value.low, None) if type(value) is AtLeast else ends_of(value) or (value,) * 2
            )
            least, most = (
                max(1, as_integer(as_amount(low))),
                None if high is None else as_integer(high),
            )
            if most is not None and most < least:
                raise Misuse("no piece can have such a length", "write it as in 'piece 2..4'")
            return PieceLengths(least, most, line.span)

        lengths = self.evaluator.converted(line.operands[0], as_lengths)

        def run(task: Task) -> None:
            if task.piece:
                fix = f"keep this or the one at {task.piece.span.place}"
                raise ModelError("the length of a piece is given twice", line.span, fix)
            task.piece, task.preemptive = lengths(), True

        return run

    def _modes(self, line: Line) -> Action[Task]:
        obligations = self.context.obligations
        loop = ModeLoop(line, obligations)
        actions = Blocks(self.evaluator, partial(self.work_line, modes=loop)).compile(line.lines)
        bindings = self.evaluator.bindings(line.binders) if line.binders else lambda: iter([None])

        def run(task: Task) -> None:
            assert task.modes is not None
            loop.restart()
            position = self.modes_filled[task]
            for _ in bindings():
                mode, mark = task.modes[position], len(obligations)
                for action in actions:
                    action(mode)
                if len(obligations) > mark:
                    self.context.guard_since(mark, algebra.in_mode(task, position))
                position += 1
            self.modes_filled[task] = position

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
                task.add_limit(Limit(line.keyword == "deadline", time, line.span))

        return run

    def _windows(self, line: Line) -> Action[Task]:
        spans = spans_of(self.evaluator, line.operands)

        def run(task: Task) -> None:
            self.windows.setdefault(task, []).extend((a, b, line.span) for a, b in spans())
            self._window_lines[task] = line.span

        return run

    def _open(self, line: Line) -> Action[Task]:
        hours = hours_of(self.evaluator, line)

        def run(task: Task) -> None:
            self.hours[task] = (*self.hours.get(task, ()), hours())

        return run

    def _settle_windows(self, task: Task, windows: list[tuple[Term, Term, Span]]) -> None:
        windows = windows or [(0, -1, self._window_lines[task])]  # in which nothing fits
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

    def _family(self, line: Line) -> Action[Task] | None:
        if line.keyword != "family":
            return None
        family = self.evaluator.converted(line.operands[0], self.context.families.encode)

        def run(task: Task) -> None:
            if task.families[0] != NO_FAMILY:
                raise ModelError("the family is given twice", line.span, "keep one")
            task.family, task.families = family()

        return run


def _pause_when_short(task: Task) -> None:
    task.pauses = task.pauses_when_short = True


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

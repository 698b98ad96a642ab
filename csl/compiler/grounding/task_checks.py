"""What must hold of tasks and stocks once all their lines are known."""

from __future__ import annotations

from csl.compiler.grounding.conversions import as_integer, ends_of
from csl.compiler.grounding.values import Misuse, Value
from csl.model.diagnostics import ModelError
from csl.model.expressions import Expr
from csl.model.flat import Duration, Spread, Stock, Task


def spread_of(duration: Duration, written: Value) -> Spread | None:
    """None if the range leaves nothing uncertain."""
    planned = duration.least
    if not isinstance(planned, int) or planned != duration.most:
        fix = "plan on one number, as in 'duration 5 varies 4..9', or give each choice a mode"
        raise Misuse("this duration is a decision, so it cannot vary", fix)
    if not (ends := ends_of(written)):
        raise Misuse("'varies' takes a range", "write it as in 'duration 5 varies 4..9'")
    shortest, longest = map(as_integer, ends)
    if shortest < 0:
        raise Misuse(
            "a duration must not be negative", f"write 'varies 0..{max(longest, planned)}'"
        )
    if not shortest <= planned <= longest:
        wider = f"{min(shortest, longest, planned)}..{max(shortest, longest, planned)}"
        message = f"the range {shortest}..{longest} leaves out the planned duration, {planned}"
        raise Misuse(message, f"widen it to {wider}, or plan on a value within it")
    return Spread(shortest, longest) if shortest < longest else None


def check_duration(task: Task) -> None:
    written = task.durations()
    if task.spans is not None:
        if written:
            message = f"task {task.name} spans others, so it has no duration of its own"
            raise ModelError(message, written[0].span, "remove this line")
        if task.takes_turns():
            message = f"task {task.name} spans others, so nobody can take turns at it"
            raise ModelError(message, task.span, "put 'uses any of' in the tasks that it spans")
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


def check_refills(stock: Stock) -> None:
    for receipt in stock.receipts if stock.is_refilled else ():
        if isinstance(receipt.amount, Expr) or receipt.amount > 0:
            message = f"stock {stock.name} is refilled, so it can receive only a negative constant"
            raise ModelError(message, receipt.span, "use 'produces' in place of 'refills'")
    if stock.is_refilled and stock.highest is None:
        message = f"stock {stock.name} is refilled, but has no top to rise to"
        raise ModelError(message, stock.span, "give it a line such as 'level 0..100'")

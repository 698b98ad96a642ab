"""Carries solutions between a model as it is written and what facts leave of it."""

from __future__ import annotations

from collections.abc import Iterator

from csl.compiler.calendars import merged
from csl.compiler.placement import held_in
from csl.model.diagnostics import Diagnostic
from csl.model.flat import FlatModel, Task
from csl.model.record import replaced
from csl.model.solution import Facts, Result, ScheduledTask, Solution
from csl.model.working_time import Spans
from csl.solving.saved.history import History
from csl.solving.saved.remainder import Remainder


class Past:
    """`model` is what is left of the `written` one. `values` are those of the old solution.

    `warnings` say what the facts have broken, and `term` gives a written term as one of `model`.
    """

    def __init__(self, written: FlatModel, facts: Facts, values: Solution) -> None:
        self._history, self.facts = History(written, facts, values), facts
        remainder = Remainder(self._history)
        self.model, self.term = remainder.model, remainder.term
        self.warnings = self._history.warnings

    def show(self, result: Result) -> None:
        """Turns a result of `model` into one of the written model."""
        result.tasks = tasks = self._shown(result)
        is_open = tasks.keys() - (self.facts.done.keys() - self.facts.remaining.keys())
        result.slack = {name: slack for name, slack in result.slack.items() if name in is_open}
        result.critical_path = [name for name in result.critical_path if name in tasks]

    def _shown(self, solution: Solution) -> dict[str, ScheduledTask]:
        history = self._history
        tasks = {task.name: solution.tasks[task.name] for task in history.model.tasks}
        for task, done in history.done.items():
            tasks[task.name] = (
                _joined(task, done, tasks[task.name]) if task in history.running else done
            )
        return tasks

    def hidden(self, solution: Solution) -> Solution:
        """A solution of the written model, or part of one, as one of `model`."""
        history = self._history
        tasks, rest = dict(solution.tasks), {task.name: task for task in self.model.tasks}
        for task, done in history.done.items():
            if task in history.running:
                at = solution.tasks.get(task.name)
                tasks[task.name] = self._what_is_left(rest[task.name], done, at)
            else:
                held = {
                    x.name: x.stated(n)
                    for x, n in held_in(rest[task.name], ScheduledTask(True)).items()
                }
                tasks[task.name] = ScheduledTask(True, done.start, done.end, None, held)
        for task, beginning in history.beginnings.items():
            start = history.done[task].start
            tasks[beginning.name] = ScheduledTask(True, start, start)
        works = [x for x in solution.changeovers if x.before not in self.facts.done]
        return replaced(solution, tasks=tasks, changeovers=works, facts=None)

    def _what_is_left(
        self, rest: Task, done: ScheduledTask, at: ScheduledTask | None
    ) -> ScheduledTask:
        now, work = self._history.now, self.facts.remaining[rest.name]
        spans = at.pieces or [(at.start or 0, at.end or 0)] if at and at.present else []
        pieces = [(max(a, now), b) for a, b in spans if b > now] or [(now, now + work)]
        turns = at and at.turns and [(x, max(a, now), b) for x, a, b in at.turns if b > now]
        left = ScheduledTask(
            True, pieces[0][0], pieces[-1][1], None, done.uses, None, turns or None
        )
        left.pieces = pieces if rest.may_stop() or pieces[1:] else None
        left.work = work if rest.duration and rest.duration.workload else None
        return left

    def departures(self, solution: Solution) -> Iterator[Diagnostic]:
        """Where a solution of the written model differs from the facts."""
        hidden = self._shown(self.hidden(replaced(solution, tasks=self._with_all(solution))))
        for task in self._history.done:
            at, fact = solution.tasks.get(task.name) or ScheduledTask(False), hidden[task.name]
            if (at.start, at.end, str(at.mode)) != (fact.start, fact.end, str(fact.mode)) or (
                at.uses and at.uses != fact.uses
            ):
                message = f"{task.name} differs from the facts that the solution was saved with"
                yield Diagnostic(message, task.span, None, "broken")

    def _with_all(self, solution: Solution) -> dict[str, ScheduledTask]:
        return {x.name: ScheduledTask(False) for x in self._history.model.tasks} | solution.tasks


def _joined(task: Task, done: ScheduledTask, rest: ScheduledTask) -> ScheduledTask:
    def spans(at: ScheduledTask) -> Spans:
        return [(at.start or 0, at.end or 0)] if at.pieces is None else at.pieces

    pieces = merged(x for x in (*spans(done), *spans(rest)) if x[0] < x[1])
    at = replaced(done, end=rest.end)
    at.pieces = pieces if task.may_stop() or pieces != [(at.start, at.end)] else None
    if rest.turns is not None:
        at.turns = []
        for name, start, end in (*(done.turns or ()), *rest.turns):
            goes_on = at.turns and at.turns[-1][0] == name and at.turns[-1][2] == start
            at.turns.append((name, at.turns.pop()[1] if goes_on else start, end))
    at.work = None if rest.work is None else (done.work or 0) + rest.work
    return at

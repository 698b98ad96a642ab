"""A schedule that is edited by hand, on a model that has been grounded once."""

from __future__ import annotations

from collections.abc import Collection, Iterable

from csl.compiler.calendars import repainted
from csl.compiler.mentions import nodes_in, tasks_in
from csl.compiler.normal.copying import decided_quantities
from csl.data.cells import BadCell, to_number
from csl.model.clock import time_text
from csl.model.diagnostics import Diagnostic, ModelError
from csl.model.expressions import Makespan
from csl.model.flat import CapacityLine, FlatModel, Resource, Task, Window
from csl.model.limits import Deadline
from csl.model.numbers import simplest
from csl.model.record import fields_of, replaced
from csl.model.solution import Result, ScheduledTask, Solution
from csl.model.source import Span
from csl.solving.analysis.findings import broken_in
from csl.solving.saved.adapting import adapted, with_known_modes
from csl.solving.saved.changes import note_changes
from csl.solving.saved.facts import choices_of
from csl.solving.saved.naming import Naming
from csl.solving.saved.past import Past
from csl.solving.saved.pins import pins_given, time_given
from csl.solving.timetable.loads import Obstacle
from csl.solving.timetable.pushing import Pushing, solution_in
from csl.solving.timetable.timetable import Timetable
from csl.solving.timetable.ways import Way
from csl.verify.verifier import Verdict, verify

_EDITED = Span.named("the live plan")


class Editor:
    """`solution` is of the `written` model, whose calendars and windows it changes in place.

    An edit pushes what is in its way later. If that leaves the solution invalid, `faults` says why.
    """

    def __init__(self, written: FlatModel, solution: Solution) -> None:
        self.written, self.solution = written, solution
        self.pins: dict[str, object] = {
            name: None
            for name in solution.pins
            if name in solution.tasks or name in solution.values
        }
        self.faults: list[Diagnostic] = []
        self._tasks = Naming((task.name for task in written.tasks), "task")
        self._windows: dict[Task, tuple[Window, ...]] = {}  # as they were written
        self._load()

    def _load(self) -> None:
        facts = self.solution.facts
        self._past = past = Past(self.written, facts, self.solution) if facts else None
        self._model = model = past.model if past else self.written
        self._named = {task.name: task for task in model.tasks}
        self._timetable = Timetable(model, past.hidden(self.solution) if past else self.solution)
        quantities = decided_quantities(model)
        reads_makespan = any(type(x) is Makespan for x in nodes_in(quantities, set()))
        self._has_own_lines = not (reads_makespan or any(tasks_in(quantities, set())))

    def adopt(self, solution: Solution) -> None:
        """Goes on from a valid solution."""
        self.solution, self.faults = _plain(solution), []
        self._load()

    def mend(self) -> Result:
        """Pushes every task that does not fit where it is, and adds those that are missing."""
        if not (verdict := self._verdict((), None)).violations:
            return self._result((), verdict)
        placed, pushing = self._timetable.reading.placements, self._pushing({})
        pushing.settle(x for x in self._model.tasks if x in placed or not x.optional)
        return self._result(pushing.changed, self._verdict(pushing.changed, None))

    def move(self, name: str, start: object, mode: object, uses: Collection[str]) -> Result:
        """Raises an error, and changes nothing, if pushing cannot make room for it."""
        task, timetable = self._named[self._tasks.one(name)], self._timetable
        time, old = time_given(start, self.written.clock, "the start"), timetable.at(task)
        self._check_movable(task, old, time)
        way, pushing = self._way(task, old, mode, uses), self._pushing({task: time})
        found = timetable.fit(way, time, lambda _: False, ())
        if isinstance(found, Obstacle) and found.reason == "closed" and found.on:
            when = time_text(found.time, self.written.clock)
            raise ModelError(f"{task.name} cannot go there: {found.on} is closed at {when}")
        pushing.rebook(way)
        pushing.settle([task])
        is_local = self._has_own_lines and not self.faults
        verdict = self._verdict(
            pushing.changed, self._with_wholes(pushing.changed) if is_local else None
        )
        if verdict.violations:
            pushing.undo()
            message, span, *_ = verdict.violations[0]
            raise ModelError(f"{task.name} cannot go there: {message}", span)
        if task.name in self.pins:
            self.pins[task.name] = None
        return self._result(pushing.changed, verdict)

    def _check_movable(self, task: Task, old: ScheduledTask, time: int) -> None:
        now, facts = self.solution.now, self.solution.facts
        if task.spans is not None:
            raise ModelError(f"{task.name} only spans other tasks", task.span, "move one of those")
        if (facts and task.name in facts.done) or (old.present and (old.start or 0) < (now or 0)):
            raise ModelError(f"{task.name} has started, and stays where it is", task.span)
        if time < (now or 0):
            raise ModelError(f"{task.name} cannot go there: that is in the past", task.span)

    def _way(self, task: Task, old: ScheduledTask, mode: object, uses: Collection[str]) -> Way:
        planned = choices_of(task, old, mode, list(uses), lambda _: task.span)
        return self._timetable.way(task, replaced(planned, start=old.start or 0, end=old.end or 0))

    def pin(self, name: str, value: object) -> Result:
        [pin] = pins_given({name: value}, self.written, self.solution)
        if isinstance(pin.value, ScheduledTask) and value is not None:
            result = self.move(pin.name, value, None, ())
        elif not isinstance(pin.value, ScheduledTask) and value is not None:
            self.solution = replaced(
                self.solution, values=self.solution.values | {pin.name: pin.value}
            )
            self._load()
            result = self.mend()
        else:
            result = self._result((), self._verdict((), None if self.faults else ()))
        self.pins[pin.name] = None
        result.pins = self.solution.pins = list(self.pins)
        return result

    def unpin(self, name: str) -> None:
        del self.pins[Naming(self.pins, "pin of").one(name)]
        self.solution = replaced(self.solution, pins=list(self.pins))

    def set_capacity(self, name: str, capacity: object, start: object, end: object) -> Result:
        resources = {resource.name: resource for resource in self.written.declared_resources()}
        resource = resources[Naming(resources, "resource").one(name)]
        amount, spans = self._capacity_of(resource, capacity), [self._span(start, end)]
        resource.lines = [*resource.lines, CapacityLine(amount, _EDITED, spans)]
        resource.periods = repainted(resource.periods, spans, amount)
        self.written.with_clock_end = None  # which would ground the model without this
        self._load()
        return self.mend()

    def _capacity_of(self, resource: Resource, capacity: object) -> int:
        try:
            amount = simplest(to_number(capacity) * resource.one)
        except BadCell as bad:
            raise ModelError(f"the capacity: {bad.problem}", None, bad.fix) from None
        fix = "change it in the model or its data, and open the plan again"
        if amount < 0 or not isinstance(amount, int):
            raise ModelError(f"{resource.name} cannot have capacity {capacity}", resource.span)
        if resource.is_read:
            raise ModelError(
                f"an expression reads the calendar of {resource.name}", resource.span, fix
            )
        if resource.changeovers and not resource.changeovers.sharing and amount > resource.one:
            raise ModelError(
                f"{resource.name} has changeovers, so its capacity is at most 1", resource.span
            )
        return amount

    def set_window(self, name: str, start: object, end: object) -> Result:
        task = next(x for x in self.written.tasks if x.name == self._tasks.one(name))
        written = self._windows.setdefault(task, task.windows)
        is_reset = start is None and end is None
        first, last = self._span(0 if start is None else start, end) if not is_reset else (0, 0)
        task.windows = written if is_reset else (Window(first, last, _EDITED),)
        self.written.with_clock_end = None
        self._load()
        return self.mend()

    def _span(self, start: object, end: object) -> tuple[int, int]:
        clock, horizon = self.written.clock, self.written.horizon
        if end is None and horizon is None:
            raise ModelError("this span needs an end, since the model has no horizon")
        first = time_given(start, clock, "the start")
        last = horizon or 0 if end is None else time_given(end, clock, "the end")
        if last < first:
            raise ModelError(
                f"the span {start} to {end} ends before it starts", None, "swap its ends"
            )
        return first, last

    def _pushing(self, moved: dict[Task, int]) -> Pushing:
        now, fixed = self.solution.now or 0, dict[Task, int]()
        for task, at in self._timetable.reading.placements.items():
            if at.start < now or task.name in self.pins:
                fixed[task] = at.start
        floors = dict.fromkeys(self._model.tasks, now) if now else {}
        return Pushing(self._timetable, fixed | moved, floors, Deadline())

    def _with_wholes(self, changed: Iterable[Task]) -> dict[Task, None]:
        tasks = list(changed)
        for task in tasks:
            tasks += self._timetable.reading.spanning.get(task, ())
        return dict.fromkeys(tasks)

    def _verdict(self, moved: Collection[Task], changed: Collection[Task] | None) -> Verdict:
        return verify(self._model, solution_in(self._timetable, moved), changed)

    def _result(self, moved: Collection[Task], verdict: Verdict) -> Result:
        """Takes up the timetable's solution. The result has none unless it is valid."""
        old, model = self.solution, self._model
        result = Result(**fields_of(solution_in(self._timetable, moved)), status="feasible")
        self.faults, result.costs, result.objectives, changeovers = verdict
        result.changeovers = self._timetable.reading.solution.changeovers = list(changeovers)
        if model.preferences and not self.faults:
            result.broken = broken_in(model, result)
        if self._past:
            self._past.show(result)
        result.clock, result.now, result.facts = model.clock, old.now, old.facts
        result.cost_units, result.objective_units = model.glossary.costs, model.glossary.objectives
        result.pins = list(self.pins)
        self.solution = _plain(result)
        if self.faults:
            return Result(
                warnings=[str(fault._replace(severity="warning")) for fault in self.faults]
            )
        note_changes(result, old)
        return result


def _plain(solution: Solution) -> Solution:
    return Solution(**{name: getattr(solution, name) for name in fields_of(Solution())})


def editor_of(model: FlatModel, saved: Solution) -> Editor:
    if model.planning:
        raise ModelError("a plan of actions cannot be edited", model.planning.span)
    fitted = with_known_modes(adapted(saved, model), model)
    return Editor(model, _plain(fitted))

"""The valid schedule nearest to an old one."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Mapping
from fractions import Fraction

from csl.compiler.perturbation import nearest_model
from csl.data.cells import BadCell
from csl.data.times import to_whole_time
from csl.model.clock import Clock
from csl.model.diagnostics import Diagnostic, ModelError
from csl.model.flat import FlatModel
from csl.model.limits import Deadline
from csl.model.numbers import Number, reported
from csl.model.solution import Move, Result, ScheduledTask, Solution
from csl.model.source import Span
from csl.solving.observer import Observer, Relay
from csl.solving.options import Options
from csl.solving.saved.adapting import adapted, with_known_modes
from csl.solving.solve import solve


class Rescheduling(Relay):
    """`source` names the old schedule. It listens for the bound on the distance."""

    def __init__(self, old: Solution, source: str, distance: str, now: object) -> None:
        if distance not in ("shift", "moved"):
            raise ModelError(f"there is no distance '{distance}'", None, "use shift or moved")
        self.old, self.span, self.distance, self.now = old, Span.named(source), distance, now
        self.model: FlatModel | None = None
        self._level = 0
        self._time: int | None = None
        self._bound: Number | None = None
        super().__init__(Observer())
        self._warnings: list[Diagnostic] = []

    def solve(
        self,
        ground: Callable[[], FlatModel],
        options: Options,
        deadline: Deadline,
        observer: Observer,
    ) -> Result:
        if options.enumerates or options.alternatives or options.pareto:
            fix = "leave out --count, --all, --alternatives and --pareto"
            raise ModelError("rescheduling finds one schedule", None, fix)
        self.observer, self.wants_solutions = observer, observer.wants_solutions
        result = solve(lambda: self._nearest(ground()), options, deadline, self)
        result.warnings[:0] = map(str, self._warnings)
        return self._as_change(result)

    def found(self, result: Result) -> None:
        self.observer.found(self._as_change(result))

    def _as_change(self, result: Result) -> Result:
        result.distance = self.distance
        result.objectives = result.objectives[self._level :]
        result.objective_units = result.objective_units[self._level :]
        result.now = self._time
        if self._level:
            result.bound = None if self._bound is None else reported(Fraction(self._bound))
        if result.status == "optimal":
            result.bound = result.objective
        result.changes = list(_changes(self.old.tasks, result.tasks)) if result.solved else None
        return result

    def progress(
        self, level: int, best: Number | None, bound: Number | None, finder: str = ""
    ) -> None:
        self._bound = bound if level == self._level else self._bound
        self.observer.progress(level, best, bound, finder)

    def _nearest(self, model: FlatModel) -> FlatModel:
        names = {task.name for task in model.tasks}
        if names.isdisjoint(self.old.tasks):
            message = "the old schedule and the model have no task in common"
            raise ModelError(message, self.span, "tasks are matched by name; is it the right file?")
        for span in model.numbered_tasks:
            message = (
                "these tasks are named by row number, so adding or removing a row mismatches them"
            )
            self._warnings.append(
                Diagnostic(message, span, "give the table a key column", "warning")
            )
        self.old = with_known_modes(adapted(self.old, model), model)
        self._time = self._now(model.clock)
        self.model = nearest_model(model, self.old, self.distance, self._time, self.span)
        self._level = len(self.model.objectives) - len(model.objectives) - 1
        return self.model

    def _now(self, clock: Clock | None) -> int | None:
        if self.now is None or re.fullmatch(r"-?[0-9]{1,18}", str(self.now)):
            return None if self.now is None else int(str(self.now))
        if clock is None:
            raise ModelError(
                f"now is '{self.now}', which is not a whole number", None, "a date needs a clock"
            )
        try:
            return to_whole_time(self.now, clock)
        except BadCell as bad:
            raise ModelError(f"now: {bad.problem}", None, bad.fix) from None


def _has_other_turns(was: ScheduledTask, now: ScheduledTask) -> bool:
    return bool(was.turns) and sorted(was.turns or ()) != sorted(now.turns or ())


def _changes(old: Mapping[str, ScheduledTask], new: Mapping[str, ScheduledTask]) -> Iterator[Move]:
    def essence(task: ScheduledTask) -> tuple[object, ...]:
        return task.present, task.start, task.end, str(task.mode)

    for name in {**new, **old}:
        was, now = old.get(name), new.get(name)
        if not (was and now):
            if any(task and task.present for task in (was, now)):
                yield Move(name, was, now)
        elif (
            essence(was) != essence(now)
            or (was.uses and was.uses != now.uses)
            or _has_other_turns(was, now)
        ):
            yield Move(name, was, now)

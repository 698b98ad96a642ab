"""Durations that the model works out from uncertain durations, or from times."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from itertools import product
from math import prod

from csl.compiler import algebra
from csl.model import expressions as ex
from csl.model.expressions import Expr, Term
from csl.model.flat import Spread, Task
from csl.model.measures import Measure
from csl.model.record import replaced
from csl.solving.uncertainty.reading import Reader, timing_of
from csl.verify.evaluation import Evaluation

Case = Mapping[Task, int]  # a duration for each of some uncertain tasks

_MOST_CASES = 512


class DependentDurations:
    """The `formulas` of the dependent tasks, and their values in cases of the uncertain ones.

    A dependent task's *sources* are the uncertain tasks whose durations decide its own. It has
    none if it depends on a time too, or on a task that shares its duration with a batch.
    """

    def __init__(self, reader: Reader, batched: Iterable[Task]) -> None:
        self._reader, self._evaluation, self._batched = reader, reader.evaluation, set(batched)
        self.formulas = {task: self._formula(task) for task in reader.dependent}
        self._sources: dict[Task, list[Task] | None] = {}
        self._variables: dict[Task, list[Expr]] = {}
        self._nonlinear: set[Task] = set()

    def _formula(self, task: Task) -> Term:
        """A duration that is a decision keeps its value as far as its bounds allow."""
        duration, chosen = timing_of(task, self._evaluation)[0], self._evaluation.placements[task]
        assert duration is not None
        least, most, *_ = duration
        if most is least or task in self._reader.stretching:
            return least
        capped = chosen.duration if most is None else algebra.least((chosen.duration, most))
        return algebra.greatest((least, capped))

    def sources(self, task: Task) -> list[Task] | None:
        if task not in self._sources:
            self._sources[task] = None  # which is the answer if it depends on itself
            self._sources[task] = self._find_sources(task)
        return self._sources[task]

    def _find_sources(self, task: Task) -> list[Task] | None:
        found: dict[Task, None] = {}
        self._variables[task] = list(ex.states_in([self.formulas[task]]))
        for node in self._reader.timed_nodes(self.formulas[task]):
            if type(node) is ex.TaskValue and node.part == "duration":
                other = node.task
                if other in self._batched or other in self._reader.stretching:
                    return None
                if (more := self.sources(other) if other in self.formulas else [other]) is None:
                    return None
                found |= dict.fromkeys(more)
                if other in self._nonlinear:
                    self._nonlinear.add(task)
            elif isinstance(node, Measure) or not ex.operands_of(node):
                return None
            elif type(node) is not ex.Sum:
                self._nonlinear.add(task)
        return list(found)

    def _spread(self, source: Task) -> Spread:
        spread = timing_of(source, self._evaluation)[1]
        assert spread is not None
        return spread

    def cases(self, tasks: Iterable[Task]) -> tuple[list[Case], bool]:
        """Cases of the tasks' sources, and whether the worst for any sum of them is among these.

        A linear formula is at its extremes where its sources are. If there are too many cases,
        there are only two: all at their longest, and all at their shortest.
        """
        values: dict[Task, range] = {}
        for task in tasks:
            if (sources := self.sources(task)) is None:
                return [], False
            for source in sources:
                shortest, longest = self._spread(source)
                step = 1 if task in self._nonlinear else longest - shortest
                own = range(longest, shortest - 1, -step)
                values[source] = max(own, values.get(source, own), key=len)
        if prod(map(len, values.values())) > _MOST_CASES:
            return [{task: x[end] for task, x in values.items()} for end in (0, -1)], False
        return [dict(zip(values, x, strict=True)) for x in product(*values.values())], True

    def planned(self, task: Task) -> int:
        """Its duration when its sources take their planned time. The schedule's may be others."""
        if (sources := self.sources(task)) is None:
            return int(self._evaluation.value(self.formulas[task]))
        durations = {x: timing_of(x, self._evaluation)[0] for x in sources}
        return self.length(
            task, {x: int(self._evaluation.value(y.least)) for x, y in durations.items() if y}
        )

    def length(self, task: Task, case: Case) -> int:
        """The duration of a source, or of a task that has sources. It may be negative."""
        if task in case:
            return case[task]
        whole, formula = self._evaluation, self.formulas[task]
        changed = {
            x.task: replaced(whole.placements[x.task], duration=self.length(x.task, case))
            for x in self._reader.timed_nodes(formula)
            if type(x) is ex.TaskValue
        }
        values = {x: whole.value(x) for x in self._variables[task]}
        return int(Evaluation(values, whole.placements | changed, whole.solution).value(formula))

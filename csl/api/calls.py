"""One call of the API: its limits, its data and its listener."""

from __future__ import annotations

import os
from collections.abc import Callable
from functools import cached_property, wraps
from pathlib import Path
from typing import Any, ParamSpec, TypeVar

from csl.api.results import Result
from csl.data.actuals import TABLE
from csl.data.supplied import Supplied
from csl.model import solution as vocabulary
from csl.model.diagnostics import Diagnostic, Diagnostics, ModelError, suggest
from csl.model.flat import FlatModel
from csl.model.limits import Deadline, OutOfTime
from csl.model.record import fields_of
from csl.model.solution import Solution
from csl.model.text import reading
from csl.solving.guards import cancellable, cut_off, interruptible, memory_limited
from csl.solving.loading import Loaded, table_in
from csl.solving.observer import Observer
from csl.solving.options import Options, price, seconds
from csl.solving.room import as_guest
from csl.solving.saved.replanning import Request
from csl.solving.saved.rescheduling import Rescheduling

P = ParamSpec("P")
T = TypeVar("T")
Saved = Solution | str | os.PathLike[str]
Solver = Callable[[Callable[[], FlatModel], Options, Deadline, Observer], vocabulary.Result]


def with_known_keywords(method: Callable[P, T]) -> Callable[P, T]:
    """An unknown keyword is a fault in the request, like any other, and gets a suggestion."""
    code = method.__code__
    known = code.co_varnames[1 : code.co_argcount + code.co_kwonlyargcount]

    @wraps(method)
    def checked(*data: P.args, **keywords: P.kwargs) -> T:
        for name in keywords.keys() - set(known):
            raise ModelError(f"there is no option '{name}'", None, suggest(name, known))
        return method(*data, **keywords)

    return checked


def name_of(saved: Saved, otherwise: str = "the old schedule") -> str:
    return otherwise if isinstance(saved, Solution) else str(saved)


class Call(Observer):
    def __init__(
        self,
        loaded: Loaded,
        title: str,
        code_page: str | None,
        warnings: list[Diagnostic],
        keywords: dict[str, Any],
    ) -> None:
        self._loaded, self._title, self._code_page, self._given = (
            loaded,
            title,
            code_page,
            dict(keywords),
        )
        self._earlier, self._diagnostics = warnings, Diagnostics()
        self.model: FlatModel | None = None
        self.wants_solutions = keywords.get("on_solution") is not None
        for name, unit in (("time_limit", "seconds"), ("memory_limit", "megabytes")):
            try:
                self._given[name] = None if keywords.get(name) is None else seconds(keywords[name])
            except ValueError:
                raise ModelError(
                    f"the {name.replace('_', ' ')} must be a number of {unit}"
                ) from None
        self.deadline = Deadline(self._given["time_limit"])

    @property
    def warnings(self) -> list[str]:
        return list(map(str, self._earlier + self._diagnostics.warnings))

    @cached_property
    def options(self) -> Options:
        start = self._given.get("start_from")
        return Options.from_keywords(
            self._given, start=None if start is None else self.solution(start)
        )

    def solution(self, saved: Saved) -> Solution:
        from csl.report.read_back import read_solution

        with cut_off(self.deadline):
            return saved if isinstance(saved, Solution) else read_solution(Path(saved))

    def ground(self, may_batch: bool = False) -> FlatModel:
        with cut_off(self.deadline), reading(self._code_page, self._diagnostics):
            self.model = self._loaded.ground_on(
                self._data, self._diagnostics, self.deadline, may_batch
            )
        return self.model

    @cached_property
    def _data(self) -> Any:
        """Kept, since an open file can be read only once."""
        return self._loaded.read(self._given["data"], self._diagnostics)

    def run(self, work: Callable[[], T]) -> T:
        deadline = self.deadline
        try:
            with (
                interruptible(deadline),
                cancellable(deadline, self._given.get("cancel")),
                memory_limited(deadline, self._given["memory_limit"]),
            ):
                return as_guest(work)
        except OutOfTime:
            raise TimeoutError(f"stopped before any answer: {deadline.reason or 'time'}") from None

    def reschedule(self, old: Saved, ground: Callable[[], FlatModel] | None = None) -> Result:
        """Only an answer to a pin or a wish looks for the conflict, if there is no solution."""
        is_wanted = self._given.get("want") is not None

        def solver(own: Callable[[], FlatModel], *how: Any) -> vocabulary.Result:
            job = Rescheduling(request := self._request(old), is_wanted)
            result = job.solve(ground or own, *how)
            if result.status == "infeasible" and job.model and (is_wanted or request.pins):
                from csl.report.explanation import note_conflict

                note_conflict(result, job.model, self.options, self.deadline)
            return result

        return self.search(solver)

    def _request(self, old: Saved) -> Request:
        given = self._given

        def actuals() -> list[Supplied]:
            with reading(self._code_page, self._diagnostics):
                return table_in(given["actuals"], TABLE)

        try:
            cost = None if given.get("change_price") is None else price(given["change_price"])
        except ValueError as wanted:
            raise ModelError(f"change_price must be {wanted}") from None
        return Request(
            *(self.solution(old), name_of(old), given["distance"], given.get("now")),
            *(None if given.get("actuals") is None else actuals, given.get("freeze_until")),
            *(given.get("pin") or (), cost),
        )

    def search(self, solver: Solver, takes_batches: bool = False) -> Result:
        def ground() -> FlatModel:
            return self.ground(takes_batches and self.options.may_batch(self.deadline.remaining))

        return self.presented(self.run(lambda: solver(ground, self.options, self.deadline, self)))

    def found(self, result: vocabulary.Result) -> None:
        self._given["on_solution"](self.presented(result))

    def presented(self, found: vocabulary.Result) -> Result:
        result = Result(**fields_of(found))
        result.warnings = self.warnings + result.warnings
        result._model, result._title = self.model, self._title
        return result

"""The Python API. Import its names from `csl`."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable
from datetime import datetime
from fractions import Fraction
from importlib import import_module
from pathlib import Path
from typing import Any

from csl.model import solution as vocabulary
from csl.model.diagnostics import Diagnostics, InternalError, ModelError, suggest
from csl.model.flat import FlatModel
from csl.model.limits import Deadline
from csl.model.record import fields_of
from csl.model.solution import ScheduledTask, Solution
from csl.model.text import reading
from csl.report.formats import save_result
from csl.report.json_format import result_json
from csl.report.read_back import read_solution
from csl.report.sheets import DataColumns, tables_of
from csl.report.text import result_text
from csl.solving.guards import cut_off, interruptible
from csl.solving.loading import Data, Loaded, load_file, load_text, room_to_compile
from csl.solving.observer import Observer
from csl.solving.options import Options
from csl.solving.saved.checking import judge
from csl.solving.saved.rescheduling import Rescheduling
from csl.solving.solve import solve

__all__ = [
    "InternalError",
    "Model",
    "ModelError",
    "Result",
    "ScheduledTask",
    "Solution",
    "load",
    "parse",
]
Solver = Callable[[Callable[[], FlatModel], Options, Deadline, Observer], vocabulary.Result]
_SEARCH_OPTIONS = (
    *("backend", "workers", "seed"),
    *("sat_solver", "algorithm", "learning_order", "strategy", "start_bound", "step"),
    *("iterative_learning", "symmetry", "encoding", "any_plan", "max_steps", "cluster"),
)


class Result(vocabulary.Result):
    """The outcome of a solve. `print(result)` shows what the command would."""

    _model: FlatModel | None = None  # for the loads and breaks in charts
    _title = "Result"

    def to_json(self) -> str:
        """What `csl solve --json` prints."""
        return result_json(self)

    def to_frame(self, table: str | None = None) -> Any:
        """A pandas data frame of one of the result's tables; by default the first that has rows."""
        try:
            pandas = import_module("pandas")
        except ImportError:
            raise ModelError("a data frame needs pandas", None, "pip install pandas") from None
        tables = tables_of(self, DataColumns(self._model))
        name = table or next((name for name, found in tables.items() if found.rows), "tasks")
        if name not in tables:
            raise ModelError(f"a result has no table '{name}'", None, suggest(name, tables))
        return pandas.DataFrame(tables[name].rows, columns=tables[name].header).convert_dtypes()

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes a file in the format of its extension, as `csl solve -o` does."""
        save_result(self, self._model, self._title, Path(path))

    def __str__(self) -> str:
        return result_text(self, self._model).rstrip("\n")

    def __reduce__(self) -> tuple[Any, ...]:
        """A pickle leaves out the model, which is large."""
        return Result, tuple(fields_of(self).values())

    def _repr_html_(self) -> str:
        from csl.report.pages import notebook_html

        return notebook_html(self, self._model)


class Model:
    """A checked model, from `load` or `parse`. It can be solved many times, with different data."""

    def __init__(self, read: Callable[[], Loaded], title: str, code_page: str | None) -> None:
        self._title, self._code_page, self._diagnostics = title, code_page, Diagnostics()
        with room_to_compile(), reading(code_page, self._diagnostics):
            self._loaded = read()

    def solve(
        self,
        *data: Data,
        backend: str = "auto",
        time_limit: float | None = None,
        workers: int | None = None,
        seed: int = 0,
        count: bool = False,
        all_solutions: bool = False,
        **search: Any,
    ) -> Result:
        """Data is a path, bytes, an open file, or a dict from names to those, values or frames.

        `search` takes the command's other options, such as `algorithm` or `start_bound`.
        Ctrl-C ends the search, and the result has the best solution so far and `interrupted` set.
        """
        options = Options(backend, workers, seed, count, all_solutions, **_checked(search))
        return self._run(solve, data, time_limit, options)

    def reschedule(
        self,
        old: Solution | str | os.PathLike[str],
        *data: Data,
        now: int | str | datetime | None = None,
        distance: str = "shift",
        time_limit: float | None = None,
        **search: Any,
    ) -> Result:
        """The valid schedule nearest to an old one, or to the one saved at a path."""
        given = old if isinstance(old, Solution) else read_solution(Path(old))
        job = Rescheduling(given, "the old schedule" if given is old else str(old), distance, now)
        return self._run(job.solve, data, time_limit, Options(**_checked(search)))

    def verify(self, solution: Solution | str | os.PathLike[str], *data: Data) -> list[str]:
        """What a solution, or the saved one at a path, breaks. An empty list means it is valid."""
        with room_to_compile():
            model = self._ground(data, Diagnostics(), Deadline())
            given = solution if isinstance(solution, Solution) else read_solution(Path(solution))
            return [str(violation) for violation in judge(model, given).violations]

    def _ground(self, data: Iterable[Data], found: Diagnostics, deadline: Deadline) -> FlatModel:
        with reading(self._code_page, found):
            return self._loaded.ground(data, found, deadline)

    def _run(
        self, how: Solver, data: Iterable[Data], time_limit: float | None, options: Options
    ) -> Result:
        if time_limit is not None and not time_limit >= 0:
            raise ModelError("the time limit must be a number of seconds")
        deadline, diagnostics, model = Deadline(time_limit), Diagnostics(), None

        def ground() -> FlatModel:
            nonlocal model
            with cut_off(deadline):
                model = self._ground(data, diagnostics, deadline)
            return model

        with room_to_compile(), interruptible(deadline):
            result = Result(**fields_of(how(ground, options, deadline, Observer())))
        result.warnings[:0] = map(str, self._diagnostics.warnings + diagnostics.warnings)
        result._model, result._title = model, self._title
        return result


def _checked(search: dict[str, Any]) -> dict[str, Any]:
    for name in search.keys() - set(_SEARCH_OPTIONS):
        raise ModelError(f"there is no option '{name}'", None, suggest(name, _SEARCH_OPTIONS))
    try:
        costs = {
            x: Fraction(str(search[x]))
            for x in ("start_bound", "step")
            if search.get(x) is not None
        }
    except ValueError:
        raise ModelError("a starting bound and a step must be numbers") from None
    return search | costs


def load(
    path: str | os.PathLike[str], *, format: str | None = None, code_page: str | None = None
) -> Model:
    """Reads a .csl file, or a benchmark file with its model from the standard library.

    `code_page` is for the model's files and its data files that are not Unicode.
    """
    return Model(lambda: load_file(Path(path), format), Path(path).stem, code_page)


def parse(text: str, *, code_page: str | None = None) -> Model:
    """Reads a model from text. Its includes are relative to the current folder."""
    return Model(lambda: load_text(text), "Result", code_page)

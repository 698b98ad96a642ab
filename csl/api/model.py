"""A model, and all that the command can do with one."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping, Sequence
from datetime import datetime
from decimal import Decimal
from fractions import Fraction
from pathlib import Path
from threading import Event
from typing import Literal

from csl.api.calls import Call, Saved, name_of, with_known_keywords
from csl.api.live import LivePlan
from csl.api.results import Check, Comparison, Explanation, Reasons, Result, Risk
from csl.model.diagnostics import Diagnostics, ModelError, suggest
from csl.model.limits import DEFAULT_RUNS, MOST_RUNS
from csl.model.text import reading
from csl.report import checks
from csl.solving.loading import Data, Loaded, LoadedModel, load_file, load_text, wanting
from csl.solving.options import whole
from csl.solving.room import as_guest
from csl.solving.saved import checking
from csl.solving.saved.editing import editor_of
from csl.solving.saved.reviewing import difference, review
from csl.solving.solve import solve

Backend = Literal["auto", "native", "cpsat", "sat", "smt", "highs"]
Encoding = Literal["successor-state", "straightforward"]
Cost = int | float | Decimal | Fraction | str
Time = int | str | datetime
PathLike = str | os.PathLike[str]


class Model:
    """A checked model, from `load` or `parse`. Any number of threads may use it at once.

    Data is a path, bytes, an open file, or a dict from names to those, to values or to frames.
    The keywords are the command's options. `memory_limit` is in megabytes, for the whole process.
    Setting `cancel` ends a call as Ctrl-C does.
    """

    def __init__(self, read: Callable[[], Loaded], title: str, code_page: str | None) -> None:
        self._title, self._code_page, self._diagnostics = title, code_page, Diagnostics()
        with reading(code_page, self._diagnostics):
            self._loaded = as_guest(read)

    @with_known_keywords
    def solve(
        self,
        *data: Data,
        backend: Backend = "auto",
        workers: int | None = None,
        seed: int = 0,
        sat_solver: str | None = None,
        time_limit: float | None = None,
        memory_limit: float | None = None,
        cancel: Event | None = None,
        gap: float | None = None,
        stall: float | None = None,
        start_from: Saved | None = None,
        alternatives: int | None = None,
        within: float | None = None,
        pareto: bool = False,
        safe: bool = False,
        count: bool = False,
        all_solutions: bool = False,
        on_solution: Callable[[Result], object] | None = None,
        algorithm: str | None = None,
        encoding: Encoding | None = None,
        cluster: str | None = None,
        learning_order: int = 6,
        strategy: Literal["descend", "bisect"] | None = None,
        start_bound: Cost | None = None,
        step: Cost | None = None,
        iterative_learning: bool = True,
        symmetry: Literal["auto", "on", "off"] = "auto",
        any_plan: bool = False,
        max_steps: int | None = None,
    ) -> Result:
        """The best solution. `on_solution` gets each better one, verified, on the calling thread.

        After Ctrl-C or `cancel`, the result has the best solution so far, and `interrupted` is set.
        """
        return self._call(locals()).search(solve, takes_batches=True)

    @with_known_keywords
    def reschedule(
        self,
        old: Saved,
        *data: Data,
        now: Time | None = None,
        distance: Literal["shift", "moved"] = "shift",
        actuals: object = None,
        freeze_until: Time | None = None,
        pin: Sequence[str] | Mapping[str, object] = (),
        change_price: Cost | None = None,
        want: str | None = None,
        backend: Backend = "auto",
        workers: int | None = None,
        seed: int = 0,
        sat_solver: str | None = None,
        time_limit: float | None = None,
        memory_limit: float | None = None,
        cancel: Event | None = None,
        gap: float | None = None,
        stall: float | None = None,
        start_from: Saved | None = None,
        safe: bool = False,
        on_solution: Callable[[Result], object] | None = None,
        algorithm: str | None = None,
        encoding: Encoding | None = None,
        cluster: str | None = None,
        learning_order: int = 6,
        strategy: Literal["descend", "bisect"] | None = None,
        start_bound: Cost | None = None,
        step: Cost | None = None,
        iterative_learning: bool = True,
        symmetry: Literal["auto", "on", "off"] = "auto",
        any_plan: bool = False,
        max_steps: int | None = None,
    ) -> Result:
        """The valid solution nearest to an old one, or to the one saved at a path.

        `actuals` is a path, bytes, an open file, rows or a frame. `pin` has names, or maps each to
        its value or to None. With `want`, that condition is required, as with `csl why --want`.
        """
        keywords = dict(locals())
        loaded = self._loaded if want is None else as_guest(lambda: wanting(self._loaded, want))
        return self._call(keywords, loaded).reschedule(old)

    def why(self, solution: Saved, name: str, *data: Data) -> Reasons:
        """Why a task, or the last of an order, ends when it does in a solution."""
        call = self._call(locals())

        from csl.report.reasons import reasons_for, reasons_json, reasons_text

        def work() -> Reasons:
            model, saved = call.ground(), call.solution(solution)
            result = review(model, saved, name_of(solution, "the solution"), has_slack=False)
            found = reasons_for(name, result, model)
            return Reasons(reasons_text(found), reasons_json(found), call.warnings)

        return call.run(work)

    def report(self, solution: Saved, *data: Data, since: Saved | None = None) -> Result:
        """A saved solution as a result, with no search. It must be valid.

        With `since`, the result has its changes from that one, as `csl diff` gives them.
        """
        call, name = self._call(locals()), name_of(solution, "the solution")

        def work() -> Result:
            model, saved = call.ground(), call.solution(solution)
            if since is None:
                return call.presented(review(model, saved, name))
            return call.presented(difference(model, call.solution(since), saved, name))

        return call.run(work)

    def open(self, solution: Saved, *data: Data) -> LivePlan:
        """A solution to edit by hand, and to solve on from. The data is read and expanded once."""
        call = self._call(locals())
        editor = call.run(lambda: editor_of(call.ground(), call.solution(solution)))
        return LivePlan(editor, call, self._call)

    @with_known_keywords
    def explain(
        self,
        *data: Data,
        backend: Backend = "auto",
        workers: int | None = None,
        seed: int = 0,
        sat_solver: str | None = None,
        time_limit: float | None = None,
        memory_limit: float | None = None,
        cancel: Event | None = None,
    ) -> Explanation:
        """Why there is no solution, and what would give one."""
        call = self._call(locals())

        from csl.report.explanation import explanation_json, explanation_text
        from csl.solving.explaining.conflicts import explain

        why = call.run(lambda: explain(call.ground(), call.options, call.deadline))
        return Explanation(explanation_text(why), explanation_json(why), call.warnings)

    @with_known_keywords
    def compare(
        self,
        *data: Data,
        backends: Sequence[Backend] = (),
        algorithms: Sequence[str] = (),
        encodings: Sequence[Encoding] = (),
        workers: int | None = None,
        seed: int = 0,
        sat_solver: str | None = None,
        time_limit: float | None = None,
        memory_limit: float | None = None,
        cancel: Event | None = None,
        gap: float | None = None,
        stall: float | None = None,
        start_from: Saved | None = None,
        safe: bool = False,
        count: bool = False,
        all_solutions: bool = False,
        learning_order: int = 6,
        strategy: Literal["descend", "bisect"] | None = None,
        start_bound: Cost | None = None,
        step: Cost | None = None,
        iterative_learning: bool = True,
        symmetry: Literal["auto", "on", "off"] = "auto",
        any_plan: bool = False,
        max_steps: int | None = None,
    ) -> Comparison:
        """Runs backends or algorithms in turn, by default each backend, and cross-checks them."""
        call = self._call(locals())

        from csl.solving.comparison import compare, contenders_for

        def work() -> Comparison:
            contenders = contenders_for(call.options, backends, algorithms, encodings)
            found = compare(call.ground, contenders, call.deadline, call)
            results = {row.backend: call.presented(row.result) for row in found.rows}
            return Comparison(found, results, call.warnings)

        return call.run(work)

    @with_known_keywords
    def check(
        self,
        *data: Data,
        solution: Saved | None = None,
        propagate: Literal["node", "arc", "path"] | None = None,
        windows: bool = False,
        time_limit: float | None = None,
        memory_limit: float | None = None,
        cancel: Event | None = None,
    ) -> Check:
        """The model's size, what a solution breaks, the domains left, or each start's window."""
        call = self._call(locals())
        if propagate not in (None, *checking.LEVELS):
            raise ModelError(
                f"there is no consistency '{propagate}'", None, suggest("", checking.LEVELS)
            )

        def work() -> Check:
            given = None if solution is None else call.solution(solution)
            report, *_ = checks.checked(call.ground(), given, propagate, windows, call.deadline)
            return Check(report(False), report(True), call.warnings)

        return call.run(work)

    @with_known_keywords
    def risk(
        self,
        solution: Saved,
        *data: Data,
        runs: int = DEFAULT_RUNS,
        seed: int = 0,
        time_limit: float | None = None,
        memory_limit: float | None = None,
        cancel: Event | None = None,
    ) -> Risk:
        """When a schedule, or the saved one at a path, may really end, and what it may break."""
        call = self._call(locals())
        try:
            count = whole(1, MOST_RUNS)(runs)
        except ValueError as wanted:
            raise ModelError(f"runs must be {wanted}, not {runs!r}") from None

        from csl.solving.uncertainty.risk import assess

        def work() -> Risk:
            given = call.solution(solution)
            found = assess(call.ground(), given, count, call.options.seed, call.deadline)
            return Risk(found, self._title, call.warnings)

        return call.run(work)

    def verify(self, solution: Saved, *data: Data) -> list[str]:
        """What a solution, or the saved one at a path, breaks. An empty list means it is valid."""
        call = self._call(locals())
        verdict = call.run(lambda: checking.judge(call.ground(), call.solution(solution)))
        return list(map(str, verdict.violations))

    @with_known_keywords
    def export(
        self,
        *data: Data,
        to: Literal["ir", "dimacs", "smtlib", "cpsat", "flatzinc", "mps"],
        steps: int | None = None,
        encoding: Encoding | None = None,
        symmetry: Literal["auto", "on", "off"] = "auto",
        time_limit: float | None = None,
        memory_limit: float | None = None,
        cancel: Event | None = None,
    ) -> str:
        """The model in another solver's format, as `csl compile` writes it."""
        call = self._call(locals())

        from csl.solving.exporting import export

        return call.run(
            lambda: export(call.ground(), to, call.options, steps, Diagnostics(), call.deadline)
        )

    def template(self) -> bytes:
        """The empty workbook that the model expects, as the content of a .xlsx file."""
        from csl.report.template import template_bytes

        if not isinstance(self._loaded, LoadedModel) or self._loaded.instance:
            raise ModelError("this model holds its own data", None, "load a .csl model")
        return template_bytes(self._loaded.checked.declarations)

    def _call(self, keywords: dict[str, object], loaded: Loaded | None = None) -> Call:
        return Call(
            loaded or self._loaded,
            self._title,
            self._code_page,
            self._diagnostics.warnings,
            keywords,
        )


def load(
    path: PathLike,
    *,
    format: str | None = None,
    code_page: str | None = None,
    confine_to: PathLike | None = None,
) -> Model:
    """Reads a .csl file, or a benchmark file with its model from the standard library.

    `code_page` is for the model's files and its data files that are not Unicode. With `confine_to`,
    it can include only the library and what lies in that folder.
    """
    folder = None if confine_to is None else Path(confine_to)
    return Model(lambda: load_file(Path(path), format, folder), Path(path).stem, code_page)


def parse(text: str, *, code_page: str | None = None, confine_to: PathLike | None = None) -> Model:
    """Reads a model from text. Its includes are relative to `confine_to`, or the current folder."""
    folder = None if confine_to is None else Path(confine_to)
    return Model(lambda: load_text(text, folder), "Result", code_page)

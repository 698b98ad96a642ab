"""What the API returns. Each prints as the command would."""

from __future__ import annotations

import json
import os
from collections.abc import Sequence
from datetime import datetime
from decimal import Decimal
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from csl.model import solution as vocabulary
from csl.model.clock import Clock
from csl.model.diagnostics import ModelError, suggest
from csl.model.expressions import Shown
from csl.model.flat import FlatModel
from csl.model.record import fields_of
from csl.report.files import check_destination, write_atomically
from csl.report.formats import save_result
from csl.report.json_format import result_json
from csl.report.sheets import DataColumns, tables_of
from csl.report.text import result_text

if TYPE_CHECKING:
    from csl.solving import comparison
    from csl.solving.uncertainty import risk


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
        rows = _unambiguous(tables[name].rows, self.clock)
        return pandas.DataFrame(rows, columns=tables[name].header).convert_dtypes()

    def save(self, path: str | os.PathLike[str], *, whose: str | None = None) -> None:
        """Writes a file in the format of its extension, as `csl solve -o` does.

        `whose` is the resource or person of an .ics file, as with `--for`.
        """
        save_result(self, self._model, self._title, Path(path), whose)

    def __str__(self) -> str:
        return result_text(self, self._model).rstrip("\n")

    def __reduce__(self) -> tuple[Any, ...]:
        """A pickle leaves out the model, which is large."""
        return Result, tuple(fields_of(self).values())

    def _repr_html_(self) -> str:
        from csl.report.pages import notebook_html

        return notebook_html(self, self._model)


def _unambiguous(
    rows: Sequence[Sequence[object]], clock: Clock | None
) -> Sequence[Sequence[object]]:
    """Gives all times their zone if the clocks change among them, as local times then mislead."""
    if clock is None or clock.follows_wall_clock:
        return rows
    moments = {x for row in rows for x in row if isinstance(x, datetime) and not x.tzinfo}
    if len({clock.zoned(x.replace(fold=n)).utcoffset() for x in moments for n in (0, 1)}) < 2:
        return rows
    return [[clock.zoned(x) if isinstance(x, datetime) else x for x in row] for row in rows]


class _Report:
    def __init__(self, text: str, document: str, warnings: list[str]) -> None:
        self._text, self._document, self.warnings = text, document, warnings
        self._fields: dict[str, Any] = json.loads(document, parse_float=Decimal)

    def to_json(self) -> str:
        """What the command prints with --json."""
        return self._document

    def __str__(self) -> str:
        return self._text.rstrip("\n")


class Explanation(_Report):
    """Why a model has no solution. The entries of the lists are those of the JSON."""

    def __init__(self, text: str, document: str, warnings: list[str]) -> None:
        super().__init__(text, document, warnings)
        self.status: vocabulary.Status = self._fields["status"]
        self.conflict: list[dict[str, Any]] = self._fields["conflict"]
        self.minimal: bool = self._fields["minimal"]
        self.remedies: list[dict[str, Any]] = self._fields["remedies"]


class Reasons(_Report):
    """Why a task ends when it does. The entries of the lists are those of the JSON."""

    def __init__(self, text: str, document: str, warnings: list[str]) -> None:
        super().__init__(text, document, warnings)
        self.task: str = self._fields["task"]
        self.chain: list[dict[str, Any]] = self._fields["chain"]
        self.waits: list[dict[str, Any]] = self._fields["waits"]


class Check(_Report):
    """One of `size`, `violations`, `domains` and `windows` is filled, as was asked."""

    def __init__(self, text: str, document: str, warnings: list[str]) -> None:
        super().__init__(text, document, warnings)
        self.valid: bool = self._fields.get("valid", self._fields.get("consistent", True))
        self.size: dict[str, int] = self._fields.get("size", {})
        self.advice: list[dict[str, Any]] = self._fields.get("advice", [])
        self.violations: list[dict[str, Any]] = self._fields.get("violations", [])
        self.domains: dict[str, list[Shown]] = self._fields.get("domains") or {}
        self.windows: dict[str, dict[str, int | None] | None] = self._fields.get("windows") or {}


class Risk(_Report):
    """A schedule under its uncertain durations. The fields are those of the JSON."""

    def __init__(self, found: risk.Risk, title: str, warnings: list[str]) -> None:
        from csl.report.risks import risk_json, risk_text

        super().__init__(risk_text(found), risk_json(found), warnings)
        self._found, self._title, fields = found, title, json.loads(self._document)
        self.control: Literal["strong", "dynamic", "none", "unknown"] = fields["control"]
        self.makespan: dict[str, float] = fields["makespan"]
        self.rules: list[dict[str, Any]] = fields["rules"]
        self.tasks: dict[str, dict[str, float]] = fields["tasks"]
        self.conflict: dict[str, list[Any]] | None = fields.get("conflict")

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes a file in the format of its extension, as `csl risk -o` does."""
        from csl.report.risks import RISK_FORMATS

        check_destination(file := Path(path), RISK_FORMATS)
        write_atomically(file, RISK_FORMATS[file.suffix.lower()](self._found, self._title))


class Comparison(_Report):
    """Backends on one model. `results` has each one's, and `runs` their rows as in the JSON."""

    def __init__(
        self, found: comparison.Comparison, results: dict[str, Result], warnings: list[str]
    ) -> None:
        from csl.report.comparison import comparison_json, comparison_text

        super().__init__(comparison_text(found), comparison_json(found), warnings)
        self._found, self.results = found, results
        self.agree = not found.contradictions
        self.contradictions = found.contradictions
        self.runs: list[dict[str, Any]] = self._fields["runs"]

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes a file in the format of its extension, as `csl compare -o` does."""
        from csl.report.comparison import COMPARISON_FORMATS

        check_destination(file := Path(path), COMPARISON_FORMATS)
        write_atomically(file, COMPARISON_FORMATS[file.suffix.lower()](self._found))

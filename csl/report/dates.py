"""Shows the members of a set of dates as dates. In a printed name they count the clock's units.

In what is only read by people, it also shows a numbered row by its title.
"""

from __future__ import annotations

import json
import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from fractions import Fraction
from itertools import chain

from csl.model.clock import Clock
from csl.model.flat import FlatModel
from csl.model.names import KEY, split_name
from csl.model.solution import Result
from csl.report.tables import Table

_NAME = r'(?<![\w.])([\w.]+)\[((?:"(?:[^"\\]|\\.)*"|[^\]"])*)\]'
_UNITS = r"-?\d{1,18}(?:\.\d+|/[1-9]\d*)?"
_MIDNIGHT = " 00:00"


class Dates:
    """`keys` and `variables` are the glossary's. With `has_times`, a midnight shows its time."""

    def __init__(
        self,
        clock: Clock | None = None,
        keys: Mapping[str, Sequence[bool]] | None = None,
        variables: Collection[str] = (),
        has_times: bool = False,
    ) -> None:
        self.clock, self.keys, self.variables = clock, keys or {}, variables
        self.has_times = has_times
        self.titles: Mapping[str, Sequence[Mapping[str, str]]] = {}
        self._nouns: Mapping[str, str] = {}
        self._moments: dict[str, str] = {}

    @classmethod
    def with_titles(cls, result: Result, model: FlatModel | None) -> Dates:
        dates = cls.of(result, model)
        if model:
            dates.titles, dates._nouns = model.glossary.titles(), model.glossary.job_nouns()
        return dates

    @property
    def changes_names(self) -> bool:
        return bool(self.keys or self.titles)

    @classmethod
    def of(cls, result: Result, model: FlatModel | None) -> Dates:
        if not (model and result.clock):
            return cls()
        dates = cls(result.clock, model.glossary.dated_keys, model.glossary.dated_values)
        if dates.are_any:
            dates.values(result.values)
            for name in chain(result.costs, result.tasks, (x.name for x in model.resources)):
                dates.text(name)
            dates.has_times = any(x[10:] not in ("", _MIDNIGHT) for x in dates._moments.values())
        return dates

    @property
    def are_any(self) -> bool:
        return bool(self.changes_names or self.variables)

    def key(self, key: str) -> str:
        if not (self.clock and (key in self._moments or re.fullmatch(_UNITS, key))):
            return key
        if key not in self._moments:
            self._moments[key] = self.clock.text(Fraction(key))
        return self._moments[key] if self.has_times else self._moments[key].removesuffix(_MIDNIGHT)

    def text(self, text: str) -> str:
        """With dates in each printed name that it has."""

        def shown(name: re.Match[str]) -> str:
            parts, titles = KEY.findall(name[2]), self.titles.get(name[1], ())
            if self._dates_in(name):
                pairs = zip(parts, self.keys[name[1]], strict=True)
                parts = [self.key(x) if is_date else x for x, is_date in pairs]
            elif len(titles) != len(parts):
                return name[0]
            for position, own in enumerate(titles if len(titles) == len(parts) else ()):
                if title := own.get(parts[position]):
                    is_plain = not re.search(r'[][,"]', title)
                    parts[position] = title if is_plain else json.dumps(title, ensure_ascii=False)
            return f"{name[1]}[{','.join(parts)}]"

        return re.sub(_NAME, shown, text) if self.changes_names and "[" in text else text

    def job(self, name: str) -> str:
        """The language has no jobs, so a task's first key stands for one."""
        array, keys = split_name(self.text(name))
        if keys and keys[0].isdecimal():
            return f"{self._nouns.get(array, 'job')} {keys[0]}"
        return keys[0] if keys else array

    def values(self, values: Mapping[str, object]) -> Mapping[str, object]:
        if not self.are_any:
            return values
        return {self.text(name): self.value(name, value) for name, value in values.items()}

    def value(self, name: str, value: object) -> object:
        return self.key(str(value)) if self.has_dated_value(name) and value is not None else value

    def has_dated_value(self, name: str) -> bool:
        return name.partition("[")[0] in self.variables

    def rows(self, rows: Sequence[Sequence[object]]) -> Sequence[Sequence[object]]:
        if not self.changes_names:
            return rows
        return [[self.text(x) if isinstance(x, str) else x for x in row] for row in rows]

    def table(self, table: Table) -> Table:
        return Table(table.header, self.rows(table.rows))

    def beside(self, table: Table) -> Table:
        """Leaves the names as they are, to be read back, and adds a column with their dates."""
        names = [
            n for n, x in enumerate(table.header) if x in ("task", "variable", "cost", "resource")
        ]
        if not (self.are_any and names):
            return table
        cells = [", ".join(dict.fromkeys(self._of_row(row, names))) for row in table.rows]
        if not any(cells):
            return table
        title = "date of key" if "date" in table.header else "date"
        return Table(
            [*table.header, title], [[*a, b] for a, b in zip(table.rows, cells, strict=True)]
        )

    def _of_row(self, row: Sequence[object], columns: list[int]) -> Iterable[str]:
        for column in columns:
            if name := re.fullmatch(_NAME, str(row[column])):
                yield from self._dates_in(name)
        if self.has_dated_value(str(row[0])):
            yield self.key(str(row[1]))

    def _dates_in(self, name: re.Match[str]) -> list[str]:
        dated = self.keys.get(name[1], ())
        parts = KEY.findall(name[2]) if dated else []
        pairs = zip(parts, dated, strict=True) if len(parts) == len(dated) else ()
        return [self.key(part) for part, is_date in pairs if is_date]

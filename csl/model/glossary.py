"""What it takes to report a solution in the terms of the user's data."""

from __future__ import annotations

from collections.abc import Callable

from csl.model.record import fresh, record

LENGTH, MOMENT = "length", "moment"


@record
class Glossary:
    """A unit is LENGTH, MOMENT or a currency's sign. `costs` goes by the names before any index.

    `columns` gives, for each task, the cells of the data rows that it comes from. It is a function
    because few outputs need them. `due_column` is one whose name says that it is a due date.

    `dated_keys` says, for each array that has dates among its keys, which parts they are.
    `dated_values` are the variables whose values are dates, and `dated_names` the names that loops
    bind to dates.

    `titles` gives, for each array and each part of its keys, what the data calls a row that is
    known by a number. `job_nouns` has the table whose rows are an array's first keys.
    """

    costs: dict[str, str] = fresh(factory=dict)
    objectives: list[str | None] = fresh(factory=list)
    dated_keys: dict[str, tuple[bool, ...]] = fresh(factory=dict)
    dated_values: set[str] = fresh(factory=set)
    dated_names: set[str] = fresh(factory=set)
    due_column: str | None = None
    job_nouns: Callable[[], dict[str, str]] = fresh(factory=lambda: dict)
    titles: Callable[[], dict[str, list[dict[str, str]]]] = fresh(factory=lambda: dict)
    columns: Callable[[], dict[str, dict[str, object]]] = fresh(factory=lambda: dict)

"""Data as it was given, before the model's types apply."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable, Sequence

from csl.model.record import record
from csl.model.source import Span

Route = tuple[int | str, ...]

PARAMS_SHEET = "Params"  # a sheet of this name has a row for each single value
LONGEST_SHEET_NAME = 31


@record
class Sheet:
    """A grid of cells with its header somewhere near the top. Routes are (row, column).

    `decimal_mark` settles a number such as 1.234, and is None if the file does not tell.
    """

    rows: Sequence[Sequence[object]]
    decimal_mark: str | None = "."
    has_own_cells: bool = False  # so that one past the header is a note, and no slipped separator


@record
class Supplied:
    """One named piece of data: a Sheet, or nested lists and dicts of plain values.

    `locate` finds the place that a route of keys and positions leads to. `required` makes it an
    error if the model has no such name. `library` confines it to one library model.
    """

    name: str
    value: object
    locate: Callable[[Route], Span]
    required: bool = False
    overrides: bool = False
    library: str | None = None
    is_spare: bool = False  # so that it is not worth a warning if the model has no use for it
    alias: str | None = None  # tried if the model has no `name`: the file of a workbook's one sheet


def loosely(name: str) -> str:
    """The form in which names of files, sheets and columns are matched."""
    return re.sub(r"[\s_-]+", "", unicodedata.normalize("NFKC", name)).casefold()


def route_text(name: str, route: Route) -> str:
    return name + "".join(f"[{step}]" if isinstance(step, int) else f".{step}" for step in route)

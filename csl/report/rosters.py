"""Grids on a page, such as a roster: with weekends, totals, changes and refused requests."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date
from decimal import Decimal

from csl.model.expressions import states_in
from csl.model.flat import FlatModel
from csl.model.solution import Result
from csl.report.dates import Dates
from csl.report.grids import Grid, grids_in
from csl.report.markup import text
from csl.verify.placing import place
from csl.verify.violation import Violations

_TINTS = 8
_DAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
_MOST_CELLS = 2  # a broken preference about more cells than this is no request for one of them
_TOTAL = "total"

Place = tuple[str, str]  # a row and a column


def rosters_html(result: Result, model: FlatModel | None, dates: Dates) -> list[str]:
    values = dates.values(result.values)
    old = {change.variable: change.old for change in result.changed_values}
    before = {**values, **dates.values(old)}
    requests = [
        (label, list(map(dates.text, names))) for label, names in _refused_in(result, model)
    ]
    parts = []
    for name, grid in grids_in(values).items():
        refused = dict(_refused_cells(grid, requests))
        parts.append(f"<h2>{text(name)}</h2>{_grid_html(grid, values, before, refused)}")
        parts += ['<p class="legend">A cell with a red frame is a refused request.</p>'] * bool(
            refused
        )
    return parts


def _refused_in(result: Result, model: FlatModel | None) -> Iterator[tuple[str, list[str]]]:
    """Each broken preference, with the variables that it is about."""
    if model and result.broken:
        evaluation = place(model, result, Violations())
        for rule, weight in model.preferences:
            if not evaluation.value(rule.holds) and evaluation.value(weight):
                label = rule.origin.label or " ".join(rule.origin.span.text.split())
                yield label, [variable.name for variable in states_in([rule.holds])]


def _refused_cells(
    grid: Grid, requests: Iterable[tuple[str, list[str]]]
) -> Iterator[tuple[Place, str]]:
    places = {name: place for place, names in grid.names.items() for name in names.values()}
    for label, names in requests:
        if len(cells := {places[name] for name in names if name in places}) <= _MOST_CELLS:
            yield from ((cell, label) for cell in cells)


def _grid_html(
    grid: Grid,
    values: Mapping[str, object],
    before: Mapping[str, object],
    refused: Mapping[Place, str],
) -> str:
    """Where there are few different values, each has a tint and totals of its own."""
    cells = {(row, x): grid.cell(row, x, values) for row in grid.rows for x in grid.columns}
    kinds = list(dict.fromkeys(x for x in cells.values() if x is not None))
    tints = {kind: f"t{n}" for n, kind in enumerate(kinds)} if len(kinds) <= _TINTS else {}
    counts = {place: _counts(grid.names.get(place, {}), values) for place in cells}
    totals = list(dict.fromkeys(key for own in counts.values() for key in own))
    totals = totals if len(totals) <= _TINTS + 1 else []
    totals.sort(key=lambda key: key == _TOTAL)

    def cell(place: Place) -> str:
        value, was = cells[place], grid.cell(*place, before)
        marks = [tints.get(value), "refused" * (place in refused), *map(_weekend, place)]
        title = f' title="{text(refused[place])}"' if place in refused else ""
        old = f"<del>{text('empty' if was is None else was)}</del>" if was != value else ""
        return f"<td{_classes(marks)}{title}>{old}{text(value)}</td>"

    def sum_of(key: str, places: Iterable[Place]) -> str:
        return f'<td class="total">{text(sum(counts[x].get(key, 0) for x in places))}</td>'

    header = [f"<th>{text(grid.name)}</th>", *(_heading(x, "<br>") for x in grid.columns)]
    header += [f'<th class="total">{text(key)}</th>' for key in totals]
    lines = [f"<thead><tr>{''.join(header)}</tr></thead>"]
    for row in grid.rows:
        own = [(row, column) for column in grid.columns]
        line = [_heading(row, " "), *map(cell, own), *(sum_of(key, own) for key in totals)]
        lines.append(f"<tr>{''.join(line)}</tr>")
    for key in totals:
        sums = "".join(sum_of(key, [(row, x) for row in grid.rows]) for x in grid.columns)
        lines.append(f'<tr><th class="total">{text(key)}</th>{sums}</tr>')
    return '<div class="scroll"><table class="grid">' + "\n".join(lines) + "</table></div>"


def _counts(
    names: Mapping[str | None, str], values: Mapping[str, object]
) -> Mapping[str, int | Decimal]:
    """What a cell adds to the totals: a number itself, and anything else 1 to its own."""
    if None not in names:
        chosen = [str(key) for key, name in names.items() if values[name]]
        return Counter([*chosen, *[_TOTAL] * len(chosen)])
    value = values[names[None]]
    return {_TOTAL: value + 0} if isinstance(value, (int, Decimal)) else {str(value): 1}


def _weekday(label: str) -> int | None:
    try:
        return date.fromisoformat(label[:10]).weekday() if re.match(r"\d{4}-", label) else None
    except ValueError:
        return None


def _weekend(label: str) -> str:
    is_named = label.casefold() in ("sat", "sun", "saturday", "sunday")
    return "weekend" * (is_named or _weekday(label) in (5, 6))


def _heading(label: str, gap: str) -> str:
    """A date is short, so that a month fits on a page."""
    if (weekday := _weekday(label)) is None:
        return f"<th{_classes([_weekend(label)])}>{text(label)}</th>"
    day = (
        f"{_DAYS[weekday]}{gap}{int(label[8:10])} {_MONTHS[int(label[5:7]) - 1]}{text(label[10:])}"
    )
    return f'<th{_classes([_weekend(label)])} title="{text(label)}">{day}</th>'


def _classes(marks: Sequence[str | None]) -> str:
    names = " ".join(dict.fromkeys(filter(None, marks)))
    return f' class="{names}"' if names else ""

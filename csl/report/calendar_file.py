"""A result as an iCalendar file: its tasks, and its grids that are indexed by dates."""

from __future__ import annotations

from collections.abc import Iterator
from datetime import UTC, date, datetime, time, timedelta
from fractions import Fraction
from typing import NamedTuple
from uuid import UUID, uuid5

from icalendar import Calendar, Event

from csl.model.clock import DAY, Clock
from csl.model.diagnostics import ModelError
from csl.model.flat import FlatModel
from csl.model.names import split_name
from csl.model.numbers import Number
from csl.model.solution import Result
from csl.report.dates import Dates
from csl.report.sheets import DataColumns
from csl.report.tables import cell_text
from csl.report.text import uses_text
from csl.solving.saved.naming import Naming, cell_key

_NAMESPACE = UUID("6f1c0a52-3b0e-4d55-9a47-c5b1d0e6a7f3")
# A calendar takes the version of an event with the highest number, so that counts seconds.
_FIRST_VERSION = datetime(2025, 1, 1, tzinfo=UTC)


class _Entry(NamedTuple):
    """`identity` does not depend on the plan. With no end, it is a day or a moment."""

    identity: str
    summary: str
    start: Number
    end: Number | None = None
    place: str = ""
    details: str = ""


def calendar_file(result: Result, model: FlatModel | None, title: str, whose: str | None) -> bytes:
    """With `whose`, it has only the work of that resource, or the cells with that key."""
    dates, calendar, stamp = Dates.with_titles(result, model), Calendar(), datetime.now(UTC)
    calendar.add("prodid", "-//CSL//EN")
    calendar.add("version", "2.0")
    calendar.add("x-wr-calname", cell_text(f"{title}: {whose}" if whose else title))
    resource = _resource_meant(whose, model, dates) if whose and model else None
    entries = [] if whose and not resource else list(_of_tasks(result, model, dates, resource))
    entries += _of_grids(result, dates, whose)
    for entry in entries if result.clock else ():
        assert result.clock is not None
        event = Event()
        event.add("uid", str(uuid5(_NAMESPACE, entry.identity)))
        event.add("dtstamp", stamp.replace(microsecond=0))
        event.add("sequence", max(0, int((stamp - _FIRST_VERSION).total_seconds())))
        for name, moment in zip(("dtstart", "dtend"), _times_of(entry, result.clock), strict=False):
            event.add(name, moment)
        texts = {"summary": entry.summary, "location": entry.place, "description": entry.details}
        for name, text in texts.items():
            if text:
                event.add(name, "\n".join(map(cell_text, text.split("\n"))))
        calendar.add_component(event)
    return bytes(calendar.to_ical())


def check_calendar(model: FlatModel, whose: str | None) -> None:
    """Finds out before a solve that there would be no such calendar."""
    grids = {split_name(x.name)[0] for x in model.variables} & model.glossary.dated_keys.keys()
    if model.clock is None:
        fix = 'add a line such as: clock 1 hour from "2026-03-02"'
        raise ModelError("a calendar file needs dates, and this model has no clock", None, fix)
    if not (model.tasks or grids):
        message = "a calendar file needs tasks, or variables that are indexed by dates"
        raise ModelError(message, None, "save it as .html or .xlsx")
    dates = Dates.with_titles(Result(clock=model.clock), model)
    if whose and not _resource_meant(whose, model, dates):
        keys = {key for x in model.variables for key, _ in _other_keys(x.name, dates)}
        keys |= {title for x in model.variables for _, title in _other_keys(x.name, dates)}
        names = [*sorted(keys), *(resource.name for resource in model.declared_resources())]
        if cell_key(whose) not in map(cell_key, keys):
            Naming(names, "resource or person").one(whose)


def _resource_meant(whose: str, model: FlatModel, dates: Dates) -> str | None:
    names = {dates.text(x.name): x.name for x in model.declared_resources()}
    names |= {name: name for name in names.values()}
    naming = Naming(names, "resource")
    found = {names[match] for match in naming.matches(whose)}
    return found.pop() if len(found) == 1 else names[naming.one(whose)] if found else None


def _of_tasks(
    result: Result, model: FlatModel | None, dates: Dates, resource: str | None
) -> Iterator[_Entry]:
    """A task that stops has an event for each piece."""
    data = DataColumns(model)
    for name, task in result.tasks.items():
        spans = task.pieces or [(task.start or 0, task.end or 0)] * task.present
        if resource and resource not in task.uses:
            spans = [(start, end) for holder, start, end in task.turns or () if holder == resource]
        cells = zip(data.header, data.of(name), strict=True) if spans else ()
        details = "\n".join(f"{title}: {cell_text(x)}" for title, x in cells if x is not None)
        for number, (start, end) in enumerate(spans):
            place = dates.text(uses_text(task))
            yield _Entry(f"{name} {number}", dates.text(name), start, end, place, details)


def _other_keys(name: str, dates: Dates) -> list[tuple[str, str]]:
    """Of a variable that is indexed by dates, each key that is none, and how it is shown."""
    (array, keys), shown = split_name(name), split_name(dates.text(name))[1]
    rows = zip(keys, shown, dates.keys.get(array, ()), strict=False)
    return [(key, title) for key, title, is_date in rows if not is_date]


def _of_grids(result: Result, dates: Dates, whose: str | None) -> Iterator[_Entry]:
    """A cell is known by its first key and its date, so a change of shift keeps its identifier."""
    counts: dict[str, int] = {}
    for name, value in result.values.items() if result.clock and dates.keys else ():
        array, keys = split_name(name)
        times = [
            key for key, is_date in zip(keys, dates.keys.get(array, ()), strict=False) if is_date
        ]
        others = _other_keys(name, dates) if value and times else []
        named = [x for x in others if not whose or cell_key(whose) not in map(cell_key, x)]
        if value and times and (not whose or len(named) < len(others)):
            day = dates.clock and dates.clock.moment(Fraction(times[0]))
            cell = f"{array} {others[0][0] if others else ''} {day}"
            counts[cell] = counts.get(cell, 0) + 1
            words = [title for _, title in named]
            words += [] if value is True else [cell_text(dates.value(name, value))]
            summary = f"{array}: {', '.join(words)}" if words else array
            yield _Entry(f"{cell} {counts[cell]}", summary, Fraction(times[0]))


def _times_of(entry: _Entry, clock: Clock) -> list[date | datetime]:
    """Its start, and its end if it takes time. With no zone, they are the reader's local times."""
    ends = [entry.start] if entry.end in (None, entry.start) else [entry.start, entry.end or 0]
    moments = [clock.moment(x) or datetime.max.replace(month=1) for x in ends]
    is_in_days = entry.end is None or clock.seconds % DAY == 0
    if is_in_days and all(moment.time() == time() for moment in moments):
        first = moments[0].date()
        return [first, moments[1].date() if moments[1:] else first + timedelta(1)]
    return [clock.zoned(x).astimezone(UTC) if clock.zone else x for x in moments]

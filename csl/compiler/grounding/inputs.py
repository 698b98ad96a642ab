"""Reads the cells of a column or a param as its declared type."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterable, Sequence
from datetime import datetime
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from csl.compiler.grounding.context import Context, Habits
from csl.compiler.grounding.date_keys import DateKeys
from csl.compiler.grounding.values import (
    Key,
    Member,
    Set,
    Value,
    describe,
    is_collection,
    is_decided,
    items_of,
    joint_key,
    key_of,
    key_text,
    parts_of,
)
from csl.data import cells, times
from csl.data.cells import BadCell
from csl.data.headers import fields_in, unit_in, words_in
from csl.dsl.syntax import Column, Declaration, Reading, scalar_type
from csl.model.clock import DAY
from csl.model.diagnostics import ModelError, suggest
from csl.model.numbers import Number
from csl.model.source import Span

Reader = Callable[[Value], Value]
Place = Callable[[int], tuple[Span, str]]  # of a cell by its position, and how to speak of it


class Notation(NamedTuple):
    """How the data writes its values. In the model's own, a time is a number of clock units.

    `unit` is the header's, `day` the length of a day, and `time_of_day` goes to a date that has
    none. `fields` are the units between colons, if the header names them. All are in seconds.
    """

    decimal_mark: str | None = "."
    is_day_first: bool | None = None
    is_own: bool = False
    unit: int | None = None
    day: Number = DAY
    time_of_day: int = 0
    fields: tuple[int, ...] = ()
    written: Iterable[object] = ()  # all the cells, for what only they together show
    bare_unit: int | None = None  # that the model gives to numbers whose header has none
    has_ticks: bool = False  # whether it writes truths as ticks and empty cells

    def under(self, title: str) -> Notation:
        """The same, with the units that a header names."""
        return self._replace(unit=unit_in(title) or self.bare_unit, fields=fields_in(title))


def notation_of(
    owner: Column | Declaration,
    written: Iterable[object],
    title: str,
    mark: str | None,
    is_own: bool,
) -> Notation:
    is_time = scalar_type(owner.type) == "time"
    order = times.is_day_first(written) if is_time else None
    day, time_of_day = _day_and_time(owner.reading)
    has_ticks = scalar_type(owner.type) == "bool" and cells.are_ticks(written)
    notation = Notation(mark, order, is_own, None, day, time_of_day, (), written)
    return notation._replace(bare_unit=_bare_unit(owner.reading), has_ticks=has_ticks).under(title)


def _bare_unit(reading: Reading) -> int | None:
    if (written := reading.bare_unit) is None:
        return None
    if (seconds := times.SECONDS.get(str(written.value).strip().lower())) is None:
        fix = "use seconds, minutes, hours, days or weeks"
        raise ModelError("this is no unit of time", written.span, fix)
    return seconds


def _day_and_time(reading: Reading) -> tuple[Number, int]:
    day: Number | None = DAY
    seconds: int | None = 0
    if written := reading.day_length:
        day = None
        with contextlib.suppress(BadCell):
            day = times.seconds_of(written.value)
        if not day or day > DAY:
            raise ModelError("this is no length of a day", written.span, 'write it as in "7.5 h"')
    if written := reading.time_of_day:
        seconds = times.time_of_day(str(written.value).strip().lower())
        if seconds is None:
            fix = 'write it as in "17:00", or "24:00" for the end of the day'
            raise ModelError("this is no time of day", written.span, fix)
    return day or DAY, seconds or 0


def reader_for(kind: str | Set, notation: Notation, context: Context) -> Reader:
    """Reads a cell, from a file or from the model, as a scalar type or as a member of a set."""
    mark, is_day_first, is_own, unit, day, time_of_day, fields, written, bare_unit, has_ticks = (
        notation
    )
    if kind in ("time", "duration"):
        clock, lengths = context.clock(), times.Lengths(unit, day, mark, fields)

        def read(cell: Value) -> Value:
            if is_own and not bare_unit and type(cell) in (int, Fraction):
                return cell
            if kind == "duration":
                return times.to_duration(_plain(cell), clock, lengths)
            return times.to_time(_plain(cell), clock, is_day_first, time_of_day)

        return read
    if isinstance(kind, Set) and kind.holds_dates and context.model.clock:
        dates = DateKeys(kind.by_key, context.model.clock, written)
        return lambda cell: _find_date(kind, cell, dates)
    if isinstance(kind, Set):
        return lambda cell: _find_member(kind, cell)
    readers: dict[str, Reader] = {
        "int": lambda cell: cell if type(cell) is int else cells.to_int(_plain(cell), mark),
        "decimal": lambda cell: cells.to_number(_plain(cell), mark),
        "bool": lambda cell: cells.to_bool(_plain(cell), has_ticks),
        "text": lambda cell: cells.to_text(_plain(cell)),
    }
    return readers[kind]


def list_reader_for(kind: str | Set, notation: Notation, context: Context) -> Reader:
    read = reader_for(kind, notation, context)
    is_listed = isinstance(kind, Set) and not kind.holds_dates and type(kind.members) is not range
    by_number = kind.by_key if isinstance(kind, Set) and is_listed else {}  # a short cut

    def is_one_value(text: str) -> bool:
        if isinstance(kind, Set):
            keys = (cell_key(text), joint_key([part.strip() for part in text.split(",")]))
            return any(kind.find(key) is not None for key in keys)
        if "," not in text or kind in ("int", "bool", "text"):
            return False
        if kind == "decimal":
            return cells.is_number(text) and notation.decimal_mark == ","
        with contextlib.suppress(BadCell):
            return kind == "time" and read(text) is not None
        return False

    def read_all(cell: Value) -> Value:
        given = list(items_of(cell)) if is_collection(cell) else cell
        items = cells.items_in(given, is_one_value)
        # A decimal comma is likelier than a list where semicolons part the values.
        if kind in ("decimal", "duration") and isinstance(cell, str) and ";" in cell:
            items = cells.items_in(cell, lambda part: ";" not in part)
        values = list(map(by_number.get, items)) if set(map(type, items)) == {int} else [None]
        values = list(map(read, items)) if None in values else values
        return list(dict.fromkeys(values)) if isinstance(kind, Set) else values

    return read_all


def note_habits(
    context: Context,
    owner: Column | Declaration,
    written: Sequence[object],
    title: str,
    place: Place,
    keys: Sequence[Key] = (),
) -> None:
    """Notes what only the rest of the model can show to be a slip, and warns of mixed signs.

    `keys` are those of a param's cells.
    """
    kind, unit = scalar_type(owner.type), unit_in(title) or _bare_unit(owner.reading)
    if kind not in ("time", "duration", "int", "decimal") or not written:
        return
    kinds = set(map(type, written))
    if kind in ("int", "decimal") and str not in kinds:
        written = []  # only text has signs
    elif kinds & {list, dict}:
        written = [None if isinstance(cell, (list, dict)) else cell for cell in written]
    positions = dict(zip(reversed(written), range(len(written) - 1, -1, -1), strict=True))
    firsts = {x: positions[x] for x in dict.fromkeys(written) if not cells.is_blank(x)}

    def first(test: Callable[[object], object]) -> int | None:
        return next((position for cell, position in firsts.items() if test(cell)), None)

    # A column that is only called days need not be in that unit.
    names_days = kind == "duration" and (unit or 0) >= DAY and len(words_in(title)) > 1
    if names_days and (found := first(_has_one_colon)) is not None:
        span, subject = place(found)
        message = f"{subject} is read as hours and minutes, though its header counts days"
        context.diagnostics.warn(message, span, "write it as in 1 d 6 h, or as in 1 h 30 min")
    if kind == "duration" and not owner.reading.day_length:
        if (sample := first(lambda cell: times.counts_days(cell, unit))) is not None:
            by_key = dict(zip(keys or range(len(written)), range(len(written)), strict=True))

            def cell_with_days(key: Key) -> tuple[Span, str] | None:
                position = by_key.get(key, sample)
                return place(position) if times.counts_days(written[position], unit) else None

            context.habits[owner] = Habits(*place(sample), cell_with_days=cell_with_days)
    elif kind == "time":
        if context.clock().start.year > 1905 and (found := first(times.is_day_zero)) is not None:
            span, subject = place(found)
            message = f"{subject} is read as that date, though it may be a time that had none"
            context.diagnostics.warn(message, span, "give the time alone, or with its real date")
        if not owner.reading.time_of_day and (found := first(times.is_date_alone)) is not None:
            context.habits[owner] = Habits(*place(found), has_dates_alone=True)
    elif kind in ("int", "decimal"):
        signs = {
            x: n
            for cell, n in reversed(firsts.items())
            if type(cell) is str and (x := cells.sign_in(cell))
        }
        if "%" in signs and (bare := first(_is_bare_above_one)) is not None:
            span, subject = place(bare)
            context.diagnostics.warn(f"{subject} has no %, though others have", span, "85% is 0.85")
        currencies = [sign for sign in signs if sign != "%"]
        if len({cells.currency_code(sign) for sign in currencies}) > 1:
            span, subject = place(max(signs[sign] for sign in currencies))
            fix = "convert them to one currency"
            raise ModelError(f"{subject} mixes {' and '.join(currencies)}", span, fix)
        currency = next(iter(currencies), None) or cells.sign_in(title)
        if unit or currency not in (None, "%"):
            context.habits[owner] = Habits(*place(0), unit=unit, currency=currency)


def _has_one_colon(cell: object) -> bool:
    return isinstance(cell, str) and cell.count(":") == 1


def _is_bare_above_one(cell: object) -> bool:
    return cells.is_number(cell) and "%" not in str(cell) and cells.to_number(cell) > 1


def cell_key(cell: Value) -> Key:
    if type(cell) is int:
        return cell
    if type(cell) is Member:
        return cell.key
    if isinstance(cell, (list, tuple)):
        return joint_key(tuple(map(cell_key, cell)))
    return key_of(cells.to_text(_plain(cell)))


def _plain(cell: Value) -> object:
    if type(cell) in (str, int, Decimal, datetime):
        return cell
    if type(cell) is Member:
        return cell.key if isinstance(cell.key, (int, str)) else key_text(cell.key)
    if type(cell) is cells.Unreadable:
        raise BadCell(cell.problem, cell.fix)
    if is_decided(cell) or (is_collection(cell) and not isinstance(cell, list)):
        raise BadCell(f"expected a single constant, but this is {describe(cell)}")
    return cell


def _find_date(members: Set, cell: Value, dates: DateKeys) -> Value:
    if (key := dates.find(cell)) is not None:
        return members.find(key)
    try:
        return _find_member(members, cell)
    except BadCell as bad:
        ends = [dates.text(key) for key in [*members.by_key][:: max(1, len(members.by_key) - 1)]]
        raise BadCell(bad.problem, f"it runs from {' to '.join(ends)}" if ends else None) from None


def _find_member(members: Set, cell: Value) -> Value:
    key = cell_key(cell)
    found = members.find(key)
    if found is None and isinstance(key, str):
        found = next((m for k in _other_readings(key) if (m := members.find(k)) is not None), None)
    if found is not None:
        return found
    if isinstance(members.members, range):
        fix: str | None = f"it runs from {members.members.start} to {members.members.stop - 1}"
    else:
        fix = suggest(key_text(key), map(key_text, members.by_key))
    shown = ",".join(map(str, parts_of(key)))
    parts = cells.items_in(cell, lambda _: False)
    if len(parts) > 1 and all(members.find(cell_key(part)) is not None for part in parts):
        fix = f"for several in a cell, declare the column as 'list of {members.name}'"
    raise BadCell(f"'{shown}' is not in {members.name}", fix)


def _other_readings(text: str) -> list[Key]:
    """Text may spell a number, such as 3.0, or a key of several columns, such as 2,1."""
    readings: list[Key] = [joint_key([part.strip() for part in text.split(",")])]
    with contextlib.suppress(BadCell):
        readings.append(cells.to_number(text, None))
    return readings

"""Reads dates, times of day and durations, and counts them in a clock's units."""

from __future__ import annotations

import re
from collections.abc import Iterable
from datetime import date, datetime, time, timedelta
from fractions import Fraction

from csl.data.cells import BadCell, shown, to_number
from csl.model.clock import DAY, Clock
from csl.model.numbers import Number

_SPELLINGS = {
    1: "s sec secs second seconds",
    60: "m min mins minute minutes",
    3600: "h hr hrs hour hours",
    DAY: "d day days",
    7 * DAY: "w wk week weeks",
}
SECONDS = {word: size for size, words in _SPELLINGS.items() for word in words.split()}
_MONTHS = "january february march april may june july august september october november december"

# Patterns are compiled on first use, since most models have no clock.
_TIME_OF_DAY = r"(\d{1,2}):(\d\d)(?::(\d\d)(?:\.0+)?)? ?(?:([ap])\.?m\.?)?"
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? )?"
_NUMERIC_DATE = r"(\d{1,4})([-/.]) ?(\d{1,2})\2 ?(\d{1,4})"
_WORDED_DATES = (
    r"(?P<day>\d{1,2})\.?[ -](?P<month>[a-z]{3,9})\.?,?[ -](?P<year>\d{4})",
    r"(?P<month>[a-z]{3,9})\.? (?P<day>\d{1,2}),? (?P<year>\d{4})",
)
_DATE_FIX = "write it as 2026-03-02 or 2026-03-02 14:30"


def in_units(seconds: Number, clock: Clock, subject: str) -> int:
    units, rest = divmod(seconds, clock.seconds)
    if rest:
        problem = f"{subject} does not fall on the clock's unit of {clock.length_text(1)}"
        raise BadCell(problem, "change it, or give the clock a finer unit")
    return int(units)


def to_time(cell: object, clock: Clock, is_day_first: bool | None = None) -> int:
    """A time of day alone is on the day that the clock starts."""
    moment = to_moment(cell, is_day_first, clock.start.date())
    return in_units(_seconds_in(moment - clock.start), clock, shown(cell))


def to_moment(
    cell: object, is_day_first: bool | None = None, today: date | None = None
) -> datetime:
    if getattr(cell, "tzinfo", None):
        raise BadCell(f"{shown(cell)} has a time zone", "give local times, with no offset")
    if isinstance(cell, date):
        return cell if isinstance(cell, datetime) else datetime.combine(cell, time())
    day, seconds = _split(cell)
    if not day and today and seconds is not None:
        return datetime.combine(today, time()) + timedelta(seconds=seconds)
    readings = _dates(day)
    if not readings:
        raise BadCell(f"{shown(cell)} is not a date", _DATE_FIX)
    if len(set(readings.values())) > 1 and is_day_first is None:
        either = " or ".join(f"{x.day} {x:%B}" for x in readings.values())
        raise BadCell(f"{shown(cell)} could mean {either}", _DATE_FIX)
    chosen = readings.get(bool(is_day_first)) or next(iter(readings.values()))
    if chosen.year == date.max.year:
        raise BadCell(f"{shown(cell)} is too far in the future", _DATE_FIX)
    return datetime.combine(chosen, time()) + timedelta(seconds=seconds or 0)


def is_day_first(cells: Iterable[object]) -> bool | None:
    """The order of day and month, if the dates such as 31/01/2026 among them agree on it."""
    orders: set[bool] = set()
    for cell in cells:
        if isinstance(cell, str) and len(readings := _dates(_split(cell)[0])) == 1:
            orders.update(readings)
    return orders.pop() if len(orders) == 1 else None


def time_of_day(text: str) -> int | None:
    """Seconds from midnight, up to 24:00."""
    if not (match := re.fullmatch(_TIME_OF_DAY, text)):
        return None
    hour, minute, second = (int(part or 0) for part in match.groups()[:3])
    if match[4] and not 1 <= hour <= 12:
        return None
    seconds = (
        3600 * (hour % 12 + 12 * (match[4] == "p") if match[4] else hour) + 60 * minute + second
    )
    return seconds if minute < 60 and second < 60 and seconds <= DAY else None


def to_duration(cell: object, clock: Clock) -> int:
    if isinstance(cell, timedelta):
        return in_units(_seconds_in(cell), clock, shown(cell))
    text = " ".join(str(cell).lower().split())
    if iso := re.fullmatch(r"p([\d.wd]*)(?:t([\d.hms]+))?", text):
        text = iso[1] + (iso[2] or "")
    text = re.sub(r"(?<=\dh) ?(\d\d)$", r"\1m", text)
    text = re.sub(r"(?<![\d:.,])(\d{1,9}):([0-5]\d)(?::([0-5]\d))?$", _spelt_out, text)
    part = r"(\d[\d.,]{0,20}) ?([a-z]+)\.?,? ?(?:and )?"
    parts = re.findall(part, text) if len(text) < 100 and re.fullmatch(f"(?:{part})+", text) else []
    if re.fullmatch(r"0(\.0*)?", text):
        return 0
    if not parts or any(word not in SECONDS for _, word in parts):
        has_digits_only = re.fullmatch(r"[\d.,]+", text)
        problem = "has no unit" if has_digits_only else "is not a duration"
        fix = "write it as 2 h, 90 min or 1:30; or keep numbers, as in 'duration hours(j.length)'"
        raise BadCell(f"{shown(cell)} {problem}", fix)
    seconds = sum(to_number(amount, None) * SECONDS[word] for amount, word in parts)
    return in_units(seconds, clock, shown(cell))


def _spelt_out(match: re.Match[str]) -> str:
    return f"{match[1]}h {match[2]}m {match[3] or 0}s"


def _seconds_in(length: timedelta) -> Fraction:
    return Fraction(length // timedelta(microseconds=1), 10**6)


def _split(cell: object) -> tuple[str, int | None]:
    """The text of the date, and the time of day if there is one."""
    text = re.sub(f"^{_WEEKDAY}", "", " ".join(str(cell)[:100].lower().split()))
    match = re.search(rf"(?:^|,? |(?<=\d)t)({_TIME_OF_DAY})$", text)
    seconds = time_of_day(match[1]) if match else None
    return (text[: match.start()], seconds) if match and seconds is not None else (text, None)


def _dates(text: str) -> dict[bool, date]:
    """By whether the day comes first. A form that says which part is which has both entries."""
    orders: dict[bool, tuple[int, int, int]] = {}
    if match := re.fullmatch(_NUMERIC_DATE, text):
        first, second, third = int(match[1]), int(match[3]), int(match[4])
        if len(match[1]) == 4:
            orders = dict.fromkeys((True, False), (first, second, third))
        elif len(match[4]) == 4 or (len(match[4]) == 2 and match[2] != "-"):
            year = third if len(match[4]) == 4 else 2000 + third
            orders = {True: (year, second, first), False: (year, first, second)}
            orders[False] = orders[match[2] == "."]  # nobody writes the month first with dots
    for pattern in _WORDED_DATES:
        for month, name in enumerate(_MONTHS.split(), 1):
            if (match := re.fullmatch(pattern, text)) and name.startswith(match["month"]):
                orders = dict.fromkeys(
                    (True, False), (int(match["year"]), month, int(match["day"]))
                )
    readings = {}
    for order, parts in orders.items():
        try:
            readings[order] = date(*parts)
        except ValueError:
            continue
    return readings

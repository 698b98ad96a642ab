"""Ties a model's whole-number times to the calendar. There are no time zones."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from datetime import datetime

DAY = 86_400
WEEK = 7 * DAY
_UNITS = ((DAY, "d"), (3600, "h"), (60, "min"), (1, "s"))


class Clock(NamedTuple):
    """Time 0 is `start`, and a unit lasts `seconds`. `length` is the time at which it ends."""

    start: datetime
    seconds: int
    length: int | None = None

    def moment(self, time: int) -> datetime | None:
        """None if that is past what a date can hold."""
        from datetime import timedelta

        try:
            return self.start + timedelta(seconds=time * self.seconds)
        except OverflowError:
            return None

    def text(self, time: int) -> str:
        """As finely as any time on this clock needs."""
        if (moment := self.moment(time)) is None:
            return str(time)
        has_seconds = self.seconds % 60 or self.start.second
        has_minutes = self.seconds % DAY or self.start.hour or self.start.minute
        return moment.isoformat(" ", "seconds")[: 19 if has_seconds else 16 if has_minutes else 10]

    def length_text(self, units: int) -> str:
        parts, rest = [], abs(units) * self.seconds
        for size, name in _UNITS:
            count, rest = divmod(rest, size)
            parts += [f"{count} {name}"] * (count > 0)
        return "-" * (units < 0) + (" ".join(parts) or "0")


def time_text(time: int | None, clock: Clock | None) -> str | int | None:
    return time if clock is None or time is None else clock.text(time)


def length_text(units: int | None, clock: Clock | None) -> str | int | None:
    return units if clock is None or units is None else clock.length_text(units)

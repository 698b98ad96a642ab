from datetime import UTC, date, datetime, time, timedelta

import pytest
from helpers import error_in, optimum, solve, value_of

import csl

CLOCK = 'clock 15 minutes from "2026-03-02 06:00" to "2026-03-16"\n'
SHOP = f"""{CLOCK}table Holiday(day: time) = ["2026-03-03"]
param work: duration = "20 h"
resource saw {{ open "weekdays 06:00 to 22:00" except Holiday }}
task cut {{ duration work; uses saw; pauses }}
minimize makespan
"""


def read(kind, cell):
    return value_of("x", f"{CLOCK}param x: {kind}", {"x": cell})


@pytest.mark.parametrize(
    "cell",
    [
        *("2026-03-13 14:30", "2026-03-13T14:30:00", "13.03.2026 14:30", "3/13/2026 2:30 PM"),
        *("13/03/2026 14:30", "Fri 13 Mar 2026 14:30", "March 13, 2026 14:30"),
        *(datetime(2026, 3, 13, 14, 30), 46094.604166666664, "46094,6041666667", "13-Mar-26 14:30"),
    ],
)
def test_dates_as_people_write_them(cell):
    assert read("time", cell) == 11 * 96 + 34


@pytest.mark.parametrize(
    "cell", ["90 min", "1:30", "1h30", "1.5 hours", "PT1H30M", timedelta(minutes=90), time(1, 30)]
)
def test_durations_as_people_write_them(cell):
    assert read("duration", cell) == 6


@pytest.mark.parametrize(
    ("kind", "cell", "message"),
    [
        ("time", "04/03/2026", "could mean 4 March or 3 April"),
        ("time", "2026-02-30", "is not a date"),
        ("time", 480, "is not a date"),
        ("time", 44621, "as a spreadsheet's it would be 2022-03-01"),
        ("time", "2026-03-02T06:00+01:00", "the clock has none"),
        ("duration", "2 working days", "needs the length of a working day"),
        ("duration", 3, "has no unit"),
    ],
)
def test_nothing_is_guessed(kind, cell, message):
    assert message in error_in(f"{CLOCK}param x: {kind}", {"x": cell})


def test_one_clear_date_settles_its_column():
    rows = {"Job": [{"due": "04/03/2026"}, {"due": "13/03/2026"}]}
    assert value_of("Job[1].due", f"{CLOCK}table Job(due: time)", rows) == 2 * 96 - 24
    assert read("time", date(2026, 3, 3)) == 72


def test_opening_hours_skip_nights_holidays_and_weekends(backend):
    assert solve(SHOP, backend=backend).tasks["cut"].pieces == [(0, 64), (192, 208)]
    assert optimum(SHOP, {"work": "65 h"}, backend=backend) == 7 * 96 + 4


def test_hours_may_pass_midnight():
    text = SHOP.replace("weekdays 06:00 to 22:00", "Mon, Wed 22:00-02:00")
    assert solve(text, {"work": "3 h"}).tasks["cut"].pieces == [(64, 72), (256, 260)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("param x: time = 3", "need a clock"),
        (SHOP.replace(' to "2026-03-16"', ""), "give the clock an end"),
        (SHOP.replace("weekdays", "workdays"), 'cannot read "workdays"'),
        (SHOP.replace("06:00 to", "06:10 to"), "does not fall on"),
        (f"{CLOCK}task t {{ duration minutes(20) }}", "minutes(20) does not fall on"),
        (CLOCK.replace('16"', '16" zone "Berlin"'), "did you mean 'Europe/Berlin'"),
    ],
)
def test_slips(text, message):
    assert message in error_in(text)


def test_reports_show_dates(tmp_path):
    result = solve(SHOP)
    assert "2026-03-02 06:00  2026-03-04 10:00" in str(result)
    result.save(tmp_path / "a.csv")
    assert "2026-03-02 06:00,2026-03-04 10:00" in (tmp_path / "a.csv").read_text()
    assert result.to_frame()["end"][0] == datetime(2026, 3, 4, 10)


def test_a_saved_schedule_keeps_its_dates_on_another_clock(tmp_path):
    text = (
        CLOCK + 'task a { duration hours(2); release date("2026-03-04 08:00") }\nminimize makespan'
    )
    solve(text).save(tmp_path / "old.json")
    later = csl.parse(text.replace('15 minutes from "2026-03-02', '1 hour from "2026-03-03'))
    assert later.verify(tmp_path / "old.json") != []  # only its objective is in other units
    result = later.reschedule(tmp_path / "old.json", now="2026-03-04 09:00")
    assert (result.tasks["a"].start, result.changes) == (26, [])


def test_explanations_show_dates(folder, command):
    folder(a_csl=SHOP.replace("pauses", 'pauses; deadline date("2026-03-04 09:00")'))
    text = command("explain", "a.csl").stdout
    assert "cut ends by 2026-03-04 09:00" in text
    assert "move the deadline of cut later by 1 h " in text


SPRING = 'clock 1 hour from "2026-03-28 22:00" to "2026-04-01" zone "Europe/Berlin"\n'
AUTUMN = 'clock 1 hour from "2026-10-24 22:00" to "2026-10-28" zone "Europe/Berlin"\n'
KILN = 'resource kiln { open "daily 22:00 to 06:00" %s }\nminimize makespan\n'
KILN += "task fire { duration hours(%d); uses kiln; pauses }"


def test_a_night_is_shorter_or_longer_when_the_clocks_change(backend):
    assert solve(SPRING + KILN % ("", 8), backend=backend).tasks["fire"].pieces == [
        (0, 7),
        (23, 24),
    ]
    assert optimum(AUTUMN + KILN % ("", 9), backend=backend) == 9
    holiday = SPRING + KILN % ('except ["2026-03-29"]', 3)
    assert solve(holiday, backend=backend).tasks["fire"].pieces == [(0, 2), (25, 26)]


def test_opening_in_an_hour_that_is_skipped():
    assert (
        value_of('every("daily 02:30 to 04:00")[1][1]', SPRING.replace("1 hour", "30 minutes")) == 8
    )


@pytest.mark.parametrize(
    ("clock", "cell", "time"),
    [
        (SPRING, "2026-03-29 03:00", 4),
        (SPRING, "2026-03-29T01:00Z", 4),
        (SPRING, "2026-03-28 17:00 -05:00", 1),
        (SPRING, datetime(2026, 3, 29, 1, tzinfo=UTC), 4),
        (AUTUMN, "2026-10-25 02:00+01:00", 5),
        (SPRING, "2026-03-29 02:00", "does not exist in Europe/Berlin"),
        (AUTUMN, "2026-10-25 02:00", "add the offset, as in 2026-10-25T02:00:00+02:00"),
    ],
)
def test_dates_in_a_zone(clock, cell, time):
    text = f"{clock}param x: time"
    if isinstance(time, str):
        assert time in error_in(text, {"x": cell})
    else:
        assert value_of("x", text, {"x": cell}) == time


def test_a_zone_is_shown_and_saved(tmp_path):
    text = f"{AUTUMN}task a {{ duration 1; release 4; deadline 5 }}"
    result = solve(text)
    assert "2026-10-25 02:00+02:00  2026-10-25 02:00+01:00" in str(result)
    elsewhere = csl.parse(text.replace("Europe/Berlin", "Europe/Athens").replace("22:00", "23:00"))
    for name in ("a.json", "a.xlsx"):
        result.save(tmp_path / name)
        assert elsewhere.verify(tmp_path / name) == []

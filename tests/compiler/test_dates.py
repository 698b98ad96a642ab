"""Sets of dates, clocks in days, and the slips that dates invite."""

from datetime import date, datetime

import openpyxl
import pandas
import pytest
from helpers import error_in, optimum, solve, value_of

import csl

DAYS = 'set Day = date("2026-05-04")..date("2026-05-06")'
WEEK = f'clock 1 day from "2026-05-03"\n{DAYS}\n'


@pytest.mark.parametrize("index", ["Day, 1..3", "1..3, Day"])
@pytest.mark.parametrize(
    "days",
    [
        "2026-05-04,2026-05-05,2026-05-06",
        "04.05.2026,05.05.2026,06.05.2026",
        "04/05/2026,05/05/2026,06/05/2026",
        "5/4/2026,5/5/2026,5/6/2026",
        "Mon 4 May,Tue 5 May,Wed 6 May",
        "4-May,5-May,6-May",
        "46146,46147,46148",
    ],
)
def test_a_grid_has_dates_along_either_side(folder, index, days):
    first, second, third = days.split(",")
    folder(
        top_csv=f",{days}\n1,11,12,13\n2,21,22,23\n3,31,32,33",
        side_csv=f",1,2,3\n{first},11,21,31\n{second},12,22,32\n{third},13,23,33",
    )
    cell = index.replace("Day", 'date("2026-05-06")').replace("1..3", "2")
    for file in ("top", "side"):
        assert value_of(f"p[{cell}]", f"{WEEK}param p[{index}]: int", f"p={file}.csv") == 23


@pytest.mark.parametrize(
    "declared",
    [
        'set Day = {date("2026-05-04") + days(n) for n in 0..1}',
        'table Day(on: time key) = ["2026-05-04", "2026-05-05"]',
        'table T(on: time at "06:00") = ["2026-05-04", "2026-05-05"]\nset Day = {t.on for t in T}',
    ],
)
@pytest.mark.parametrize(
    "data",
    [
        {"2026-05-05": 7, "2026-05-04": 1},
        {date(2026, 5, 5): 7, date(2026, 5, 4): 1},
        pandas.Series([7, 1], pandas.to_datetime(["2026-05-05", "2026-05-04"])),
        b"value,Date\n7,2026-05-05\n1,2026-05-04",
    ],
)
def test_keys_of_objects_may_be_dates(declared, data):
    model = (
        f'clock 1 hour from "2026-05-04"\n{declared}\nparam p[Day]: int\ncost c[d in Day] = p[d]'
    )
    result = solve(model, {"p": data})
    assert list(result.costs.values()) == [1, 7]
    assert "\n2026-05-05" in str(result)


def test_members_and_cells_may_be_dates():
    model = f"{WEEK}table Off(day: Day)"
    assert value_of("Off[1].day", model, {"Off": [[datetime(2026, 5, 5)]]}) == 2
    assert value_of("sum(Day)", WEEK, {"Day": ["2026-05-10", "2026-05-11"]}) == 15
    assert "from 2026-05-04 to 2026-05-06" in error_in(model, {"Off": [["2026-05-09"]]})
    assert "p[2026-05-05] has no value" in error_in(
        f"{WEEK}param p[Day]: int", {"p": {"2026-05-04": 1}}
    )


def test_a_date_that_may_be_two_members_is_refused():
    model = 'clock 1 day from "2026-01-01"\nparam p[0..date("2026-12-31")]: int = 0'
    assert "could mean" in error_in(model, {"p": {"04/05/2026": 1}})


def test_other_numbers_are_no_dates():
    model = f'{WEEK}var x[1..date("2026-05-06") - date("2026-05-04")]: 0..0'
    assert "2026" not in str(solve(model))


ROSTER = f"""{WEEK}var on[{{"ann", "bob"}}, Day]: bool
var rest[1..2, 1..2]: Day
task round[d in Day] {{ duration 1; window d to d + 1 }}
for d in Day {{ prefer "busy": on["ann", d] and on["bob", d] and d != 2 }}
minimize 100 * penalty + sum(on) + sum(rest)"""


def test_reports_show_dates_and_json_keeps_its_names(folder):
    path, result = folder(), solve(ROSTER)
    assert result.values["on[ann,1]"] is True
    assert '"on[ann,1]"' in result.to_json()
    assert "on   2026-05-04  2026-05-05  2026-05-06" in str(result)
    assert "d = 2026-05-05" in str(result)
    for suffix in ("csv", "html", "svg"):
        result.save(path / f"plan.{suffix}")
        content = (path / f"plan.{suffix}").read_text()
        assert "round[2026-05-05]" in content
        assert "round[2]" not in content
    assert '<th title="2026-05-06">Wed<br>6 May</th>' in (path / "plan.html").read_text()


def test_a_workbook_with_dates_reads_back(folder):
    folder()
    solve(ROSTER).save("plan.xlsx")
    assert csl.parse(ROSTER).verify("plan.xlsx") == []
    book = openpyxl.load_workbook("plan.xlsx")
    assert [x.value for x in book["on"][1]] == ["on", "2026-05-04", "2026-05-05", "2026-05-06"]
    assert book["Tasks"][2][-1].value == book["rest"]["B2"].value == "2026-05-04"
    book["on"]["C1"], book["on"]["C2"] = date(2026, 5, 5), "x"
    book["rest"]["B2"] = date(2026, 5, 6)
    book.save("plan.xlsx")
    assert (
        csl.parse(f'{ROSTER}\nrequire on["ann", 2] and rest[1, 1] == 3').verify("plan.xlsx") == []
    )


@pytest.mark.parametrize(
    ("unit", "start", "day", "units"),
    [
        ("1 day", "2026-10-23", "2026-10-27", 4),
        ("1 day", "2026-03-27", "2026-03-31", 4),
        ("1 week", "2026-10-19", "2026-11-02", 2),
        ("1 day", "2026-03-27 02:30", "2026-03-29 02:30", 2),
    ],
)
def test_a_clock_in_days_counts_local_days(unit, start, day, units):
    model = f'clock {unit} from "{start}" zone "Europe/Berlin"\n'
    result = solve(f'{model}task a {{ duration 1; release date("{day}") }}\nminimize makespan')
    assert result.tasks["a"].start == units
    assert f"a     {day}  " in str(result)


def test_weekdays_on_a_clock_in_days_across_a_change():
    model = 'clock 1 day from "2026-10-23" to "2026-11-09" zone "Europe/Berlin"\n'
    model += 'resource r { open "weekdays" except ["2026-10-26"] }\n'
    assert optimum(f"{model}task t {{ duration 3; uses r; pauses }}\nminimize makespan") == 6


@pytest.mark.parametrize("zone", ["", 'zone "UTC"', 'zone "Asia/Tokyo"', 'zone "America/Chicago"'])
@pytest.mark.parametrize("ends", ['"0001-01-03" to "0001-01-09"', '"9998-12-25" to "9998-12-31"'])
def test_a_clock_at_either_end_of_the_calendar(folder, zone, ends):
    model = f'clock 1 hour from {ends} {zone}\nresource r {{ open "daily 08:00 to 12:00" }}\n'
    result = solve(f"{model}task t {{ duration 2; uses r }}\nminimize makespan")
    assert result.objective == 10
    for suffix in ("json", "csv", "html", "svg", "xlsx"):
        result.save(folder() / f"plan.{suffix}")


@pytest.mark.parametrize(
    ("clock", "cell", "problem"),
    [
        ('"0001-01-01" zone "Asia/Tokyo"', "2026-01-01", "too early"),
        ('"9999-12-31"', "2026-01-01", "too far"),
        ('"2026-03-02"', date.max, "too far"),
        ('"2026-03-02" zone "Europe/Berlin"', "08:00-16:00", "range of hours"),
        ('"2026-03-02" zone "America/Chicago"', "22:00-06:00", "range of hours"),
        ('"2026-03-02" zone "Europe/Berlin"', "2026-03-02 08:00-12:00", "range of hours"),
        ('"2026-03-02"', "8:00-12", "range of hours"),
        ('"2026-03-02" zone "Europe/Berlin"', "2026-03-02T08:00+16:00", "no time zone has"),
    ],
)
def test_times_that_are_refused(clock, cell, problem):
    assert problem in error_in(f'clock 1 hour from {clock}\nparam x: time at "24:00"', {"x": cell})


@pytest.mark.parametrize("unit", ["hour", "day"])
@pytest.mark.parametrize(
    "line",
    [
        'open "daily" except Leave',
        'open "daily" except [l for l in Leave where l.who == "ann"]',
        'open "daily" except [(l.first, l.last) for l in Leave]',
        "capacity 0 during [(l.first, l.last) for l in Leave]",
        "for l in Leave { capacity 0 from l.first to l.last }",
    ],
)
def test_leave_that_ends_on_a_date_is_warned_of(unit, line):
    model = f'clock 1 {unit} from "2026-03-02" to "2026-04-01"\nresource ann {{ {line} }}\n'
    model += "table Leave(who, first: time, last: time %s)\n"
    model += "task t { duration days(3); uses ann }\nminimize makespan / days(1)"
    data = {"Leave": [["ann", "2026-03-03", "2026-03-04"]]}
    plain, whole = (solve(model % reading, data) for reading in ("", 'at "24:00"'))
    assert (plain.objective, whole.objective, whole.warnings) == (5, 6, [])
    assert ['at "24:00"' in x for x in plain.warnings] == [True]
    assert not solve(model % 'at "00:00"', data).warnings


def test_leave_in_the_model_is_warned_of():
    model = 'clock 1 hour from "2026-03-02" to "2026-04-01"\n'
    model += 'resource ann { open "daily" except [("2026-03-03", "%s")] }'
    assert 'write "2026-03-04 24:00"' in solve(model % "2026-03-04").warnings[0]
    assert not solve(model % "2026-03-04 24:00").warnings


@pytest.mark.parametrize(
    "task",
    [
        "duration o.time; uses place[o.place]",
        "duration time[o]; uses place[o.place]",
        "mode m in Op where m == o { duration m.time; uses place[m.place] }",
        "duration if o.name == FAR then days(4) else 2; uses place[o.place]",
    ],
)
def test_days_are_blamed_only_on_the_resource_that_works_them(task):
    model = f"""clock 1 hour from "2027-03-01" to "2027-04-13"
    table Op(name key, time: duration, place) = [("weld", "2 h", "own"), ("paint", "4 days", "%s")]
    param time[Op]: duration = ["2 h", "4 days"]
    let FAR = "paint"
    resource place[{{"own", "far"}}]
    extend resource place[p in {{"own"}}] {{ open "weekdays 06:00 to 14:00" }}
    task work[o in Op] {{ pauses; {task} }}"""
    assert not solve(model % "far").warnings
    assert "place[own] is open for less" in solve(model % "own").warnings[0]

"""The words for working time: what they mean at the edges, and how a misuse is answered."""

from datetime import datetime, timedelta
from decimal import Decimal
from itertools import product
from zoneinfo import ZoneInfo

import pytest
from helpers import count, error_in, optimum, solve, value_of

from csl.compiler.lowering.lower import lower
from csl.model.diagnostics import Diagnostics
from csl.model.limits import Deadline
from csl.solving.loading import load_text

CLOCK = 'clock 1 hour from "2026-03-02" to "2026-03-21"\n'


@pytest.mark.parametrize(
    ("text", "fault", "fix"),
    [
        ("resource m { speed 0 }", "must be above 0", "capacity 0"),
        ("resource m { speed -1 from 2 to 4 }", "must be above 0", "capacity 0"),
        ("resource m { at most 8 per week }", "needs a clock", "per [(0, 7)]"),
        ("resource m { at most -1 per [(0, 7)] }", "must not be negative", ""),
        (CLOCK + "task a { duration 20; at most 3 per day }", "can never finish", "preemptive"),
        (
            CLOCK + 'resource m { open "daily 8:00 to 16:00"; at most 3 per day }; '
            "task a { duration 20; uses m; pauses }",
            "can never finish",
            "in place of 'pauses'",
        ),
        ("stock s; var t: 0..3; minimize level(s, t)", "has to be a constant", "for t in"),
        ("task a { duration 2; speed 2 }", "has no 'speed' line", "move it to a resource"),
        (
            "resource r { setup(f, g) = 1 }; task a { duration 2; family 1; uses any of [r] }",
            "cannot take turns",
            "uses one of",
        ),
        ("cost c = weekday(3)", "need a clock", "clock 15 minutes"),
    ],
)
def test_a_misuse_names_its_line_and_the_fix(text, fault, fix):
    message = error_in(text)
    assert f":{text.count(chr(10)) + 1}:" in message
    assert fault in message
    assert fix in message


def test_a_lag_in_working_days_asks_for_its_calendar():
    text = (
        CLOCK
        + """resource site { open "weekdays 8:00 to 16:00" }
    table Link(wait: duration days of "8 h") = [("2 days")]
    task a { duration 1 }; task b { duration 1 }
    for l in Link { require a before b lag l.wait }"""
    )
    [warning] = solve(text).warnings
    assert "lag l.wait on site" in str(warning)
    assert solve(text.replace("lag l.wait", "lag l.wait on site")).warnings == []


def test_the_parts_of_a_date_follow_the_zone(backend):
    zone, clock = ZoneInfo("Europe/Berlin"), 'from "2026-03-28 20:00" to "2026-04-03"'
    text = f'clock 1 hour {clock} zone "Europe/Berlin"\n'
    start = datetime(2026, 3, 28, 20, tzinfo=zone).astimezone(ZoneInfo("UTC"))
    for time in (0, 5, 6, 27, 74, 75):
        local = (start + timedelta(hours=time)).astimezone(zone)
        parts = "10000 * month(t) + 100 * weekday(t) + time_of_day(t)"
        expected = 10000 * local.month + 100 * local.isoweekday() + local.hour
        assert value_of(parts, f"{text}let t = {time}") == expected
        decided = f"{text}var t: 0..99\nrequire t * t == {time * time}\nminimize {parts}"
        assert optimum(decided, backend=backend) == expected


def test_a_week_starts_on_monday_and_a_month_on_its_first_day():
    text = """clock 1 day from "2026-01-29" to "2026-06-01"
    task t {{ duration 5; preemptive; at most 2 per {} }}
    minimize makespan"""
    assert optimum(text.format("week")) == 12  # a Thursday, so the third Monday is day 11
    assert optimum(text.format("month")) == 32


@pytest.mark.parametrize("size", [1, 2, 5])
def test_cyclic_runs_match_brute_force(backend, size):
    def lengths(row):
        turned = row[row.index(False) :] + row[: row.index(False)] if False in row else row
        return [len(x) for x in "".join(" x"[on] for on in turned).split()]

    rows = [lengths(row) for row in product([False, True], repeat=size)]
    rule = f"var on[1..{size}]: bool\nrequire "
    longest = sum(max(runs, default=0) == 2 for runs in rows)
    assert count(rule + "longest_run(cyclic(on)) == 2", backend=backend) == longest
    shortest = sum(min(runs, default=size) == 2 for runs in rows)
    assert count(rule + "shortest_run(cyclic(on)) == 2", backend=backend) == shortest


def test_decimal_amounts_are_exact():
    text = "resource r { capacity 0.3 }\ntask t[1..3] { duration 2; uses 0.1 of r }\n"
    result = solve(text + "minimize makespan")
    assert (result.objective, result.tasks["t[1]"].uses) == (2, {"r": Decimal("0.1")})
    assert optimum(text.replace("0.3", "0.299") + "minimize makespan") == 4


def test_ticks_and_bare_seconds_are_read(folder):
    folder(job_csv="name,rush,work\na,X,7200\nb,,3600\nc,✓,1800\n")
    text = (
        CLOCK
        + """table Job(name key, rush: bool, work: duration in "seconds")
    cost urgent = sum(j.work for j in Job where j.rush)"""
    )
    assert solve(text, "job.csv").costs["urgent"] == Decimal("2.5")


def test_the_new_words_are_still_names():
    text = "var speed: 1..2; var on: 1..2; var any: 1..2; var per: 1..2; var week: 1..2\n"
    assert optimum(text + "maximize speed + on + any + per + week") == 10


def test_nothing_is_built_for_each_time_unit():
    def size(unit):
        text = f"""clock {unit} from "2026-03-02" to "2026-04-01"
        resource mill {{ speed 0.7 during every("daily 18:00 to 06:00") }}
        resource ann {{ open "weekdays 06:00 to 14:00"; at most hours(30) per week }}
        resource bob {{ open "weekdays 14:00 to 22:00" }}
        task t[1..9] {{ duration hours(5); pauses; uses mill; uses any of [ann, bob] }}
        for k in 2..9 {{ require t[k - 1] before t[k] lag hours(2) on ann }}"""
        model = load_text(text).ground([], Diagnostics(), Deadline())
        program = lower(model, Deadline()).program
        return len(program.lower) + len(program.constraints)

    assert size("1 second") < 1.6 * size("1 hour")

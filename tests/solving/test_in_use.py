"""A plan after its first day: actuals, pins, a freeze, reasons, differences and live edits."""

import json
from datetime import UTC, date, datetime

import icalendar
import openpyxl
import pytest

import csl

pytestmark = pytest.mark.usefixtures("without_child_processes")
CHAIN = """clock 1 hour from "2027-03-01 06:00" to "2027-03-08"
resource saw
task a { duration 4; uses saw }
task b { duration 4; uses saw }
task c { duration 4; uses saw }
require "route": a before b and b before c
minimize makespan
"""
THREE = """resource saw
task a { duration 4; uses saw }
task b { duration 3; uses saw }
task c { duration 2; uses saw }
"""
SHOP = """clock 1 hour from "2027-03-01 06:00" to "2027-03-13"
table Order(number: int key, name, due: time) = [
  (1041, "Pump", "2027-03-01 16:00"), (1042, "Valve", "2027-03-01 16:00")]
set Machine = {"old", "new"}
resource mill[Machine] { open "weekdays 06:00 to 14:00" }
resource grinder { open "weekdays 06:00 to 22:00" }
stock blanks { initial 1; receives 1 at 3 }
task cut[o in Order] {
  pauses
  consumes 1 of blanks
  mode m in Machine { duration if m == "new" then 2 else 3; uses mill[m] }
}
task grind[o in Order] { duration 6; pauses; uses grinder }
for o in Order { require cut[o] before grind[o] }
cost late[o in Order] = max(0, grind[o].end - o.due)
require "pump first": cut[1041].start <= cut[1042].start
minimize sum(late) * 100 + sum(cut[o].end for o in Order)
"""
WARD = """clock 1 day from "2027-03-04" to "2027-03-09"
set Day = {date("2027-03-04") + d for d in 0..3}
table Nurse(number: int key, name) = [(1, "first"), (2, "second"), (3, "third")]
var on[Nurse, Day]: bool
for d in Day { require "cover": count(on[n, d] for n in Nurse) == 1 }
for n in Nurse, d in 1..3 { require "rest": not (on[n, d - 1] and on[n, d]) }
prefer "day off": not on[1, 2] weight 2
prefer "day off": not on[2, 3]
"""


def plan(**times):
    return csl.Solution({}, {name: csl.ScheduledTask(True, *at) for name, at in times.items()})


def times_of(result):
    return {name: (task.start, task.end) for name, task in result.tasks.items()}


def roster(*people):
    return csl.Solution({f"on[{n},{d}]": n == x for n in (1, 2, 3) for d, x in enumerate(people)})


CHAINED, IN_A_ROW = plan(a=(0, 4), b=(4, 8), c=(8, 12)), plan(a=(0, 4), b=(4, 7), c=(7, 9))


def with_actuals(text, rows, now, old=CHAINED, **options):
    actuals = ("task,start,end,remaining\n" + rows).encode()
    return csl.parse(text).reschedule(old, actuals=actuals, now=now, workers=1, **options)


def test_a_task_runs_on_from_now_and_the_rest_need_not_move(backend):
    rows = "a,2027-03-01 06:00,2027-03-01 08:00,\nb,2027-03-01 08:00,,2 h"
    new = with_actuals(CHAIN, rows, "2027-03-01 09:00", backend=backend)
    assert (times_of(new), new.objective) == ({"a": (0, 2), "b": (2, 5), "c": (8, 12)}, 7)


def test_a_running_task_has_what_its_duration_leaves_and_at_least_one_unit():
    assert with_actuals(CHAIN, "a,1,,", 2).tasks["a"].end == 5
    assert with_actuals(CHAIN, "a,0,,", 6).tasks["a"].end == 7


def test_work_out_of_turn_is_a_warning(backend):
    new = with_actuals(CHAIN, "a,0,,1\nb,0,2,", 3, backend=backend)
    assert times_of(new) == {"a": (0, 4), "b": (0, 2), "c": (8, 12)}
    assert [('"route"' in x, "saw has capacity 1" in x) for x in new.warnings] == [(1, 0), (0, 1)]


@pytest.mark.parametrize(
    ("old", "new", "broken"),
    [
        ("task a { duration 4;", "task a { deadline 5; duration 4;", "the deadline of a"),
        ("task c { duration 4;", "task c { deadline 12; duration 4;", "the deadline of c"),
        ("task a { duration 4;", "task a { window 0 to 4; duration 4;", "the windows of a"),
        ("a before b and", "a before b lag 0..0 and", '"route"'),
        ("resource saw", "resource saw { capacity 0 from 5 to 6 }", "saw has capacity 0"),
        ("resource saw", "resource saw { at most 4 per [(0, 8)] }", "a limit on working time"),
        (
            "task a { duration 4;",
            "stock s; task a { consumes 1 of s; duration 4;",
            "the level of s",
        ),
        ("minimize", "horizon 12; minimize", "the horizon"),
    ],
)
def test_the_past_never_stands_in_the_way(old, new, broken):
    result = with_actuals(CHAIN.replace(old, new), "a,0,7,", 8)
    assert times_of(result) == {"a": (0, 7), "b": (8, 12), "c": (12, 16)}
    assert [broken in warning for warning in result.warnings] == [True]
    assert csl.parse(CHAIN.replace(old, new)).verify(result) == []


def test_two_tasks_that_run_on_one_machine_finish_one_after_the_other():
    new = with_actuals(THREE, "a,0,,2\nb,1,,1", 3, IN_A_ROW)
    assert times_of(new) == {"a": (0, 5), "b": (1, 6), "c": (7, 9)}
    assert new.tasks["b"].pieces == [(1, 3), (5, 6)]


def test_changeovers_stocks_and_hours_go_on_from_the_past():
    text = """resource line { setup(f, g) = if f == g then 0 else 5; at most 7 per [(0, 20)] }
    stock paint { initial 3; receives 2 at 14 }
    task a { duration 4; family 1; uses line; consumes 2 of paint }
    task b { duration 2; family 2; uses line }
    task c { duration 1; family 2; uses line; consumes 2 of paint }
    cost idle = line.setup_time
    minimize b.end + c.end"""
    old = plan(a=(0, 4), b=(9, 11), c=(14, 15))
    assert times_of(with_actuals(text, "a,0,4,", 6, old, change_price=0)) == times_of(old)
    new = with_actuals(text, "a,0,5,", 6, old, change_price=0)
    assert (times_of(new)["b"], times_of(new)["c"], new.costs) == ((10, 12), (20, 21), {"idle": 5})


def test_facts_are_saved_and_stand_in_the_next_rescheduling(folder):
    folder()
    with_actuals(CHAIN, "a,0,7,\nb,7,,", 8).save("tuesday.json")
    saved, model = json.loads(folder().joinpath("tuesday.json").read_text()), csl.parse(CHAIN)
    assert (saved["format"], saved["facts"]["remaining"]) == (1, {"b": 3})
    assert model.verify("tuesday.json") == []
    assert model.risk("tuesday.json", runs=1).makespan["worst"] == 15
    assert times_of(model.reschedule("tuesday.json", now=12)) == {
        "a": (0, 7),
        "b": (7, 11),
        "c": (11, 15),
    }
    later = with_actuals(CHAIN, "b,7,13,", 13, "tuesday.json")
    assert times_of(later) == {"a": (0, 7), "b": (7, 13), "c": (13, 17)}
    saved["tasks"]["a"]["end"] = 4
    folder(edited_json=json.dumps(saved))
    assert "differs from the facts" in model.verify("edited.json")[0]
    with pytest.raises(csl.ModelError, match="has facts up to"):
        model.reschedule("tuesday.json", now=3)


def test_actuals_are_read_as_people_write_them(folder):
    rows = "Order;Task;Actual start;Finish;Remaining (min);Uses\n"
    rows += "1041;cut;01.03.2027 06:10;01.03.2027 09:20;;OLD\n"
    folder(floor_csv=rows + "1041;Grind;01.03.2027 09:20;;90;\n1042;cut;;;;\n")
    model = csl.parse(SHOP)
    new = model.reschedule(model.solve(), actuals="floor.csv", now="2027-03-01 10:00")
    assert new.tasks["cut[1041]"] == csl.ScheduledTask(
        True, 0, 3, "old", {"mill[old]": 1}, [(0, 3)]
    )
    assert (new.tasks["grind[1041]"].end, new.tasks["cut[1042]"].start) == (6, 4)
    assert ["floor.csv:2" in x and "rounded" in x for x in new.warnings] == [True]


@pytest.mark.parametrize(
    ("rows", "place", "words"),
    [
        ("a,0,2,\nbb,2,3,", "3:1", "there is no task 'bb'"),
        ("a,2,1,", "2:5", "before the start"),
        ("a,0,9,", "2:5", "after now"),
        ("a,0,2,\na,0,3,", "3:1", "listed twice"),
        ("a,0,2,1", "2:7", "has work left"),
        ("a,,2,", "2:3", "no start"),
    ],
)
def test_a_bad_actual_is_an_error_that_names_the_cell(rows, place, words):
    with pytest.raises(csl.ModelError, match=f"(?s):{place}: error: .*{words}"):
        with_actuals(THREE, rows, 5, IN_A_ROW)


def test_frozen_tasks_go_first_and_as_soon_as_they_can(backend):
    text = THREE + "task rush { duration 1; uses saw }\nminimize rush.end\n"
    options = {"freeze_until": 5, "change_price": 0, "backend": backend, "workers": 1}
    assert csl.parse(text).reschedule(IN_A_ROW, **options).objectives == [8, 8]
    held_up = text + "extend task a { release 2 }"
    new = csl.parse(held_up).reschedule(IN_A_ROW, **options)
    assert ([times_of(new)[x] for x in ("a", "b", "rush")], new.pins) == (
        [(2, 6), (6, 9), (9, 10)],
        ["a", "b"],
    )


def test_a_frozen_task_waits_for_a_new_one_that_it_must_follow():
    text = THREE + "task prepare { duration 3 }\nrequire prepare before b lag 3\nminimize c.end"
    new = csl.parse(text).reschedule(IN_A_ROW, freeze_until=5, change_price=0)
    assert times_of(new) == {"a": (0, 4), "b": (6, 9), "c": (9, 11), "prepare": (0, 3)}


def test_pins_and_a_price_on_change(backend):
    model = csl.parse(THREE + "task rush { duration 1; uses saw }\nminimize rush.end")
    options = {"backend": backend, "workers": 1}
    assert model.reschedule(IN_A_ROW, pin=["a=2"], **options).objective == 12
    assert model.reschedule(IN_A_ROW, distance="moved", change_price=2, **options).objectives == [
        3,
        1,
    ]
    kept = model.reschedule(IN_A_ROW, pin={"a": None}, change_price=0.1, **options)
    assert times_of(kept)["rush"] == (4, 5)


def test_pins_that_conflict_are_named(folder, command):
    folder(m_csl=THREE)
    command("solve", "m.csl", "-o", "old.json")
    done = command(
        "reschedule", "m.csl", "--from", "old.json", "--pin", "a=1", "--pin", "b=2", "--json"
    )
    labels = {entry["label"] for entry in json.loads(done.stdout)["conflict"]}
    assert (done.returncode, labels) == (1, {"a is pinned at 1", "b is pinned at 2", None})
    assert "b is pinned at 2" in done.stderr


def edited(path, row, column, value):
    book = openpyxl.load_workbook(path)
    book["Tasks"].cell(row, column).value = value
    book.save(path)


def test_a_change_in_the_workbook_is_a_pin_unless_nothing_keeps_it(folder):
    folder()
    model = csl.parse(THREE + "require a.start <= 5\nminimize makespan")
    for start, kept in ((2, True), (6, False)):
        model.report(IN_A_ROW).save("plan.xlsx")
        edited("plan.xlsx", 2, 3, start)
        new = model.reschedule("plan.xlsx", change_price=0)
        assert (new.tasks["a"].start == start, not new.warnings) == (kept, kept)


def test_a_real_end_that_is_typed_into_the_workbook_is_a_fact(folder):
    folder()
    model = csl.parse(CHAIN)
    model.report(CHAINED).save("plan.xlsx")
    edited("plan.xlsx", 2, 4, datetime(2027, 3, 1, 13))
    new = model.reschedule("plan.xlsx", now="2027-03-01 14:00")
    assert (times_of(new), new.warnings) == ({"a": (0, 7), "b": (7, 11), "c": (11, 15)}, [])


def test_a_roster_changes_the_fewest_cells_and_keeps_its_past(backend):
    model, old = csl.parse(WARD + "require not on[1, 2] and not on[3, 2]"), roster(1, 2, 1, 3)
    new = model.reschedule(old, backend=backend, workers=1)
    assert (new.objective, new.distance) == (4, "changed")
    assert {x["variable"] for x in json.loads(new.to_json())["changes"]} >= {"on[1,2]", "on[2,2]"}
    assert model.reschedule(old, now="2027-03-06", backend=backend).status == "infeasible"
    assert model.reschedule(old, pin=["on[1,2027-03-05]=true"], backend=backend).objective == 6


def test_what_a_wish_would_take(backend):
    model = csl.parse(THREE + 'cost wait = a.end\nprefer "a soon": a.end <= 4\nminimize makespan')
    new = model.reschedule(IN_A_ROW, want="c.end <= 2", backend=backend, workers=1)
    assert (new.objective, new.old_costs, new.costs) == (22, {"wait": 4}, {"wait": 6})
    assert [x.label for x in new.newly_broken] == ["a soon"]
    refused = model.reschedule(IN_A_ROW, want="c.end <= 1", backend=backend, workers=1)
    assert (refused.status, [x["file"] for x in refused.conflict]) == ("infeasible", ["--want"])
    for wish, words in (("d.end <= 1", "unknown name 'd'"), ("true; var x: bool", "one condition")):
        with pytest.raises(csl.ModelError, match=words):
            model.reschedule(IN_A_ROW, want=wish)


def test_why_an_order_is_late(folder, command):
    folder(m_csl=SHOP)
    command("solve", "m.csl", "-o", "plan.json")
    done = command("why", "m.csl", "--solution", "plan.json", "1042")
    assert done.stdout.startswith(
        "Valve is 4 h late: it waited 3 h for grinder, behind Pump; and 3 h for blanks."
    )
    done = command("why", "m.csl", "--solution", "plan.json", "grind[1042]", "--json")
    assert [(x["task"], x["reason"], x["on"]) for x in json.loads(done.stdout)["chain"]] == [
        ("grind[1042]", "resource", "grinder"),
        ("grind[1041]", "link", "cut[1041]"),
        ("cut[1041]", "release", None),
    ]
    assert (
        "there is no task or order"
        in command("why", "m.csl", "--solution", "plan.json", "9").stderr
    )


def test_why_knows_changeovers_stocks_pins_and_now():
    text = """resource line { setup(f, g) = 2 }; stock parts
    task a { duration 1; family 1; uses line }
    task b { duration 1; family 2; uses line; produces 1 of parts }
    task c { duration 1; consumes 1 of parts }
    task d { duration 1 }"""
    model, old = csl.parse(text), plan(a=(0, 1), b=(3, 4), c=(4, 5), d=(2, 3))

    def reasons(solution, name):
        return [(x["task"], x["reason"], x["on"]) for x in model.why(solution, name).chain]

    assert reasons(old, "c") == [
        ("c", "stock", "parts"),
        ("b", "changeover", "line"),
        ("a", "release", None),
    ]
    assert reasons(old, "d") == [("d", "free", None)]
    assert reasons(model.reschedule(old, pin=["d"]), "d") == [("d", "pin", None)]
    assert reasons(model.reschedule(old, now=2), "d") == [("d", "now", None)]


def test_diff_and_report(folder, command):
    folder(
        m_csl=SHOP, down_csl='include "./m.csl"\nextend resource grinder { capacity 0 from 2 to 4 }'
    )
    command("solve", "m.csl", "-o", "old.json")
    command("reschedule", "down.csl", "--from", "old.json", "-o", "new.json")
    done = command(
        "diff", "down.csl", "--from", "old.json", "--to", "new.json", "--json", "-o", "d.html"
    )
    found, page = json.loads(done.stdout), folder().joinpath("d.html").read_text()
    assert found["changes"] == json.loads(folder().joinpath("new.json").read_text())["changes"]
    assert found["costs"]["late[1042]"] == {"old": 4, "new": 6}
    assert page.index("<h2>Costs") < page.index("<h2>Orders") < page.index('class="panel"')
    assert "<td>Valve</td><td>2027-03-01 16:00</td><td>2027-03-01 22:00</td><td>6 h</td>" in page
    assert "grind[Valve]" in page
    outputs = ("-o", "r.xlsx", "-o", "r.svg")
    assert command("report", "down.csl", "--solution", "new.json", *outputs).returncode == 0
    assert command("check", "down.csl", "--solution", "r.xlsx").returncode == 0
    refused = command("report", "down.csl", "--solution", "old.json", "-o", "bad.html")
    assert (refused.returncode, folder().joinpath("bad.html").exists()) == (2, False)


def test_a_roster_shows_weekends_totals_and_refused_requests(folder):
    csl.parse(WARD).report(roster(1, 2, 1, 3)).save(folder() / "roster.html")
    page = folder().joinpath("roster.html").read_text()
    assert '<th class="weekend" title="2027-03-06">Sat<br>6 Mar</th>' in page
    assert '<td class="t0 refused weekend" title="day off">x</td>' in page
    first = page.partition("<th>first</th>")[2].partition("</tr>")[0]
    assert first.endswith('<td class="total">2</td>')
    assert '<th class="total">total</th>' + '<td class="total">1</td>' * 4 in page


def events_in(path):
    events = icalendar.Calendar.from_ical(path.read_bytes()).walk("VEVENT")
    return {str(x["uid"]): (str(x["summary"]), x["dtstart"].dt, x["dtend"].dt) for x in events}


def test_calendar_files_keep_their_identifiers(folder, command):
    text = SHOP.replace('"2027-03-13"', '"2027-03-13" zone "Europe/Berlin"')
    path = folder(m_csl=text, down_csl=text + "extend task cut { release 1 }")
    command("solve", "m.csl", "-o", "old.ics", "-o", "old.json")
    command("reschedule", "down.csl", "--from", "old.json", "-o", "new.ics", "--for", "grinder")
    old, new = events_in(path / "old.ics"), events_in(path / "new.ics")
    assert (len(old), len(new), new.keys() < old.keys()) == (4, 2, True)
    start = datetime(2027, 3, 1, 5, tzinfo=UTC)
    assert ("cut[Pump]", start, start.replace(hour=7)) in old.values()
    assert all(new[uid][0] == old[uid][0] and new[uid][1] > old[uid][1] for uid in new)
    assert (
        "no resource or person"
        in command("solve", "m.csl", "-o", "x.ics", "--for", "nobody").stderr
    )
    assert "add -o FILE.ics" in command("solve", "m.csl", "--for", "grinder").stderr


def test_a_calendar_of_one_person_in_a_roster(folder):
    csl.parse(WARD).report(roster(1, 2, 1, 3)).save(path := folder() / "first.ics", whose="first")
    days = [(start, end) for _, start, end in events_in(path).values()]
    assert days == [(date(2027, 3, 4), date(2027, 3, 5)), (date(2027, 3, 6), date(2027, 3, 7))]
    with pytest.raises(csl.ModelError, match="has no clock"):
        csl.parse(THREE).solve().save(path)


def test_a_live_plan_is_edited_and_solved_on_without_grounding_again(monkeypatch):
    model = csl.parse(SHOP)
    live = model.open(model.solve())
    monkeypatch.setattr("csl.solving.loading.ground", None)
    moved = live.move("cut[1041]", "2027-03-01 08:00", uses=["mill[old]"])
    assert (moved.tasks["cut[1041]"].mode, times_of(moved)["grind[1042]"]) == ("old", (11, 25))
    assert {move.task for move in moved.changes} == {"cut[1041]", "grind[1041]", "grind[1042]"}
    with pytest.raises(csl.ModelError, match="before grind"):
        live.move("grind[1041]", 1)
    with pytest.raises(csl.ModelError, match=r"mill\[new\] is closed at 2027-03-01 16:00"):
        live.move("cut[1042]", 10)
    live.pin("cut[1041]")
    assert times_of(live.solve())["cut[1041]"] == (2, 5)
    live.unpin("cut[1041]")
    assert live.solve().objectives[1:] == [407]
    assert times_of(live.set_capacity("grinder", 0, 2, 4))["grind[1041]"] == (4, 10)
    assert not live.set_window("grind[1042]", 0, 12).solved
    assert live.solve().tasks["grind[1042]"].end == 11
    assert live.set_window("grind[1042]").solved


def test_a_live_plan_keeps_its_facts():
    live = csl.parse(CHAIN).open(with_actuals(CHAIN, "a,0,7,", 8))
    with pytest.raises(csl.ModelError, match="has started"):
        live.move("a", 9)
    assert times_of(live.move("b", 10)) == {"a": (0, 7), "b": (10, 14), "c": (14, 18)}
    assert times_of(live.solve()) == {"a": (0, 7), "b": (8, 12), "c": (12, 16)}


def test_a_large_rescheduling_leaves_tasks_on_their_machines():
    text = """resource m[1..2]
    task t[k in 1..120] {{ duration 2; release 2 * k + {}; uses one of m }}
    minimize sum(t[k].end for k in 1..120)"""
    old = csl.parse(text.format(0)).solve(workers=1)
    new = csl.parse(text.format(1)).reschedule(old, workers=1)
    assert (new.status, new.objective, new.bound) == ("optimal", 240, 240)
    assert all(new.tasks[name].uses == task.uses for name, task in old.tasks.items())


def test_the_first_solution_takes_work_off_a_machine_that_is_down():
    text = (
        "resource m[1..2]\ntask a { duration 2; uses one of m }\ntask b { duration 2; uses m[2] }"
    )
    old = csl.Solution(
        {}, {x: csl.ScheduledTask(True, 0, 2, None, {f"m[{n}]": 1}) for n, x in enumerate("ab", 1)}
    )
    down, seen = "\nextend resource m[k in 1..2 where k == 1] { capacity 0 from 0 to 50 }", []
    csl.parse(text + down).reschedule(old, workers=1, on_solution=seen.append)
    assert [found.objective for found in seen] == [4]

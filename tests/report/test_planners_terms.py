"""Results in the terms of the user's data, and workbooks that come back edited."""

import csv
import json
import os
import pty
import subprocess
import sys
from datetime import datetime, time
from pathlib import Path

import openpyxl
import pytest
from helpers import job_shop, solve

import csl

SHOP = """clock 1 hour from "2026-03-02 08:00" to "2026-03-09"
table Order(name key, due: time, price: decimal)
table Step(order: Order key, number: int key, machine, work: duration)
resource machine[{"saw", "lathe"}] { open "weekdays 08:00 to 16:00" }
task op[s in Step] { duration s.work; uses machine[s.machine]; pauses }
for a in Step, b in Step where a.order == b.order and a.number < b.number {
  require op[a] before op[b]
}
cost late[s in Step where s.number == 2] = max(0, op[s].end - s.order.due)
cost fee = sum(o.price for o in Order) / 48
minimize sum(late)
minimize sum(t.end for t in op)
"""
DATA = {
    "Order": [
        {"name": "A", "due": "2026-03-02 12:00", "price": "€1200", "Customer": "Garden centre"},
        {"name": "B", "due": "2026-03-05 12:00", "price": "€5", "Customer": "School"},
    ],
    "Step": [
        *(["A", 1, "saw", "3 h"], ["A", 2, "lathe", "3 h"]),
        *(["B", 1, "saw", "2 h"], ["B", 2, "lathe", "2 h"]),
    ],
}
ROSTER = """set Nurse = {"n1", "n2"}
enum Shift = {early, night}
var on[Nurse, 1..3, Shift]: bool
var ward[Nurse, 1..3]: 0..5
for n in Nurse, d in 1..3 {
  require on[n, d, early] + on[n, d, night] <= 1 and ward[n, d] <= d
  prefer "rests": not on[n, d, early] and not on[n, d, night] weight 1.5
}
require on["n1", 2, night] and on["n2", 3, early]
maximize sum(ward) - penalty
"""


@pytest.fixture
def plan(folder):
    folder()
    solve(SHOP, DATA).save("plan.xlsx")
    return csl.parse(SHOP)


def edit(sheet, label, column, value, path="plan.xlsx"):
    book = openpyxl.load_workbook(path)
    header, *rows = book[sheet].rows
    [row] = [row for row in rows if label in [cell.value for cell in row[:2]]]
    row[[cell.value for cell in header].index(column)].value = value
    book.save(path)


def test_a_task_carries_its_data_rows(folder):
    result = solve(SHOP, DATA)
    frame = result.to_frame().set_index("task")
    assert list(frame.columns[:8]) == "present start end length slack mode uses pieces".split()  # noqa: SIM905
    row = frame.loc["op[B,2]"]
    assert (row["Customer"], row["due"], row["work"]) == ("School", datetime(2026, 3, 5, 12), "2 h")
    result.save(folder() / "a.csv")
    rows = list(csv.DictReader(Path("a.csv").read_text(encoding="utf-8-sig").splitlines()))
    assert (rows[0]["Customer"], rows[0]["due"]) == ("Garden centre", "2026-03-02 12:00")
    assert [(x["value"], x["shown"]) for x in rows if x["name"] == "fee"] == [("25.10", "25.10 €")]


def test_costs_show_in_their_units():
    result = solve(SHOP, DATA)
    assert "fee = 25.10 €" in str(result)
    assert "late  2\nA     2 h\n" in str(result)
    assert "that is 2 h, then 22 h" in str(result)
    assert json.loads(result.to_json())["costs"]["fee"] == "1205/48"


@pytest.mark.parametrize(
    ("cost", "shown"),
    [
        *(("t.end", "2026-03-02 01:30"), ("makespan", "1 h 30 min"), ("t.end - 2", "1 h")),
        *(("t.end / hours(1)", "1.5"), ("t.duration / 4", "1.5"), ("3 * t.duration", "18")),
        *(
            ("makespan + 5", "11"),
            ("r.busy", "1 h 30 min"),
            ("t.end > 2", "1"),
            ("1 / 300", "0.003333"),
        ),
    ],
)
def test_only_a_sure_time_shows_as_one(cost, shown):
    text = (
        'clock 15 minutes from "2026-03-02"\nresource r\ntask t { duration 6; uses r; deadline 6 }'
    )
    assert f"c = {shown}\n" in str(solve(f"{text}\ncost c = {cost}"))


def test_a_work_list_for_each_resource(plan):
    book = openpyxl.load_workbook("plan.xlsx")
    header, *rows = book["machine lathe"].values
    assert [dict(zip(header, row, strict=True))["Customer"] for row in rows] == [
        "Garden centre",
        "School",
    ]
    assert rows[0][1:5] == ("op[A,2]", datetime(2026, 3, 2, 11), datetime(2026, 3, 2, 14), "3 h")
    assert plan.verify("plan.xlsx", DATA) == []


@pytest.mark.parametrize("sheet", ["Tasks", "machine lathe"])
@pytest.mark.parametrize("start", [datetime(2026, 3, 2, 15), "2.3.2026 15:00", time(15)])
def test_a_changed_start_is_read_back_with_its_pauses(plan, sheet, start):
    edit(sheet, "op[B,2]", "start", start)
    assert plan.verify("plan.xlsx", DATA) == []
    result = plan.reschedule("plan.xlsx", DATA)
    assert (result.objective, result.tasks["op[B,2]"].pieces) == (0, [(7, 8), (24, 25)])


def test_a_change_that_breaks_a_rule(plan, command):
    edit("machine lathe", "op[B,2]", "start", datetime(2026, 3, 2, 13))
    Path("shop.csl").write_text(SHOP)
    Path("data.json").write_text(json.dumps(DATA))
    done = command("check", "shop.csl", "data.json", "--solution", "plan.xlsx")
    assert (done.returncode, "machine[lathe] has capacity 1" in done.stdout) == (1, True)
    assert command("reschedule", "shop.csl", "data.json", "--from", "plan.xlsx").returncode == 0


@pytest.mark.parametrize(
    ("column", "value", "message"),
    [
        ("start", "soon", "row 3, column C: error: op[B,2]: 'soon' is not a date"),
        ("start", datetime(2026, 3, 3, 9), "change it in one place"),
        ("start", datetime(2026, 3, 3, 9, 10), "does not fall on the clock's unit"),
        ("resource", "machine[saw]", "op[B,2] does not use machine[saw]"),
        ("task", "op[C,2]", "the saved solution has no op[C,2]"),
    ],
)
def test_a_bad_change_is_placed(plan, column, value, message):
    edit("Tasks", "op[B,2]", "start", datetime(2026, 3, 3, 8))
    edit("machine lathe", "op[B,2]", column, value)
    with pytest.raises(csl.ModelError) as caught:
        plan.verify("plan.xlsx", DATA)
    assert message in str(caught.value)


def test_a_workbook_without_its_hidden_sheet(plan):
    book = openpyxl.load_workbook("plan.xlsx")
    del book["CSL solution"]
    book.save("plan.xlsx")
    assert plan.verify("plan.xlsx", DATA) == []
    assert plan.reschedule("plan.xlsx", DATA).changes == []


def test_modes_spans_and_changeovers_come_back(folder):
    text = """resource fitter\nresource m[1..2] { initial 0; setup(f, g) = 2; setup uses fitter }
    task a { family 1; mode k in 1..2 { duration 3; uses m[k] } }\ntask all { spans [a] }
    minimize a.mode + makespan"""
    model = csl.parse(text)
    model.solve().save(folder() / "plan.xlsx")
    edit("Tasks", "a", "start", 9)
    edit("fitter", "fitter", "start", 4)
    assert model.verify("plan.xlsx") == []
    edit("fitter", "fitter", "start", 8)
    edit("Tasks", "a", "uses", "m[2]")
    assert "cannot use" in model.verify("plan.xlsx")[0]
    edit("Tasks", "a", "mode", 2)
    assert model.verify("plan.xlsx") == []


def test_long_text_is_kept(folder):
    note = "word " * 9000 + "_x000D_end"
    text = "table Job(name key)\ntask t[Job] { duration 1; deadline 1 }"
    data = {"Job": [{"name": "a_x000A_", "note": note}]}
    solve(text, data).save(folder() / "a.xlsx")
    book = openpyxl.load_workbook("a.xlsx")
    first, cut, _ = list(book["Tasks"].values)[1][-1].partition(" ... continued")
    assert cut
    assert (first + book["Long text"]["C2"].value).replace("_x005F_", "_") == note
    assert csl.parse(text).verify("a.xlsx", data) == []


def test_a_roster_is_a_grid_with_its_broken_preferences(folder):
    result = solve(ROSTER)
    assert "on  1  2      3\nn1  .  night  .\nn2  .  .      early" in str(result)
    assert "rests              n = n1, d = 2     1.5" in str(result)
    assert [x["label"] for x in json.loads(result.to_json())["broken"]] == ["rests"] * 2
    result.save(folder() / "plan.html")
    assert (
        '<th>n1</th><td></td><td class="t0 refused" title="rests">night</td>'
        in Path("plan.html").read_text()
    )
    result.save("plan.xlsx")
    book = openpyxl.load_workbook("plan.xlsx")
    assert list(book["ward"].values) == [("ward", "1", "2", "3"), ("n1", 1, 2, 3), ("n2", 1, 2, 3)]
    assert book["Broken"]["C2"].value == 1.5
    edit("on", "n2", "1", "early")
    assert csl.parse(ROSTER).verify("plan.xlsx") == []
    edit("on", "n1", "2", None)
    assert "does not hold" in csl.parse(ROSTER).verify("plan.xlsx")[0]


def test_a_wide_grid_goes_on_below():
    lines = str(solve("var x[1..2, 1..60]: 100..100")).splitlines()
    assert (max(map(len, lines)) <= 100, sum(x.startswith("x ") for x in lines)) == (True, 4)


def test_a_large_result_starts_with_an_overview(folder, command):
    text = 'include "jobshop"\ncost late[s in Step where s.step == 5] = max(0, op[s].end - 500)'
    folder(a_csl=text, a_jss=job_shop(40, 5))
    piped = command("solve", "a.csl", "a.jss").stdout
    assert [x.split()[0] for x in piped.splitlines()[:5]] == [
        "optimal:",
        "200",
        "late:",
        "busiest:",
        "-o",
    ]
    assert "op[40,5]" in piped
    ours, theirs = pty.openpty()
    words = [sys.executable, "-m", "csl", "solve", "a.csl", "a.jss"]
    subprocess.run(words, stdout=theirs, stderr=subprocess.DEVNULL, timeout=60)
    os.close(theirs)
    shown = os.read(ours, 4000).decode(errors="replace")
    os.close(ours)
    assert "the first rows follow" in shown
    assert "... and 189 more" in shown


def test_other_files_are_no_solutions(folder):
    folder(a_csv="kind,name")
    with pytest.raises(csl.ModelError, match=r"-o FILE\.xlsx"):
        csl.parse("var x: bool").verify("a.csv")

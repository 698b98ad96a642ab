"""Tables as a plant's systems export them."""

import io
from decimal import Decimal
from fractions import Fraction
from pathlib import Path

import pandas
import pytest
from helpers import error_in, optimum, solve, value_of

import csl

MINUTES = 'clock 1 minute from "2026-03-02 06:00"\n'
JOBS = "table Job(name key, hours: int = 1)\ncost c = sum(j.hours for j in Job)\ncost n = size(Job)"
ORDERS = f"""{MINUTES}table Order(order_no key, run: duration, setup: duration = minutes(0))
cost c = sum(o.run + o.setup for o in Order)"""


def warnings_of(text, *data):
    return "\n".join(solve(text, *data).warnings)


@pytest.mark.parametrize(
    "content",
    [
        "Order No.,Run [h],Setup (min)\nA,1.5,30\nB,2,15",
        "ORDER-NO;Run (in hours);Setup min\nA;1,5;30\nB;2;15",
        'Order no:,"Run\n(h)",Setup in minutes\nA,90 min,30\nB,2:00,0.25 h',
        "Order No.,Run,Setup\n,h,[min]\nA,1.5,30\nB,2,15",
        "Order No.,Run (h),Setup,Setup (old)\nA,1.5,30 min,7\nB,2,15 min,7",
    ],
)
def test_a_header_gives_its_unit(folder, content):
    folder(order_csv=content)
    result = solve(ORDERS, "order.csv")
    assert (result.costs["c"], result.warnings) == (255, [])


def test_objects_and_params_have_units_too(folder):
    rows = [{"order no": "A", "Run (h)": 1}, {"order no": "B", "Run (min)": 1}]
    assert solve(ORDERS, {"Order": rows}).costs["c"] == 61
    folder(params_csv="name,value,unit\nWash (h),2,\ndry,3,h", gap_csv="i,Minutes\n1,5")
    text = f"{MINUTES}param wash: duration\nparam dry: duration\nparam gap[i in 1..1]: duration"
    assert value_of("wash + dry + gap[1]", text, "params.csv", "gap.csv") == 305


@pytest.mark.parametrize("header", ["Setup time", "Set-upp", "Machine setup (min)"])
def test_a_near_header_is_not_ignored_silently(folder, header):
    folder(order_csv=f"Order No.,Run [h],{header}\nA,1,30")
    assert f"'{header}' is ignored, and 'setup' takes its default" in warnings_of(
        ORDERS, "order.csv"
    )


def test_two_headers_that_could_be_meant(folder):
    folder(order_csv="Order No.,Run [h],Run [min]\nA,1,60")
    assert 'from "Run [h]"' in error_in(ORDERS, "order.csv")
    named = ORDERS.replace("run: duration", 'run: duration from "Run [min]"')
    assert solve(named, "order.csv").costs["c"] == 60


def test_a_plain_number_in_another_unit_is_warned_of(folder):
    folder(job_csv="name,Run (h),Setup (min)\na,1,30")
    text = "table Job(name key, run: int, setup: int)\ntask t[j in Job] { duration %s }\nhorizon 99"
    assert "column 'run': '1' is not converted" in warnings_of(text % "j.run + j.setup", "job.csv")
    assert not warnings_of(text % "60 * j.run + j.setup", "job.csv")


@pytest.mark.parametrize(
    ("rows", "left_out"),
    [
        ("sand,2\nglue,3\nTotal,5\n,\n* hours are estimates,", [4, 6]),
        ("sand,2\nglue,3\n\nGrand total:,5.0", [5]),
        ("sand,2\nglue,3\n,5", [4]),
        ("sand,2\nLine 1 total,2\nglue,3\nLine 2 total,3\nSum,5", [3, 5, 6]),
        ("sand,2\nPage 1 of 2\nName,Hours\nglue,3\nPrinted by,planning,,", [3, 4, 6]),
        ("sand,2\nglue,3\n\nAll figures are from the last count", [5]),
        ("sand,2\nglue,3\n* estimates, mostly, or so", [4]),
    ],
)
def test_totals_and_notes_are_left_out(folder, rows, left_out):
    folder(job_csv=f"Name,Hours\n{rows}")
    result = solve(JOBS, "job.csv")
    assert result.costs == {"c": 5, "n": 2}
    assert [int(x.split(":")[1]) for x in result.warnings if "left out" in x] == left_out


@pytest.mark.parametrize(
    ("rows", "hours"),
    [
        ("sand,2\nglue,3\nTotal,1", 6),
        ("Total,5\nsand,2\nglue,3", 10),
        ("sand,2\nTotal,2\nglue,3", 7),
        ("sand,2\nglue,3\nlast,5", 10),
        ("sand,2\nglue,3\n\npolish,", 6),
        ("sand,2\nglue,3\n#12,", 6),
    ],
)
def test_rows_that_only_look_like_them_stay(folder, rows, hours):
    folder(job_csv=f"Name,Hours\n{rows}")
    result = solve(JOBS, "job.csv")
    assert (result.costs, result.warnings) == ({"c": hours, "n": 3}, [])


def test_a_total_that_is_no_sum_stays_with_a_warning(folder):
    folder(job_csv="Name,Hours\nsand,2\nglue,3\nTotal,9")
    assert "looks like a row of totals, but is read as data" in warnings_of(JOBS, "job.csv")


def test_an_order_for_a_customer_called_total_stays(folder):
    folder(job_csv="Name,Customer,Hours\na,Shell,2\nb,BP,3\nc,Total,5")
    assert solve(JOBS, "job.csv").costs["n"] == 3


WASH = 'set Colour = {"white", "black"}\nparam wash[%s]: int = 0'


@pytest.mark.parametrize(
    ("index", "content"),
    [
        ("old in Colour, new in Colour", "New,Old,Minutes\nblack,white,10\nwhite,black,30"),
        ("old in Colour, new in Colour", "Minutes,New,Old\n10,black,white\n30,white,black"),
        ("a in Colour, b in Colour", "Note,B,wash,A\nx,black,10,white\ny,white,30,black"),
        ("Colour, Colour", "To colour,From colour,min\nblack,white,10\nwhite,black,30"),
        ("old in Colour, new in Colour", "new \\ old,white,black\nwhite,0,30\nblack,10,0"),
        ("Colour, Colour", "to/from,white,black\nwhite,0,30\nblack,10,0"),
        ("Colour, Colour", "Wash times\n\n,from \\ to,white,black\n,white,0,10\n,black,30,0"),
        ("Colour, Colour", ",WHITE,Black,Note\nwhite,0,10,slow\nblack,30,0,"),
        ("Colour, Colour", "black,white,from\n10,0,white\n0,30,black"),
        ("Colour, Colour", "white,black,10\nblack,white,30"),
        ("Colour, Colour", "a,b,c\nwhite,black,10\nblack,white,30\nTotal,,40"),
    ],
)
def test_index_columns_go_by_name(folder, index, content):
    folder(wash_csv=content)
    assert value_of('wash["white", "black"]', WASH % index, "wash.csv") == 10


def test_a_grid_may_lie_either_way(folder):
    folder(rate_csv="Week,a,b\n1,5,6\n2,7,8")
    assert value_of('rate["b", 1]', 'param rate[{"a", "b"}, 1..2]: int', "rate.csv") == 6


PLANT = "set Product\ntable Order(product: Product)\nparam wash[Product, Product]: int"
ORDERED = {"Order": [["plain"], ["nuts"]]}


def test_a_grid_may_have_more_than_the_orders_need(folder):
    folder(wash_csv=",plain,nuts,seeds\nplain,0,1,2\nseeds,3,2,0\nnuts,5,0,4")
    result = solve(f"{PLANT}\ncost c = sum(wash)", ORDERED, "wash.csv")
    assert (result.costs, result.warnings) == ({"c": 6}, [])
    nested = {"plain": {"nuts": 1, "seeds": 2}, "nuts": {"plain": 5}, "seeds": {"nuts": 2}}
    assert value_of("sum(wash)", f"{PLANT} = 0", ORDERED, {"wash": nested}) == 6


def test_a_misspelt_or_missing_product_is_not_taken_for_a_spare_one(folder):
    folder(wash_csv=",plain,Nuts\nplain,0,1\nNuts,5,0", other_csv=",plain,rye\nplain,0,1\nrye,5,0")
    assert "did you mean 'nuts'" in error_in(f"{PLANT} = 0", ORDERED, "wash.csv")
    assert "nothing for 'nuts'" in warnings_of(f"{PLANT} = 0", ORDERED, "wash=other.csv")
    assert "wash[plain,nuts] has no value" in error_in(PLANT, ORDERED, "wash=other.csv")


def test_a_frame_is_read_by_its_integer_labels():
    grid = pandas.DataFrame([[1, 2], [3, 4]], index=[2, 1], columns=[2, 1])
    assert value_of("p[1, 2]", "param p[1..2, 1..2]: int", {"p": grid}) == 3
    assert (
        value_of("p[1, 2]", "param p[1..2, 1..2]: int", {"p": pandas.DataFrame(grid.values)}) == 2
    )
    column = pandas.DataFrame({"p": [7, 8]}, index=[20, 10])
    assert value_of("p[10]", "param p[{10, 20}]: int", {"p": column}) == 8
    assert value_of("J[10].p", "table J(id: int key, p: int)", {"J": column}) == 8
    assert "numbered by their place" in warnings_of("table J(p: int)", {"J": column})
    assert value_of("p[0]", "param p[{1, 0}]: int", {"p": pandas.Series([5, 6])}) == 5
    assert value_of("p[2]", "param p[{2, 0}]: int", {"p": pandas.Series([5, 6, 7])[::2]}) == 7


STEPS = """set Machine
table Step(id: int key, hours: int from "Work content", after: list of Step from "Predecessors",
  machines: list of Machine, due: int?)
resource machine[Machine]
task work[s in Step] { duration s.hours; uses one of [machine[m] for m in s.machines] }
for s in Step, p in s.after { require work[p] before work[s] }
minimize makespan + 10 * sum(max(0, work[s].end - s.due) for s in Step where given(s.due))
"""


def test_lists_and_empty_cells(folder, backend):
    folder(
        step_csv='ID,Work content,Predecessors,Machines,Due\n1,2,,"M1, M2",\n2,3,,M1,3\n'
        '3,2,1;2,M2,\n4,4,1,"M1\nM2",5\n5,1,3|4,M1,'
    )
    assert optimum(STEPS, "step.csv", backend=backend) == 19


@pytest.mark.parametrize(
    ("column", "cell", "expression", "value"),
    [
        ("list of int", "1,200; 3", "sum(r.x)", 204),
        ("list of decimal", "1,5; 2,25", "sum(r.x)", Decimal("3.75")),
        ("list of int", [1, 2], "size(r.x)", 2),
        ("list of int", 7, "r.x[1]", 7),
        ("list of int = [4, 5]", None, "sum(r.x)", 9),
        ("list of Person", "Doe, J", "size(r.x)", 1),
        ("list of Person", "Doe, J; Roe", "size(r.x)", 2),
        ("list of Pair", "1,2; 2,1", "sum(p.a for p in r.x)", 3),
        ("int?", None, "r.x ?? 9", 9),
        ("int?", 0, "r.x ?? 9", 0),
        ("int?", "", "if given(r.x) then r.x else 4", 4),
        ("Pair?", None, "r.x.a ?? 5", 5),
        ("Person?", None, 'r.x == "Roe"', 0),
    ],
)
def test_cells(column, cell, expression, value):
    text = 'set Person = {"Doe, J", "Roe"}\ntable Pair(a: int key, b: int key) = [(1, 2), (2, 1)]\n'
    text += f"table R(x: {column})"
    assert value_of(f"sum({expression} for r in R)", text, {"R": [{"x": cell}]}) == value


def test_an_empty_cell_needs_a_guard():
    text = "table J(due: int?, up: J?)\ndef has(j) = given(j.due)\n"
    rows = {"J": [{"due": 3}, {"up": 1}, {"due": 8, "up": 1}]}
    assert "'j.due ?? 0'" in error_in(f"{text}cost c = sum(j.due for j in J)", rows)
    assert value_of("sum(1 for j in J, k in J where has(j) and j.due < 5)", text, rows) == 3
    assert value_of("sum(1 for j in J, k in J where k.up == j)", text, rows) == 2
    assert optimum(f"{text}var pick: J\nminimize pick.due ?? 1", rows) == 1


def test_new_words_stay_free():
    text = (
        "set list = {1}\ntable from(at: list, zone: int, days: int, from: int) = [(1, 2, 3, 4)]\n"
    )
    text += "param given: int = 5"
    assert value_of("given + sum(x.zone + x.days + x.from for x in from)", text) == 14


@pytest.mark.parametrize(
    ("column", "message"),
    [
        ("x: int? key", "a key column holds one value"),
        ("x: int? = 3", "leave out the '?'"),
        ('x: int at "17:00"', "'at' goes with the type time"),
        ('x: time at "five"', "no time of day"),
        ('x: duration days of "30 h"', "no length of a day"),
        ('x from "a" from "b"', "given twice"),
    ],
)
def test_misused_columns(column, message):
    assert message in error_in(f"{MINUTES}table T({column}) = []")


def test_a_list_in_a_column_for_one():
    text = "set Machine\ntable Step(machine: Machine)"
    rows = [["M1"], ["M2"], ["M1, M2"]]
    assert "'machine: list of Machine'" in error_in(text, {"Step": rows})
    assert "looks like a list" in warnings_of(text, {"Step": rows[2:]})
    assert "list of Machine" in error_in(text, {"Step": rows, "Machine": ["M1", "M2"]})
    assert not warnings_of(text, {"Step": [["Doe, Jane"], ["Roe"]]})


@pytest.mark.parametrize(
    ("cell", "value"),
    [
        *(("85%", "0.85"), ("12,5 %", "0.125"), ("1.200,50 €", "1200.5"), ("€ 80,00", "80")),
        *(("$1,200", "1200"), ("-$5.25", "-5.25"), ("($5.25)", "-5.25"), ("12.50- EUR", None)),
        *(("CHF 1'200.00", "1200"), ("12.50-", "-12.5"), ("5 kg", None), ("$5%", None)),
    ],
)
def test_money_and_shares(folder, cell, value):
    folder(t_csv=f"name;x\na;{cell}")
    text = "table T(x: decimal)\ncost c = T[1].x"
    if value is None:
        assert "is not a number" in error_in(text, "t.csv")
    else:
        assert solve(text, "t.csv").costs["c"] == Decimal(value)


def test_mixed_signs():
    assert "mixes" in error_in("table T(x: decimal)", {"T": [["$5"], ["€5"]]})
    assert "has no %" in warnings_of("table T(x: decimal)", {"T": [["85%"], ["90"]]})


def test_all_faulty_cells_come_at_once(folder):
    folder(
        job_csv="name,hours,up\na,x,\na,2,z\nb,#N/A,",
        rate_csv="i,rate\n1,one\n2,two",
        long_csv="name,hours\n" + "".join(f"j{n},x\n" for n in range(500)),
    )
    text = "table Job(name key, hours: int, up: Job?)\nparam rate[1..2]: int = 0"
    report = error_in(text, "job.csv", "rate.csv")
    places = [line.split(": ")[0] for line in report.splitlines() if ": error" in line]
    assert places == [f"job.csv:{x}" for x in ("2:3", "3:1", "3:5", "4:3")] + [
        "rate.csv:2:3",
        "rate.csv:3:3",
    ]
    assert error_in(text, "Job=long.csv").count(": error") == 20


def test_from_names_a_file(folder):
    path = folder(**{"Open orders_csv": "name,hours\na,4"})
    text = JOBS.replace("table Job", 'table Job from "Open orders"')
    for data in ("Open orders.csv", path, "Job=Open orders.csv"):
        assert solve(text, data).costs["c"] == 4


def test_bytes_and_open_files(folder):
    content = "name,hours\nä,4"
    folder(job_csv=content)
    with open("job.csv", "rb") as file:
        streams = [file, content.encode(), {"Job": io.StringIO(content)}, {"Job": Path("job.csv")}]
        for data in [*streams, io.BytesIO(b'{"Job": [["a", 4]]}')]:
            assert solve(JOBS, data).costs["c"] == 4
    assert "has no name" in error_in(f"{JOBS}\ntable Other(a)", content.encode())


TAILLARD = "2 2\n5 6\n7 8\n1 2\n2 1\n"


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("plan.mpp", b"\xd0\xcf\x11\xe0\0\xff", "a Microsoft Project file"),
        ("plan.xml", '<Project xmlns="http://schemas.microsoft.com/project">', "Microsoft Project"),
        ("plan.xer", "ERMHDR\t8.0", "Primavera"),
        ("j30.dzn", "n = 3;", "MiniZinc data"),
        ("j30.txt", "% sizes\nn = 3;\nd = [1, 2];", "MiniZinc data"),
        ("ta01.txt", "Nb of jobs, Nb of Machines\n15 15\nTimes\n", "Taillard's layout"),
        ("ta01.txt", TAILLARD, "Taillard's layout"),
        ("ta01.jss", TAILLARD, "Taillard's layout"),
        ("la01.txt", "2 2\n0 3 1 2\n1 4 0 1\n", "--format jss"),
        ("job.txt", "name\thours\na\t4\nb\t5", "--format tsv"),
    ],
)
def test_a_foreign_file_is_named(folder, name, content, words):
    folder(**{name.replace(".", "_"): content})
    assert words in error_in(JOBS, name)
    with pytest.raises(csl.ModelError, match=words):
        csl.load(name)


def test_a_foreign_file_in_a_folder_is_named_if_it_is_needed(folder):
    path = folder(job_txt="name\thours\na\t4\nb\t5", notes_txt="hello")
    [warning] = solve("table Job(name) = []", path).warnings
    assert "job.txt: warning: this seems to be a table" in warning


def test_times_between_units_are_exact(folder):
    folder(job_csv="name,time\nb,1:00\na,37 min")
    text = 'clock 15 minutes from "2026-03-02"\ntable Job(name key, time: duration)\n'
    assert value_of('Job["a"].time', text, "job.csv") == Fraction(37, 15)
    text += "resource r\ntask t[j in Job] { duration %s; uses r }\nminimize makespan"
    assert optimum(text % "ceil(j.time)", "job.csv") == 7
    for unrounded in ("j.time", "1 + j.time"):
        report = error_in(text % unrounded, "job.csv")
        assert report.startswith(
            "job.csv:3:3: error: row 2 of Job, column 'time': '37 min' does not"
        )
        assert f"ceil({unrounded})" in report


WEEK = """clock 1 hour from "2026-03-02" to "2026-03-20"
table Job(work: duration%s, due: time%s)
resource shop { open "weekdays 08:00 to 16:00" }
task t[j in Job] { duration j.work; uses shop; pauses }
include "objectives"
minimize sum(%s for j in Job)
"""
JOB = {"Job": [["2 days", "2026-03-03"]]}


@pytest.mark.parametrize("late", ["max(0, t[j].end - j.due)", "tardiness(t[j], j.due)"])
def test_working_days_and_the_end_of_a_day(late):
    result = solve(WEEK % ("", "", late), JOB)
    assert result.objective == 6 * 24 + 16
    assert ["days of 24 h" in result.warnings[0], "due at 00:00" in result.warnings[1]] == [
        True
    ] * 2
    result = solve(WEEK % (' days of "8 h"', ' at "15:00"', late), JOB)
    assert (result.objective, result.warnings) == (1, [])


def test_days_and_dates_that_are_no_slip():
    text = WEEK % ("", "", "max(0, t[j].end - (j.due + days(1)))")
    assert not warnings_of(text.replace(" 08:00 to 16:00", ""), JOB)
    assert not warnings_of(WEEK % ("", "", "t[j].end - j.due"), {"Job": [["9 h", "3.3.2026 0:00"]]})

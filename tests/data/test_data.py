from decimal import Decimal

import pandas
import pytest
from helpers import error_in, optimum, solve, value_of

import csl

MODEL = """
set Oven
table Order(name key, hours: int, price: decimal, rush: bool = false, oven: Oven)
cost total[o in Order] = o.hours * o.price + o.rush
var home: Oven
require home == Order["rye"].oven
"""
EXPECTED = {"total[rye]": Decimal("8.5"), "total[brötchen]": 2400}
CSV = "name,hours,price,rush,oven\nrye,3,2.5,yes,deck\nbrötchen,2,1200,,fan\n"


@pytest.mark.parametrize(
    "content",
    [
        CSV,
        "\ufeff" + CSV.replace("\n", "\r\n"),
        CSV.encode("utf-16"),
        CSV.replace(",", "\t"),
        CSV.replace(",", " , "),
        "sep=;\n" + CSV.replace(",", ";").replace("2.5", "2,5").replace("1200", "1.200"),
        CSV.replace("1200", '"1,200"').replace(",3,", ",3.0,"),
        "Orders for May\n\n" + CSV.replace("\nb", "\n,,,,\nb"),
        "Note,OVEN,Name, Hours ,Price,Rush\nx,deck,rye,3,2.50,TRUE\ny,fan,brötchen,2,1.2E+3,0",
    ],
)
def test_csv_as_people_save_it(folder, content):
    folder(Order_csv=content)
    result = solve(MODEL, "Order.csv")
    assert (result.costs, result.values) == (EXPECTED, {"home": "deck"})


@pytest.mark.parametrize(
    ("content", "place", "words"),
    [
        (CSV.replace(",3,", ",three,"), "order.csv:2:5", "'three' is not a number"),
        (CSV.replace(",3,", ",3.5,"), "order.csv:2:5", "not a whole number"),
        (CSV.replace(",2,", ",,"), "order.csv:3:10", "empty"),
        (CSV.replace("yes", "maybe"), "order.csv:2:11", "not a Boolean"),
        (CSV.replace("hours", "huors"), "order.csv:1:6", "did you mean 'hours'"),
        (CSV.replace("2.5", "2,5"), "order.csv:2:", "more cells"),
        (CSV.replace("rye", '"rye'), "order.csv:2:1", "quote"),
        (CSV.replace("brötchen", "rye"), "order.csv:3:1", "two rows"),
        (CSV.replace(",", ";").replace("2.5", "2.500"), "order.csv:2:7", "could mean 2.5 or 2500"),
        (CSV.encode() + b"\xff", "order.csv:4:1", "UTF-8"),
        ("", "order.csv", "is empty"),
    ],
)
def test_bad_csv_names_the_cell(folder, content, place, words):
    folder(order_csv=content)
    report = error_in(MODEL, "order.csv")
    assert report.startswith(place)
    assert words in report


def test_likely_slips_are_warned_of(folder):
    folder(order_csv=CSV.replace("rush", "rushh").replace("fan", "Deck"))
    warnings = "\n".join(solve(MODEL, "order.csv").warnings)
    assert "'rushh' is ignored" in warnings
    assert "'Deck' and 'deck' are different members" in warnings


def test_a_file_is_matched_by_stem_by_name_or_in_a_folder(folder):
    path = folder(may_csv=CSV)
    assert "Order=may.csv" in error_in(MODEL, "may.csv")
    assert solve(MODEL, "Order=may.csv").costs == EXPECTED
    (path / "may.csv").rename(path / "ORDER.csv")
    assert solve(MODEL, path).costs == EXPECTED
    assert "given twice" in error_in(MODEL, "ORDER.csv", "Order=ORDER.csv")


def test_a_bad_json_value_is_found_by_line(folder):
    rows = '{"name": "rye", "hours": 3, "price": 1, "oven": "deck"},\n'
    rows += ' {"name": "b", "hours": "x", "price": 1, "oven": "deck"}'
    folder(
        data_json=f'{{"Order": [\n{rows}]}}',
        broken_json='{"a": 1,\n}',
        twice_json='{"a": 1,\n"a": 2}',
    )
    assert error_in(MODEL, "data.json").startswith("data.json:3:25: error: row 2 of Order")
    assert error_in(MODEL, "broken.json").startswith("broken.json:2:1")
    assert error_in(MODEL, "twice.json").startswith("twice.json:2:1")


@pytest.mark.parametrize(
    "files",
    [
        {"data_json": '{"rate": [[0.1, 2], [3, 4]]}'},
        {"data_json": '{"rate": {"b": {"2": 4, "1": 3}, "a": [0.1, 2]}}'},
        {"data_toml": "rate = [[0.1, 2], [3, 4]]"},
        {"rate_csv": "unit,week,rate\na,1,0.1\na,2,2\nb,1,3\nb,2,4"},
        {"rate_csv": ",1,2\nb,3,4\na,0.1,2"},
    ],
)
def test_an_indexed_param_in_each_layout(folder, files):
    model = 'set Unit = {"a", "b"}\nparam rate[Unit, 1..2]: decimal'
    assert value_of('3 * rate["a", 1] + 10 * rate["b", 1]', model, folder(**files)) == Decimal(
        "30.3"
    )


def test_data_overrides_a_default_only_where_it_speaks():
    model = "param p[i in 1..3]: int = 10 * i"
    assert value_of("sum(p)", model, {"p": {2: 5}}) == 45
    assert "no index '4'" in error_in(model, {"p": {4: 5}})


def test_data_frames_and_dicts():
    columns = {"name": ["rye", "brötchen"], "hours": [3, 2], "price": [2.5, 1200]}
    frame = pandas.DataFrame(columns | {"rush": [True, None], "oven": ["deck", "fan"]})
    for given in (frame, frame.set_index("name"), frame.to_dict("records")):
        assert solve(MODEL, {"Order": given}).costs == EXPECTED
    series = pandas.Series({"b": 2, "a": 1})
    assert value_of('p["a"]', 'param p[{"a", "b"}]: int', {"p": series}) == 1
    assert "did you mean 'Order'" in error_in(MODEL, {"Ordr": frame})


PSPLIB = """\
  - renewable                 :  1   R
  - nonrenewable              :  1   N
***
PRECEDENCE RELATIONS:
jobnr.    #modes  #successors   successors
   1        1          2           2   3
   2        2          1           4
   3        2          1           4
   4        1          0
***
REQUESTS/DURATIONS:
jobnr. mode duration  R 1  N 1
---
  1      1     0       0    0
  2      1     2       2    5
         2     5       1    1
  3      1     3       2    5
         2     4       2    1
  4      1     0       0    0
***
RESOURCEAVAILABILITIES:
  R 1  N 1
    3    6
***
"""
PROGEN = "2 1 0 0\n0 1 2 1 2 [0] [0]\n1 1 2 2 3 [1] [2]\n2 1 2 1 3 [-{}] [3]\n3 1 0\n"
PROGEN += "0 1 0 0\n1 1 2 1\n2 1 3 1\n3 1 0 0\n1\n"


@pytest.mark.parametrize(
    ("name", "content", "makespan", "task", "uses"),
    [
        ("a_jss", "# two jobs\n2 2\n0 3 1 2 -1 -1\n1 4\n", 6, "op[2,1]", {"machine[1]": 1}),
        ("a_fjs", "2 2 1.5\n1 2 1 3 2 9\n2 1 1 2 1 2 1\n", 5, "op[1,1]", {"machine[1]": 1}),
        ("a_mm", PSPLIB, 5, "activity[2]", {"pool[1]": 1}),
        ("a_rcp", "3 1\n2\n2 2 1 3\n3 1\n 1 3\n1 0 0\n", 6, "activity[1]", {"pool[1]": 2}),
        ("a_SCH", PROGEN.format(2), 5, "activity[2]", {"pool[1]": 1}),
    ],
)
def test_benchmark_formats(folder, backend, name, content, makespan, task, uses):
    folder(**{name: content})
    result = csl.load(name.replace("_", ".")).solve(backend=backend)
    assert (result.status, result.objective, result.tasks[task].uses) == ("optimal", makespan, uses)


def test_a_greatest_lag_can_make_a_project_infeasible(folder, backend):
    folder(a_sch=PROGEN.format(1))
    assert csl.load("a.sch").solve(backend=backend).status == "infeasible"


def test_a_benchmark_file_feeds_an_including_model(folder):
    folder(a_jss="2 2\n0 3 1 2\n1 4\n", a_txt="1 1\n0 7\n")
    assert optimum('include "jobshop"\nrequire op[1, 2] before op[2, 1]', "a.jss") == 9
    assert 'include "jobshop"' in error_in("var x: bool", "a.jss")
    assert csl.load("a.txt", format="jss").solve().objective == 7


@pytest.mark.parametrize(
    ("name", "content", "start"),
    [
        ("a.jss", "2 2\n0 3 1 2\n", "a.jss:1:1: error: the header promises 2 jobs"),
        ("a.jss", "1 2\n0 3 1 x\n", "a.jss:2:7: error: expected a duration"),
        ("a.jss", "1 2\n0 3 1\n", "a.jss:2:6: error: a duration is missing"),
        ("a.jss", "1 2\n7 3\n", "a.jss:2:1: error: a machine must be at most 2"),
        ("a.fjs", "1 2\n1 1 1 3 9\n", "a.fjs:2:9: error: unexpected value"),
        ("a.sm", PSPLIB.partition("RESOURCEAV")[0], "a.sm:1:1: error: the section"),
        ("a.rcp", "", "a.rcp: error: the number of activities is missing"),
    ],
)
def test_bad_benchmark_files(folder, name, content, start):
    folder(**{name.replace(".", "_"): content})
    with pytest.raises(csl.ModelError) as caught:
        csl.load(name)
    assert str(caught.value).startswith(start)


def test_a_project_has_its_release_date(folder):
    folder(a_mm=f"PROJECT INFORMATION:\npronr. #jobs rel.date\n 1 2 7 0 0 0\n***\n{PSPLIB}")
    assert csl.load("a.mm").solve().objective == 12

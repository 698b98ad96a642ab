"""Workbooks, YAML and code pages."""

import io
import zipfile
from datetime import datetime, timedelta
from decimal import Decimal

import openpyxl
import pytest
from helpers import error_in, solve, value_of
from test_data import CSV, EXPECTED, MODEL

import csl

ROWS = [["name", "hours", "price", "rush", "oven"], ["rye", 3.0, 2.5, True, "deck"]]
ROWS += [["brötchen", 2, 1200, None, "fan"]]


def workbook(edit=None, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    if edit:
        edit(book.worksheets[0])
    book.save(content := io.BytesIO())
    return content.getvalue()


def with_cell(value, place="C2"):
    return workbook(lambda sheet: sheet.__setitem__(place, value), Order=ROWS)


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a.xlsx", workbook(Order=ROWS, Empty=[])),
        ("a.xlsx", workbook(**{" ORDER": [["Orders, week 9"], [], *([None, *x] for x in ROWS)]})),
        ("order.xlsx", workbook(Sheet1=[*ROWS, [None] * 5])),
        ("Order=a.xlsx", workbook(Sheet1=ROWS)),
        ("a.xlsx", with_cell(" 2,5 ")),
        ("a.xlsx", with_cell(2.5000000000000004)),
        ("a.xlsx", with_cell("=1/0", "H2")),
        (
            "a.yaml",
            "order:\n- &a {name: rye, hours: 3.0, price: 2.5, rush: yes, oven: deck}\n"
            "- <<: *a\n  name: brötchen\n  hours: 2\n  price: 1200\n  rush: ~\n  oven: fan\n",
        ),
    ],
    ids=lambda value: value[:12] if isinstance(value, str) else "",
)
def test_the_same_result_as_a_clean_file(folder, name, content):
    folder(**{name.rpartition("=")[2].replace(".", "_"): content})
    result = solve(MODEL, name)
    assert (result.costs, result.warnings) == (EXPECTED, [])


@pytest.mark.parametrize(
    ("value", "cause"),
    [
        ("1,200", "could mean 1200 or 1.2"),
        ("#N/A", "holds the error #N/A"),
        ("=B2*2", "formula has no stored result"),
        (datetime(2026, 5, 2), "is not a number"),
    ],
)
def test_a_bad_cell_is_placed(folder, value, cause):
    folder(a_xlsx=with_cell(value))
    message = error_in(MODEL, "a.xlsx")
    assert message.startswith("a.xlsx, sheet 'Order', row 2, column C: error: ")
    assert cause in message


def test_merged_cells_dates_and_durations(folder):
    rows = [["line", "due", "work"], ["a", datetime(2026, 3, 3), timedelta(hours=26)]]
    rows += [[None, datetime(2026, 3, 2, 7), "2 h"]]
    folder(a_xlsx=workbook(lambda sheet: sheet.merge_cells("A2:A3"), Job=rows))
    text = 'clock 1 hour from "2026-03-02"\ntable Job(line = "z", due: time, work: duration)'
    assert value_of('sum(j.due * j.work for j in Job where j.line == "a")', text, "a.xlsx") == 638


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.xlsx", CSV, "not a readable workbook"),
        ("a.xlsx", workbook(Order=ROWS)[:2000], "not a readable workbook"),
        ("a.xls", CSV, "save the workbook as .xlsx"),
        ("a.yaml", "Order:\n- name: a\n\thours: 1\n", "a.yaml:3:1: error: this is not valid YAML"),
        ("a.yaml", "Order:\n- {name: a, hours: x, price: 1, oven: b}", "a.yaml:2:20: error: row 1"),
        ("a.yaml", "Order: []\nOrder: []", "a.yaml:2:1: error: the key Order appears twice"),
        ("a.yaml", "Order: []\n---\nOrder: []", "second document"),
        ("a.yaml", "Order: !!python/object:os.system x", "cannot have the tag"),
        ("a.yaml", "Order: &a [*a]", "no earlier value has the anchor"),
    ],
    ids=lambda value: value[:12] if isinstance(value, str) else "",
)
def test_bad_files(folder, name, content, message):
    folder(**{name.replace(".", "_"): content})
    assert message in error_in(MODEL, name)


def test_yaml_words_stay_text(folder):
    folder(a_yml="Country: [no, on, 010, 1:30]")
    assert list(solve("set Country\nvar x[Country]: 0..0", "a.yml").values) == [
        *("x[no]", "x[on]", "x[010]", "x[1:30]")
    ]


def test_a_western_code_page_is_read_with_a_warning(folder):
    folder(order_csv=CSV.encode("cp1252"), a_csl=f"# Bäckerei\n{MODEL}".encode("cp1252"))
    result = csl.load("a.csl").solve("order.csv")
    assert result.costs == EXPECTED
    assert [w.split(": warning")[0] for w in result.warnings] == ["a.csl:1:4", "order.csv:3:3"]


@pytest.mark.parametrize(
    ("page", "word"),
    [("1251", "булочка"), ("1250", "bułka"), ("932", "食パン"), ("850", "Brüssel")],
)
def test_other_code_pages_must_be_named(folder, page, word):
    folder(order_csv=CSV.replace("brötchen", word).encode(f"cp{page}"))
    assert "--code-page" in error_in(MODEL, "order.csv")
    result = csl.parse(MODEL, code_page=page).solve("order.csv")
    assert (result.costs[f"total[{word}]"], result.warnings) == (2400, [])


def test_a_filled_template_is_what_the_model_expects(folder, command):
    long_name = "hours_that_each_line_needs_for_a_job"
    text = f"""table Job(name key, size: int = 1)\nset Line\nparam rate: decimal\nparam n: int = 7
    param {long_name}[Line, Job]: int\ncost c = rate * n * sum({long_name})"""
    folder(a_csl=text)
    assert command("template", "a.csl").returncode == 0
    book = openpyxl.load_workbook("a.xlsx")
    assert book.sheetnames == ["Job", "Line", long_name[:31], "Params"]
    assert book["Job"]["B1"].comment.text == "a whole number; empty means 1"
    for sheet, row in zip(book, (["x"], ["north"], ["north", "x", 3]), strict=False):
        sheet.append(row)
    book["Params"]["B2"] = 0.5
    book.save("a.xlsx")
    result = solve(text, "a.xlsx")
    assert (result.costs, result.warnings) == ({"c": Decimal("10.5")}, [])
    assert "exists already" in command("template", "a.csl").stderr
    assert "Job" in openpyxl.load_workbook("a.xlsx")


def zip_bomb():
    with (
        zipfile.ZipFile(io.BytesIO(workbook(Order=ROWS))) as source,
        zipfile.ZipFile(
            content := io.BytesIO(), "w", zipfile.ZIP_DEFLATED, compresslevel=1
        ) as bomb,
    ):
        for name in source.namelist():
            bomb.writestr(name, source.read(name) + b" " * 30_000_000 * ("sheet1" in name))
    return content.getvalue()


def test_a_row_of_totals_is_warned_of(folder):
    folder(order_csv=f"{CSV}Total,5,1202.5,,all\n")
    assert (
        "order.csv:4:1: warning: this looks like a row of totals"
        in solve(MODEL, "order.csv").warnings[0]
    )

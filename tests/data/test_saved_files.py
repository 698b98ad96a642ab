"""Workbooks, YAML and code pages."""

import io
import zipfile
from datetime import datetime, timedelta
from decimal import Decimal

import openpyxl
import pytest
import xlwt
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


def old_workbook(rows, edit=None):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Order", cell_overwrite_ok=True)
    formats = {datetime: "yyyy-mm-dd hh:mm", timedelta: "[h]:mm"}
    for number, row in enumerate(rows):
        for column, cell in enumerate(row):
            style = xlwt.easyxf(num_format_str=formats.get(type(cell), "General"))
            sheet.write(
                number, column, cell / timedelta(1) if type(cell) is timedelta else cell, style
            )
    if edit:
        edit(sheet)
    book.save(content := io.BytesIO())
    return content.getvalue()


def open_document(rows):
    """A tuple is a cell's own attributes and text."""

    def markup(cell):
        if cell is None:
            return "<table:table-cell/>"
        kinds = {
            bool: f'office:value-type="boolean" office:boolean-value="{str(cell).lower()}"',
            str: 'office:value-type="string"',
        }
        number = f'office:value-type="float" office:value="{cell}"'
        attributes, text = cell if type(cell) is tuple else (kinds.get(type(cell), number), cell)
        return f"<table:table-cell {attributes}><text:p>{text}</text:p></table:table-cell>"

    body = "".join(f"<table:table-row>{''.join(map(markup, x))}</table:table-row>" for x in rows)
    spaces = " ".join(f'xmlns:{x}="urn:{x}"' for x in ("office", "table", "text", "calcext"))
    with zipfile.ZipFile(content := io.BytesIO(), "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml",
            f"<office:document-content {spaces}><office:body><office:spreadsheet>"
            f'<table:table table:name="Order">{body}</table:table>'
            "</office:spreadsheet></office:body></office:document-content>",
        )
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
        ("a.xlsx", with_cell("deck_x000D_", "E2")),
        ("a.xls", workbook(Order=ROWS)),
        ("order.xls", CSV.replace(",", "\t")),
        ("a.xls", old_workbook(ROWS)),
        ("a.ods", open_document(ROWS)),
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
        ("#FIELD!", "holds the error #FIELD!"),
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
        ("a.xlsx", "hello", "not a readable workbook"),
        ("a.xlsx", workbook(Order=ROWS)[:2000], "not a readable workbook"),
        ("a.xls", "<html><table></table></html>", "seems to be a web page"),
        ("a.xlsx", with_cell("far", "XFD1048576"), "spreads over more than"),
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


def test_other_formats_have_dates_merged_cells_and_errors(folder):
    text = 'clock 1 hour from "2026-03-02"\ntable Order(line = "z", due: time, work: duration)'
    total = 'sum(j.due * j.work for j in Order where j.line == "a")'
    header, last = ["line", "due", "work"], [None, 46083.25, "2 h"]
    rows = [header, ["a", datetime(2026, 3, 3), timedelta(hours=26)], last]
    first = [
        ('office:value-type="string" table:number-rows-spanned="2"', "a"),
        ('office:value-type="date" office:date-value="2026-03-03"', ""),
        ('office:value-type="time" office:time-value="PT26H00M00S"', ""),
    ]
    error = 'office:value-type="string" office:string-value="" calcext:value-type="error"'
    folder(
        a_xls=old_workbook(rows, lambda sheet: sheet.merge(1, 2, 0, 0)),
        a_ods=open_document([header, first, last]),
        b_xls=old_workbook(rows, lambda sheet: sheet.row(1).set_cell_error(0, "#DIV/0!")),
        b_ods=open_document([header, [(error, "#DIV/0!"), *first[1:]]]),
    )
    for kind in ("xls", "ods"):
        assert value_of(total, text, f"a.{kind}") == 24 * 26 + 6 * 2
        assert "row 2, column A: error" in error_in(text, f"b.{kind}")


def test_from_names_a_sheet(folder):
    content = workbook(Notes=[["x"]], **{"Open orders": ROWS})
    folder(a_xlsx=content)
    text = MODEL.replace("table Order", 'table Order from "Open orders"')
    for data in ("a.xlsx", "Order=a.xlsx", content, {"Order": io.BytesIO(content)}):
        assert solve(text, data).costs == EXPECTED
    assert "its sheets are: Notes, Open orders" in error_in(MODEL, "Order=a.xlsx")


def test_a_template_has_a_sheet_for_everything(folder, command):
    long = "a_name_that_is_longer_than_a_sheet_can_have"
    text = f"""table Params(a: int from "A (h)")\ntable {long}_1(a: int)\ntable {long}_2(a: int)
    table T from "In/out"(a: int)\nparam n: int
    cost c = [x.a for x in Params][1] + 10 * {long}_1[1].a + 100 * {long}_2[1].a + T[1].a * n"""
    folder(a_csl=text)
    command("template", "a.csl")
    book = openpyxl.load_workbook("a.xlsx")
    for number, sheet in enumerate(book.worksheets[:4], 1):
        sheet.append([number])
    book["Parameters"]["B2"] = 1000
    book.save("a.xlsx")
    assert solve(text, "a.xlsx").costs == {"c": 4321}

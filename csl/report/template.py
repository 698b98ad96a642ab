"""The empty workbook that a model expects."""

from __future__ import annotations

from csl.compiler.grounding.matching import sheet_titles, takers_in
from csl.dsl.syntax import Column, Declaration, Name, Node
from csl.model.diagnostics import ModelError
from csl.report.tables import Table
from csl.report.workbook import Heading, workbook_bytes

# What to type, and the number format that keeps a spreadsheet from changing it.
_KINDS = {
    "int": ("a whole number", "General"),
    "decimal": ("a number", "General"),
    "bool": ("yes or no", "General"),
    "text": ("text", "@"),
    "time": ("a date, with a time of day if need be", "yyyy-mm-dd hh:mm"),
    "duration": ("a duration, such as 2 h, 90 min or 1:30", "[h]:mm"),
}


def template_bytes(declarations: list[Declaration]) -> bytes:
    """What the model gives itself gets no sheet, since an empty one would replace it."""
    in_columns = {x.type.meaning for d in declarations for x in d.columns if x.type}
    wanted = [
        d for d in declarations if d.value is None and not (d.keyword == "set" and d in in_columns)
    ]
    titles, params = sheet_titles(takers_in(declarations))
    sheets = {titles[d]: Table(_header(d), []) for d in wanted if d in titles}
    if singles := [d for d in declarations if d.keyword == "param" and not d.index]:
        rows = [
            (d.name_in_data if d.reading.source else d.title, None, _hint(d.type, d.value))
            for d in singles
        ]
        sheets[params] = Table(("name", "value", "note"), rows)
    if not sheets:
        raise ModelError("this model takes no data", None, "declare a table, set or param in it")
    return workbook_bytes(sheets)


def _header(declared: Declaration) -> list[Heading]:
    if declared.keyword == "table":
        return list(map(_column_heading, declared.columns))
    if declared.keyword == "set":
        return [_heading(declared.name, None, None, True)]
    assert declared.index is not None
    axes = zip(declared.index.locals, declared.index.collections, strict=True)
    keys = [_heading(x.name or members.span.text, members, None, True) for x, members in axes]
    return [*keys, _heading(declared.name, declared.type, None, False)]


def _column_heading(column: Column) -> Heading:
    heading = _heading(column.header, column.type, column.default, column.is_key)
    if column.is_list:
        heading.note, heading.number_format = (
            f"{heading.note}; or several, parted by semicolons",
            "@",
        )
    heading.note += "; it may be empty" * column.may_be_empty
    return heading


def _heading(name: str, kind: Node | None, default: Node | None, is_key: bool) -> Heading:
    heading = Heading(name)
    heading.note = _hint(kind, default) + "; part of what identifies the row" * is_key
    heading.number_format = _kind(kind)[1]
    return heading


def _hint(kind: Node | None, default: Node | None) -> str:
    return _kind(kind)[0] + (f"; empty means {default.span.text}" if default else "")


def _kind(kind: Node | None) -> tuple[str, str]:
    if kind is None or (isinstance(kind, Name) and kind.meaning is None):
        return _KINDS.get(kind.text if kind else "text", _KINDS["int"])
    members = getattr(getattr(kind, "meaning", None), "members", None)
    listed = ", ".join(member.name for member in members or ())
    return f"one of {listed or kind.span.text}", "@"

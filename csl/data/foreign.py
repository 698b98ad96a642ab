"""Says what a file that CSL does not read seems to be, and what to do with it."""

from __future__ import annotations

import re
from pathlib import PurePath

from csl.model.diagnostics import Diagnostic
from csl.model.source import Span

_EXPORT = "export its tasks, links and resources to Excel or CSV, and declare those tables"
_AS_WORKBOOK = "open it in a spreadsheet program and save it as .xlsx"
_PROJECT = "a Microsoft Project file", f"in Project, use Save As to {_EXPORT}"
_PRIMAVERA = "a Primavera P6 export", f"in P6, {_EXPORT}"
_DZN = (
    "MiniZinc data (.dzn)",
    "write the same values as JSON, whose keys name the model's sets and params",
)
_TAILLARD = (
    "a shop in Taillard's layout",
    "write it as .jss: the numbers of jobs and machines, then for each job a line of "
    "'machine time' pairs",
)
_BY_EXTENSION = {
    **dict.fromkeys(("mpp", "mpt", "mpx"), _PROJECT),
    "xer": _PRIMAVERA,
    "dzn": _DZN,
    **dict.fromkeys(("mzn", "fzn"), ("a MiniZinc model", "write the model in CSL")),
    "xlsb": ("a binary Excel workbook", _AS_WORKBOOK),
    "numbers": ("a Numbers spreadsheet", "export it from Numbers to Excel"),
    **dict.fromkeys(("doc", "docx", "odt"), ("a text document", "copy its table to a spreadsheet")),
    **dict.fromkeys(("zip", "gz", "7z", "tar"), ("an archive", "unpack it, and give the files")),
    **dict.fromkeys(
        ("parquet", "db", "sqlite", "mdb", "accdb"), ("a database", "export it as CSV")
    ),
}
_BY_CONTENT = {
    r"\AERMHDR|<APIBusinessObjects": _PRIMAVERA,
    r"\AMPX[,;]|schemas\.microsoft\.com/project": _PROJECT,
    r"\A%PDF": ("a PDF document", "export the table from its source as Excel or CSV"),
    r"\A\x1f\x8b": _BY_EXTENSION["gz"],
    r"(?i)\A\s*(?:<\?xml[^>]*>\s*)?<(?:!doctype html|html|table)": ("a web page", _AS_WORKBOOK),
    r"office:spreadsheet|\?mso-application": ("a spreadsheet saved as XML", _AS_WORKBOOK),
    r"\A\s*<\?xml": ("XML", "export the data as Excel, CSV or JSON"),
    r"(?im)\A\s*(?:nb|number) of jobs|^\s*times\s*$[\d\s]+^\s*machines\s*$": _TAILLARD,
    r"(?m)\A(?:\s*%.*\n)*\s*\w+\s*=[^;=]+;\s*(?:%.*\s*)*(?:\w+\s*=|\Z)": _DZN,
}
_READABLE = {
    r"PRECEDENCE RELATIONS": ("a PSPLIB project", "sm"),
    r"(?i)\(\s*define\s*\(": ("PDDL", "pddl"),
    r"\A\s*[\[{]": ("JSON", "json"),
}


def recognised(file: str, content: bytes) -> Diagnostic | None:
    """For a kind that no reader takes."""
    text = content[:20_000].removeprefix(b"\xef\xbb\xbf").decode("latin-1")
    found = _BY_EXTENSION.get(PurePath(file).suffix.lower()[1:]) or next(
        (kind for pattern, kind in _BY_CONTENT.items() if re.search(pattern, text)), None
    )
    if found is None and _is_taillard(_number_rows(text)):
        found = _TAILLARD
    message = found and f"this seems to be {found[0]}, which CSL does not read"
    return Diagnostic(message, Span.named(file), found[1]) if found and message else None


def misnamed(file: str, content: bytes) -> Diagnostic | None:
    """For a kind that a reader takes, if only it had the extension."""
    is_wide = content[:2] in (b"\xff\xfe", b"\xfe\xff")
    text = content[:20_000].decode("utf-16" if is_wide else "utf-8-sig", "replace")
    found = next((kind for pattern, kind in _READABLE.items() if re.search(pattern, text)), None)
    rows, lines = _number_rows(text), [line for line in text.splitlines()[:30] if line.strip()]
    if not found and len(rows) > 1 and 2 <= len(rows[0]) <= 3:
        is_plain = all(len(row) % 2 == 0 for row in rows[1:]) and len(rows[0]) == 2
        found = ("a job shop", "jss") if is_plain else ("a flexible job shop", "fjs")
    for mark in "" if found else "\t;,|":
        counts = [line.count(mark) for line in lines if mark in line]
        if counts and counts.count(counts[-1]) > max(1, len(lines) // 2):
            found = ("a table", "tsv" if mark == "\t" else "csv")
            break
    if not found:
        return None
    fix = f"end its name in .{found[1]}, or give --format {found[1]}"
    return Diagnostic(
        f"this seems to be {found[0]}, but its name does not say so", Span.named(file), fix
    )


def _number_rows(text: str) -> list[list[str]]:
    """Empty unless the text has only numbers."""
    rows = [words for line in text.splitlines() if (words := line.partition("#")[0].split())]
    return rows if all(re.fullmatch(r"-?[\d.]+", word) for row in rows for word in row) else []


def _is_taillard(rows: list[list[str]]) -> bool:
    """A matrix of times, then one of machines, whose rows each name every machine."""
    if len(rows) < 3 or len(rows[0]) < 2 or not all(word.isdecimal() for word in rows[0][:2]):
        return False
    jobs, machines = map(int, rows[0][:2])
    return len(rows) == 1 + 2 * jobs and all(len(set(x)) == machines for x in rows[1 + jobs :])

"""Writes library.md from the comments in csl/stdlib. Run it after changing the library."""

from __future__ import annotations

import re
from pathlib import Path

DOCS = Path(__file__).parent
HEADING = """\
# The standard library

Use a file with `include "NAME"`. A model's own names shadow the library's, and its objectives
replace the library's. This page is generated from the library's comments by
`docs/generate_library.py`.
"""
_DECLARATION = re.compile(r"((?:^#.*\n)+)((?:def|set|table|param|task|resource|stock) .*)", re.M)


def page() -> str:
    sections = [HEADING]
    for path in sorted((DOCS.parent / "csl" / "stdlib").glob("*.csl")):
        summary, _, body = path.read_text(encoding="utf-8").partition("\n\n")
        sections.append(f"## {path.stem}\n\n{_prose(summary)}\n")
        rows = [
            f"| `{_signature(line)}` | {_prose(comment)} |"
            for comment, line in _DECLARATION.findall(body)
        ]
        if rows:
            sections.append("\n".join(["| Declaration | Meaning |", "|---|---|", *rows, ""]))
    return "\n".join(sections)


def _prose(comment: str) -> str:
    return " ".join(line.removeprefix("#").strip() for line in comment.splitlines())


def _signature(line: str) -> str:
    if line.startswith("def "):
        return line.removeprefix("def ").partition(" =")[0]
    return line.partition(" {")[0]


if __name__ == "__main__":
    (DOCS / "library.md").write_text(page(), encoding="utf-8")

"""The frames of pages and pictures. All text passes through `text`, so none is ever markup."""

from __future__ import annotations

import base64
import hashlib
import html
from collections.abc import Iterable
from pathlib import Path

from csl.report.tables import Table, cell_text

_ASSETS = Path(__file__).parent / "assets"


def asset(name: str) -> str:
    return (_ASSETS / name).read_text(encoding="utf-8")


def text(value: object) -> str:
    return html.escape(cell_text(value))


def page(title: str, parts: Iterable[str], script: str = "") -> str:
    """Its policy lets it load nothing, and run no script but its own."""
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    policy = f"default-src 'none'; style-src 'unsafe-inline'; script-src 'sha256-{digest}'"
    return "\n".join(
        [
            '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            f'<meta http-equiv="Content-Security-Policy" content="{policy}">',
            f"<title>{text(title)}</title>",
            f"<style>{asset('colours.css')}{asset('page.css')}</style>",
            f'</head><body class="csl"><h1>{text(title)}</h1>',
            *parts,
            f"<script>{script}</script>" * bool(script) + "</body></html>\n",
        ]
    )


def picture(width: float, height: float, title: str, parts: Iterable[str]) -> str:
    """Attributes hold the light colours, for viewers that ignore style sheets."""
    colours = asset("colours.css")
    light = {
        name.strip(): value.strip()
        for entry in colours.partition("{")[2].partition("}")[0].split(";")
        for name, _, value in [entry.partition(":")]
        if value
    }
    body = "\n".join([f'<rect width="{width:g}" height="{height:g}" fill="--paper"/>', *parts])
    rules = []
    for name, value in light.items():
        for kind in ("fill", "stroke"):
            if f'{kind}="{name}"' in body:
                body = body.replace(f'{kind}="{name}"', f'{kind}="{value}"')
                rules.append(f'.csl [{kind}="{value}"]{{{kind}:var({name})}}')
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" class="csl" role="img" width="{width:g}" '
        f'height="{height:g}" viewBox="0 0 {width:g} {height:g}" font-size="12" '
        f'font-family="system-ui, sans-serif"><title>{text(title)}</title>\n'
        f"<style>{colours}{''.join(rules)}</style>\n{body}\n</svg>\n"
    )


def label(x: float, y: float, value: object, colour: str = "ink", anchor: str = "start") -> str:
    place = f'x="{x:.1f}" y="{y + 4:.1f}"' + f' text-anchor="{anchor}"' * (anchor != "start")
    return f'<text {place} fill="--{colour}">{text(value)}</text>'


def table_html(table: Table, most_rows: int | None = None) -> str:
    """Numbers go to the right, and a column with nothing in it is left out."""
    rows = table.rows[:most_rows]
    kinds = {}
    for number, cells in enumerate(zip(*rows, strict=True)):
        if filled := [cell for cell in cells if cell is not None and cell != ""]:
            is_text = any(isinstance(cell, (str, bool)) for cell in filled)
            kinds[number] = "" if is_text else ' class="number"'
    lines = [
        "<tr>"
        + "".join(f"<{tag}{kind}>{text(row[n])}</{tag}>" for n, kind in kinds.items())
        + "</tr>"
        for tag, row in [("th", table.header), *(("td", row) for row in rows)]
    ]
    lines[0] = f"<thead>{lines[0]}</thead>"  # so that it repeats on each printed page
    hidden = len(table.rows) - len(rows)
    more = f"<p>... and {hidden:,} more rows</p>" if hidden else ""
    return '<div class="scroll"><table>' + "\n".join(lines) + f"</table></div>{more}"

"""A result as one page that works offline, as a picture, and in a notebook."""

from __future__ import annotations

import json
from calendar import timegm
from functools import partial

from csl.model.clock import length_text, time_text
from csl.model.flat import FlatModel
from csl.model.solution import Result
from csl.report.chart import Bar, Chart, chart_of, marks_in
from csl.report.gantt_svg import CLOCK_STEPS, gantt_svg
from csl.report.markup import asset, page, table_html, text
from csl.report.sheets import Table, tables_of
from csl.report.text import CHANGEOVER_HEADER, changeover_rows, summary_lines

_OPEN_UP_TO = 60  # rows; a longer table starts folded
_NOTEBOOK_ROWS, _NOTEBOOK_BARS = 30, 2000
_TOOLS = """<div class="tools">
<label>Rows by <select id="view">{views}</select></label>
<span><button id="in" aria-label="Zoom in">+</button>
<button id="out" aria-label="Zoom out">&minus;</button> <button id="fit">Fit</button></span>
<label><input id="critical" type="checkbox"> Critical path only</label>
<input id="find" type="search" placeholder="Find a task, then Enter" aria-label="Find a task">
<span id="range" class="hint"></span></div>
<p id="found" class="hint" aria-live="polite"></p>"""
_PANEL = (
    '<div id="{}" class="panel" tabindex="0" role="img" aria-label="{}">'
    "<div><canvas></canvas></div></div>"
)
_HINT = "Point at a bar for details. Drag to move, and double-click or Ctrl-scroll to zoom."


def result_page(result: Result, model: FlatModel | None, title: str) -> str:
    chart = chart_of(result, model)
    parts = [f"<p>{text(line)}</p>" for line in summary_lines(result)]
    parts += _interactive(chart) if chart.bars else []
    tables = _shown_tables(result)
    for name in sorted(tables, key=lambda name: name == "tasks"):
        state = " open" * (len(tables[name].rows) <= _OPEN_UP_TO)
        heading = f"<summary>{name.capitalize()} ({len(tables[name].rows):,})</summary>"
        parts.append(f"<details{state}>{heading}{table_html(tables[name])}</details>")
    return page(title, parts, asset("gantt.js") if chart.bars else "")


def result_picture(result: Result, model: FlatModel | None, title: str) -> str:
    return gantt_svg(chart_of(result, model), f"{title}: {_verdict(result)}")


def notebook_html(result: Result, model: FlatModel | None) -> str:
    """With no script, since notebooks run none from a saved output."""
    is_drawn = 0 < sum(task.present for task in result.tasks.values()) <= _NOTEBOOK_BARS
    parts = [f"<p>{text(line)}</p>" for line in summary_lines(result)]
    parts += [gantt_svg(chart_of(result, model), _verdict(result))] if is_drawn else []
    parts += [table_html(table, _NOTEBOOK_ROWS) for table in _shown_tables(result).values()]
    return "\n".join(parts)


def _verdict(result: Result) -> str:
    return summary_lines(result)[0].rpartition(" (")[0].replace(":", ",")


def _shown_tables(result: Result) -> dict[str, Table]:
    tables = tables_of(result)
    clock = result.clock
    tables["changeovers"] = Table(
        CHANGEOVER_HEADER, changeover_rows(result, partial(time_text, clock=clock))
    )
    rows = [
        (
            *(name, None if task.present else "absent"),
            *(time_text(time, clock) for time in (task.start, task.end)),
            *(length_text(result.slack.get(name), clock), *row[-3:]),
        )
        for (name, task), row in zip(result.tasks.items(), tables["tasks"].rows, strict=True)
    ]
    tables["tasks"] = Table(("task", "", "start", "end", "slack", "mode", "uses", "pieces"), rows)
    return {name: table for name, table in tables.items() if table.rows}


def _interactive(chart: Chart) -> list[str]:
    keys = [
        f'<span><canvas data-mark="{kind}"></canvas>{words}</span>'
        for kind, words in marks_in(chart).items()
    ]
    parts = [
        _TOOLS.format(views="".join(f"<option>{name}</option>" for name in chart.views)),
        _PANEL.format("gantt", "Gantt chart. The table of tasks below has the same figures."),
        f'<p class="legend">{" ".join(keys)}</p><p class="hint">{_HINT}</p>',
    ]
    if chart.usages:
        parts.append("<h2>Loads and stock levels</h2>")
        parts.append(_PANEL.format("loads", "The load of each resource over time"))
        parts.append('<p class="hint">The dashed line is the capacity, or the highest level.</p>')
    data = json.dumps(_data(chart), separators=(",", ":")).replace("<", "\\u003c")
    return [
        *parts,
        f'<div id="tip" hidden></div><script id="data" type="application/json">{data}</script>',
    ]


def _data(chart: Chart) -> dict[str, object]:
    clock = chart.clock and {
        "start": timegm(chart.clock.start.timetuple()),
        "seconds": chart.clock.seconds,
        "letters": len(chart.clock.text(0)),
    }
    # What a resource of capacity 1 does is plain from its bars, so those come last.
    usages = sorted(chart.usages, key=lambda x: not x.is_stock and all(n <= 1 for _, n in x.limit))
    return {
        "end": chart.end,
        "clock": clock,
        "steps": CLOCK_STEPS,
        "fields": Bar._fields,
        "bars": chart.bars,
        "views": chart.views,
        "tariff": chart.tariff,
        "usages": [x[:4] for x in usages],
    }

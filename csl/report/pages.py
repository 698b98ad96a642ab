"""A result as one page that works offline, as a picture, and in a notebook."""

from __future__ import annotations

import json
from bisect import bisect_left
from calendar import timegm
from collections.abc import Mapping
from fractions import Fraction

from csl.model.clock import DAY, Clock, length_text, time_text
from csl.model.flat import FlatModel
from csl.model.numbers import Number
from csl.model.solution import Result
from csl.report.chart import Bar, Chart, chart_of, marks_in
from csl.report.choices import differences_table, distances_in, objectives_table
from csl.report.dates import Dates
from csl.report.gantt_svg import CLOCK_STEPS, gantt_svg
from csl.report.grids import grids_in
from csl.report.markup import asset, page, table_html, text
from csl.report.orders import orders_table
from csl.report.overview import lateness_in, overview_lines
from csl.report.plans import as_schedule
from csl.report.plots import scatter_plot
from csl.report.rosters import rosters_html
from csl.report.sheets import TASK_HEADER, DataColumns, tables_of
from csl.report.tables import Table, cell_text
from csl.report.text import (
    CHANGEOVER_HEADER,
    broken_rows,
    costs_table,
    hours_table,
    shown_changeovers,
    shown_costs,
    shown_plan,
    summary_lines,
)
from csl.solving.analysis.findings import dues_of
from csl.solving.analysis.usage import Usage

_MOST_DIFFERENCES = 2000
_OPEN_UP_TO = 60  # rows; a longer table starts folded
_NOTEBOOK_ROWS, _NOTEBOOK_BARS = 30, 2000
_TOOLS = """<div class="tools">
<label>Rows by <select id="view">{views}</select></label>
<span><button id="in" aria-label="Zoom in">+</button>
<button id="out" aria-label="Zoom out">&minus;</button> <button id="fit">Fit</button></span>
<label><input id="critical" type="checkbox"> Critical path only</label>
<label{closed}><input id="closed" type="checkbox"> Hide closed hours</label>
<input id="find" type="search" placeholder="Find a task, then Enter" aria-label="Find a task">
<span id="range" class="hint"></span></div>"""
_PANEL = (
    '<div id="{}" class="panel" tabindex="0" role="img" aria-label="{}">'
    '<div><canvas></canvas></div></div><div class="printed"></div>'
)
_HINT = (
    "Point at a bar for details, and click it for its links. Drag to move, and double-click or "
    "Ctrl-scroll to zoom."
)
_TITLES = {
    "broken": "Broken preferences",
    "costs": "Every cost",
    "hours": "Working time against its limits",
}


def result_page(result: Result, model: FlatModel | None, title: str) -> str:
    data, dates = DataColumns(model), Dates.with_titles(result, model)
    chart, dues = _chart(result, model, dates, data), dues_of(model, result) if model else {}
    lines = [*summary_lines(result), *map(dates.text, overview_lines(result, model, dues))]
    parts = [f"<p>{text(line)}</p>" for line in lines]
    parts += _side_by_side(result, dates) if result.choice and result.solutions else []
    if (costs := costs_table(result)).rows:
        parts.append(f"<h2>Costs</h2>{table_html(costs)}")
    if model and dues:
        orders = table_html(orders_table(result, model, dues, dates))
        parts.append(f'<h2>Orders</h2><div class="short">{orders}</div>')
    parts += _interactive(chart) if chart.bars else []
    parts += rosters_html(result, model, dates)
    tables = _shown_tables(result, model, data, dates, lateness_in(result, dues))
    if not any("[" in name for name in result.costs):  # the page has opened with them all
        tables.pop("costs", None)
    for name in sorted(tables, key=lambda name: name == "tasks"):
        state = " open" * (len(tables[name].rows) <= _OPEN_UP_TO)
        words = _TITLES.get(name, name.capitalize())
        heading = f"<summary>{words} ({len(tables[name].rows):,})</summary>"
        parts.append(f"<details{state}>{heading}{table_html(tables[name])}</details>")
    scripts = ("times.js", "marks.js", "rows.js", "panel.js", "page.js") if chart.bars else ()
    return page(title, parts, "".join(map(asset, scripts)))


def result_picture(result: Result, model: FlatModel | None, title: str) -> str:
    return gantt_svg(
        _chart(result, model, Dates.with_titles(result, model)), f"{title}: {_verdict(result)}"
    )


def notebook_html(result: Result, model: FlatModel | None) -> str:
    """With no script, since notebooks run none from a saved output."""
    dates = Dates.with_titles(result, model)
    bars = sum(task.present for task in result.tasks.values()) + len(result.times or ())
    parts = [f"<p>{text(line)}</p>" for line in summary_lines(result)]
    parts += (
        [gantt_svg(_chart(result, model, dates), _verdict(result))]
        if 0 < bars <= _NOTEBOOK_BARS
        else []
    )
    others = _shown_tables(result, model, DataColumns(model), dates, {})
    tables = [*_grids(result, dates).values(), *others.values()]
    parts += [table_html(table, _NOTEBOOK_ROWS) for table in tables]
    return "\n".join(parts)


def _chart(
    result: Result, model: FlatModel | None, dates: Dates, data: DataColumns | None = None
) -> Chart:
    chart, shown = chart_of(*as_schedule(result, model), data), dates.text
    if not dates.changes_names:
        return chart
    jobs = {Dates().job(name): dates.job(name) for name in result.tasks}
    bars = [
        x._replace(name=shown(x.name), uses=shown(x.uses), members=list(map(shown, x.members)))
        for x in chart.bars
    ]
    views = {
        view: [
            row._replace(
                label=jobs.get(row.label, row.label) if view == "job" else shown(row.label)
            )
            for row in rows
        ]
        for view, rows in chart.views.items()
    }
    usages = [x._replace(name=shown(x.name)) for x in chart.usages]
    return chart._replace(bars=bars, views=views, usages=usages)


def _verdict(result: Result) -> str:
    return summary_lines(result)[0].rpartition(" (")[0].replace(":", ",")


def _side_by_side(result: Result, dates: Dates) -> list[str]:
    solutions, title = result.solutions or [], str(result.choice).capitalize()
    values = [[*map(float, solution.objectives), 0.0] for solution in solutions]
    if result.choice == "trade-offs" and len(result.objectives) > 1:
        plot = scatter_plot(title, [(x[0], x[1]) for x in values], "objective 1", "objective 2")
    else:
        points = [(n, x[0]) for n, x in zip(distances_in(solutions), values, strict=True)]
        plot = scatter_plot(title, points, "differences from solution 1", "objective")
    return [
        *(f"<h2>{title}</h2>", plot, table_html(objectives_table(result)), "<h2>Differences</h2>"),
        *(
            table_html(dates.table(differences_table(result)), _MOST_DIFFERENCES),
            "<h2>Solution 1</h2>",
        ),
    ]


def _grids(result: Result, dates: Dates) -> dict[str, Table]:
    values = dates.values(result.values)
    return {name: grid.table(values) for name, grid in grids_in(values).items()}


def _shown_tables(
    result: Result,
    model: FlatModel | None,
    data: DataColumns,
    dates: Dates,
    late: Mapping[str, Number],
) -> dict[str, Table]:
    """Without the values that a grid shows."""
    tables, clock, grids = tables_of(result, data), result.clock, grids_in(result.values)
    tables["plan"] = shown_plan(result)
    tables["changeovers"] = Table(CHANGEOVER_HEADER, shown_changeovers(result))
    tables["broken"] = tables["broken"]._replace(rows=broken_rows(result, model))
    values = [x for x in dates.values(result.values).items() if x[0].partition("[")[0] not in grids]
    tables["values"] = tables["values"]._replace(rows=values)
    tables["costs"] = Table(("cost", "value"), list(shown_costs(result, result).items()))
    rows = [
        (
            *(name, None if task.present else "absent"),
            *(time_text(time, clock) for time in (task.start, task.end)),
            clock.length_text(late[name]) if clock and name in late else late.get(name),
            *(length_text(result.slack.get(name), clock), *row[TASK_HEADER.index("mode") :]),
        )
        for (name, task), row in zip(result.tasks.items(), tables["tasks"].rows, strict=True)
    ]
    header = (
        "task",
        "",
        "start",
        "end",
        "late",
        "slack",
        "mode",
        *tables["tasks"].header[TASK_HEADER.index("uses") :],
    )
    tables["tasks"] = Table(header, rows)
    tables["hours"] = hours_table(result, model, lambda time: time_text(time, clock))
    return {name: dates.table(table) for name, table in tables.items() if table.rows}


def _page_marks(chart: Chart) -> dict[str, str]:
    """Those that a still picture leaves out."""
    kinds = {
        "due": ("due", any(bar.due is not None for bar in chart.bars)),
        "late": ("late", any(bar.due is not None and bar.due < bar.end for bar in chart.bars)),
        "now": ("now", chart.now is not None),
    }
    return {kind: words for kind, (words, is_used) in kinds.items() if is_used}


def _clock_changes(clock: Clock, end: int) -> list[tuple[float, int]]:
    """Each time at which the clocks change, with how far ahead of real time they are after it."""

    def ahead(seconds: int) -> int:
        moment = clock.moment(Fraction(seconds, clock.seconds))
        return int((moment - clock.start).total_seconds()) - seconds if moment else 0

    changes: list[tuple[float, int]] = []
    for day in range(0, min(end * clock.seconds, 40_000 * DAY), DAY) if clock.zone else ():
        if (after := ahead(day + DAY)) != ahead(day):
            change = day + bisect_left(range(day, day + DAY), True, key=lambda x: ahead(x) == after)
            changes.append((change / clock.seconds, after))
    return changes


def _interactive(chart: Chart) -> list[str]:
    keys = [
        f'<span><canvas data-mark="{kind}"></canvas>{words}</span>'
        for kind, words in (marks_in(chart) | _page_marks(chart)).items()
    ]
    parts = [
        _TOOLS.format(
            views="".join(f"<option>{name}</option>" for name in chart.views),
            closed=" hidden" * (not chart.closed),
        ),
        _PANEL.format("gantt", "Gantt chart. The table of tasks below has the same figures."),
        f'<p class="legend">{" ".join(keys)}</p><p class="hint screen">{_HINT}</p>',
        '<p id="found" aria-live="polite"></p>',
    ]
    if chart.usages:
        parts.append("<h2>Loads and stock levels</h2>")
        parts.append(_PANEL.format("loads", "The load of each resource over time"))
        parts.append('<p class="hint">The dashed line is the capacity, or the limit.</p>')
    data = json.dumps(_data(chart), separators=(",", ":")).replace("<", "\\u003c")
    return [
        *parts,
        f'<div id="tip" hidden></div><script id="data" type="application/json">{data}</script>',
    ]


def _data(chart: Chart) -> dict[str, object]:
    clock = chart.clock and {
        "start": timegm(chart.clock.start.timetuple()),
        "seconds": chart.clock.seconds,
        "letters": min(19, len(chart.clock.text(0))),
        "changes": _clock_changes(chart.clock, chart.end),
    }
    usages = sorted(chart.usages, key=Usage.is_plain_from_bars)
    return {
        "end": chart.end,
        "clock": clock,
        "steps": CLOCK_STEPS,
        "fields": Bar._fields,
        "bars": chart.bars,
        "views": chart.views,
        "tariff": chart.tariff,
        "header": list(map(cell_text, chart.header)),
        "links": chart.links,
        "closed": chart.closed,
        "now": chart.now,
        "usages": [(*x[:4], x.is_tally) for x in usages],
    }

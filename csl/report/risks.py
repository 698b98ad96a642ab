"""What `csl risk` prints: as text, as JSON and as a page."""

from __future__ import annotations

from collections.abc import Callable
from decimal import Decimal
from fractions import Fraction
from itertools import groupby, pairwise
from math import floor

import numpy

from csl.model.clock import time_text
from csl.model.diagnostics import harmless
from csl.model.solution import FORMAT
from csl.report.json_format import document
from csl.report.markup import page, table_html, text
from csl.report.plots import bar_plot, round_step
from csl.report.tables import Table, cell_text, table_lines
from csl.solving.uncertainty.network import Cause
from csl.solving.uncertainty.risk import Risk
from csl.solving.uncertainty.sampled import TOLERANCE

_RANKS = (50, 80, 95)
_MOST_ROWS, _BINS, _BAR = 12, 12, 40
_VERDICTS = {
    "strong": "one set of start times keeps every rule, whatever the durations",
    "dynamic": "start times that are chosen on the way keep every rule, whatever the durations",
    "none": "in this order some durations break a rule, however the starts are chosen",
    "unknown": "the exact test does not cover this",
}
_ASSUMPTIONS = {
    "waits": "a task waits until this is sure to be kept",
    "forecast": "no waiting makes sure of this, so starts go by the planned durations",
    "hindsight": "a start is timed for this as if the durations were known beforehand",
    "rounded": "the wait for this is rounded up to a whole time unit",
    "same way": "of the ways to keep this, the runs try only the schedule's",
    "frozen": "tasks wait for each other as they would with the planned value of this",
    "unchecked": "the task starts no sooner than planned, but the runs do not check this",
    "averaged": "a preemptive task keeps the mean speed that it has in the schedule",
}


def _rounded(value: float, places: int) -> int | Decimal:
    exact = round(Decimal(value), places).normalize()
    return int(exact) if exact == int(exact) else exact


def _share(value: float | None) -> int | Decimal | None:
    return None if value is None else _rounded(value, 7)


def _percent(value: float | None) -> str:
    """Only what never or always happens shows as 0% or 100%."""
    if value is None:
        return "unknown"
    return f"{100 * value:.0f}%" if value in (0, 1) else f"{min(99.9, max(0.1, 100 * value)):.1f}%"


def _time(risk: Risk, time: float) -> str:
    if risk.clock is None:
        return cell_text(_rounded(time, 1))
    return risk.clock.text(Fraction(round(time * risk.clock.seconds / 60) * 60, risk.clock.seconds))


def _ends(risk: Risk) -> dict[str, float]:
    return {f"p{rank}": risk.percentile(rank) for rank in _RANKS} | {"worst": risk.worst}


def _conflict(risk: Risk) -> tuple[list[str], list[Cause]]:
    """The tasks in the order of their starts, and the rules."""
    network, conflict = risk.network, risk.control.conflict
    if conflict is None or risk.control.verdict != "none":
        return [], []
    points = sorted({x for edge in conflict.edges for x in edge[:2]}, key=network.times.__getitem__)
    names = [task.name for x in points if (task := network.task_at(x))]
    names += [x.task.name for x in conflict.activities if x.task]
    causes = [edge.cause for edge in conflict.edges]
    causes += [x.hours for x in conflict.activities if conflict.has_calendars]
    return list(dict.fromkeys(names)), sorted(dict.fromkeys(filter(None, causes)), key=_line)


def _line(cause: Cause) -> int:
    return cause.span.line if cause.span else 0


def _by_danger(risk: Risk) -> list[tuple[Cause, float | None]]:
    return sorted(risk.kept.items(), key=lambda x: (-1 if x[1] is None else x[1], _line(x[0])))


def _entry(cause: Cause) -> dict[str, object]:
    span, label = cause.span, cause.rule and cause.rule.origin.label
    return {
        "file": span and span.source.name,
        "line": span and span.line,
        "label": label,
        "text": cause.text,
    }


def risk_json(risk: Risk) -> str:
    control = risk.control
    tasks: dict[str, dict[str, object]] = {
        x: {"critical": _share(y)} for x, y in risk.critical.items()
    }
    for name, (due, share) in risk.dues.items():
        tasks[name] |= {"due": due, "on_time": _share(share)}
    ends = {"planned": risk.planned} | {x: _rounded(y, 3) for x, y in _ends(risk).items()}
    fields: dict[str, object] = {"format": FORMAT, "runs": len(risk.ends), "seed": risk.seed}
    fields |= {"makespan": ends, "control": control.verdict}
    if risk.starts:
        fields["starts"] = risk.starts
    if control.verdict == "none":
        names, causes = _conflict(risk)
        fields["conflict"] = {"tasks": names, "rules": list(map(_entry, causes))}
    if control.obstacle:
        fields["obstacle"] = _entry(control.obstacle)
    fields["assumed"] = [
        _entry(cause) | {"assumption": _ASSUMPTIONS[kind]}
        for kind, causes in risk.assumed.items()
        for cause in causes
    ]
    rules = [_entry(cause) | {"kept": _share(share)} for cause, share in _by_danger(risk)]
    return document(fields | {"rules": rules, "tasks": tasks})


def _summary(risk: Risk) -> list[str]:
    control, count = risk.control, len(risk.ends)
    ends = ", ".join(f"{name} {_time(risk, x)}" for name, x in _ends(risk).items())
    as_planned = _percent(float((risk.ends <= risk.planned + TOLERANCE).mean()))
    lines = [
        f"end: {ends} ({count:,} run{'s' * (count != 1)})",
        f"planned: {time_text(risk.planned, risk.clock)}, kept in {as_planned} of the runs",
        f"control: {control.verdict}; {_VERDICTS[control.verdict]}",
    ]
    names, causes = _conflict(risk)
    if names:
        lines.append(f"  tasks in conflict: {', '.join(names)}")
    for _, group in groupby(causes if names else filter(None, [control.obstacle]), _line):
        first, *others = group
        lines.append(f"  {_placed(first)}" + f", and {len(others)} more" * bool(others))
    for kind, (first, *others) in risk.assumed.items():
        lines.append(f"assumed: {_ASSUMPTIONS[kind]}")
        lines.append(f"  {_placed(first)}" + f", and {len(others):,} more" * bool(others))
    if risk.keeps_starts:
        lines.append("note: no task starts before its planned time, since that would break a rule")
    return lines


def _placed(cause: Cause) -> str:
    return f"{cause.span.place}: {cause.text}" if cause.span else cause.text


def _tables(risk: Risk) -> dict[str, Table]:
    rules = [(_percent(y), x.text, x.span and x.span.place) for x, y in _by_danger(risk) if y != 1]
    deadlines = {x.name: x.deadline for x in risk.network.points}
    dues = [
        (_percent(share), name, _time(risk, float(due)))
        for name, (due, share) in sorted(risk.dues.items(), key=lambda x: x[1][1])
        if share < 1 and due != deadlines[name]
    ]
    critical = sorted(risk.critical.items(), key=lambda x: -x[1])
    return {
        "Rules at risk": Table(("kept", "rule", "line"), rules),
        "Due dates at risk": Table(("on time", "task", "due"), dues),
        "Critical tasks": Table(("critical", "task"), [(_percent(y), x) for x, y in critical if y]),
    }


def _histogram(risk: Risk, bins: int) -> list[tuple[str, float]]:
    """Each span of ends by its last moment, with its share of the runs."""
    low, high = float(risk.ends.min()), float(risk.ends.max())
    if high - low < 1e-3:
        return []
    step = round_step(max(0.1, (high - low) / bins))
    marks = [step * n for n in range(floor(low / step), floor(high / step) + 2)]
    shares = numpy.histogram(risk.ends, marks)[0] / len(risk.ends)
    return [
        (_time(risk, last), float(x)) for (_, last), x in zip(pairwise(marks), shares, strict=True)
    ]


def risk_text(risk: Risk) -> str:
    sections, bars = [list(map(cell_text, _summary(risk)))], _histogram(risk, _BINS)
    if bars:
        tallest, totals = max(x for _, x in bars), numpy.cumsum([x for _, x in bars]).round(9)
        rows = [
            (end, _percent(total), "#" * round(_BAR * x / tallest))
            for (end, x), total in zip(bars, totals, strict=True)
        ]
        sections.append(table_lines(("ends by", "chance", ""), rows))
    for header, shown in _tables(risk).values():
        more = [f"... and {len(shown) - _MOST_ROWS:,} more"] * (len(shown) > _MOST_ROWS)
        sections += [[*table_lines(header, shown[:_MOST_ROWS]), *more]] if shown else []
    return "\n\n".join("\n".join(map(harmless, lines)) for lines in sections) + "\n"


def risk_page(risk: Risk, title: str) -> str:
    parts = [f"<p>{text(line.strip())}</p>" for line in _summary(risk)]
    if bars := _histogram(risk, 4 * _BINS):
        percents = [(end, 100 * share) for end, share in bars]
        parts += ["<h2>When it ends</h2>", bar_plot("The spread of the end", percents, "% of runs")]
    for heading, table in _tables(risk).items():
        parts += [f"<h2>{heading}</h2>", table_html(table)] if table.rows else []
    return page(f"{title}: risk", parts)


RISK_FORMATS: dict[str, Callable[[Risk, str], str]] = {
    ".html": risk_page,
    ".json": lambda risk, _: risk_json(risk),
}

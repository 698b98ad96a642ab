"""A comparison of backends as a table, JSON or CSV."""

from __future__ import annotations

from collections.abc import Callable
from decimal import Decimal
from itertools import groupby

from csl.model.solution import FORMAT
from csl.report.csv_format import csv_text
from csl.report.json_format import document
from csl.report.markup import page, table_html, text
from csl.report.plots import Series, step_plot
from csl.report.tables import Table, table_lines
from csl.solving.comparison import Comparison, Row

# Each field's heading in the table.
_HEADINGS = {
    "backend": "backend",
    "status": "status",
    "objective": "objective",
    "bound": "bound",
    "count": "count",
    "first_seconds": "first",
    "best_seconds": "best",
    "proof_seconds": "proof",
    "compile_seconds": "compile",
    "variables": "variables",
    "constraints": "constraints",
    "conflicts": "conflicts",
    "decisions": "decisions",
    "nodes": "nodes",
    "checks": "checks",
    "backjumps": "backjumps",
    "learnt": "learnt",
    "peak_megabytes": "MB",
}


def comparison_text(comparison: Comparison) -> str:
    lines = [*table_lines(*_table(comparison)), "", *_remarks(comparison)]
    return "\n".join(lines) + "\n"


def _table(comparison: Comparison) -> Table:
    records = [_record(row, comparison) for row in comparison.rows]
    cells = [
        [Decimal(f"{x:.2f}") if isinstance(x := r[name], float) else x for name in _HEADINGS]
        for r in records
    ]
    return Table(list(_HEADINGS.values()), cells)


def _remarks(comparison: Comparison) -> list[str]:
    notes = [f"{row.backend}: {row.note}" for row in comparison.rows if row.note]
    answers = sum(row.result.status != "unknown" for row in comparison.rows)
    verdict = "The backends agree." if answers > 1 else "Too few backends answered to cross-check."
    if comparison.contradictions:
        verdict = "\n".join(
            ["THE BACKENDS DISAGREE:", *(f"  {x}" for x in comparison.contradictions)]
        )
    limit = f"Times are in seconds; each backend had {comparison.seconds_each:.3g}."
    return [*notes, limit, verdict]


def comparison_json(comparison: Comparison) -> str:
    best = comparison.best
    return document(
        {
            "format": FORMAT,
            "agree": not comparison.contradictions,
            "contradictions": comparison.contradictions,
            "status": best.status,
            "objective": best.objective,
            "seconds_each": round(comparison.seconds_each, 4),
            "runs": [
                {**_record(row, comparison), "objectives": row.result.objectives}
                for row in comparison.rows
            ],
        }
    )


def comparison_csv(comparison: Comparison) -> str:
    records = [_record(row, comparison) for row in comparison.rows]
    return csv_text([list(records[0]), *(list(record.values()) for record in records)])


def _record(row: Row, comparison: Comparison) -> dict[str, object]:
    result, stats = row.result, row.result.stats
    is_proved = result.status in ("optimal", "infeasible") or result.complete
    record: dict[str, object] = {name: stats.get(name) for name in _HEADINGS}
    record |= {"backend": row.backend, "status": row.outcome, "objective": result.objective}
    record |= {"bound": result.bound, "count": result.count, "complete": result.complete}
    record["proof_seconds"] = stats["solve_seconds"] if is_proved else None
    record["compile_seconds"] = comparison.compile_seconds + stats.get("encode_seconds", 0)
    record |= {"solve_seconds": stats.get("solve_seconds"), "note": row.note}
    return {name: round(x, 4) if isinstance(x, float) else x for name, x in record.items()}


def comparison_picture(comparison: Comparison) -> str:
    series = []
    for style, row in enumerate(comparison.rows):
        end = row.result.stats.get("solve_seconds", 0)
        for part in ("best", "bound"):
            known = [(x.seconds, getattr(x, part)) for x in row.history]
            runs = groupby((pair for pair in known if pair[1] is not None), lambda pair: pair[1])
            points = [(next(run)[0], float(value)) for value, run in runs]
            series.append(Series(f"{row.backend}: {part}", points, end, style, part == "bound"))
    return step_plot("The objective and its bound over time", series, "objective")


def comparison_page(comparison: Comparison) -> str:
    parts = [f"<p>{text(line)}</p>" for line in reversed(_remarks(comparison))]
    parts += [comparison_picture(comparison)] * any(row.history for row in comparison.rows)
    return page("Comparison", [*parts, table_html(_table(comparison))])


def comparison_workbook(comparison: Comparison) -> bytes:
    from csl.report.workbook import workbook_bytes

    return workbook_bytes({"Comparison": _table(comparison)})


COMPARISON_FORMATS: dict[str, Callable[[Comparison], str | bytes]] = {
    ".json": comparison_json,
    ".csv": comparison_csv,
    ".xlsx": comparison_workbook,
    ".html": comparison_page,
    ".svg": comparison_picture,
}

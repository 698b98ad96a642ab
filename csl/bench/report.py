"""What a benchmark shows: progress, a summary, and a page of cactus plots."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable
from decimal import Decimal
from statistics import geometric_mean

from csl.bench.results import Record
from csl.report.markup import page, table_html, text
from csl.report.plots import Series, step_plot
from csl.report.tables import Table, cell_text, table_lines

_MOST_RUNS_LISTED = 40
_TITLE = "Benchmark"
_METHOD = "The mean is geometric, and counts an unfinished run as twice the time limit."


def is_finished(record: Record) -> bool:
    """Whether nothing is left to find: there is a proof, or a solution and no objective."""
    is_plain = record["status"] == "feasible" and not record["objectives"]
    return is_plain or record["status"] in ("optimal", "infeasible")


def progress_line(record: Record, done: int, total: int) -> str:
    detail = record.get("message") or _objective_text(record)
    outcome = f"{record['status']} {detail}".rstrip()
    line = f"{_problem(record)}, {record['contender']}: {outcome} ({record['seconds']:.2f} s)"
    return cell_text(f"[{done}/{total}] {line}")


def summary_text(records: list[Record], limit: float) -> str:
    lines = [*table_lines(*_runs(records)), ""] if 0 < len(records) <= _MOST_RUNS_LISTED else []
    lines += [*table_lines(*_summary(records, limit)), _METHOD] if records else []
    return "\n".join([*lines, *disagreements(records), ""])


def bench_page(records: list[Record], limit: float) -> str:
    parts = [f"<p><strong>{text(line)}</strong></p>" for line in disagreements(records)]
    parts += [table_html(_summary(records, limit)), f'<p class="hint">{_METHOD}</p>']
    plots: dict[str, Callable[[Record], object]] = {
        "Runs finished": lambda record: is_finished(record) and record["seconds"],
        "Runs with a solution": lambda record: record.get("stats", {}).get("first_seconds"),
    }
    for title, seconds_of in plots.items():
        series = []
        for style, (name, own) in enumerate(_by_contender(records).items()):
            times = sorted(float(str(x)) for x in map(seconds_of, own) if x)
            points = [(time, count) for count, time in enumerate(times, 1)]
            series.append(Series(name, points, max([limit, *times]), style))
        parts += [f"<h2>{title}</h2>", step_plot(title, series, "runs", from_zero=True)]
    return page(_TITLE, [*parts, "<h2>Runs</h2>", table_html(_runs(records))])


def is_bench_page(content: bytes) -> bool:
    return f"<title>{_TITLE}</title>".encode() in content


def disagreements(records: list[Record]) -> list[str]:
    """Two different optima, or a solution to what is called infeasible."""
    claims: defaultdict[str, dict[str, str]] = defaultdict(dict)
    for record in records:
        if record["status"] in ("optimal", "feasible", "infeasible"):
            proved = f"optimal {_objective_text(record)}" if record["status"] == "optimal" else None
            claims[_problem(record)][proved or record["status"]] = record["contender"]
    return [
        cell_text(
            f"THE RUNS DISAGREE on {problem}: {', '.join(f'{n} says {x}' for x, n in said.items())}"
        )
        for problem, said in claims.items()
        if len(said.keys() - {"feasible"}) > 1 or said.keys() >= {"feasible", "infeasible"}
    ]


def _summary(records: list[Record], limit: float) -> Table:
    rows = []
    for name, own in _by_contender(records).items():
        statuses = [record["status"] for record in own]
        times = [float(record["seconds"]) if is_finished(record) else 2 * limit for record in own]
        solved = statuses.count("optimal") + statuses.count("feasible")
        mean = Decimal(f"{geometric_mean(max(time, 0.001) for time in times):.2f}")
        failures = [statuses.count(status) or None for status in ("refused", "crashed")]
        rows.append((name, len(own), solved, sum(map(is_finished, own)), *failures, mean))
    header = (
        "contender",
        "runs",
        "with a solution",
        "finished",
        "refused",
        "crashed",
        "mean seconds",
    )
    return Table(header, rows)


def _runs(records: list[Record]) -> Table:
    has_seeds = len({record["seed"] for record in records}) > 1
    rows = [
        (
            *(_problem(x), x["contender"], x["seed"] if has_seeds else None, x["status"]),
            *(_objective_text(x), x.get("bound"), round(x["seconds"], 2), x.get("message")),
        )
        for x in records
    ]
    return Table(
        ("problem", "contender", "seed", "status", "objective", "bound", "seconds", "note"), rows
    )


def _by_contender(records: list[Record]) -> dict[str, list[Record]]:
    groups = defaultdict(list)
    for record in records:
        groups[record["contender"]].append(record)
    return groups


def _problem(record: Record) -> str:
    return " ".join([record["instance"], *(f"{k}={x}" for k, x in record["scenario"].items())])


def _objective_text(record: Record) -> str:
    return ", ".join(map(cell_text, record["objectives"]))

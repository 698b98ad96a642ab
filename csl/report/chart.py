"""What a Gantt chart shows, whether a page draws it or an SVG file."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from heapq import heappop, heappush
from itertools import pairwise
from typing import NamedTuple

from csl.compiler.calendars import gaps_between
from csl.compiler.placement import turns_by_line
from csl.model.clock import Clock
from csl.model.flat import FlatModel
from csl.model.names import KEY
from csl.model.solution import Result, ScheduledTask
from csl.report.gantt import natural_order
from csl.report.sheets import DataColumns
from csl.report.tables import cell_text
from csl.report.text import change_text, turns_text, uses_text
from csl.solving.analysis.findings import dues_of, links_of, utilisation_of
from csl.solving.analysis.usage import Batch, Usage, tariff_of, usage_of

Span = tuple[int, int]
_KEYS = re.compile(r"(?s)[\[(](.*?)[\])](?: \(\d+\))?$")  # of a task, or of a step of a plan
NO_RESOURCE = "(no resource)"


class Bar(NamedTuple):
    """A task, a turn at one, a batch with its `members`, or a changeover that is work.

    `is_old` marks where a rescheduled task used to be. `tint` numbers its job.
    """

    name: str
    start: int
    end: int
    pieces: list[Span] | None = None
    tint: int = 0
    is_critical: bool = False
    is_old: bool = False
    slack: int | None = None
    mode: str = ""
    uses: str = ""
    change: str = ""
    members: Sequence[str] = ()
    changeover: str = ""  # from which family to which
    due: float | None = None
    cells: Sequence[str] = ()  # from its data row, under the chart's `header`
    turns: str = ""
    takes_over: str = ""  # of a bar that is one turn: from whom, if from anyone


class Row(NamedTuple):
    """Bars that overlap lie in different lanes. A lane holds their numbers, by start."""

    label: str
    lanes: list[list[int]]
    breaks: list[Span]
    setups: Sequence[Span]
    utilisation: float | None = None
    speeds: Sequence[tuple[int, int, float]] = ()  # the spans in which it is slower or faster


class Rate(NamedTuple):
    """A step of a tariff. `share` runs from 0 for its lowest rate to 1 for its highest."""

    start: int
    end: int
    share: float
    text: str


class Chart(NamedTuple):
    end: int
    clock: Clock | None
    bars: list[Bar]
    views: dict[str, list[Row]]
    usages: list[Usage]
    tariff: list[Rate]
    header: Sequence[str]
    links: list[tuple[int, int]]  # by the bars' numbers
    closed: Sequence[Span]  # when nothing works
    now: int | None


def chart_of(result: Result, model: FlatModel | None, data: DataColumns | None = None) -> Chart:
    dues = dues_of(model, result) if model else {}
    changes = {move.task: change_text(move, result.clock) for move in result.changes or ()}
    entries = [(name, task, False) for name, task in result.tasks.items() if task.present]
    entries += [(name, old, True) for name, old, _ in result.changes or () if old and old.present]
    jobs = _jobs_of([name for name, _, _ in entries])
    tints = {job: number for number, job in enumerate(dict.fromkeys(jobs))}
    critical = set(result.critical_path)
    bars = [
        Bar(
            *(cell_text(name), task.start or 0, task.end or 0, task.pieces, tints[job]),
            *(name in critical and not is_old, is_old, None if is_old else result.slack.get(name)),
            *(cell_text(task.mode), cell_text(uses_text(task)), cell_text(changes.get(name))),
            due=float(dues[name]) if name in dues and not is_old else None,
            cells=list(map(cell_text, data.of(name))) if data else (),
            turns=cell_text(turns_text(task, result.clock)),
        )
        for (name, task, is_old), job in zip(entries, jobs, strict=True)
    ]
    end = max((bar.end for bar in bars), default=0) or 1
    usages = usage_of(model, result) if model and bars else []
    tasks = [task for _, task, _ in entries]
    views = {
        "resource": [],
        "job": _rows(bars, lambda number: [jobs[number]]),
        "task": _rows(bars, lambda number: [bars[number].name]),
    }
    if any(task.uses or task.turns for task in tasks):
        views["resource"] = _by_resource(bars, tasks, usages, end, model)
        shares = (
            {cell_text(x): n for x, n in utilisation_of(model, result).items()} if model else {}
        )
        views["resource"] = [x._replace(utilisation=shares.get(x.label)) for x in views["resource"]]
    else:
        del views["resource"]
    if len(views["job"]) in (1, len(views["task"])):
        del views["job"]
    numbers = {name: number for number, (name, _, is_old) in enumerate(entries) if not is_old}
    links = {
        (numbers[a], numbers[b])
        for a, b in (links_of(model) if model else ())
        if a in numbers and b in numbers
    }
    rates, closed = (
        _rates(model, end) if model else [],
        _closed(views.get("resource", []), bars, end),
    )
    header = data.header if data else ()
    return Chart(
        end, result.clock, bars, views, usages, rates, header, sorted(links), closed, result.now
    )


def _closed(rows: list[Row], bars: list[Bar], end: int) -> Sequence[Span]:
    """When all that has breaks is closed, and no other resource works."""
    if not any(row.breaks for row in rows):
        return []
    spans = [span for row in rows if row.breaks for span in gaps_between(row.breaks, end)]
    always_open = [row for row in rows if not row.breaks and row.label != NO_RESOURCE]
    for bar in (bars[n] for row in always_open for lane in row.lanes for n in lane):
        spans += bar.pieces or [(bar.start, bar.end)]
    return gaps_between(spans, end) if spans else []


def _rates(model: FlatModel, end: int) -> list[Rate]:
    rows = [row for row in tariff_of(model) if row[0] < end]
    values = [float(rate) for _, _, rate in rows]
    is_covered = sum(min(b, end) - a for a, b, _ in rows) >= end
    least, most = (extreme([*values, *[0] * (not is_covered)]) for extreme in (min, max))
    return [
        Rate(a, min(b, end), round((float(rate) - least) / (most - least or 1), 2), cell_text(rate))
        for a, b, rate in rows
    ]


def _jobs_of(names: list[str]) -> list[str]:
    """The language has no jobs, so a task's first key stands for one: 3 for `op[3,1]`."""
    firsts = [KEY.match(keys[1]) if (keys := _KEYS.search(name)) else None for name in names]
    return [
        (f"job {first[0]}" if first[0].isdecimal() else first[0]) if first else name
        for name, first in zip(names, firsts, strict=True)
    ]


def _by_resource(
    bars: list[Bar],
    tasks: list[ScheduledTask],
    usages: list[Usage],
    end: int,
    model: FlatModel | None,
) -> list[Row]:
    """It adds the bars that only this view has: turns, batches for their tasks, and changeovers."""
    by_name = {
        cell_text(usage.name): usage for usage in usages if not (usage.is_stock or usage.is_tally)
    }
    order = {name: number for number, name in enumerate(by_name)}
    places = [list(task.uses) or [NO_RESOURCE] * (not task.turns) for task in tasks]
    numbers = {bar.name: number for number, bar in enumerate(bars) if not bar.is_old}
    for whole, task in zip(bars[:], tasks, strict=True):
        for turns in turns_by_line(task):
            for (last, _, _), (name, start, finish) in pairwise([turns[0], *turns]):
                turn = whole._replace(start=start, end=finish, pieces=None, due=None)
                bars.append(turn._replace(takes_over=cell_text(last) * (last != name)))
                places.append([name])
    for usage in usages:
        for batch in usage.batches:
            members = [numbers[cell_text(name)] for name in batch.tasks]
            if len(members) > 1 and not any(len(bars[n].pieces or ()) > 1 for n in members):
                for number in members:
                    places[number].remove(usage.name)
                bars.append(_batch_bar(batch, [bars[number] for number in members], usage))
                places.append([usage.name])
        for start, finish, _, name, machine, codes in usage.work:
            change = " to ".join(cell_text(model and model.families[code]) for code in codes)
            title = cell_text(name.removeprefix("the "))
            bars.append(Bar(title, start, finish, uses=cell_text(machine.name), changeover=change))
            places.append([usage.name])
    rows = _rows(bars, places.__getitem__)
    rows.sort(key=lambda row: (order.get(row.label, len(order)), natural_order(row.label)))
    return [
        row._replace(breaks=own.breaks(end), setups=own.setups, speeds=_speeds(own, end))
        if (own := by_name.get(row.label))
        else row
        for row in rows
    ]


def _speeds(usage: Usage, end: int) -> list[tuple[int, int, float]]:
    return [(a, min(b, end), round(float(speed), 4)) for a, b, speed in usage.speeds if a < end]


def _batch_bar(batch: Batch, members: list[Bar], usage: Usage) -> Bar:
    names = [member.name for member in members]
    keys = ", ".join(name.partition("[")[2][:-1] or name for name in names)
    slacks = [member.slack for member in members if member.slack is not None]
    is_critical = any(member.is_critical for member in members)
    bar = Bar(f"batch[{keys}]", batch.start, batch.end, None, members[0].tint, is_critical)
    return bar._replace(slack=min(slacks, default=None), uses=cell_text(usage.name), members=names)


def _rows(bars: list[Bar], labels_of: Callable[[int], Iterable[str]]) -> list[Row]:
    members: defaultdict[str, list[int]] = defaultdict(list)
    for number in range(len(bars)):
        for label in labels_of(number):
            members[label].append(number)
    return [
        Row(
            cell_text(label),
            [
                x
                for old in (False, True)
                for x in _lanes(bars, [n for n in own if bars[n].is_old == old])
            ],
            [],
            [],
        )
        for label, own in members.items()
    ]


def _lanes(bars: list[Bar], numbers: list[int]) -> list[list[int]]:
    lanes: list[list[int]] = []
    busy: list[tuple[int, int]] = []
    free: list[int] = []
    for number in sorted(numbers, key=lambda n: (bars[n].start, bars[n].end)):
        while busy and busy[0][0] <= bars[number].start:
            heappush(free, heappop(busy)[1])
        lane = heappop(free) if free else len(lanes)
        lanes += [[]] * (lane == len(lanes))
        lanes[lane].append(number)
        heappush(busy, (bars[number].end, lane))
    return lanes


def marks_in(chart: Chart) -> dict[str, str]:
    """The legend: each kind of mark that the chart has, with its meaning."""
    bars, rows = chart.bars, chart.views.get("resource", [])
    kinds = {
        "task": ("task", True),
        "critical": ("critical path", any(bar.is_critical for bar in bars)),
        "old": ("as it was", any(bar.is_old for bar in bars)),
        "pause": ("pause", any(len(bar.pieces or ()) > 1 for bar in bars)),
        "break": ("break", any(row.breaks for row in rows)),
        "setup": ("setup", any(row.setups for row in rows)),
        "changeover": ("changeover", any(bar.changeover for bar in bars)),
        "batch": ("batch", any(bar.members for bar in bars)),
        "handover": ("handover", any(bar.takes_over for bar in bars)),
        "slow": ("slower", any(speed < 1 for row in rows for *_, speed in row.speeds)),
        "fast": ("faster", any(speed > 1 for row in rows for *_, speed in row.speeds)),
        "tariff": ("higher rate", bool(chart.tariff)),
    }
    return {kind: words for kind, (words, is_used) in kinds.items() if is_used}

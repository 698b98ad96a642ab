"""A result as text for people."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Mapping
from decimal import Decimal
from fractions import Fraction
from pathlib import PurePath

from csl.model.clock import Clock, length_text, time_text
from csl.model.diagnostics import width
from csl.model.flat import FlatModel
from csl.model.glossary import MOMENT
from csl.model.numbers import Number, Reported, number_text, reported
from csl.model.record import replaced
from csl.model.solution import Move, Result, ScheduledTask, Solution, Trial
from csl.report.amounts import in_unit, is_money, rounded
from csl.report.choices import objectives_table
from csl.report.dates import Dates
from csl.report.gantt import BLOCKS, gantt_lines
from csl.report.grids import Grid, arrays_in, grid_of
from csl.report.overview import lateness_in, overview_lines
from csl.report.plans import amounts_text, plan_table, step_tasks
from csl.report.tables import Table, cell_text, table_lines
from csl.solving.analysis.findings import dues_of
from csl.solving.analysis.working_hours import tallies_of

CHANGEOVER_HEADER = ("resource", "from", "to", "before", "start", "end", "time", "cost")
CHANGE_HEADER = ("changed", "was", "now", "how")
BROKEN_HEADER = ("broken preference", "for", "weight", "line")
_LONGEST_PATH = 20
_COUNTERS = ("nodes", "checks", "backjumps", "learnt")
_MOST_LINES, _FIRST_LINES = 120, 12
_STOPPED: dict[str | None, str] = {
    "gap": "stopped, since the gap is small enough",
    "stall": "stopped, since no better solution came in time",
}
_DISTANCES = {"shift": "shift", "moved": "tasks moved", "changed": "variables changed"}
_MORE = "-o plan.html saves it all as a page, and -o plan.xlsx as a workbook"


def result_text(
    result: Result,
    model: FlatModel | None = None,
    columns: int = 100,
    marks: str = BLOCKS,
    is_brief: bool = False,
) -> str:
    """A large result starts with an overview. If it `is_brief`, its tables are then cut short."""
    sections: list[list[str]] = []
    dues = dues_of(model, result) if model and result.tasks else {}
    dates = Dates.of(result, model)
    for number, solution in enumerate(result.solutions or (), 1):
        own = _sections(solution, result, {}, dates, columns)
        sections += [
            [f"solution {number}"],
            *(map(_first_lines, own) if is_brief and result.choice else own),
        ]
    if result.choice and result.solutions:
        sections.append(table_lines(*objectives_table(result)))
    if result.steps is not None:
        sections.append(table_lines(*shown_plan(result)) or ["the goal holds already"])
        sections.append(gantt_lines(step_tasks(result), result.clock, columns, marks))
        sections += _arrays(dates.values(shown_costs(result, result)), columns)
    elif result.solutions is None:
        sections += _sections(result, result, lateness_in(result, dues), dates, columns)
        sections += [
            table_lines(BROKEN_HEADER, broken_rows(result, model)),
            _changeover_lines(result, dates),
            table_lines(*hours_table(result, model, lambda time: time_text(time, result.clock))),
        ]
        sections.append(gantt_lines(_shown_tasks(result, dates), result.clock, columns, marks))
        sections.append(_path_lines(list(map(dates.text, result.critical_path))))
        if result.old_costs is not None:  # the question was what would change
            sections = []
        sections += comparison_sections(result, model, dates)
        if sum(map(len, sections)) > _MOST_LINES:
            how = (
                f"the first rows follow; {_MORE}, and '| less' shows it here" if is_brief else _MORE
            )
            overview = [
                *summary_lines(result),
                *map(dates.text, overview_lines(result, model, dues)),
                how,
            ]
            sections = [overview, *(map(_first_lines, sections) if is_brief else sections)]
    sections += [_trace_lines(result.trace or []), summary_lines(result)]
    return "\n\n".join("\n".join(lines) for lines in sections if lines) + "\n"


def comparison_sections(result: Result, model: FlatModel | None, dates: Dates) -> list[list[str]]:
    """How it differs from an old solution, if it has one."""
    old, costs = result.old_costs or {}, list[tuple[object, ...]]()
    for name, cost in result.costs.items() if result.old_costs is not None else ():
        if "[" not in name or old.get(name) != cost:
            costs.append((name, *(_shown_cost(name, x, result) for x in (old.get(name), cost))))
    pairs = zip(
        result.old_objectives[::-1],
        result.objectives[::-1],
        objective_units(result)[::-1],
        strict=False,
    )
    costs += [
        ("objective", *(in_unit(x, unit, result.clock) or rounded(x) for x in (before, after)))
        for before, after, unit in list(pairs)[::-1]
    ]
    broken = broken_rows(replaced(result, broken=result.newly_broken), model)
    return [
        table_lines(CHANGE_HEADER, dates.rows(change_rows(result))),
        ["nothing changed"] * (result.changes == [] and not result.changed_values),
        table_lines(("cost", "before", "after"), dates.rows(costs)),
        table_lines(("newly broken", *BROKEN_HEADER[1:]), broken),
    ]


def costs_table(result: Result) -> Table:
    """Each single cost and the sum of each array of them, beside the old ones if it has those."""

    def sums(costs: Mapping[str, Reported]) -> dict[str, Reported]:
        totals: defaultdict[str, Fraction] = defaultdict(Fraction)
        for name, cost in costs.items():
            if cost_unit(result, name) != MOMENT or "[" not in name:
                totals[name.partition("[")[0]] += Fraction(cost)
        return {name: reported(total) for name, total in totals.items()}

    old = sums(result.old_costs or {})
    rows = [
        (
            name if name in result.costs else f"{name}, in all",
            *(_shown_cost(name, x, result) for x in (old.get(name), cost)),
        )
        for name, cost in sums(result.costs).items()
    ]
    return Table(("cost", "before", "after" if old else "value"), rows)


def _shown_cost(name: str, cost: Reported | None, result: Result) -> object:
    if cost is None:
        return None
    return in_unit(cost, cost_unit(result, name), result.clock) or rounded(cost)


def _shown_tasks(result: Result, dates: Dates) -> dict[str, ScheduledTask]:
    if not dates.keys:
        return result.tasks
    return {
        dates.text(name): replaced(task, uses={dates.text(x): n for x, n in task.uses.items()})
        for name, task in result.tasks.items()
    }


def _first_lines(lines: list[str]) -> list[str]:
    hidden = len(lines) - _FIRST_LINES
    return lines if hidden < _FIRST_LINES else [*lines[:_FIRST_LINES], f"... and {hidden:,} more"]


def shown_plan(result: Result) -> Table:
    clock = result.clock
    return plan_table(result, lambda time: clock.text(int(time)) if clock else time)


def cost_unit(result: Result, name: str) -> str | None:
    return result.cost_units.get(name.partition("[")[0])


def objective_units(result: Result) -> list[str | None]:
    return [*result.objective_units, *[None] * len(result.objectives)][: len(result.objectives)]


def shown_costs(solution: Solution, result: Result) -> dict[str, object]:
    return {name: _shown_cost(name, value, result) for name, value in solution.costs.items()}


def broken_rows(result: Result, model: FlatModel | None = None) -> list[tuple[object, ...]]:
    dates, dated = Dates(result.clock), model.glossary.dated_names if model else ()
    return [
        (
            x.label or x.text,
            ", ".join(
                f"{name} = {dates.key(value) if name in dated else x.titles.get(name, value)}"
                for name, value in x.bindings.items()
            ),
            rounded(x.weight),
            f"{PurePath(x.file).name}:{x.line}",
        )
        for x in result.broken or ()
    ]


def summary_lines(result: Result) -> list[str]:
    units = objective_units(result)
    if result.objectives:
        noun = "objectives" if len(result.objectives) > 1 else "objective"
        values = [
            number_text(rounded(x, is_money(u)))
            for x, u in zip(result.objectives, units, strict=True)
        ]
        detail = f"{noun} {', '.join(values)}"
        if result.plan is not None:
            steps = f"{len(result.plan)} step{'s' * (len(result.plan) != 1)}"
            if result.times is None:
                detail = steps + f", cost {values[0]}" * (result.objective != len(result.plan))
            else:
                end = max((end for _, end in result.times), default=0)
                own = f", {detail}" * (result.objectives != [end])
                detail = f"{steps}, makespan {number_text(end)}{own}"
        if result.distance:
            own = f" and objective {', '.join(values[1:])}" if values[1:] else ""
            noun = (
                _DISTANCES[result.distance] if result.change_price is None else "cost with changes"
            )
            detail = f"{noun} {values[0]}{own}"
        if result.status == "feasible" and result.bound is not None:
            bound = number_text(rounded(result.bound, is_money(units[0])))
            detail += f", bound {bound}{gap_text(result.objectives[0], result.bound)}"
    elif result.status == "unknown":
        detail = (
            "interrupted before any solution"
            if result.interrupted
            else "no solution found within the limits"
        )
    else:
        detail = "a solution was found" if result.solved else "no solution exists"
    seconds = result.stats.get("compile_seconds", 0) + result.stats.get("solve_seconds", 0)
    solver = result.algorithm or result.backend
    lines = [
        f"{result.status}: {detail} ({f'{solver}, {seconds:.2f} s' if solver else 'verified'})"
    ]
    if any(units):
        pairs = zip(result.objectives, units, strict=True)
        named = [in_unit(x, unit, result.clock) or number_text(rounded(x)) for x, unit in pairs]
        lines.append(f"that is {', then '.join(named)}")
    elif result.clock and result.objectives:
        lines.append(f"times in costs and objectives count units of {result.clock.length_text(1)}")
    if result.algorithm:
        lines += [", ".join(effort)] if (effort := _effort(result)) else []
    if result.count is not None:
        noun = (result.choice or "solutions").removesuffix("s" * (result.count == 1))
        is_all = result.complete or (result.choice == "alternatives" and result.stopped != "time")
        lines.append(f"{result.count} {noun}" if is_all else f"at least {result.count} {noun}")
    if result.control:
        lines.append(f"control: {result.control}")
    if "unproved" in result.stats and result.status in ("feasible", "unknown"):
        lines.append(f"unproved: {result.stats['unproved']}")
    if result.stopped in _STOPPED:
        lines.append(_STOPPED[result.stopped])
    return lines


def _effort(result: Result) -> list[str]:
    return [f"{name} {result.stats[name]:,}" for name in _COUNTERS if name in result.stats]


def _trace_lines(trace: list[Trial]) -> list[str]:
    has_levels = any(trial.level > 1 for trial in trace)
    rows = [
        (level if has_levels else None, bound, outcome, found, Decimal(f"{seconds:.2f}"), learnt)
        for level, bound, outcome, found, seconds, learnt in trace
    ]
    return table_lines(("level", "bound", "outcome", "objective", "seconds", "learnt"), rows)


def gap_text(best: Number | Reported, bound: Number | Reported) -> str:
    size = max(abs(Fraction(best)), abs(Fraction(bound)))
    return f", gap {float(abs(Fraction(best) - Fraction(bound)) / size):.1%}" if size else ""


def changeover_rows(
    solution: Solution, moment: Callable[[int | None], object]
) -> list[tuple[object, ...]]:
    return [
        (
            x.resource,
            x.old_family,
            x.new_family,
            x.before,
            moment(x.start),
            moment(x.end),
            x.time,
            rounded(x.cost) or None,
        )
        for x in solution.changeovers
    ]


def shown_changeovers(result: Result) -> list[tuple[object, ...]]:
    rows = changeover_rows(result, lambda time: time_text(time, result.clock))
    lengths = [length_text(x.time, result.clock) for x in result.changeovers]
    return [(*row[:-2], length, row[-1]) for row, length in zip(rows, lengths, strict=True)]


def _changeover_lines(result: Result, dates: Dates) -> list[str]:
    """Plain setups are only gaps, so they are listed only beside ones that are work or cost."""
    if not any(x.cost or x.start is not None for x in result.changeovers):
        return []
    return table_lines(
        ("changeover on", *CHANGEOVER_HEADER[1:]), dates.rows(shown_changeovers(result))
    )


def uses_text(task: ScheduledTask) -> str:
    return amounts_text(task.uses)


def span_text(start: int | None, end: int | None, clock: Clock | None) -> str:
    return f"{time_text(start, clock)} to {time_text(end, clock)}"


def pieces_text(task: ScheduledTask, clock: Clock | None) -> str:
    pieces = task.pieces or []
    return ", ".join(span_text(*piece, clock) for piece in pieces) if len(pieces) > 1 else ""


def turns_text(task: ScheduledTask, clock: Clock | None) -> str:
    return ", ".join(f"{name} {span_text(a, b, clock)}" for name, a, b in task.turns or ())


def hours_table(result: Result, model: FlatModel | None, moment: Callable[[int], object]) -> Table:
    """The working time in each period of each `at most` line, where there is any."""
    clock = result.clock

    def length(time: Number) -> object:
        if clock is None:
            return reported(time)
        return f"{number_text(rounded(reported(time * Fraction(clock.seconds, 3600))))} h"

    rows = [
        (tally.name, tally.period, moment(start), length(worked), length(tally.most))
        for tally in (tallies_of(model, result) if model and result.solved else ())
        for start, _, worked in tally.worked
        if worked
    ]
    return Table(("working time of", "per", "from", "worked", "at most"), rows)


def change_text(move: Move, clock: Clock | None) -> str:
    _, old, new = move
    if old is None or new is None:
        return "added" if old is None else "removed"
    if not (old.present and new.present):
        return "now present" if new.present else "now absent"
    start, end = (new.start or 0) - (old.start or 0), (new.end or 0) - (old.end or 0)
    shift, growth = length_text(abs(start), clock), length_text(abs(end - start), clock)
    parts = [f"{shift} {'later' if start > 0 else 'earlier'}"] * (start != 0)
    parts += [f"{growth} {'longer' if end > start else 'shorter'}"] * (end != start)
    parts += [f"mode {new.mode}, not {old.mode}"] * (str(old.mode) != str(new.mode))
    if old.uses and old.uses != new.uses:
        parts.append(f"uses {uses_text(new) or 'nothing'}, not {uses_text(old)}")
    takers = [list(dict.fromkeys(name for name, _, _ in x.turns or ())) for x in (new, old)]
    if old.turns and (takers[0] != takers[1] or not parts):
        parts.append("turns by {}, not {}".format(*(" then ".join(x) or "nobody" for x in takers)))
    return "; ".join(parts)


def change_rows(result: Result) -> list[tuple[str, str, str, str]]:
    def times(task: ScheduledTask | None) -> str:
        return span_text(task.start, task.end, result.clock) if task and task.present else ""

    moves = result.changes or ()
    rows = [(x.task, times(x.old), times(x.new), change_text(x, result.clock)) for x in moves]
    return rows + [
        (name, cell_text(old), cell_text(new), "") for name, old, new in result.changed_values
    ]


def _path_lines(path: list[str]) -> list[str]:
    names = list(map(cell_text, path))
    if len(names) > _LONGEST_PATH:
        half = _LONGEST_PATH // 2
        names[half:-half] = [f"... {len(names) - 2 * half} more ..."]
    return [f"critical path: {', '.join(names)}"] if len(names) > 1 else []


def _sections(
    solution: Solution, result: Result, late: Mapping[str, Number], dates: Dates, columns: int
) -> list[list[str]]:
    clock, slack = solution.clock, result.slack if solution is result else {}
    rows = [
        (
            name,
            time_text(task.start, clock),
            time_text(task.end, clock),
            length_text(slack.get(name), clock),
            task.mode,
            uses_text(task) if task.present else "(absent)",
            pieces_text(task, clock),
            turns_text(task, clock),
            clock.length_text(late[name]) if clock and name in late else late.get(name),
        )
        for name, task in solution.tasks.items()
    ]
    tasks = table_lines(
        ("task", "start", "end", "slack", "mode", "uses", "pieces", "turns", "late"),
        dates.rows(rows),
    )
    costs = _arrays(dates.values(shown_costs(solution, result)), columns)
    return [*_arrays(dates.values(solution.values), columns), tasks, *costs]


def _arrays(values: Mapping[str, object], columns: int) -> list[list[str]]:
    """Single values as `x = 3`, and each array as a list or a grid."""
    singles, sections = [], []
    for array, names in arrays_in(values).items():
        if () in names:
            singles.append(f"{array} = {cell_text(values[array])}")
        elif grid := grid_of(array, names, values):
            sections.append(_grid_lines(grid, values, columns))
        else:
            rows = [(name[len(array) + 1 : -1], values[name]) for name in names.values()]
            sections.append(table_lines((array, ""), rows))
    return [singles, *sections]


def _grid_lines(grid: Grid, values: Mapping[str, object], room: int) -> list[str]:
    """One that is wider than the terminal goes on below."""
    header, cells = grid.table(values)
    rows = [
        [
            row[0],
            *(
                "." if x is None and (row[0], key) in grid.names else x
                for key, x in zip(header[1:], row[1:], strict=True)
            ),
        ]
        for row in cells
    ]
    widths = [
        2 + max(width(cell_text(x)) for x in column) for column in zip(header, *rows, strict=True)
    ]
    blocks, used = [[0]], widths[0]
    for number in range(1, len(header)):
        if used + widths[number] > room + 2 and len(blocks[-1]) > 1:
            blocks, used = [*blocks, [0]], widths[0]
        blocks[-1].append(number)
        used += widths[number]
    tables = [
        table_lines([header[n] for n in x], [[row[n] for n in x] for row in rows]) for x in blocks
    ]
    return [line for table in tables for line in ("", *table)][1:]

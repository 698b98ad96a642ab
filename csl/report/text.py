"""A result as text for people."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from decimal import Decimal
from fractions import Fraction

from csl.model.clock import Clock, length_text, time_text
from csl.model.numbers import Number, Reported, number_text
from csl.model.solution import Move, Result, ScheduledTask, Solution, Trial
from csl.report.gantt import BLOCKS, gantt_lines
from csl.report.plans import PLAN_HEADER, plan_rows
from csl.report.tables import KEY, cell_text, table_lines

CHANGEOVER_HEADER = ("resource", "from", "to", "before", "start", "end", "time", "cost")
CHANGE_HEADER = ("changed", "was", "now", "how")
_MOST_GRID_COLUMNS = 40
_LONGEST_PATH = 20
_COUNTERS = ("nodes", "checks", "backjumps", "learnt")


def result_text(result: Result, columns: int = 100, marks: str = BLOCKS) -> str:
    sections: list[list[str]] = []
    for number, solution in enumerate(result.solutions or (), 1):
        sections += [[f"solution {number}"], *_sections(solution, {})]
    if result.steps is not None:
        sections.append(
            table_lines(PLAN_HEADER, plan_rows(result.steps)) or ["the goal holds already"]
        )
        sections += _arrays(result.costs)
    elif result.solutions is None:
        sections += _sections(result, result.slack)
        sections.append(_changeover_lines(result))
        sections.append(gantt_lines(result.tasks, result.clock, columns, marks))
        sections += [
            _path_lines(result.critical_path),
            table_lines(CHANGE_HEADER, change_rows(result)),
        ]
        sections += [["nothing changed"]] * (result.changes == [])
    sections += [_trace_lines(result.trace or []), summary_lines(result)]
    return "\n\n".join("\n".join(lines) for lines in sections if lines) + "\n"


def summary_lines(result: Result) -> list[str]:
    if result.objectives:
        noun = "objectives" if len(result.objectives) > 1 else "objective"
        values = list(map(number_text, result.objectives))
        detail = f"{noun} {', '.join(values)}"
        if result.plan is not None:
            detail = f"{len(result.plan)} step{'s' * (len(result.plan) != 1)}"
            detail += f", cost {values[0]}" * (result.objective != len(result.plan))
        if result.distance:
            own = f" and objective {', '.join(values[1:])}" if values[1:] else ""
            detail = f"{'shift' if result.distance == 'shift' else 'tasks moved'} {values[0]}{own}"
        if result.status == "feasible" and result.bound is not None:
            detail += (
                f", bound {number_text(result.bound)}{gap_text(result.objectives[0], result.bound)}"
            )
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
    lines = [f"{result.status}: {detail} ({solver}, {seconds:.2f} s)"]
    if result.clock and result.objectives:
        lines.append(f"times in costs and objectives count units of {result.clock.length_text(1)}")
    if result.algorithm:
        lines += [", ".join(effort)] if (effort := _effort(result)) else []
    if result.count is not None:
        noun = "solution" if result.count == 1 else "solutions"
        lines.append(
            f"{result.count} {noun}" if result.complete else f"at least {result.count} {noun}"
        )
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
            x.cost or None,
        )
        for x in solution.changeovers
    ]


def _changeover_lines(result: Result) -> list[str]:
    """Plain setups are only gaps, so they are listed only beside ones that are work or cost."""
    if not any(x.cost or x.start is not None for x in result.changeovers):
        return []
    rows = changeover_rows(result, lambda time: time_text(time, result.clock))
    return table_lines(("changeover on", *CHANGEOVER_HEADER[1:]), rows)


def uses_text(task: ScheduledTask) -> str:
    return ", ".join(
        name if amount == 1 else f"{amount} of {name}" for name, amount in task.uses.items()
    )


def span_text(start: int | None, end: int | None, clock: Clock | None) -> str:
    return f"{time_text(start, clock)} to {time_text(end, clock)}"


def pieces_text(task: ScheduledTask, clock: Clock | None) -> str:
    pieces = task.pieces or []
    return ", ".join(span_text(*piece, clock) for piece in pieces) if len(pieces) > 1 else ""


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
    return "; ".join(parts)


def change_rows(result: Result) -> list[tuple[str, ...]]:
    def times(task: ScheduledTask | None) -> str:
        return span_text(task.start, task.end, result.clock) if task and task.present else ""

    moves = result.changes or ()
    return [(x.task, times(x.old), times(x.new), change_text(x, result.clock)) for x in moves]


def _path_lines(path: list[str]) -> list[str]:
    names = list(map(cell_text, path))
    if len(names) > _LONGEST_PATH:
        half = _LONGEST_PATH // 2
        names[half:-half] = [f"... {len(names) - 2 * half} more ..."]
    return [f"critical path: {', '.join(names)}"] if len(names) > 1 else []


def _sections(solution: Solution, slack: Mapping[str, int]) -> list[list[str]]:
    rows = [
        (
            name,
            time_text(task.start, solution.clock),
            time_text(task.end, solution.clock),
            length_text(slack.get(name), solution.clock),
            task.mode,
            uses_text(task) if task.present else "(absent)",
            pieces_text(task, solution.clock),
        )
        for name, task in solution.tasks.items()
    ]
    tasks = table_lines(("task", "start", "end", "slack", "mode", "uses", "pieces"), rows)
    return [*_arrays(solution.values), tasks, *_arrays(solution.costs)]


def _arrays(values: Mapping[str, object]) -> list[list[str]]:
    """Single values as `x = 3`, and each array as a table, or a grid if it has two indices."""
    singles = []
    arrays: dict[str, dict[tuple[str, ...], object]] = {}
    for name, value in values.items():
        array, bracket, keys = name.partition("[")
        if bracket:
            arrays.setdefault(array, {})[tuple(KEY.findall(keys[:-1]))] = value
        else:
            singles.append(f"{name} = {cell_text(value)}")
    return [singles, *(_array(name, cells) for name, cells in arrays.items())]


def _array(name: str, cells: dict[tuple[str, ...], object]) -> list[str]:
    rows = list(dict.fromkeys(keys[:-1] for keys in cells))
    columns = list(dict.fromkeys(keys[-1:] for keys in cells))
    is_dense = 2 * len(cells) >= len(rows) * len(columns)
    if all(len(keys) > 1 for keys in cells) and is_dense and len(columns) <= _MOST_GRID_COLUMNS:
        grid = [
            [",".join(row), *(_compact(cells.get(row + column)) for column in columns)]
            for row in rows
        ]
        return table_lines([name, *(column[0] for column in columns)], grid)
    return table_lines((name, ""), [(",".join(keys), value) for keys, value in cells.items()])


def _compact(value: object) -> object:
    return ("x" if value else ".") if isinstance(value, bool) else value

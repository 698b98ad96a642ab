"""Checks that each statement and line stands where it may."""

from __future__ import annotations

from collections.abc import Iterable

from csl.dsl import syntax
from csl.dsl.ordering import mentions_penalty
from csl.dsl.syntax import Declaration, Directive, Line, Node, all_lines
from csl.model.diagnostics import Diagnostics

_IN_MODE = (
    *("duration", "uses", "uses one of", "uses any", "uses out"),
    *("consumes", "produces", "refills"),
)
# With none of these in a model, no task has a speed or working rules.
WORKING_LINES = ("speed", "uses any", "pauses when", "at most")
CHANGEOVER_LINES = (
    *("setup", "setup_cost", "setup uses", "setup attached"),
    *("initial", "final", "batches", "one family"),
)
_TIMING_LINES = ("duration", "uses", "uses one of", "uses out", "window", "release", "deadline")
_LINES = {
    "mode": _IN_MODE,
    "action": ("pre", "effect", "cost", *_TIMING_LINES),
    "task": (
        *_IN_MODE,
        *("window", "release", "deadline", "mode", "optional"),
        *("spans", "family", "pauses", "pauses when", "preemptive", "piece", "open", "at most"),
    ),
    "resource": ("capacity", "open", "speed", "at most", *CHANGEOVER_LINES),
    "stock": ("initial", "level", "receives"),
    "clock": ("clock", "zone"),
}
_IN_FULL = {"uses any": "uses any of", "pauses when": "pauses when short"}
PLANNING_WORDS = ("action", "state", "goal")
_NOT_IN_PLANS = {
    "var": "what actions change is a 'state'",
    "task": "give the actions a 'duration' line, or schedule the plan's steps in a second model",
    "stock": "keep the level in a 'state'",
    **dict.fromkeys(("maximize", "prefer"), "give the actions a 'cost' line"),
}
_ONLY_IN_TIMED_PLANS = {
    "minimize": "give the actions a 'cost' line, or a 'duration' line to plan in time",
    **dict.fromkeys(("resource", "horizon", "clock"), "give the actions a 'duration' line"),
}


def check_structure(statement: syntax.Statement, diagnostics: Diagnostics) -> None:
    match statement:
        case Declaration(keyword="table"):
            _check_columns(statement, diagnostics)
        case Declaration(keyword="param"):
            _check_reading(statement.reading, statement.type, diagnostics)
        case Declaration() | syntax.Extension():
            _check_lines(statement.keyword, statement.lines, diagnostics)
        case Directive(keyword="prefer"):
            if mentions_penalty(node for node in (statement.value, statement.weight) if node):
                message = "cycle: this preference is part of 'penalty', and also reads it"
                diagnostics.error(message, statement.span, "use 'require' or 'bound' on 'penalty'")
        case syntax.Loop():
            for repeated in statement.body:
                _check_repeated(repeated, diagnostics)


def _check_repeated(statement: syntax.Statement, diagnostics: Diagnostics) -> None:
    if isinstance(statement, syntax.Loop) or (
        isinstance(statement, Directive)
        and statement.keyword in ("require", "prefer", "bound", "goal")
    ):
        check_structure(statement, diagnostics)
        return
    diagnostics.error(
        "'for' repeats only require, prefer, bound, goal and for",
        statement.target.span if isinstance(statement, syntax.Extension) else statement.span,
        "move this out of the loop; a declaration takes an index list, as in 'var x[Job]: 0..9'",
    )


def _check_columns(table: Declaration, diagnostics: Diagnostics) -> None:
    seen = set()
    for column in table.columns:
        if column.name in seen:
            message = f"table {table.name} has two columns called '{column.name}'"
            diagnostics.error(message, column.span, "rename one of them")
        seen.add(column.name)
        _check_reading(column.reading, column.type, diagnostics)
        if column.is_key and (column.is_list or column.may_be_empty):
            message = "a key column holds one value in every row"
            diagnostics.error(message, column.span, "leave out 'key', or the '?' or 'list of'")
        elif column.may_be_empty and (column.is_list or column.default):
            meaning = "an empty list" if column.is_list else "the default"
            diagnostics.error(f"an empty cell is {meaning} here", column.span, "leave out the '?'")


def _check_reading(reading: syntax.Reading, kind: Node | None, diagnostics: Diagnostics) -> None:
    parts = (
        (reading.time_of_day, "at", "time"),
        (reading.day_length, "days of", "duration"),
        (reading.bare_unit, "in", "duration"),
    )
    for part, words, wanted in parts:
        if part and syntax.scalar_type(kind) != wanted:
            diagnostics.error(f"'{words}' goes with the type {wanted}", part.span, "leave it out")


def _check_lines(block: str, lines: list[Line], diagnostics: Diagnostics) -> None:
    for line in all_lines(lines):
        if line.keyword not in _LINES[block]:
            home = next(name for name in reversed(_LINES) if line.keyword in _LINES[name])
            words = _IN_FULL.get(line.keyword, line.keyword)
            message = f"{_one(block)} has no '{words}' line"
            diagnostics.error(message, line.span, f"move it to {_one(home)}")
        elif line.keyword == "mode":
            _check_lines("mode", line.lines, diagnostics)


def _one(block: str) -> str:
    return f"{'an' if block == 'action' else 'a'} {block}"


def check_planning(statements: list[syntax.Statement], diagnostics: Diagnostics) -> None:
    """A model plans, or else it schedules and decides."""
    firsts: dict[str, Declaration | Directive] = {}
    pending = statements[::-1]
    while pending:
        statement = pending.pop()
        if isinstance(statement, syntax.Loop):
            pending += statement.body[::-1]
        elif isinstance(statement, (Declaration, Directive)):
            firsts.setdefault(statement.keyword, statement)
    planning = next((firsts[word] for word in PLANNING_WORDS if word in firsts), None)
    if planning is None:
        return
    blocks = [x for x in statements if isinstance(x, (Declaration, syntax.Extension))]
    is_timed = has_timed_actions(x for x in blocks if isinstance(x, Declaration))
    for word, fix in (_NOT_IN_PLANS | ({} if is_timed else _ONLY_IN_TIMED_PLANS)).items():
        if word in firsts:
            message = f"'{word}' cannot stand beside '{planning.keyword}' ({planning.span.place})"
            diagnostics.error(message, firsts[word].span, fix)
    for block in blocks:
        for line in all_lines(block.lines):
            _check_in_plan(line, block.keyword, is_timed, diagnostics)


def has_timed_actions(declarations: Iterable[Declaration]) -> bool:
    actions = (x for x in declarations if x.keyword == "action")
    return any(line.keyword == "duration" for x in actions for line in all_lines(x.lines))


def _check_in_plan(line: Line, block: str, is_timed: bool, diagnostics: Diagnostics) -> None:
    if block == "resource" and line.keyword in CHANGEOVER_LINES:
        message = f"actions have no families, so '{line.keyword}' means nothing in a plan"
        diagnostics.error(message, line.span, "keep the setup in a 'state' that an action changes")
    elif block == "resource" and line.keyword in WORKING_LINES:
        fix = "schedule the plan's steps as tasks in a second model"
        diagnostics.error(f"'{line.keyword}' applies only to tasks", line.span, fix)
    elif block == "action" and line.keyword in _TIMING_LINES and not is_timed:
        message = f"'{line.keyword.split()[0]}' needs a timed plan"
        diagnostics.error(message, line.span, "give every action a 'duration' line")
    elif block == "action" and line.keyword == "duration" and line.operands[1:]:
        fix = "leave out 'varies', or schedule the plan's steps as tasks in a second model"
        diagnostics.error("only a task's duration can vary", line.operands[1].span, fix)

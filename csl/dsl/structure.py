"""Checks that each statement and line stands where it may."""

from __future__ import annotations

from csl.dsl import syntax
from csl.dsl.ordering import mentions_penalty
from csl.dsl.syntax import Declaration, Directive, Line, Node, all_lines
from csl.model.diagnostics import Diagnostics

_IN_MODE = ("duration", "uses", "uses one of", "uses out", "consumes", "produces", "refills")
CHANGEOVER_LINES = (
    *("setup", "setup_cost", "setup uses", "setup attached"),
    *("initial", "final", "batches", "one family"),
)
_LINES = {
    "mode": _IN_MODE,
    "task": (
        *_IN_MODE,
        *("window", "release", "deadline", "mode", "optional"),
        *("spans", "family", "pauses", "preemptive", "piece"),
    ),
    "resource": ("capacity", "open", *CHANGEOVER_LINES),
    "stock": ("initial", "level"),
    "action": ("pre", "effect", "cost"),
    "clock": ("clock", "zone"),
}
PLANNING_WORDS = ("action", "state", "goal")
_NOT_IN_PLANS = {
    "var": "what actions change is a 'state'",
    **dict.fromkeys(("minimize", "maximize", "prefer"), "give the actions a 'cost' line"),
    **dict.fromkeys(("task", "resource", "stock", "horizon", "clock")),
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
    parts = ((reading.time_of_day, "at", "time"), (reading.day_length, "days of", "duration"))
    for part, words, wanted in parts:
        if part and syntax.scalar_type(kind) != wanted:
            diagnostics.error(f"'{words}' goes with the type {wanted}", part.span, "leave it out")


def _check_lines(block: str, lines: list[Line], diagnostics: Diagnostics) -> None:
    for line in all_lines(lines):
        if line.keyword not in _LINES[block]:
            home = next(name for name in reversed(_LINES) if line.keyword in _LINES[name])
            message = f"{_one(block)} has no '{line.keyword}' line"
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
    for word in _NOT_IN_PLANS if planning else ():
        if planning and word in firsts:
            message = f"'{word}' cannot stand beside '{planning.keyword}' ({planning.span.place})"
            fix = _NOT_IN_PLANS[word] or "schedule the plan's steps in a second model"
            diagnostics.error(message, firsts[word].span, fix)

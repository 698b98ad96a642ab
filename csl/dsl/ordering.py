"""Orders declarations so that each follows what it needs, and reports cycles."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from csl.dsl.syntax import Declaration, Line, Name, Node, expressions_in, walk
from csl.model.diagnostics import Diagnostics
from csl.model.limits import MAX_CALLS


def in_dependency_order(
    declarations: list[Declaration], diagnostics: Diagnostics
) -> list[Declaration]:
    tables = [declared for declared in declarations if declared.keyword == "table"]
    for declared in declarations:
        declared.needs.update(dict.fromkeys(_mentioned(_defining_expressions(declared, tables))))
        for member in declared.members:
            member.needs[declared] = None
    finished: dict[Declaration, None] = {}
    # Times in the data cannot be read until the clock is set.
    for root in sorted(declarations, key=lambda declared: declared.keyword != "clock"):
        path = {root: iter(root.needs)}
        while path and root not in finished:
            current = next(reversed(path))
            needed = next(path[current], None)
            if needed is None:
                finished[path.popitem()[0]] = None
            elif needed in path:
                _report_cycle(list(path)[list(path).index(needed) :], diagnostics)
            elif needed not in finished:
                path[needed] = iter(needed.needs)
    return list(finished)


def check_expansion(ordered: list[Declaration], diagnostics: Diagnostics) -> None:
    """With no recursion, forty `def`s that each call the last twice still never finish."""
    calls: dict[Declaration, int] = {}
    for declared in ordered:
        if declared.keyword == "def" and declared.value:
            total = 1 + sum(calls.get(callee, 0) for callee in _mentioned([declared.value]))
            if total > MAX_CALLS:
                message = f"a call of '{declared.name}' expands to more than {MAX_CALLS:,} calls"
                diagnostics.error(message, declared.span, "name the repeated parts with 'let'")
                return
            calls[declared] = total


def mentions_penalty(roots: Iterable[Node]) -> bool:
    """Whether the expressions read `penalty`, themselves or through a `let` or `def`."""
    pending, seen = list(roots), set()
    while pending:
        for node in walk(pending.pop()):
            if not isinstance(node, Name):
                continue
            if node.meaning is None and node.text == "penalty":
                return True
            if isinstance(node.meaning, Declaration) and node.meaning not in seen:
                seen.add(node.meaning)
                pending += [node.meaning.value] if node.meaning.value else []
    return False


def _mentioned(roots: Iterable[Node]) -> Iterator[Declaration]:
    for node in walk(*roots):
        if isinstance(node, Name) and isinstance(node.meaning, Declaration):
            yield node.meaning


def _defining_expressions(declared: Declaration, tables: list[Declaration]) -> Iterator[Node]:
    yield from expressions_in(declared.index)
    yield from (node for node in (declared.type, declared.value) if node)
    for column in declared.columns:
        # A row may refer to another row of its own table, except in its key.
        if column.type and (column.type.meaning is not declared or column.is_key):
            yield column.type
        if column.default:
            yield column.default
    if declared.keyword == "set" and declared.value is None:
        for table in tables:
            for column in table.columns:
                if column.type and column.type.meaning is declared:
                    yield from (node for node in (table.value, column.default) if node)
    if declared.keyword == "clock":
        yield from (operand for line in declared.lines for operand in line.operands)
    yield from _outline_expressions(declared.lines)
    for extension in declared.extensions:
        if any(map(is_outline, extension.lines)):
            yield from expressions_in(extension.index)
            yield from _outline_expressions(extension.lines)


def is_outline(line: Line) -> bool:
    """Whether a line settles what others may read of a task: its presence and its modes.

    All other lines are evaluated after every declaration, so they may mention any task.
    """
    return line.keyword in ("optional", "mode") or (
        line.keyword == "for" and any(map(is_outline, line.lines))
    )


def _outline_expressions(lines: list[Line]) -> Iterator[Node]:
    for line in filter(is_outline, lines):
        yield from line.operands
        yield from expressions_in(line.binders)
        yield from _outline_expressions(line.lines)


def _report_cycle(cycle: list[Declaration], diagnostics: Diagnostics) -> None:
    first = cycle[0]
    names = [declared.name for declared in (*cycle, first)]
    route = " -> ".join(names if len(names) < 12 else [*names[:5], "...", *names[-5:]])
    fix = "a declaration cannot depend on itself"
    if first.keyword == "def":
        fix = "recursion is not allowed; use a generator, such as sum(... for ...)"
    diagnostics.error(f"cycle among declarations: {route}", first.span, fix)

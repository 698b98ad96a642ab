"""Builds params from their defaults or from data."""

from __future__ import annotations

from collections.abc import Container
from fractions import Fraction
from functools import cache, partial

from csl.compiler.grounding.context import Context, Thunk
from csl.compiler.grounding.date_sets import dated_indices, dated_parts
from csl.compiler.grounding.evaluator import Evaluator
from csl.compiler.grounding.indexing import cell_name, declared_value, each_key
from csl.compiler.grounding.inputs import Reader, notation_of, note_habits, reader_for
from csl.compiler.grounding.matching import missing_data
from csl.compiler.grounding.param_arrays import integer_array
from csl.compiler.grounding.param_entries import Entries, Path
from csl.compiler.grounding.param_layouts import Axis, key_shown
from csl.compiler.grounding.values import Key, Member, Set, Value, items_of, key_of, parts_of
from csl.data.cells import BadCell, are_ticks, shown
from csl.data.supplied import Route, Supplied
from csl.dsl.syntax import Binders, Declaration, Name, Node, locals_in, scalar_type, walk
from csl.model.clock import Clock
from csl.model.diagnostics import Diagnostics
from csl.model.source import Span


def compile_type(evaluator: Evaluator, node: Node) -> Thunk:
    """Evaluates to a scalar type's name or to a Set."""
    if (
        isinstance(node, Name)
        and node.meaning is None
        and node.text not in ("makespan", "plan_cost")
    ):
        return lambda: node.text

    holds_dates = dated_parts(node) == (True,)

    def as_set(value: Value) -> Set:
        if type(value) is Set:
            return value
        members = Set(node.span.text, value if type(value) is range else items_of(value))
        members.holds_dates = holds_dates
        return members

    return evaluator.converted(node, as_set)


def build_param(
    evaluator: Evaluator, declared: Declaration, data: dict[Declaration, Supplied]
) -> Value:
    assert declared.type is not None
    context, supplied = evaluator.context, data.get(declared)
    if supplied is None and declared.value is None:
        raise missing_data(declared)
    kind = compile_type(evaluator, declared.type)
    kind = kind if locals_in(declared.type) else cache(kind)
    cells = [context.cells[x] for x in declared.index.locals] if declared.index else []
    default = evaluator.compile(declared.value) if declared.value else None
    is_formula = declared.value is not None and bool(locals_in(declared.value))
    if supplied and not is_formula and (array := integer_array(evaluator, declared, supplied)):
        return array
    kinds, paths, samples = {}, [], list[Value]()
    formulas: dict[Key, tuple[Value, Route]] = {}
    for key in each_key(evaluator, declared.index):
        kinds[key], samples = kind(), samples or [cell.value for cell in cells]
        paths.append(tuple([key_of(cell.value) for cell in cells]))
        if default and is_formula:
            formulas[key] = (default(), ())
    index, clock = declared.index, context.model.clock
    axes = _axes(index, paths, samples, data, clock) if index and paths else []
    values: dict[Key, Value] = {}
    problems = Diagnostics()
    if supplied:
        entries = Entries(declared, supplied, paths, axes, context.diagnostics)
        values |= _read(context, entries, kinds, False, problems)
        is_ticked = entries.cells and are_ticks(cell for cell, _ in entries.cells.values())
        if is_ticked and not default and scalar_type(declared.type) == "bool":
            values = dict.fromkeys(kinds, False) | values
    if default and (written := declared.value) and len(values) < len(kinds):
        own = Supplied(declared.name, None if is_formula else default(), lambda _: written.span)
        closed = [axis._replace(is_open=False) for axis in axes]
        entries = Entries(declared, own, paths, closed, context.diagnostics)
        entries.cells = formulas if is_formula else entries.cells
        left = {key: kind for key, kind in kinds.items() if key not in values}
        values |= _read(context, entries, left, True, problems)
    for key in (key for key in kinds if key not in values):
        span = (supplied or entries.supplied).locate(())
        fix = "add it, or give the param a default with '='"
        name = f"{declared.title}[{key_shown(key, axes)}]" if axes else cell_name(declared, key)
        problems.error(f"{declared.keyword} {name} has no value", span, fix)
        problems.raise_if_full()
    problems.raise_errors()
    return declared_value(declared, {key: values[key] for key in kinds})


def _axes(
    index: Binders,
    paths: list[Path],
    samples: list[Value],
    data: Container[Declaration],
    clock: Clock | None,
) -> list[Axis]:
    """A key of several columns makes an axis of each."""
    axes, dated = [], dated_indices(index)
    for level, (local, collection) in enumerate(zip(index.locals, index.collections, strict=True)):
        keys = map(parts_of, dict.fromkeys([path[level] for path in paths]))
        parts = [dict.fromkeys(part) for part in zip(*keys, strict=False)]
        table = samples[level].home.provenance if type(samples[level]) is Member else None
        headers = [x.header for x in table.declared.columns if x.is_key] if table else []
        is_open = _comes_from_data(collection, data)
        for number, part in enumerate(parts):
            names = headers[number : number + 1] if len(headers) == len(parts) else []
            if len(parts) == 1:
                names = [*filter(None, [local.name]), *names, collection.span.text]
            is_dated = len(dated[level]) == len(parts) and dated[level][number]
            names = ["date"] * is_dated + names
            axes.append(Axis(tuple(names), part, is_open, clock if is_dated else None))
    return axes


def _comes_from_data(collection: Node, data: Container[Declaration]) -> bool:
    names = [x.meaning for x in walk(collection) if isinstance(x, Name)]
    pending = [x for x in names if isinstance(x, Declaration)]
    for declared in pending:
        if declared.keyword in ("set", "table") and (declared.value is None or declared in data):
            return True
        pending += [x for x in declared.needs if x not in pending]
    return False


def _read(
    context: Context,
    entries: Entries,
    kinds: dict[Key, str | Set],
    is_own: bool,
    problems: Diagnostics,
) -> dict[Key, Value]:
    """The values of the keys that have an entry. A faulty one gives None."""
    declared, keys = entries.declared, [key for key in kinds if key in entries.cells]
    written = [entries.cells[key][0] for key in keys]
    notation = notation_of(declared, written, entries.title, entries.decimal_mark, is_own)
    readers: dict[str | Set, Reader] = {}
    values: dict[Key, Value] = dict.fromkeys(keys)

    def place(position: int) -> tuple[Span, str]:
        cell, route = entries.cells[keys[position]]
        subject = f"{declared.keyword} {cell_name(declared, keys[position])}: {shown(cell)}"
        return entries.supplied.locate(route), subject

    for position, key in enumerate(keys):
        if (kind := kinds[key]) not in readers:
            readers[kind] = reader_for(kind, notation, context)
        try:
            values[key] = value = readers[kind](written[position])
        except BadCell as bad:
            message = f"{declared.keyword} {cell_name(declared, key)}: {bad.problem}"
            problems.error(message, place(position)[0], bad.fix)
            problems.raise_if_full()
            continue
        if type(value) is Fraction and kind in ("time", "duration"):
            context.off_unit.setdefault(value, partial(place, position))
    if not problems.errors and declared not in context.habits:
        cells = [x if type(x) is str else None for x in written] if is_own else written
        note_habits(context, declared, cells, entries.title, place, keys)
    return values

"""Builds params from their defaults or from data."""

from __future__ import annotations

from itertools import groupby

from csl.compiler.grounding.context import Context, Thunk
from csl.compiler.grounding.evaluator import Evaluator
from csl.compiler.grounding.indexing import cell_name, declared_value, each_key
from csl.compiler.grounding.inputs import Notation, cell_key, missing_data, reader_for
from csl.compiler.grounding.values import (
    Array,
    Key,
    Set,
    Value,
    is_collection,
    items_of,
    joint_key,
    key_of,
    key_text,
    parts_of,
)
from csl.data import times
from csl.data.cells import BadCell, is_blank, shown
from csl.data.records import filled_rows
from csl.data.supplied import Route, Sheet, Supplied
from csl.dsl.syntax import Declaration, Name, Node, locals_in
from csl.model.diagnostics import ModelError, suggest

Path = tuple[Key, ...]  # one key for each index set
Entries = dict[Key, tuple[Value, Route]]
_Layer = tuple[Supplied, Entries, Notation]


def compile_type(evaluator: Evaluator, node: Node) -> Thunk:
    """Evaluates to a scalar type's name or to a Set."""
    if isinstance(node, Name) and node.meaning is None and node.text != "makespan":
        return lambda: node.text

    def as_set(value: Value) -> Set:
        if type(value) is Set:
            return value
        return Set(node.span.text, value if type(value) is range else items_of(value))

    return evaluator.converted(node, as_set)


def build_param(evaluator: Evaluator, declared: Declaration, supplied: Supplied | None) -> Value:
    assert declared.type is not None
    if supplied is None and declared.value is None:
        raise missing_data(declared)
    kind = compile_type(evaluator, declared.type)
    cells = [evaluator.context.cells[x] for x in declared.index.locals] if declared.index else []
    default = evaluator.compile(declared.value) if declared.value else None
    is_formula = declared.value is not None and bool(locals_in(declared.value))
    kinds, paths = {}, []
    formulas: Entries = {}
    for key in each_key(evaluator, declared.index):
        kinds[key] = kind()
        paths.append(tuple(key_of(cell.value) for cell in cells))
        if default and is_formula:
            formulas[key] = (default(), ())

    layers: list[_Layer] = []
    if supplied:
        entries = _entries(declared, supplied, paths)
        mark = supplied.value.decimal_mark if isinstance(supplied.value, Sheet) else "."
        order = (
            times.is_day_first(x for x, _ in entries.values()) if "time" in kinds.values() else None
        )
        layers.append((supplied, entries, Notation(mark, order)))
    if default and (written := declared.value):
        own = Supplied(declared.name, None if is_formula else default(), lambda _: written.span)
        if not layers or any(key not in layers[0][1] for key in kinds):
            entries = formulas if is_formula else _entries(declared, own, paths)
            layers.append((own, entries, Notation(is_own=True)))
    values = {key: _read(evaluator.context, declared, key, x, layers) for key, x in kinds.items()}
    return declared_value(declared, values)


def _read(
    context: Context, declared: Declaration, key: Key, kind: str | Set, layers: list[_Layer]
) -> Value:
    for supplied, entries, notation in layers:
        if key in entries:
            cell, route = entries[key]
            try:
                return reader_for(kind, notation, context)(cell)
            except BadCell as bad:
                message = f"{declared.keyword} {cell_name(declared, key)}: {bad.problem}"
                raise ModelError(message, supplied.locate(route), bad.fix) from None
    fix = "add it, or give the param a default with '='"
    message = f"{declared.keyword} {cell_name(declared, key)} has no value"
    raise ModelError(message, layers[0][0].locate(()), fix)


def _entries(declared: Declaration, supplied: Supplied, paths: list[Path]) -> Entries:
    entries: Entries = {}
    value = supplied.value
    if isinstance(value, Sheet):
        try:
            _from_sheet(declared, supplied, value, {joint_key(path) for path in paths}, entries)
        except BadCell as bad:
            message = f"an index of param {declared.name}: {bad.problem}"
            raise ModelError(message, supplied.locate(()), bad.fix) from None
    elif isinstance(value, Array):
        entries = {key: (cell, ()) for key, cell in value.cells.items()}
    elif not (is_collection(value) or isinstance(value, (dict, tuple))):
        entries = {joint_key(path): (value, ()) for path in paths}
    elif paths:
        _descend(declared, supplied, value, paths, (), entries)
    return {key: entry for key, entry in entries.items() if entry[0] is not None}


def _descend(
    declared: Declaration,
    supplied: Supplied,
    value: Value,
    paths: list[Path],
    route: Route,
    entries: Entries,
) -> None:
    depth = len(route)
    if depth == len(paths[0]):
        entries[joint_key(paths[0])] = (value, route)
        return
    groups = {key: list(group) for key, group in groupby(paths, lambda path: path[depth])}
    if isinstance(value, dict):
        by_text = {key_text(key): key for key in groups}
        whole = {joint_key(path[depth:]): path for path in paths} if len(paths[0]) > 1 else {}
        for name, item in value.items():
            key = by_text.get(name, cell_key(name))
            if key in groups:
                _descend(declared, supplied, item, groups[key], (*route, name), entries)
            elif key in whole:
                entries[joint_key(whole[key])] = (item, (*route, name))
            else:
                message = f"param {declared.name} has no index '{name}'"
                raise ModelError(
                    message, supplied.locate((*route, name)), suggest(str(name), by_text)
                )
        return
    items = items_of(value) if is_collection(value) or type(value) is tuple else None
    if items is None or len(items) != len(groups):
        found = shown(value) if items is None else f"{len(items)}"
        message = f"param {declared.name} needs a list of {len(groups)} values here, not {found}"
        raise ModelError(message, supplied.locate(route), "give one for each member of the index")
    for position, (item, group) in enumerate(zip(items, groups.values(), strict=True)):
        _descend(declared, supplied, item, group, (*route, position), entries)


def _from_sheet(
    declared: Declaration, supplied: Supplied, sheet: Sheet, keys: set[Key], entries: Entries
) -> None:
    """Takes the keys and the value on each row, or a grid with the last key along the top."""
    numbers = filled_rows(sheet)
    if not numbers or not keys:
        return
    width = len(parts_of(next(iter(keys))))
    # A title above the header has one cell, and the header of an array has more.
    while width and len(numbers) > 1 and all(map(is_blank, sheet.rows[numbers[0]][1:])):
        numbers = numbers[1:]
    header = list(sheet.rows[numbers[0]])
    while is_blank(header[-1]):
        header.pop()
    last_keys = {parts_of(key)[-1] for key in keys if width}
    is_grid = width > 1 and len(header) >= width and cell_key(header[-1]) in last_keys
    if not is_grid and len(header) != width + 1:
        message = f"param {declared.name} needs {width + 1} columns: each index, then the value"
        fix = "or lay it out as a grid, with the last index along the top"
        raise ModelError(message, supplied.locate((numbers[0],)), fix if width > 1 else None)
    lead = width - is_grid
    for number in numbers[1:]:
        row = sheet.rows[number]
        if not all(map(is_blank, row[len(header) :])):
            span = supplied.locate((number, len(header)))
            raise ModelError(f"this row has more cells than the header's {len(header)}", span)
        for column in range(lead, min(len(row), len(header))):
            if is_blank(row[column]):
                continue
            key = cell_key([*row[:lead], *([header[column]] if is_grid else [])])
            if key not in keys or key in entries:
                problem = "a second value for" if key in entries else "no index"
                message = f"param {declared.name} has {problem} [{key_text(key)}]"
                raise ModelError(message, supplied.locate((number, column if is_grid else 0)))
            entries[key] = (row[column], (number, column))

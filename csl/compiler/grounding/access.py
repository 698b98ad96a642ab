"""Subscripts and attributes, with constant or variable operands."""

from __future__ import annotations

from collections.abc import Sequence

from csl.compiler import algebra
from csl.compiler.grounding.context import Context
from csl.compiler.grounding.conversions import choose, over_options
from csl.compiler.grounding.values import (
    Adjacent,
    Array,
    Choice,
    Empty,
    Key,
    Maybe,
    Member,
    Misuse,
    Set,
    Value,
    describe,
    is_decided,
    items_of,
    joint_key,
    key_of,
    key_text,
    parts_of,
    unexpected,
)
from csl.dsl.builtins import PARTS
from csl.model.diagnostics import did_you_mean, suggest
from csl.model.expressions import Expr, Presence, TaskValue, Term
from csl.model.flat import NO_FAMILY, Resource, Task
from csl.model.measures import NO_TASK
from csl.model.source import Span

_OUT_OF_RANGE = object()


def attribute(context: Context, owner: Value, name: str, span: Span) -> Value:
    if type(owner) is Member and name in owner.home.columns:
        return owner.cells[owner.home.columns[name]]
    if type(owner) is Task:
        return _task_attribute(context, owner, name, span)
    if type(owner) is Choice:
        return over_options(owner, lambda option: attribute(context, option, name, span))
    if type(owner) is Maybe:
        inner = attribute(context, owner.value, name, span)
        if type(inner) is Maybe:
            return Maybe(algebra.all_of((owner.present, inner.present)), inner.value)
        return inner if type(inner) is Empty else Maybe(owner.present, inner)
    if type(owner) is Empty:
        return owner
    if type(owner) is Adjacent:
        return _adjacent_attribute(context, owner, name)
    if type(owner) is Resource and name in PARTS["resource"]:
        return context.readings.of_resource(owner, name, span)
    columns = owner.home.columns if type(owner) is Member else ()
    raise Misuse(f"{describe(owner)} has no '.{name}'", suggest(name, columns))


def _task_attribute(context: Context, task: Task, name: str, span: Span) -> Value:
    value: Value
    if name == "present":
        return algebra.presence(task)
    if name in ("start", "end"):
        value = TaskValue(task, name)
    elif name == "duration":
        value = context.readings.duration(task, span)
    elif name == "mode" and task in context.mode_values:
        options = context.mode_values[task]
        value = context.modes.get(task)
        if value is None or len(value.options) < len(options):
            value = context.modes[task] = Choice(TaskValue(task, "mode"), dict(enumerate(options)))
    elif name == "mode":
        raise Misuse(f"task {task.name} has no modes")
    elif name == "pieces":
        value = context.readings.pieces(task, span)
    elif name == "family":
        context.name_families(task)
        if task.families[0] == NO_FAMILY:
            raise Misuse(f"task {task.name} has no family", "give it a line such as 'family 1'")
        value = _family(context, task.family, task.families)
    else:
        raise Misuse(f"a task has no '.{name}'", suggest(name, PARTS["task"]))
    return Maybe(Presence(task), value) if task.optional else value


def _adjacent_attribute(context: Context, adjacent: Adjacent, name: str) -> Value:
    present = algebra.compare(adjacent.part("number"), ">", NO_TASK)
    if name == "present":
        return present
    if name in ("start", "end", "duration"):
        return Maybe(present, adjacent.part(name))
    if name != "family":
        fix = "it has .start, .end, .duration, .family and .present"
        raise Misuse(f"{describe(adjacent)} has no '.{name}'", fix)
    context.name_families(None)
    context.readings.need_families(adjacent.resource)
    codes = range(NO_FAMILY + 1, context.families.of_tasks)
    if not codes:
        raise Misuse("no task has a family", "give each a line such as 'family j.colour'")
    return Maybe(present, _family(context, adjacent.part(name), codes))


def _family(context: Context, code: Term, codes: Sequence[int]) -> Value:
    values = context.families.values
    return (
        choose(code, {x: values[x] for x in codes}) if isinstance(code, Expr) else values[int(code)]
    )


def subscript(context: Context, base: Value, indices: Sequence[Value], span: Span) -> Value:
    if type(base) is Choice:
        options = {}
        for code, option in base.options.items():
            mark = len(context.obligations)
            options[code] = subscript(context, option, indices, span)
            context.guard_since(mark, algebra.among(base.index, [code]))
        return choose(base.index, options)
    array = _as_array(base)
    if not any(map(is_decided, indices)):
        key = joint_key(indices)
        if key not in array.cells:
            raise _no_such_key(array, key)
        return context.unwrap(array.cells[key])
    parts = [part for index in indices for part in _parts(index)]
    found = _select_once(context, array, parts, span)
    if found is not _OUT_OF_RANGE:
        return found
    _check_constant_parts(array, parts)
    context.oblige(False, span, "the index must be in range")
    return next(map(context.unwrap, array.cells.values()), 0)


def _as_array(base: Value) -> Array:
    if type(base) is Array:
        return base
    if type(base) is Set:
        return Array(base.name, base.by_key)
    if isinstance(base, (list, tuple, range)):
        return Array("this list", dict(enumerate(items_of(base), 1)))
    raise unexpected(base, "an array, table or list")


def _parts(index: Value) -> Sequence[Value]:
    if type(index) is tuple:
        return [part for item in index for part in _parts(item)]
    if type(index) in (Maybe, Adjacent):
        raise unexpected(index, "an index")
    return (index,) if is_decided(index) else parts_of(key_of(index))


def _select_once(context: Context, array: Array, parts: list[Value], span: Span) -> Value:
    """Several rules may read the same cell, and can share a long lookup."""
    if array.is_partial:
        return _select(context, array, parts, span)
    if (known := array.selections.get(key := tuple(parts))) is not None:
        context.obligations += [x._replace(span=span) for x in known[1]]
        return known[0]
    mark = len(context.obligations)
    found = _select(context, array, parts, span)
    array.selections[key] = (found, context.obligations[mark:])
    return found


def _select(context: Context, array: Array, parts: list[Value], span: Span) -> Value:
    """Branches on the first variable part, and obliges it to pick an existing cell."""
    position = next((p for p, part in enumerate(parts) if is_decided(part)), None)
    if position is None:
        return context.unwrap(array.cells.get(joint_key(parts), _OUT_OF_RANGE))
    part = parts[position]
    if type(part) is Choice:
        index, candidates = part.index, part.options
    else:
        axis = array.axes[position] if position < len(array.axes) else ()
        index, candidates = part, {key: key for key in axis if isinstance(key, int)}
    before, after = tuple(parts[:position]), tuple(parts[position + 1 :])
    options = None if array.is_partial else _plain_cells(array, before, candidates, after)
    if options is None:
        options = {}
        for code, candidate in candidates.items():
            mark = len(context.obligations)
            found = _select(context, array, [*before, *_parts(candidate), *after], span)
            if found is not _OUT_OF_RANGE:
                options[code] = found
                if len(context.obligations) > mark:
                    context.guard_since(mark, algebra.among(index, [code]))
    if not options:
        return _OUT_OF_RANGE
    if isinstance(part, Expr) or len(options) < len(candidates):
        context.oblige(algebra.among(index, options), span, "the index must be in range")
    return choose(index, options)


def _plain_cells(
    array: Array, before: tuple[Value, ...], candidates: dict[int, Value], after: tuple[Value, ...]
) -> dict[int, Value] | None:
    """The cells along one axis, all at once. None unless each candidate is a key of one part."""
    kinds = set(map(type, candidates.values()))
    if any(map(is_decided, after)) or not kinds <= {int, str, Member}:
        return None
    keys = list(candidates.values() if kinds == {int} else map(key_of, candidates.values()))
    if tuple in map(type, keys):
        return None
    if before or after:
        keys = [(*before, key, *after) for key in keys]
    cells = array.cells
    return {code: cells[key] for code, key in zip(candidates, keys, strict=True) if key in cells}


def _check_constant_parts(array: Array, parts: list[Value]) -> None:
    """Tells a slip in the model from a variable index that happens to have no valid value."""
    if not array.cells:
        return
    samples = [next(iter(p.options.values()), 0) if type(p) is Choice else p for p in parts]
    widened = [
        (atom, is_decided(part))
        for part, sample in zip(parts, samples, strict=True)
        for atom in _parts(sample)
    ]
    if len(widened) != len(array.axes):
        raise _wrong_width(array, len(widened))
    for (atom, is_variable), axis in zip(widened, array.axes, strict=True):
        if not is_variable and atom not in axis:
            raise Misuse(f"{array.name} has no index {key_text(atom)}", _valid_keys(atom, axis))
        if isinstance(atom, Expr) and not any(isinstance(key, int) for key in axis):
            raise Misuse(f"{array.name} is not indexed by numbers")


def _no_such_key(array: Array, key: Key) -> Misuse:
    parts = parts_of(key)
    if array.cells and len(parts) != len(array.axes):
        return _wrong_width(array, len(parts))
    strays = [(p, axis) for p, axis in zip(parts, array.axes, strict=False) if p not in axis]
    fix = _valid_keys(*strays[0]) if strays else None
    return Misuse(f"index [{key_text(key)}] is out of range for {array.name}", fix)


def _wrong_width(array: Array, given: int) -> Misuse:
    wanted = len(array.axes)
    return Misuse(
        f"{array.name} takes {wanted} {'index' if wanted == 1 else 'indices'}, not {given}"
    )


def _valid_keys(stray: Key, axis: list[Key]) -> str | None:
    numbers = [key for key in axis if isinstance(key, int)]
    if len(numbers) == len(axis):
        return (
            f"that index runs from {min(numbers)} to {max(numbers)}; guard it with 'where' or 'if'"
        )
    names = list(map(key_text, axis))
    return did_you_mean(key_text(stray), names[:5000]) or suggest("", names)

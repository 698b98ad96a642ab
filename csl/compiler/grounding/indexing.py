"""Runs through the cells of a declaration that may have an index list."""

from __future__ import annotations

from collections.abc import Iterator

from csl.compiler.grounding.binders import span_of
from csl.compiler.grounding.evaluator import Evaluator
from csl.compiler.grounding.values import Array, Key, Misuse, Value, joint_key, key_of, key_text
from csl.dsl.syntax import Binders, Declaration
from csl.model.diagnostics import ModelError


def each_key(evaluator: Evaluator, index: Binders | None) -> Iterator[Key]:
    """Yields each cell's key with the index names bound, or `()` once if there is no index."""
    if index is None:
        yield ()
        return
    cells = [evaluator.context.cells[local] for local in index.locals]
    span = span_of(index)
    first, *others = cells
    last = cells[-1]
    seen: set[Key] = set()
    for _ in evaluator.bindings(index)():
        try:
            if not others:
                key = key_of(first.value)
            elif len(others) == 1 and type(first.value) is int and type(last.value) is int:
                key = (first.value, last.value)
            else:
                key = joint_key([cell.value for cell in cells])
        except Misuse as misuse:
            raise ModelError(misuse.message, span, misuse.fix) from None
        if key in seen:
            fix = "index by a set, {...}, which drops repeats"
            raise ModelError(f"the index [{key_text(key)}] occurs twice", span, fix)
        seen.add(key)
        yield key
    evaluator.context.grow(len(seen), span)


def cell_name(declared: Declaration, key: Key) -> str:
    return f"{declared.title}[{key_text(key)}]" if declared.index else declared.title


def declared_value(
    declared: Declaration, cells: dict[Key, Value], is_partial: bool = False
) -> Value:
    return Array(declared.name, cells, is_partial) if declared.index else cells[()]

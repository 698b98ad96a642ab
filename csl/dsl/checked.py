"""A model whose files are read and whose names and types are checked."""

from __future__ import annotations

from pathlib import Path
from typing import NamedTuple

from csl.dsl.includes import ModelFile, is_objective, read_files
from csl.dsl.names import resolve
from csl.dsl.ordering import check_expansion, in_dependency_order
from csl.dsl.parser import parse
from csl.dsl.structure import check_planning, check_structure
from csl.dsl.syntax import Declaration, Directive, Loop
from csl.dsl.type_checker import TypeChecker
from csl.model.diagnostics import Diagnostics, ModelError
from csl.model.source import Source, Span


class CheckedModel(NamedTuple):
    declarations: list[Declaration]  # as written
    evaluation_order: list[Declaration]
    rules: list[Directive | Loop]
    objectives: list[Directive]


def check(
    source: Source, path: Path, confine_to: Path | None = None, rule: Source | None = None
) -> CheckedModel:
    """`path` is where the text lives, or would: includes are relative to it.

    `rule` is one more `require` statement, which is read as if the text ended with it.
    """
    diagnostics = Diagnostics()
    files = read_files(source, path, diagnostics, confine_to)
    added = list(parse(rule, diagnostics)) if rule else []
    diagnostics.raise_errors()
    if rule and added[1:]:
        raise ModelError("expected one condition", Span.named(rule.name), "join several with 'and'")
    files[-1].statements += added
    return check_files(files)


def check_files(files: list[ModelFile]) -> CheckedModel:
    """Even if it raises, the names in the files are left bound to their declarations."""
    diagnostics = Diagnostics()
    statements = [statement for file in files for statement in file.statements]
    declarations = resolve(files, diagnostics)
    ordered = in_dependency_order(declarations, diagnostics)
    check_expansion(ordered, diagnostics)
    for statement in statements:
        check_structure(statement, diagnostics)
    check_planning(statements, diagnostics)

    # A name that is already reported would also show up as a type error.
    type_errors = Diagnostics()
    checker = TypeChecker(type_errors)
    for declared in ordered:
        checker.declaration(declared)
    for statement in statements:
        checker.statement(statement)
    reported = {error.span for error in diagnostics.errors}
    diagnostics.errors += [error for error in type_errors.errors if error.span not in reported]
    diagnostics.raise_errors()
    rules = [s for s in statements if isinstance(s, (Directive, Loop)) and not is_objective(s)]
    return CheckedModel(declarations, ordered, rules, files[-1].objectives)

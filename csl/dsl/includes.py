"""Reads a model and the files that it includes."""

from __future__ import annotations

from pathlib import Path

from csl.dsl.parser import parse
from csl.dsl.syntax import Directive, Include, Statement
from csl.model.diagnostics import Diagnostics, ModelError, suggest
from csl.model.limits import MAX_INCLUDE_DEPTH
from csl.model.record import fresh, record
from csl.model.source import Source
from csl.model.text import read_source

STDLIB = Path(__file__).resolve().parent.parent / "stdlib"


@record
class ModelFile:
    """`library` is its name in the standard library. `objectives` are those in force in it."""

    library: str | None
    statements: list[Statement] = fresh(factory=list)
    objectives: list[Directive] = fresh(factory=list)


def read_files(
    source: Source, path: Path, diagnostics: Diagnostics, confine_to: Path | None = None
) -> list[ModelFile]:
    """Every file once, each after those that it includes, so the model's own is last."""
    reader = _Reader(diagnostics, confine_to and confine_to.resolve())
    reader.read(source, path.resolve(), path.parent, 0)
    return reader.files


def library_source(name: str) -> tuple[Source, Path]:
    path = STDLIB / f"{name}.csl"
    return Source(f"stdlib/{path.name}", read_source(path).text), path


def is_objective(statement: Statement) -> bool:
    return isinstance(statement, Directive) and statement.keyword in ("minimize", "maximize")


def _is_inside(path: Path, folder: Path) -> bool:
    """Its own folder counts too, since the error for a missing file names those beside it."""
    try:
        return all(x.resolve().is_relative_to(folder) for x in (path, path.parent))
    except (OSError, RuntimeError, ValueError):
        return False


class _Reader:
    def __init__(self, diagnostics: Diagnostics, confine_to: Path | None) -> None:
        self.diagnostics, self.confine_to = diagnostics, confine_to
        self.files: list[ModelFile] = []
        self.seen: set[Path] = set()

    def read(self, source: Source, path: Path, folder: Path, depth: int) -> ModelFile:
        self.seen.add(path)
        file = ModelFile(path.stem if path.parent == STDLIB else None)
        inherited: list[Directive] = []
        for statement in parse(source, self.diagnostics):
            if isinstance(statement, Include):
                with self.diagnostics.collecting():
                    inherited += self._include(statement, folder, depth)
                continue
            file.statements.append(statement)
            if isinstance(statement, Directive) and is_objective(statement):
                file.objectives.append(statement)
        file.objectives = file.objectives or inherited
        self.files.append(file)
        return file

    def _include(self, include: Include, folder: Path, depth: int) -> list[Directive]:
        if depth >= MAX_INCLUDE_DEPTH:
            message = f"includes are nested more than {MAX_INCLUDE_DEPTH} deep"
            raise ModelError(message, include.span, "include the files from the main model")
        if "/" in include.path or include.path.endswith(".csl"):
            path = folder / include.path
            if self.confine_to and not _is_inside(path, self.confine_to):
                message = "this lies outside the folder to which the model is confined"
                raise ModelError(message, include.span, "put the file in that folder")
            source = read_source(path, include.span)
        else:
            names = sorted(entry.stem for entry in STDLIB.glob("*.csl"))
            if include.path not in names:
                own = f'for a file of your own, write "./{include.path}.csl"'
                fix = f"{suggest(include.path, names)} ({own})"
                raise ModelError(f"the standard library has no '{include.path}'", include.span, fix)
            source, path = library_source(include.path)
        if path.resolve() in self.seen:
            return []
        return self.read(source, path.resolve(), path.parent, depth + 1).objectives

"""From the user's files and objects to a flat model."""

from __future__ import annotations

import gc
import os
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from csl.compiler.grounding.grounder import ground
from csl.data import foreign
from csl.data.files import FORMATS, INSTANCE_FORMATS, Stream, extension_of, read_data, read_stream
from csl.data.in_memory import from_definition, from_mapping, is_stream
from csl.data.supplied import Supplied
from csl.dsl.checked import CheckedModel, check
from csl.dsl.includes import library_source
from csl.model.diagnostics import Diagnostics, ModelError, suggest
from csl.model.flat import FlatModel
from csl.model.limits import Deadline
from csl.model.source import Source, Span
from csl.model.text import decoded, read_bytes, read_source, source_of

Data = str | os.PathLike[str] | Mapping[str, object] | Stream

_RECURSION_LIMIT = 10_000


class LoadedModel(NamedTuple):
    """`instance` is the data of a benchmark file that was given in place of a model."""

    checked: CheckedModel
    instance: Sequence[Supplied] = ()

    def ground(
        self,
        data: Iterable[Data],
        diagnostics: Diagnostics,
        deadline: Deadline,
        definitions: Iterable[str] = (),
        file_format: str | None = None,
    ) -> FlatModel:
        supplied = list(self.instance)
        for item in data:
            with diagnostics.collecting():
                if isinstance(item, Mapping):
                    supplied += from_mapping(item)
                elif isinstance(item, (str, os.PathLike)):
                    supplied += read_data(os.fspath(item), None if self.instance else file_format)
                elif is_stream(item):
                    supplied += read_stream(item, None)
                else:
                    fix = "name it, as in {'Job': frame}"
                    raise ModelError(
                        f"data is a path, a dict, bytes or a file, not a {type(item).__name__}",
                        None,
                        fix,
                    )
        for definition in definitions:
            with diagnostics.collecting():
                supplied.append(from_definition(definition))
        diagnostics.raise_errors()
        return ground(self.checked, supplied, diagnostics, deadline)


class LoadedPddl(NamedTuple):
    """A domain or a problem, whose other half comes as its data."""

    source: Source

    def ground(
        self,
        data: Iterable[Data],
        diagnostics: Diagnostics,
        deadline: Deadline,
        definitions: Iterable[str] = (),
        file_format: str | None = None,
    ) -> FlatModel:
        from csl.compiler.planning.pddl import ground_pddl
        from csl.data.pddl.reader import read_pddl

        sources = [self.source]
        for item in data:
            if not isinstance(item, (str, os.PathLike)):
                raise ModelError("PDDL takes no data but its problem file")
            sources.append(read_source(Path(item)))
        if list(definitions):
            raise ModelError("PDDL has no params to set", None, "leave out -D")
        return ground_pddl(read_pddl(sources), deadline)


Loaded = LoadedModel | LoadedPddl


def load_file(path: Path, file_format: str | None = None) -> Loaded:
    """Reads a model, or a benchmark file with its model from the standard library."""
    if file_format not in (None, "csl", "pddl", *FORMATS):
        raise ModelError(
            f"there is no format '{file_format}'", None, suggest(str(file_format), FORMATS)
        )
    kind = "csl" if extension_of(path) == "csl" else file_format or extension_of(path)
    if extension_of(path) in FORMATS and kind not in ("csl", "pddl", *INSTANCE_FORMATS):
        fix = f"give the model first: csl solve MODEL.csl {path}"
        raise ModelError("this is a data file, not a model", Span.named(str(path)), fix)
    content = read_bytes(path)
    try:
        return _loaded(decoded(str(path), content), kind, path)
    except ModelError:
        guess = None if kind == "csl" else foreign.recognised(str(path), content)
        if not guess and kind not in ("csl", "pddl", *INSTANCE_FORMATS):
            guess = foreign.misnamed(str(path), content)
        if guess:
            raise ModelError.of([guess]) from None
        raise


def _loaded(source: Source, kind: str, path: Path) -> Loaded:
    if kind == "pddl":
        return LoadedPddl(source)
    if kind in INSTANCE_FORMATS:
        library, read, _ = INSTANCE_FORMATS[kind]
        return LoadedModel(check(*library_source(library)), read(source))
    return LoadedModel(check(source, path))


def load_text(text: str) -> LoadedModel:
    return LoadedModel(check(source_of("<model>", text), Path("<model>")))


@contextmanager
def room_to_compile() -> Iterator[None]:
    """Compiling makes millions of objects and no garbage, and `let`s can nest deeply."""
    was_collecting, limit = gc.isenabled(), sys.getrecursionlimit()
    gc.disable()
    sys.setrecursionlimit(max(limit, _RECURSION_LIMIT))
    try:
        yield
    finally:
        sys.setrecursionlimit(limit)
        if was_collecting:
            gc.enable()

"""From the user's files and objects to a flat model."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from csl.compiler.grounding.grounder import ground
from csl.compiler.relaxing.clock_end import ground_until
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
WANT = "--want"


class LoadedModel(NamedTuple):
    """`instance` is the data of a benchmark file that was given in place of a model.

    `recheck` reads the same model again, with one more rule.
    """

    checked: CheckedModel
    recheck: Callable[[Source], CheckedModel]
    instance: Sequence[Supplied] = ()

    @classmethod
    def of(cls, source: Source, path: Path, confine_to: Path | None = None) -> LoadedModel:
        recheck = partial(check, source, path, confine_to)
        return cls(recheck(), recheck)

    def read(
        self,
        data: Iterable[Data],
        diagnostics: Diagnostics,
        definitions: Iterable[str] = (),
        file_format: str | None = None,
    ) -> list[Supplied]:
        supplied = list(self.instance)
        for item in data:
            with diagnostics.collecting():
                supplied += _supplied_by(item, None if self.instance else file_format)
        for definition in definitions:
            with diagnostics.collecting():
                supplied.append(from_definition(definition))
        diagnostics.raise_errors()
        return supplied

    def ground_on(
        self,
        supplied: list[Supplied],
        diagnostics: Diagnostics,
        deadline: Deadline,
        may_batch: bool = False,
    ) -> FlatModel:
        diagnostics.errors.clear()  # of an attempt that lacked the room
        model = ground(self.checked, supplied, diagnostics, deadline, may_batch)
        if model.clock and model.has_weekly_spans:
            model.with_clock_end = partial(ground_until, self.checked, supplied, model.clock)
        return model

    def ground(
        self,
        data: Iterable[Data],
        diagnostics: Diagnostics,
        deadline: Deadline,
        *more: Any,
        may_batch: bool = False,
    ) -> FlatModel:
        return self.ground_on(self.read(data, diagnostics, *more), diagnostics, deadline, may_batch)


def _supplied_by(item: Data, file_format: str | None) -> list[Supplied]:
    if isinstance(item, Mapping):
        return from_mapping(item)
    if isinstance(item, (str, os.PathLike)):
        return read_data(os.fspath(item), file_format)
    if is_stream(item):
        return read_stream(item, None)
    message = f"data is a path, a dict, bytes or a file, not a {type(item).__name__}"
    raise ModelError(message, None, "name it, as in {'Job': frame}")


class LoadedPddl(NamedTuple):
    """A domain or a problem, whose other half comes as its data."""

    source: Source

    def read(
        self,
        data: Iterable[Data],
        diagnostics: Diagnostics,
        definitions: Iterable[str] = (),
        file_format: str | None = None,
    ) -> list[Source]:
        sources = [self.source]
        for item in data:
            if not isinstance(item, (str, os.PathLike)):
                raise ModelError("PDDL takes no data but its problem file")
            sources.append(read_source(Path(item)))
        if list(definitions):
            raise ModelError("PDDL has no params to set", None, "leave out -D")
        return sources

    def ground_on(
        self,
        sources: list[Source],
        diagnostics: Diagnostics,
        deadline: Deadline,
        may_batch: bool = False,
    ) -> FlatModel:
        from csl.compiler.planning.pddl import ground_pddl
        from csl.data.pddl.reader import read_pddl

        return ground_pddl(read_pddl(sources), deadline)

    def ground(
        self,
        data: Iterable[Data],
        diagnostics: Diagnostics,
        deadline: Deadline,
        *more: Any,
        may_batch: bool = False,
    ) -> FlatModel:
        return self.ground_on(self.read(data, diagnostics, *more), diagnostics, deadline, may_batch)


Loaded = LoadedModel | LoadedPddl


def load_file(path: Path, file_format: str | None = None, confine_to: Path | None = None) -> Loaded:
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
        return _loaded(decoded(str(path), content), kind, path, confine_to)
    except ModelError:
        guess = None if kind == "csl" else foreign.recognised(str(path), content)
        if not guess and kind not in ("csl", "pddl", *INSTANCE_FORMATS):
            guess = foreign.misnamed(str(path), content)
        if guess:
            raise ModelError.of([guess]) from None
        raise


def _loaded(source: Source, kind: str, path: Path, confine_to: Path | None) -> Loaded:
    if kind == "pddl":
        return LoadedPddl(source)
    if kind in INSTANCE_FORMATS:
        library, read, _ = INSTANCE_FORMATS[kind]
        return LoadedModel.of(*library_source(library))._replace(instance=read(source))
    return LoadedModel.of(source, path, confine_to)


def load_text(text: str, confine_to: Path | None = None) -> LoadedModel:
    path = (confine_to or Path()) / "<model>"
    return LoadedModel.of(source_of("<model>", text), path, confine_to)


def wanting(loaded: Loaded, condition: str) -> Loaded:
    """The model with a condition required. That rule's source has the name WANT."""
    if not isinstance(loaded, LoadedModel):
        raise ModelError("PDDL takes no further condition")
    return loaded._replace(checked=loaded.recheck(source_of(WANT, f"require {condition}")))


def table_in(data: object, name: str) -> list[Supplied]:
    """A table that is given as a path, bytes, an open file, rows or a frame."""
    return from_mapping({name: Path(data) if isinstance(data, (str, os.PathLike)) else data})

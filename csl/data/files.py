"""Chooses the reader for each data file."""

from __future__ import annotations

import re
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path, PurePath
from typing import IO, NamedTuple, TypeGuard

from csl.data import foreign, maintenance, projects, shops
from csl.data.delimited import read_delimited
from csl.data.documents import read_json, read_toml
from csl.data.supplied import Supplied
from csl.data.workbooks.reader import is_workbook, read_workbook
from csl.model.diagnostics import Diagnostic, ModelError
from csl.model.limits import MAX_FILE_BYTES
from csl.model.source import Source, Span
from csl.model.text import check_size, decoded, read_bytes

Stream = bytes | bytearray | memoryview | IO[bytes] | IO[str]
UNNAMED = "<data>"


class InstanceFormat(NamedTuple):
    """`home` is the library file that declares the data, if the model's own file does not."""

    library: str
    read: Callable[[Source], list[Supplied]]
    home: str | None = None


INSTANCE_FORMATS = {
    "jss": InstanceFormat("jobshop", shops.read_jobshop),
    "fjs": InstanceFormat("flexible_jobshop", shops.read_flexible_jobshop),
    "sm": InstanceFormat("rcpsp", projects.read_psplib),
    "mm": InstanceFormat("rcpsp", projects.read_psplib),
    "rcp": InstanceFormat("rcpsp", projects.read_patterson),
    "sch": InstanceFormat("rcpsp_max", projects.read_progen_max),
    "def": InstanceFormat("maintenance", maintenance.read_definition, "power_plant"),
}
_WORKBOOKS = ("xlsx", "xlsm", "xls", "ods")
FORMATS = ("csv", "tsv", *_WORKBOOKS, "json", "toml", "yaml", "yml", *INSTANCE_FORMATS)


def extension_of(path: PurePath) -> str:
    return path.suffix.lower().removeprefix(".")


def split_argument(argument: str) -> tuple[str | None, Path]:
    """A path, or `Name=path`."""
    name, equals, file = argument.partition("=")
    is_named = equals and name.isidentifier() and not Path(argument).exists()
    return (name, Path(file)) if is_named else (None, Path(argument))


def files_in(folder: Path) -> list[Path]:
    return [entry for entry in _visible_in(folder) if extension_of(entry) in FORMATS]


def _visible_in(folder: Path) -> list[Path]:
    # Editors leave hidden and lock files beside the real ones.
    entries = sorted(entry for entry in folder.glob("*") if not entry.name.startswith((".", "~$")))
    return [entry for entry in entries if entry.is_file()]


def read_data(argument: str, file_format: str | None = None) -> list[Supplied]:
    """Reads a file, a folder, or `Name=file`."""
    name, path = split_argument(argument)
    if not path.is_dir():
        return read_content(str(path), read_bytes(path), name, file_format or extension_of(path))
    found = []
    for file in _visible_in(path):
        if (kind := extension_of(file)) in FORMATS:
            found += read_content(str(file), read_bytes(file), None, kind, is_required=False)
        elif kind != "csl":
            found.append(_unread(file))
    return found


def read_stream(stream: Stream, name: str | None) -> list[Supplied]:
    """Bytes, or an open file. With no name to go by, the content tells the format."""
    file = next(
        (x for x in (getattr(stream, y, 0) for y in ("filename", "name")) if _is_name(x)), ""
    )
    content = (
        stream
        if isinstance(stream, (bytes, bytearray, memoryview))
        else stream.read(MAX_FILE_BYTES + 1)
    )
    content = content.encode("utf-8", "replace") if isinstance(content, str) else bytes(content)
    check_size(file or "the data", len(content))
    if (kind := extension_of(PurePath(file))) not in FORMATS:
        is_json = re.match(rb"(?:\xef\xbb\xbf)?\s*[\[{]", content)
        kind = "xlsx" if is_workbook(content) else "json" if is_json else "csv"
    return read_content(file or (f"data {name}" if name else UNNAMED), content, name, kind)


def _is_name(value: object) -> TypeGuard[str]:
    return isinstance(value, str) and bool(value)


def read_content(
    file: str, content: bytes, name: str | None, kind: str, is_required: bool = True
) -> list[Supplied]:
    if kind not in FORMATS:
        raise ModelError.of([_why_unread(file, content)])
    try:
        return _read(file, content, name, kind, is_required)
    except ModelError:
        if what := foreign.recognised(file, content):
            raise ModelError.of([what]) from None
        raise


def _read(
    file: str, content: bytes, name: str | None, kind: str, is_required: bool
) -> list[Supplied]:
    # Exports often have the extension of what opens them, whatever they are.
    if is_workbook(content) or (kind in _WORKBOOKS and not foreign.misnamed(file, content)):
        return read_workbook(file, content, name)
    source, stem = decoded(file, content), PurePath(file).stem
    if kind in ("yaml", "yml"):
        from csl.data.yaml_documents import read_yaml

        return read_yaml(source, name, stem)
    if kind == "json":
        return read_json(source, name, stem)
    if kind == "toml":
        return read_toml(source)
    if kind in INSTANCE_FORMATS:
        return INSTANCE_FORMATS[kind].read(source)
    if source.text.lstrip().startswith(("<", "ERMHDR")) and (
        what := foreign.recognised(file, content)
    ):
        raise ModelError.of([what])
    supplied = read_delimited(source, name or stem)
    supplied.required = is_required
    return [supplied]


def _why_unread(file: str, content: bytes) -> Diagnostic:
    fix = f"use one of the extensions {', '.join(FORMATS)}, or give --format"
    if extension_of(PurePath(file)) == "csl":
        fix = f'give one model; it can say: include "./{PurePath(file).name}"'
        return Diagnostic("this is a second model, not data", Span.named(file), fix)
    unknown = Diagnostic("cannot tell what kind of data this is", Span.named(file), fix)
    return foreign.recognised(file, content) or foreign.misnamed(file, content) or unknown


def _unread(path: Path) -> Supplied:
    """Worth a word only if the model turns out to have a use for its name."""
    head = b""
    with suppress(OSError), path.open("rb") as file:
        head = file.read(20_000)
    whole, why = Span.named(str(path)), _why_unread(str(path), head)
    return Supplied(path.stem, None, lambda _: whole, is_spare=True, unread=why)

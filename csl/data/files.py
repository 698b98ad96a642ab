"""Chooses the reader for each data file."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from csl.data import maintenance, projects, shops
from csl.data.delimited import read_delimited
from csl.data.documents import read_json, read_toml
from csl.data.supplied import Supplied
from csl.model.diagnostics import ModelError
from csl.model.source import Source, Span
from csl.model.text import read_source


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
_WORKBOOKS, _OTHER_WORKBOOKS = ("xlsx", "xlsm"), ("xls", "xlsb", "ods", "numbers")
FORMATS = ("csv", "tsv", *_WORKBOOKS, "json", "toml", "yaml", "yml", *INSTANCE_FORMATS)


def extension_of(path: Path) -> str:
    return path.suffix.lower().removeprefix(".")


def split_argument(argument: str) -> tuple[str | None, Path]:
    """A path, or `Name=path`."""
    name, equals, file = argument.partition("=")
    is_named = equals and name.isidentifier() and not Path(argument).exists()
    return (name, Path(file)) if is_named else (None, Path(argument))


def files_in(folder: Path) -> list[Path]:
    # Editors leave hidden and lock files beside the real ones.
    entries = sorted(entry for entry in folder.glob("*") if not entry.name.startswith((".", "~$")))
    return [entry for entry in entries if entry.is_file() and extension_of(entry) in FORMATS]


def read_data(argument: str, file_format: str | None = None) -> list[Supplied]:
    """Reads a file, a folder, or `Name=file`."""
    name, path = split_argument(argument)
    if not path.is_dir():
        return _read_file(path, name, file_format or extension_of(path), required=True)
    return [x for file in files_in(path) for x in _read_file(file, None, extension_of(file), False)]


def _read_file(path: Path, name: str | None, file_format: str, required: bool) -> list[Supplied]:
    if file_format not in FORMATS and path.exists():
        fix = f"use one of the extensions {', '.join(FORMATS)}, or give --format"
        if file_format == "csl":
            fix = f'give one model; it can say: include "./{path.name}"'
        elif file_format in _OTHER_WORKBOOKS:
            fix = "save the workbook as .xlsx"
        raise ModelError("cannot tell what kind of data this is", Span.named(str(path)), fix)
    if file_format in _WORKBOOKS:
        from csl.data.workbooks import read_workbook

        return read_workbook(path, name)
    source = read_source(path)
    if file_format in ("yaml", "yml"):
        from csl.data.yaml_documents import read_yaml

        return read_yaml(source, name, path.stem)
    if file_format == "json":
        return read_json(source, name, path.stem)
    if file_format == "toml":
        return read_toml(source)
    if file_format in INSTANCE_FORMATS:
        return INSTANCE_FORMATS[file_format].read(source)
    supplied = read_delimited(source, name or path.stem)
    supplied.required = required
    return [supplied]

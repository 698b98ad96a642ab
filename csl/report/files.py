"""Writes output files whole or not at all."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Callable, Collection, Iterable
from pathlib import Path

from csl.model.diagnostics import ModelError
from csl.model.solution import Result
from csl.report.csv_format import solution_csv
from csl.report.json_format import result_json
from csl.report.plans import competition_plan

RESULT_FORMATS: dict[str, Callable[[Result], str]] = {
    ".json": result_json,
    ".csv": solution_csv,
    ".plan": competition_plan,
}


def check_destination(
    path: Path, suffixes: Collection[str] | None, inputs: Iterable[Path] = ()
) -> None:
    """Finds out before a long solve that its result could not be saved."""
    if suffixes is not None and path.suffix.lower() not in suffixes:
        raise ModelError(
            f"cannot tell what to write to '{path}'",
            None,
            f"end its name in {' or '.join(suffixes)}",
        )
    if path.is_dir() or not os.access(path.resolve().parent, os.W_OK):
        problem = "it is a folder" if path.is_dir() else "its folder is missing or read-only"
        raise ModelError(f"cannot write '{path}': {problem}")
    if path.exists() and any(other.exists() and path.samefile(other) for other in inputs):
        raise ModelError(
            f"'{path}' is an input, and would be overwritten", None, "choose another name"
        )


def save_result(result: Result, path: Path) -> None:
    check_destination(path, RESULT_FORMATS)
    if not result.solved and path.exists():
        raise ModelError(f"there is no solution, so '{path}' is left as it was")
    write_atomically(path, RESULT_FORMATS[path.suffix.lower()](result))


def write_new_files(folder: Path, texts: dict[str, str]) -> list[Path]:
    """Writes none of them if one would replace a different file."""
    paths = {folder / name: text for name, text in texts.items()}
    for path, text in paths.items():
        if path.exists() and not (path.is_file() and path.read_bytes() == text.encode()):
            raise ModelError(
                f"'{path}' exists already", None, "remove it, or choose another folder"
            )
    for path, text in paths.items():
        path.parent.mkdir(parents=True, exist_ok=True)
        write_atomically(path, text)
    return list(paths)


def write_atomically(path: Path, text: str) -> None:
    # Without the mark, Excel reads UTF-8 as the local code page.
    needs_mark = path.suffix.lower() == ".csv" and not text.isascii()
    content = text.encode("utf-8-sig" if needs_mark else "utf-8", "replace")
    target = path.resolve()
    draft = target.with_name(f".{target.name}.{os.getpid()}.part")
    try:
        if path.exists() and not path.is_file():  # a pipe or a device must not be replaced
            path.write_bytes(content)
            return
        with draft.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            draft.chmod(target.stat().st_mode)
        draft.replace(target)
    except OSError as error:
        raise ModelError(f"cannot write '{path}': {error.strerror}") from None
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()

"""Reads a user's text file, however it was saved."""

from __future__ import annotations

import codecs
from pathlib import Path

from csl.model.diagnostics import ModelError, did_you_mean
from csl.model.source import Source, Span

# UTF-32 first: its little-endian mark starts with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def source_of(name: str, text: str) -> Source:
    return Source(name, text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n"))


def read_source(path: Path, asked_at: Span | None = None) -> Source:
    try:
        content = path.read_bytes()
    except FileNotFoundError:
        neighbours = [entry.name for entry in path.parent.glob("*")]
        fix = did_you_mean(path.name, neighbours)
        raise ModelError(f"there is no file '{path}'", asked_at, fix) from None
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise ModelError(f"cannot read '{path}': {reason}", asked_at) from None
    encoding = _encoding_of(content)
    try:
        return source_of(str(path), content.decode(encoding))
    except UnicodeDecodeError as error:
        # Code pages cannot be told apart, so a guess could misspell names silently.
        source = source_of(str(path), content.decode(encoding, "replace"))
        offset = len(source_of("", content[: error.start].decode(encoding, "replace")).text)
        raise ModelError(
            f"this file is not {encoding.upper()} text",
            Span(source, offset, offset + 1),
            "save it as UTF-8 (in Excel: 'CSV UTF-8')",
        ) from None


def _encoding_of(content: bytes) -> str:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    if content[1:4:2] == b"\0\0":
        return "utf-16-le"
    return "utf-16-be" if content[0:4:2] == b"\0\0" else "utf-8"

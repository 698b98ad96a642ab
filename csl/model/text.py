"""Reads a user's file, however it was saved."""

from __future__ import annotations

import codecs
import io
import os
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import partial
from pathlib import Path
from typing import NamedTuple

from csl.model.diagnostics import Diagnostics, ModelError, did_you_mean
from csl.model.limits import MAX_FILE_BYTES
from csl.model.source import Source, Span

# UTF-32 first: its little-endian mark starts with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_WAITING_SECONDS = 0.02
_WESTERN = "cp1252"
_CODE_PAGE_FIX = (
    "save it as UTF-8 (in Excel: 'CSV UTF-8'), or name its code page, as in --code-page 1250"
)
# What other code pages look like when read as Western: runs of accents, or signs inside words.
_NOT_WESTERN = r"[À-ÿ]{4}|[\ufffd¡-¿×÷ƒˆ-˜†‡‰](?<![´·\xad°²³ªºµ¡¿«»])[^\W\d]|[^\W\d][³¹¼-¾\ufffd][^\W\d]|\ufffd"  # noqa: E501, RUF001


class Reading(NamedTuple):
    """`code_page` is for text that is not Unicode. `paths` gathers every file that is read."""

    code_page: str | None
    diagnostics: Diagnostics
    paths: list[Path]


_READING: ContextVar[Reading | None] = ContextVar("reading", default=None)


@contextmanager
def reading(code_page: str | None, diagnostics: Diagnostics) -> Iterator[Reading]:
    """Applies to all files read within, however deep in includes and folders they lie."""
    if code_page is not None:
        code_page = f"cp{code_page}" if code_page.isdecimal() else code_page
        try:
            b"a".decode(code_page, "replace")
        except (LookupError, ValueError):
            fix = "give one such as 1250, 1251, 932 or mac-roman"
            raise ModelError(f"there is no code page '{code_page}'", None, fix) from None
    token = _READING.set(current := Reading(code_page, diagnostics, []))
    try:
        yield current
    finally:
        _READING.reset(token)


def source_of(name: str, text: str) -> Source:
    return Source(name, text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n"))


def read_bytes(path: Path, asked_at: Span | None = None) -> bytes:
    try:
        with open(path, "rb", buffering=0, opener=_without_waiting) as file:
            content = b"".join(_chunks(partial(_read_in_turns, file)))
    except FileNotFoundError:
        neighbours = [entry.name for entry in path.parent.glob("*")]
        fix = did_you_mean(path.name, neighbours)
        raise ModelError(f"there is no file '{path}'", asked_at, fix) from None
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise ModelError(f"cannot read '{path}': {reason}", asked_at) from None
    check_size(f"'{path}'", len(content), asked_at)
    if current := _READING.get():
        current.paths.append(path)
    return content


def check_size(subject: str, size: int, asked_at: Span | None = None) -> None:
    if size > MAX_FILE_BYTES:
        message = f"{subject} is larger than {MAX_FILE_BYTES // 10**6} MB"
        raise ModelError(message, asked_at, "keep only the rows and columns that the model needs")


def read_source(path: Path, asked_at: Span | None = None) -> Source:
    return decoded(str(path), read_bytes(path, asked_at))


def decoded(path: str, content: bytes) -> Source:
    marked, current = _marked_encoding(content), _READING.get()
    try:
        return source_of(path, content.decode(marked or "utf-8"))
    except UnicodeDecodeError as error:
        span = _undecodable(path, content, error)
    if marked or current is None:
        fix = "save it as UTF-8 (in Excel: 'CSV UTF-8')"
        raise ModelError(f"this file is not {(marked or 'utf-8').upper()} text", span, fix)
    if current.code_page is None:
        return _as_western(path, content, span, current.diagnostics)
    try:
        return source_of(path, content.decode(current.code_page))
    except UnicodeDecodeError as error:
        message = f"this file is neither UTF-8 nor {current.code_page} text"
        raise ModelError(message, _undecodable(path, content, error), _CODE_PAGE_FIX) from None


def _as_western(path: str, content: bytes, span: Span, diagnostics: Diagnostics) -> Source:
    """Code pages cannot be told apart for sure, so the guess is shown, or else not made."""
    source = source_of(path, content.decode(_WESTERN, "replace"))
    is_partly_unicode = re.search(r"[^\x00-\x7f\ufffd]", span.source.text)
    if is_partly_unicode or re.search(_NOT_WESTERN, source.text):
        raise ModelError("this file is not UTF-8 text", span, _CODE_PAGE_FIX)
    message = "this file is not UTF-8, so it is read as Western (Windows-1252)"
    fix = f"if this line looks wrong, {_CODE_PAGE_FIX}"
    diagnostics.warn(message, span._replace(source=source), fix)
    return source


def _undecodable(path: str, content: bytes, error: UnicodeDecodeError) -> Span:
    encoding = _marked_encoding(content) or ("utf-8" if error.encoding == "utf-8" else "ascii")
    source = source_of(path, content.decode(encoding, "replace"))
    offset = len(source_of("", content[: error.start].decode(encoding, "replace")).text)
    return Span(source, offset, offset + 1)


def _without_waiting(path: str, flags: int) -> int:
    return os.open(path, flags | getattr(os, "O_NONBLOCK", 0))


def _read_in_turns(file: io.FileIO, size: int) -> bytes:
    """A pipe may keep it waiting, and a limit can end the wait only between two calls."""
    while True:
        if not file.seekable():
            import select

            if not select.select([file], [], [], _WAITING_SECONDS)[0]:
                continue
        if (chunk := file.read(size)) is not None:
            return chunk


def _chunks(read: Callable[[int], bytes]) -> Iterator[bytes]:
    """Stops just past the limit, since a device may never end."""
    total = 0
    while total <= MAX_FILE_BYTES and (chunk := read(1 << 18)):
        total += len(chunk)
        yield chunk


def _marked_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    if content[1:4:2] == b"\0\0":
        return "utf-16-le"
    return "utf-16-be" if content[0:4:2] == b"\0\0" else None

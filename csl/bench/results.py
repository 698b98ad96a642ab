"""The results file: a line of JSON that gives the format, then one for each run."""

from __future__ import annotations

import json
import os
import sys
from decimal import Decimal
from pathlib import Path
from typing import Any

from csl.model.diagnostics import ModelError
from csl.model.source import Span
from csl.report.json_format import exact_json

FORMAT = 1
Record = dict[str, Any]

_HEADER = {"kind": "csl bench", "format": FORMAT}
_NEEDED = {"key", "instance", "scenario", "contender", "seed", "status", "objectives", "seconds"}


class ResultsFile:
    """Each result is on the disk before the next is taken, and none is written twice."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.records: dict[str, Record] = {}
        self._file = path.open("a+b", buffering=0)
        try:
            self._lock()
            self._read()
        except BaseException:
            self.close()
            raise

    def add(self, record: Record) -> bool:
        """Returns whether it is new."""
        if record["key"] in self.records:
            return False
        self._append(exact_json(record) + "\n")
        self.records[record["key"]] = record
        return True

    def close(self) -> None:
        self._file.close()

    def _lock(self) -> None:
        if sys.platform != "win32":
            import fcntl

            try:
                fcntl.flock(self._file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise ModelError(f"another 'csl bench' is writing to '{self.path}'") from None

    def _read(self) -> None:
        self._file.seek(0)
        content = self._file.read()
        if not content:
            self._append(json.dumps(_HEADER) + "\n")
            return
        first, *lines = content.split(b"\n")
        self._check_header(_parsed(first))
        for number, line in enumerate(lines, 2):
            record = _parsed(line)
            if record.keys() >= _NEEDED:
                self.records.setdefault(record["key"], record)
            elif line and number == len(lines) + 1:  # cut short by a power cut or a kill
                self._file.truncate(len(content) - len(line))
                return
            elif line.strip():
                place = Span.named(f"{self.path}:{number}")
                raise ModelError("this line is not a result", place, "mend it or delete it")
        if not content.endswith(b"\n"):
            self._append("\n")

    def _check_header(self, header: Record) -> None:
        place = Span.named(f"{self.path}:1")
        if header.get("kind") != _HEADER["kind"] or type(header.get("format")) is not int:
            raise ModelError("this file is not from 'csl bench'", place, "choose another with -o")
        if header["format"] > FORMAT:
            message = f"these results are in format {header['format']}, from a newer CSL"
            raise ModelError(message, place, "upgrade CSL to read them")

    def _append(self, text: str) -> None:
        size, rest = self._file.seek(0, os.SEEK_END), text.encode()
        try:
            while rest:
                rest = rest[self._file.write(rest) :]
            os.fsync(self._file.fileno())
        except OSError as error:
            self._file.truncate(size)
            raise ModelError(f"cannot write '{self.path}': {error.strerror}") from None


def _parsed(line: bytes) -> Record:
    try:
        record = json.loads(line, parse_float=Decimal)
    except (ValueError, RecursionError):
        return {}
    return record if isinstance(record, dict) else {}

"""What the commands share: their options, the model, and the way to the output."""

from __future__ import annotations

import shutil
import sys
from argparse import Namespace
from collections.abc import Callable, Collection
from functools import cached_property, partial
from pathlib import Path

from csl.cli.exit_codes import EXIT_CODES, INTERRUPTED
from csl.cli.flags import REPORTING
from csl.model.diagnostics import MOST_ERRORS_SHOWN, Diagnostics
from csl.model.flat import FlatModel
from csl.model.limits import Deadline
from csl.model.solution import Result, Solution
from csl.model.text import reading
from csl.report import files, gantt
from csl.report.formats import (
    RESULT_FORMATS,
    SAVING_SECONDS,
    WRITER_SECONDS,
    check_format,
    check_whose,
    file_content,
)
from csl.report.json_format import result_json, result_line
from csl.report.progress import Progress
from csl.report.text import result_text
from csl.solving.guards import cut_off
from csl.solving.loading import load_file, wanting
from csl.solving.options import OPTIONS, Options


class _Streaming(Progress):
    wants_solutions = True

    def found(self, result: Result) -> None:
        self.clear()
        sys.stdout.write(result_line(result))
        sys.stdout.flush()


class Invocation:
    def __init__(self, arguments: Namespace, deadline: Deadline) -> None:
        self.arguments = arguments
        self.deadline = deadline
        self.outputs: list[Path] = list(dict.fromkeys(arguments.outputs))
        self.is_streaming = getattr(arguments, "stream", False)
        self.progress = (_Streaming if self.is_streaming else Progress)(sys.stderr, deadline)
        self.model: FlatModel | None = None  # kept, since freeing it takes a while

    @cached_property
    def options(self) -> Options:
        given = vars(self.arguments)
        chosen = {name: given[name] for name in OPTIONS if given.get(name) is not None}
        start = given.get("start_from") and self.read_solution(given["start_from"])
        suffixes = [path.suffix.lower() for path in self.outputs]
        return Options(
            **chosen,
            start=start,
            isolation="fork",
            saving_seconds=sum(SAVING_SECONDS.get(x, 0) for x in suffixes),
            writer_seconds=sum(WRITER_SECONDS.get(x, 0) for x in set(suffixes)),
        )

    def read_solution(self, path: Path) -> Solution:
        from csl.report.read_back import read_solution

        with cut_off(self.deadline):
            return read_solution(path)

    def ground(self, may_batch: bool = False) -> FlatModel:
        arguments, diagnostics = self.arguments, Diagnostics()
        try:
            with reading(arguments.code_page, diagnostics) as read, cut_off(self.deadline):
                loaded = load_file(arguments.model, arguments.format, arguments.confine_to)
                if (want := getattr(arguments, "want", None)) is not None:
                    loaded = wanting(loaded, want)
                self.model = loaded.ground(
                    arguments.data,
                    diagnostics,
                    self.deadline,
                    arguments.definitions,
                    arguments.format,
                    may_batch=may_batch,
                )
        finally:
            self.warn(diagnostics)
        self.check_output(None, *read.paths)
        for path in self.outputs if arguments.command in REPORTING else ():
            check_format(path, self.model, arguments.whose)
        return self.model

    def warn(self, diagnostics: Diagnostics) -> None:
        for warning in diagnostics.warnings[:MOST_ERRORS_SHOWN]:
            self.progress.note(str(warning))

    def check_output(self, suffixes: Collection[str] | None, *also_read: Path) -> None:
        for output in self.outputs:
            given = [
                Path(part)
                for word in getattr(self.arguments, "data", ())
                for part in (word, word.partition("=")[2] or word)
            ]
            inside = [x for path in given if path.is_dir() for x in path.iterdir()]
            inputs = [getattr(self.arguments, "model", Path()), *given, *inside, *also_read]
            files.check_destination(output, suffixes, inputs)

    def save(self, content_of: Callable[[Path], str | bytes | None]) -> None:
        """Writes each file of `-o` that has a content. One that fails does not cost the others."""
        problems = Diagnostics()
        for path in self.outputs:
            with problems.collecting():
                if (content := content_of(path)) is not None:
                    self._keep_if_start(path)
                    files.write_atomically(path, content)
        problems.raise_errors()

    def _keep_if_start(self, path: Path) -> None:
        """A person may have edited the start in any way, and the search need not have kept that."""
        start = getattr(self.arguments, "start_from", None)
        if start and start.is_file() and path.exists() and path.samefile(start):
            self.progress.note(f"the earlier '{path}' is kept as '{files.keep_copy(path)}'")

    def write(self, text: str) -> None:
        """To the files of `-o`, or else to standard output."""
        if self.outputs:
            self.save(lambda _: text)
        else:
            sys.stdout.write(text)

    def present(self, solve: Callable[[], Result], *also_read: Path) -> int:
        """Solves, then saves and prints the result."""
        self.check_output(RESULT_FORMATS, *also_read)
        check_whose(self.arguments.whose, self.outputs)
        try:
            result = solve()
        finally:
            self.progress.clear()
        for warning in result.warnings:
            self.progress.note(warning)
        try:
            self.save(partial(self.result_file, result))
        finally:
            as_data = result_line if self.is_streaming else self.arguments.json and result_json
            sys.stdout.write(as_data(result) if as_data else _for_terminal(result, self.model))
        return INTERRUPTED if result.interrupted else EXIT_CODES[result.status]

    def result_file(self, result: Result, path: Path) -> str | bytes | None:
        if result.solved or not path.exists():
            title, whose = self.arguments.model.stem, self.arguments.whose
            return file_content(result, self.model, title, path, whose)
        self.progress.note(f"there is no solution, so '{path}' is left as it was")
        return None


def _for_terminal(result: Result, model: FlatModel | None) -> str:
    can_draw = sys.stdout.encoding.lower().startswith("utf")
    columns = shutil.get_terminal_size((100, 24)).columns
    return result_text(
        result, model, columns, gantt.BLOCKS if can_draw else gantt.ASCII, sys.stdout.isatty()
    )

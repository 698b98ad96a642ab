"""Each command: calls the layers below, prints, and returns the exit code."""

from __future__ import annotations

import shutil
import sys
from argparse import Namespace
from collections.abc import Collection
from pathlib import Path

from csl.backends.registry import BACKENDS
from csl.cli.exit_codes import EXIT_CODES, FAULT, INTERRUPTED
from csl.model.diagnostics import MOST_ERRORS_SHOWN, Diagnostics
from csl.model.flat import FlatModel
from csl.model.limits import Deadline
from csl.model.numbers import number_text
from csl.report import files, gantt
from csl.report.json_format import document, result_json
from csl.report.progress import Progress
from csl.report.text import result_text
from csl.solving.loading import load_file
from csl.solving.options import Options
from csl.solving.solve import solve


class Commands:
    def __init__(self, arguments: Namespace, deadline: Deadline) -> None:
        self.arguments = arguments
        self.deadline = deadline
        self.progress = Progress(sys.stderr, deadline)
        self.options = Options(
            arguments.backend,
            arguments.workers,
            arguments.seed,
            arguments.count,
            arguments.all,
            arguments.sat_solver,
        )
        self.model: FlatModel | None = None  # kept, since freeing it takes a while

    def solve(self) -> int:
        output = self.arguments.output
        self._check_output(files.RESULT_FORMATS)
        try:
            result = solve(self._ground, self.options, self.deadline, self.progress)
        finally:
            self.progress.clear()
        for warning in result.warnings:
            self.progress.note(warning)
        try:
            if output and (result.solved or not output.exists()):
                files.save_result(result, output)
            elif output:
                self.progress.note(f"there is no solution, so '{output}' is left as it was")
        finally:
            can_draw = sys.stdout.encoding.lower().startswith("utf")
            columns, marks = (
                shutil.get_terminal_size((100, 24)).columns,
                gantt.BLOCKS if can_draw else gantt.ASCII,
            )
            sys.stdout.write(
                result_json(result) if self.arguments.json else result_text(result, columns, marks)
            )
        return INTERRUPTED if result.interrupted else EXIT_CODES[result.status]

    def compare(self) -> int:
        from csl.report.comparison import (
            COMPARISON_FORMATS,
            comparison_csv,
            comparison_json,
            comparison_text,
        )
        from csl.solving.comparison import compare

        arguments = self.arguments
        self._check_output(COMPARISON_FORMATS)
        names = [
            name.strip() for word in arguments.backends or BACKENDS for name in word.split(",")
        ]
        try:
            comparison = compare(self._ground, names, self.options, self.deadline, self.progress)
        finally:
            self.progress.clear()
        render = (
            comparison_json
            if arguments.json
            else comparison_csv
            if arguments.csv
            else comparison_text
        )
        sys.stdout.write(render(comparison))
        for contradiction in comparison.contradictions:
            self.progress.note(f"csl: internal error: {contradiction}")
        if output := arguments.output:
            files.write_atomically(output, COMPARISON_FORMATS[output.suffix.lower()](comparison))
        if comparison.contradictions or all(row.outcome == "crashed" for row in comparison.rows):
            return FAULT
        return INTERRUPTED if self.deadline.was_interrupted else EXIT_CODES[comparison.best.status]

    def compile(self) -> int:
        from csl.solving.exporting import export

        self._check_output(None)
        diagnostics = Diagnostics()
        text = export(self._ground(), self.arguments.to, diagnostics, self.deadline)
        for warning in diagnostics.warnings:
            self.progress.note(str(warning))
        if self.arguments.output:
            files.write_atomically(self.arguments.output, text)
        else:
            sys.stdout.write(text)
        return 0

    def check(self) -> int:
        from csl.solving.checking import measure

        model = self._ground()
        if self.arguments.solution:
            return self._check_solution(model)
        size = measure(model, self.deadline)
        if self.arguments.json:
            sys.stdout.write(document({"size": size}))
        else:
            counts = [
                f"{n} {kind.removesuffix('s') if n == 1 else kind}"
                for kind, n in size.items()
                if n and kind != "horizon"
            ]
            horizon = f"; horizon {size['horizon']}" if "horizon" in size else ""
            print(f"ok: {', '.join(counts) or 'an empty model'}{horizon}")
        return 0

    def _check_solution(self, model: FlatModel) -> int:
        from csl.data.saved import read_solution
        from csl.solving.checking import judge

        violations, costs, objectives = judge(model, read_solution(self.arguments.solution))
        if self.arguments.json:
            broken = [
                {"file": span and span.source.name, "line": span and span.line, "message": message}
                for message, span, _, _ in violations
            ]
            sys.stdout.write(
                document(
                    {
                        "valid": not broken,
                        "violations": broken,
                        "objectives": objectives,
                        "costs": costs,
                    }
                )
            )
        elif violations:
            print(*violations[:MOST_ERRORS_SHOWN], sep="\n")
            print(f"invalid: {len(violations)} broken")
        else:
            print(
                f"valid: objective {', '.join(map(number_text, objectives))}"
                if objectives
                else "valid"
            )
        return 1 if violations else 0

    def _ground(self) -> FlatModel:
        arguments, diagnostics = self.arguments, Diagnostics()
        try:
            loaded = load_file(arguments.model, arguments.format)
            self.model = loaded.ground(
                arguments.data, diagnostics, self.deadline, arguments.definitions, arguments.format
            )
        finally:
            for warning in diagnostics.warnings[:MOST_ERRORS_SHOWN]:
                self.progress.note(str(warning))
        return self.model

    def _check_output(self, suffixes: Collection[str] | None) -> None:
        if self.arguments.output:
            given = [
                Path(part)
                for word in self.arguments.data
                for part in (word, word.partition("=")[2] or word)
            ]
            inputs = [
                self.arguments.model,
                *given,
                *(x for path in given if path.is_dir() for x in path.iterdir()),
            ]
            files.check_destination(self.arguments.output, suffixes, inputs)

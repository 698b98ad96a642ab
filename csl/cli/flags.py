"""Each command's arguments. A search option's destination is its field of Options."""

from __future__ import annotations

import re
from argparse import SUPPRESS, ArgumentParser, ArgumentTypeError
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

from csl.model.limits import DEFAULT_RUNS, MOST_RUNS
from csl.solving.options import OPTIONS, price, seconds, whole

T = TypeVar("T")

_SOLVING = ("solve", "reschedule", "why")
REPORTING = (*_SOLVING, "diff", "report")
_SEARCHING = (*_SOLVING, "compare", "explain")
_SOLVING_ONLY = ("cluster", "alternatives", "within", "pareto")
_CONTENDERS = ("backend", "algorithm", "encoding")
_OUTPUTS = {
    "solve": "also save the result, as .html, .svg, .xlsx, .csv, .json, .ics or .plan",
    "reschedule": "also save the result, as .html, .svg, .xlsx, .csv, .json or .ics",
    "why": "also save the answer as .json, or with --want the result in any format",
    "diff": "also save the differences as .json, or both solutions as .html, .svg or .xlsx",
    "report": "save it as .html, .svg, .xlsx, .csv, .json, .ics or .plan",
    "template": "a new .xlsx file (default: the model's name)",
    "example": "a new folder (default: the example's name)",
    "bench": "the .jsonl file to which results are added (default: bench.jsonl)",
    "compile": "write to this file in place of standard output",
    "compare": "also save the comparison, as .html, .svg, .xlsx, .csv or .json",
    "explain": "also save the explanation, as .json",
    "risk": "also save the report, as .html or .json",
    "generate": "a file, or a folder if there are several",
}


def add_flags(parser: ArgumentParser, command: str) -> None:
    add = parser.add_argument
    if command in _OUTPUTS:
        text = f"{_OUTPUTS[command]}; repeat it for several"
        add("-o", dest="outputs", action="append", type=Path, metavar="FILE", help=text)
    if command == "generate":
        _add_generator_flags(parser)
    elif command == "bench":
        _add_bench_flags(parser)
    elif command == "template":
        add("model", metavar="MODEL", type=Path, help="a .csl file")
        _add_code_page(parser)
    elif command == "example":
        add("name", nargs="?", metavar="NAME", help="the one to copy")
    elif command == "completion":
        add("shell", choices=("bash", "zsh", "fish"))
    elif command == "lsp":
        add(
            "--stdio",
            action="store_true",
            help="talk on standard input and output, as it always does",
        )
    else:
        _add_model_flags(parser, command)


def _add_model_flags(parser: ArgumentParser, command: str) -> None:
    add = parser.add_argument
    parser.usage = f"csl {command} MODEL [DATA ...] [options]"
    add("model", metavar="MODEL", type=Path, help="a .csl file, or a benchmark such as la01.jss")
    add("data", metavar="DATA", nargs="*", default=[], help="data files, folders, or Table=FILE")
    _add_input_flags(parser)
    if command == "check":
        add("--solution", type=Path, metavar="FILE", help="verify a saved .json or .xlsx")
        levels, text = ("node", "arc", "path"), "show the domains after this (default: arc)"
        add("--propagate", nargs="?", const="arc", choices=levels, help=text)
        add("--windows", action="store_true", help="show each task's earliest and latest start")
    elif command == "risk":
        add("--solution", type=Path, required=True, metavar="FILE", help="a saved .json or .xlsx")
        text = f"how many times to draw the durations ({DEFAULT_RUNS})"
        add("--runs", type=_whole(1, MOST_RUNS), default=DEFAULT_RUNS, metavar="N", help=text)
    elif command == "compile":
        add("--to", required=True, choices=("ir", "dimacs", "smtlib", "cpsat", "flatzinc", "mps"))
        add("--steps", type=_whole(0, 10_000), metavar="N", help="the most steps of a plan")
    elif command == "compare":
        add("--csv", action="store_true", help="print CSV")
    elif command in ("reschedule", "diff"):
        text = "a saved .json or .xlsx"
        add("--from", dest="old", type=Path, required=True, metavar="OLD", help=text)
        if command == "diff":
            add("--to", dest="new", type=Path, required=True, metavar="NEW", help="another")
    elif command in ("why", "report"):
        add("--solution", type=Path, required=True, metavar="FILE", help="a saved .json or .xlsx")
    if command == "why":
        parser.usage = (
            "csl why MODEL [DATA ...] --solution FILE (NAME | --want CONDITION) [options]"
        )
        add("--want", metavar="CONDITION", help="find the nearest solution in which this holds")
    if command in ("reschedule", "why"):
        _add_rescheduling_flags(parser)
    if command in REPORTING:
        add("--for", dest="whose", metavar="NAME", help="the resource or person of an .ics file")
    _add_search_flags(parser, command)


def _add_rescheduling_flags(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("--now", metavar="T", help="what started before this time, or date, stays")
    text = "a table of what had happened by --now: task, start, end, remaining, mode, uses"
    add("--actuals", type=Path, metavar="FILE", help=text)
    text = "tasks that were to start before this keep their resources and their order"
    add("--freeze-until", metavar="T", help=text)
    text = (
        "keep a task or a variable as it is, or give it this start or value; repeat it for several"
    )
    add("--pin", dest="pins", action="append", default=[], metavar="NAME[=VALUE]", help=text)
    text = "sum the changes in starts and ends (the default), or count the tasks changed"
    add("--distance", choices=("shift", "moved"), default="shift", help=text)
    text = "minimise the model's objective plus this times the distance"
    add("--change-price", type=_reading(price), metavar="P", help=text)


def _add_input_flags(parser: ArgumentParser) -> None:
    add, text = parser.add_argument, "set a param, set or table"
    add("-D", dest="definitions", action="append", default=[], metavar="NAME=VALUE", help=text)
    add("--format", help="read the files in this format, whatever their extension")
    add("--time-limit", type=_seconds, metavar="SECONDS", help="for the whole command")
    text = "for the command and its solvers together, such as 500M or 4G"
    add("--memory-limit", type=_megabytes, metavar="SIZE", help=text)
    add("--confine-to", type=Path, metavar="FOLDER", help="refuse an include from anywhere else")
    add("--json", action="store_true", help="print one JSON object")
    _add_code_page(parser)


def _add_code_page(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--code-page", metavar="NAME", help="of files that are not Unicode: 1250, ..."
    )


def _add_bench_flags(parser: ArgumentParser) -> None:
    add = parser.add_argument
    parser.usage = "csl bench FILE ... [options] [-- options of solve]"
    text = "models or benchmark files; or one model, then its data or the instances for it"
    add("files", metavar="FILE", nargs="+", help=text)
    text = "data files or folders, each of which makes an instance"
    add("--each", nargs="+", action="extend", default=[], metavar="DATA", help=text)
    text = "set a param, or sweep over values: -D crew=2,3,5 or -D crew=2..5"
    add("-D", dest="definitions", action="append", default=[], metavar="NAME=VALUES", help=text)
    _add_contender_flags(parser)
    add("--seeds", "--seed", default="0", metavar="N,N or N..N", help="a run for each")
    text = "for each run (60)"
    add("--time-limit", dest="seconds", type=_seconds, default=60, metavar="SECONDS", help=text)
    add("--memory-limit", dest="megabytes", type=_megabytes, metavar="SIZE", help="for each run")
    add("--workers", type=_whole(1, 256), default=1, metavar="N", help="threads of each run (1)")
    text = "runs at a time here (default: as many as the cores can take)"
    add("--jobs", type=_whole(1, 1024), metavar="N", help=text)
    add("--cluster", metavar="ADDRESS", help="run on the workers of a Dask scheduler")
    add(
        "--page", type=Path, metavar="FILE.html", help="for the plots (default: beside the results)"
    )
    _add_code_page(parser)


def _add_generator_flags(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("kind", choices=("maintenance", "plant", "fleet"))
    add("scheme", nargs="?", type=Path, metavar="FILE.scheme", help="for maintenance")
    add("--seed", type=int, default=0, metavar="N", help="of the first problem")
    add("--count", type=_whole(1, 10_000), default=1, metavar="N", help="how many to write")
    add("--tasks", type=_whole(2, 100_000), metavar="N", help="for a plant (500) or a fleet (20)")
    text = "for a fleet: the chance of a constraint between two times (0.005)"
    add("--density", type=_chance, default=0.005, metavar="P", help=text)
    text = "for a fleet: the resources taken away (1)"
    add("--reduction", type=_whole(0, 100_000), default=1, metavar="N", help=text)


def _add_search_flags(parser: ArgumentParser, command: str) -> None:
    """Every command takes them, so that one set of flags serves a whole script."""
    if command == "compare":
        _add_contender_flags(parser)
    for name, declared in OPTIONS.items():
        if (
            (command, name) == ("explain", "safe")
            or (command == "compare" and name in _CONTENDERS)
            or (name in _SOLVING_ONLY and command not in _SOLVING)
        ):
            continue
        text = declared.meaning.replace("%", "%%") if command in _SEARCHING else SUPPRESS
        text = "of the draws (0)" if (command, name) == ("risk", "seed") else text
        details: dict[str, Any] = {"action": "store_const", "const": not declared.default}
        if declared.metavar:
            details = {"metavar": declared.metavar, "type": _reading(declared.read)}
        parser.add_argument(declared.flag, dest=name, help=text, **details)
    if command in _SOLVING:
        text = "print each better solution as a line of JSON, and then the result"
        parser.add_argument("--stream", action="store_true", help=text)
    if command in (*_SOLVING, "compare"):
        text = "begin from a saved .json or .xlsx"
        parser.add_argument("--start-from", type=Path, metavar="FILE", help=text)


def _add_contender_flags(parser: ArgumentParser) -> None:
    for name in _CONTENDERS:
        flags, text = (f"--{name}s", f"--{name}"), f"the {name}s to run, with commas between"
        parser.add_argument(
            *flags, action="extend", type=_names, default=[], metavar="NAMES", help=text
        )


def _names(text: str) -> list[str]:
    return [name.strip() for name in text.split(",")]


def _reading(read: Callable[[str], T]) -> Callable[[str], T]:
    def convert(text: str) -> T:
        try:
            return read(text)
        except ValueError as wanted:
            raise ArgumentTypeError(f"'{text}' is not {wanted}") from None

    return convert


def _whole(least: int, most: int) -> Callable[[str], int]:
    return _reading(whole(least, most))


def _megabytes(text: str) -> float:
    match = re.fullmatch(r"([0-9]{1,9}(?:\.[0-9]+)?) ?(?:([mgt])i?b?)?", text.lower())
    if not match or not float(match[1]):
        raise ArgumentTypeError(f"'{text}' is not a size, such as 500M or 4G")
    return float(match[1]) * (1 << 10 * "mgt".index(match[2] or "m"))


def _chance(text: str) -> float:
    try:
        return seconds(text)
    except ValueError:
        raise ArgumentTypeError(f"'{text}' is not a chance, such as 0.005") from None


_seconds = _reading(seconds)

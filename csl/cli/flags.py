"""Each command's arguments. A search option's destination is its field of Options."""

from __future__ import annotations

import math
import re
from argparse import SUPPRESS, ArgumentParser, ArgumentTypeError
from collections.abc import Callable
from fractions import Fraction
from pathlib import Path
from typing import Any

_SEARCHING = ("solve", "compare", "explain", "reschedule")
_OUTPUTS = {
    "solve": "also save the result, as .html, .svg, .xlsx, .csv, .json or .plan",
    "reschedule": "also save the result, as .html, .svg, .xlsx, .csv or .json",
    "template": "a new .xlsx file (default: the model's name)",
    "example": "a new folder (default: the example's name)",
    "bench": "the .jsonl file to which results are added (default: bench.jsonl)",
    "compile": "write to this file in place of standard output",
    "compare": "also save the comparison, as .html, .svg, .xlsx, .csv or .json",
    "explain": "also save the explanation, as .json",
    "generate": "a file, or a folder if there are several",
}


def add_flags(parser: ArgumentParser, command: str) -> None:
    add = parser.add_argument
    if command in _OUTPUTS:
        add("-o", dest="output", type=Path, metavar="FILE", help=_OUTPUTS[command])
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
    elif command == "compile":
        add("--to", required=True, choices=("ir", "dimacs", "smtlib", "cpsat", "flatzinc"))
        add("--steps", type=_whole(0, 10_000), metavar="N", help="the most steps of a plan")
    elif command == "compare":
        add("--csv", action="store_true", help="print CSV")
    elif command == "reschedule":
        add(
            "--from",
            dest="old",
            type=Path,
            required=True,
            metavar="OLD",
            help="a saved .json or .xlsx",
        )
        add("--now", metavar="T", help="what started before this time, or date, stays")
        text = "sum the changes in starts and ends (the default), or count the tasks changed"
        add("--distance", choices=("shift", "moved"), default="shift", help=text)
    if command in ("solve", "reschedule"):
        add("--cluster", metavar="ADDRESS", help="race backends on the workers of a Dask scheduler")
    _add_search_flags(parser, command)


def _add_input_flags(parser: ArgumentParser) -> None:
    add, text = parser.add_argument, "set a param, set or table"
    add("-D", dest="definitions", action="append", default=[], metavar="NAME=VALUE", help=text)
    add("--format", help="read the files in this format, whatever their extension")
    add("--time-limit", type=_seconds, metavar="SECONDS", help="for the whole command")
    text = "for the command and its solvers together, such as 500M or 4G"
    add("--memory-limit", type=_megabytes, metavar="SIZE", help=text)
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

    def add(flag: str, metavar: str | None, text: str, **details: Any) -> None:
        details |= {"metavar": metavar} if metavar else {"action": "store_true"}
        parser.add_argument(flag, help=text if command in _SEARCHING else SUPPRESS, **details)

    choices = {
        "backend": "auto (the default), native, cpsat, sat or smt",
        "algorithm": "a named search, such as bj+dvo+lrn, probing, settimes+fc or forward",
        "encoding": "of a plan: successor-state (the default) or straightforward",
    }
    if command == "compare":
        _add_contender_flags(parser)
    else:
        for name, text in choices.items():
            add(f"--{name}", "NAME", text)
    add("--sat-solver", "NAME", "cadical (the default), glucose, minisat, ...")
    add("--workers", "N", "threads (default: the cores, at most 8)", type=int)
    add("--seed", "N", "with one worker, a seed repeats exactly", type=int)
    add("--count", None, "count the solutions, ignoring objectives", dest="counts")
    add("--all", None, "list every solution, ignoring objectives", dest="lists_all")
    add("--strategy", "NAME", "solve a series of cost bounds: descend or bisect")
    add("--start-bound", "COST", "the first bound of the series", type=_number)
    add("--step", "COST", "the least gain worth trying for", type=_number)
    text = "forget what was learnt after each bound" if command in _SEARCHING else SUPPRESS
    parser.add_argument(
        "--no-iterative-learning", dest="iterative_learning", action="store_false", help=text
    )
    add("--learning-order", "N", "the most variables in a constraint of lrn (6)", type=int)
    add("--symmetry", "WHEN", "order identical projects: auto (the default), on or off")
    add("--any-plan", None, "find a plan, not the best")
    add("--max-steps", "N", "the longest plan to look for", type=int)


def _add_contender_flags(parser: ArgumentParser) -> None:
    for name in ("backend", "algorithm", "encoding"):
        flags, text = (f"--{name}s", f"--{name}"), f"the {name}s to run, with commas between"
        parser.add_argument(
            *flags, action="extend", type=_names, default=[], metavar="NAMES", help=text
        )


def _names(text: str) -> list[str]:
    return [name.strip() for name in text.split(",")]


def _number(text: str) -> Fraction:
    try:
        if "e" not in text.lower():
            return Fraction(text)
    except (ValueError, ZeroDivisionError):
        pass
    raise ArgumentTypeError(f"'{text}' is not a number, such as 5000 or 0.5")


def _whole(least: int, most: int) -> Callable[[str], int]:
    def convert(text: str) -> int:
        if not (text.isdecimal() and len(text) < 20 and least <= int(text) <= most):
            raise ArgumentTypeError(f"'{text}' is not a whole number from {least} to {most}")
        return int(text)

    return convert


def _megabytes(text: str) -> float:
    match = re.fullmatch(r"([0-9]{1,9}(?:\.[0-9]+)?) ?(?:([mgt])i?b?)?", text.lower())
    if not match or not float(match[1]):
        raise ArgumentTypeError(f"'{text}' is not a size, such as 500M or 4G")
    return float(match[1]) * (1 << 10 * "mgt".index(match[2] or "m"))


def _not_negative(meaning: str) -> Callable[[str], float]:
    def convert(text: str) -> float:
        try:
            number = float(text)
        except ValueError:
            number = math.nan
        if not number >= 0:
            raise ArgumentTypeError(f"'{text}' is not {meaning}")
        return number

    return convert


_seconds = _not_negative("a number of seconds, such as 10 or 0.5")
_chance = _not_negative("a chance, such as 0.005")

"""Each command's arguments. A search option's destination is its field of Options."""

from __future__ import annotations

import math
from argparse import SUPPRESS, ArgumentParser, ArgumentTypeError
from collections.abc import Callable
from fractions import Fraction
from pathlib import Path
from typing import Any

_SEARCHING = ("solve", "compare", "explain", "reschedule")
_OUTPUTS = {
    "solve": "also save the result, as .json or .csv",
    "reschedule": "also save the result, as .json or .csv",
    "compile": "write to this file in place of standard output",
    "compare": "also save the comparison, as .json or .csv",
    "explain": "also save the explanation, as .json",
    "generate": "a file, or a folder if there are several",
}


def add_flags(parser: ArgumentParser, command: str) -> None:
    add = parser.add_argument
    if command in _OUTPUTS:
        add("-o", dest="output", type=Path, metavar="FILE", help=_OUTPUTS[command])
    if command == "generate":
        _add_generator_flags(parser)
        return
    parser.usage = f"csl {command} MODEL [DATA ...] [options]"
    add("model", metavar="MODEL", type=Path, help="a .csl file, or a benchmark such as la01.jss")
    add("data", metavar="DATA", nargs="*", default=[], help="data files, folders, or Table=FILE")
    _add_input_flags(parser)
    if command == "check":
        add("--solution", type=Path, metavar="FILE", help="verify this saved solution")
        levels, text = ("node", "arc", "path"), "show the domains after this (default: arc)"
        add("--propagate", nargs="?", const="arc", choices=levels, help=text)
    elif command == "compile":
        add("--to", required=True, choices=("ir", "dimacs", "smtlib", "cpsat", "flatzinc"))
        add("--steps", type=_whole(0, 10_000), metavar="N", help="the most steps of a plan")
    elif command == "compare":
        add("--csv", action="store_true", help="print CSV")
    elif command == "reschedule":
        add("--from", dest="old", type=Path, required=True, metavar="OLD.json", help="the old one")
        add("--now", metavar="T", help="what started before this time, or date, stays")
        text = "sum the changes in starts and ends (the default), or count the tasks changed"
        add("--distance", choices=("shift", "moved"), default="shift", help=text)
    _add_search_flags(parser, command)


def _add_input_flags(parser: ArgumentParser) -> None:
    add, text = parser.add_argument, "set a param, set or table"
    add("-D", dest="definitions", action="append", default=[], metavar="NAME=VALUE", help=text)
    add("--format", help="read the files in this format, whatever their extension")
    add("--time-limit", type=_seconds, metavar="SECONDS", help="for the whole command")
    add("--json", action="store_true", help="print one JSON object")


def _add_generator_flags(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("kind", choices=("maintenance", "plant", "fleet"))
    add("scheme", nargs="?", type=Path, metavar="FILE.scheme", help="for maintenance")
    add("--seed", type=int, default=0, metavar="N", help="of the first problem")
    add("--count", type=_whole(1, 10_000), default=1, metavar="N", help="how many to write")
    add("--tasks", type=_whole(2, 100_000), metavar="N", help="for a plant (500) or a fleet (20)")
    text = "for a fleet: the chance of a constraint between two times (0.005)"
    add("--density", type=_seconds, default=0.005, metavar="P", help=text)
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
    for name, text in choices.items():
        if command == "compare":
            text = f"the {name}s to run, with commas between"
            flags = (f"--{name}s", f"--{name}")
            parser.add_argument(
                *flags, action="extend", type=_names, default=[], metavar="NAMES", help=text
            )
        else:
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


def _seconds(text: str) -> float:
    try:
        seconds = float(text)
    except ValueError:
        seconds = math.nan
    if not seconds >= 0:
        raise ArgumentTypeError(f"'{text}' is not a number of at least 0, such as 10 or 0.5")
    return seconds

"""The command line."""

from __future__ import annotations

import argparse
import math
from pathlib import Path

from csl import __version__

COMMANDS = {
    "solve": "find the best solution of a model",
    "check": "report a model's errors and size, or verify a solution",
    "compile": "write a model in another solver's format",
    "compare": "run the backends on one model and cross-check them",
}
_OUTPUTS = {
    "solve": "also save the result, as .json or .csv",
    "compile": "write to this file in place of standard output",
    "compare": "also save the comparison, as .json or .csv",
}


def parse_arguments(words: list[str]) -> argparse.Namespace:
    """Parses in two steps, since argparse's subcommands do not let files and flags mix."""
    listing = "\n".join(f"  {name:10}{summary}" for name, summary in COMMANDS.items())
    top = argparse.ArgumentParser(
        "csl",
        usage="csl COMMAND MODEL [DATA ...] [options]",
        description=f"Solve scheduling and constraint models.\n\ncommands:\n{listing}",
        epilog="'csl COMMAND --help' lists a command's options.",
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    top.add_argument("command", choices=COMMANDS, metavar="COMMAND", help=argparse.SUPPRESS)
    top.add_argument("--version", action="version", version=f"csl {__version__}")
    if not words:
        top.exit(2, top.format_help())
    namespace = top.parse_args(words[:1])
    return _parser_for(namespace.command).parse_intermixed_args(words[1:], namespace)


def _parser_for(command: str) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        f"csl {command}",
        usage=f"csl {command} MODEL [DATA ...] [options]",
        description=COMMANDS[command].capitalize() + ".",
        allow_abbrev=False,
    )
    add = parser.add_argument
    add(
        "model",
        metavar="MODEL",
        type=Path,
        help="a .csl file, or a benchmark file such as la01.jss",
    )
    add(
        "data",
        metavar="DATA",
        nargs="*",
        default=[],
        help="CSV, TSV, JSON or TOML files, folders, or Table=FILE",
    )
    add(
        "-D",
        dest="definitions",
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="set a param, set or table",
    )
    add("--format", help="read the files in this format, whatever their extension")
    add("--time-limit", type=_seconds, metavar="SECONDS", help="for the whole command")
    add("--json", action="store_true", help="print one JSON object")
    if command in _OUTPUTS:
        add("-o", dest="output", type=Path, metavar="FILE", help=_OUTPUTS[command])
    if command == "check":
        add("--solution", type=Path, metavar="FILE", help="verify this saved solution")
    elif command == "compile":
        add("--to", required=True, choices=("ir", "dimacs", "smtlib", "cpsat", "flatzinc"))
    elif command == "compare":
        add("--csv", action="store_true", help="print CSV")
    _add_search_options(parser, command)
    return parser


def _add_search_options(parser: argparse.ArgumentParser, command: str) -> None:
    """Every command takes them, so that one set of flags serves a whole script."""

    def helping(text: str) -> str:
        return text if command in ("solve", "compare") else argparse.SUPPRESS

    add = parser.add_argument
    if command == "compare":
        text = "those to run, with commas between (default: native,cpsat,sat,smt)"
        add("--backends", "--backend", action="append", metavar="NAMES", help=text)
        parser.set_defaults(backend="auto")
    else:
        text = "auto (the default), native, cpsat, sat or smt"
        add("--backend", default="auto", metavar="NAME", help=helping(text))
    add(
        "--sat-solver", metavar="NAME", help=helping("cadical (the default), glucose, minisat, ...")
    )
    add("--workers", type=int, metavar="N", help=helping("threads (default: the cores, at most 8)"))
    add(
        "--seed",
        type=int,
        default=0,
        metavar="N",
        help=helping("with one worker, a seed repeats exactly"),
    )
    add("--count", action="store_true", help=helping("count the solutions, ignoring objectives"))
    add("--all", action="store_true", help=helping("list every solution, ignoring objectives"))


def _seconds(text: str) -> float:
    try:
        seconds = float(text)
    except ValueError:
        seconds = math.nan
    if not seconds >= 0:
        raise argparse.ArgumentTypeError(f"'{text}' is not a number of seconds, such as 10 or 0.5")
    return seconds

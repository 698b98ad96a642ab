"""The command line."""

from __future__ import annotations

import argparse

from csl import __version__

COMMANDS = {
    "solve": "find the best solution of a model",
    "check": "report a model's errors and size, or verify a solution",
    "compile": "write a model in another solver's format",
    "compare": "run backends or algorithms on one model and cross-check them",
    "explain": "say why a model has no solution, and what would give it one",
    "reschedule": "find the valid solution nearest to an old one",
    "why": "say why a task ends when it does, or what a wish would take",
    "diff": "list what has changed from one saved solution to another",
    "report": "save any report of a saved solution",
    "risk": "say when a schedule may really end, and which rules are in danger",
    "template": "write the empty workbook that a model expects",
    "example": "list the examples, or copy one",
    "bench": "solve many instances or scenarios, here or on a cluster",
    "generate": "write random problems: maintenance, plant or fleet",
    "lsp": "serve an editor, by the Language Server Protocol",
    "completion": "print a script that completes commands in a shell",
}


def parse_arguments(words: list[str]) -> argparse.Namespace:
    """Parses in two steps, since argparse's subcommands do not let files and flags mix."""
    listing = "\n".join(f"  {name:12}{summary}" for name, summary in COMMANDS.items())
    top = argparse.ArgumentParser(
        "csl",
        usage="csl COMMAND MODEL [DATA ...] [options]",
        description=f"Solve scheduling, planning and constraint models.\n\ncommands:\n{listing}",
        epilog="'csl COMMAND --help' lists a command's options.",
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    top.add_argument("command", choices=COMMANDS, metavar="COMMAND", help=argparse.SUPPRESS)
    top.add_argument("--version", action="version", version=f"csl {__version__}")
    if not words:
        top.exit(2, top.format_help())
    namespace = top.parse_args(words[:1])
    if namespace.command == "bench":
        own = words.index("--") if "--" in words else len(words)
        words, namespace.passed_on = words[:own], words[own + 1 :]
    return parser_for(namespace.command).parse_intermixed_args(words[1:], namespace)


def parser_for(command: str) -> argparse.ArgumentParser:
    from csl.cli.flags import add_flags

    summary = COMMANDS[command]
    parser = argparse.ArgumentParser(
        f"csl {command}", description=f"{summary[0].upper()}{summary[1:]}.", allow_abbrev=False
    )
    parser.set_defaults(time_limit=None, memory_limit=None, outputs=[])
    add_flags(parser, command)
    return parser

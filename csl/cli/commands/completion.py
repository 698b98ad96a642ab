from __future__ import annotations

from argparse import ArgumentParser
from pathlib import Path

import shtab

from csl.algorithms.names import ALGORITHMS
from csl.cli.arguments import COMMANDS
from csl.cli.flags import add_flags
from csl.cli.invocation import Invocation
from csl.solving.options import OPTIONS

# Options checks these itself, with better messages than argparse's.
_CHOICES = {name: x.choices for name, x in OPTIONS.items() if x.choices} | {"algorithm": ALGORITHMS}


def run(call: Invocation) -> int:
    top = ArgumentParser("csl")
    commands = top.add_subparsers()
    for name, summary in COMMANDS.items():
        add_flags(parser := commands.add_parser(name, help=summary), name)
        for action in parser._actions:
            if action.type is Path or action.dest in ("data", "files", "each"):
                vars(action)["complete"] = shtab.FILE
            action.choices = action.choices or _CHOICES.get(action.dest.removesuffix("s"))
    print(shtab.complete(top, call.arguments.shell))
    return 0

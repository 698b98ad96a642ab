"""The LALR tables that Lark builds from the grammar.

They are cached as plain data, because even importing Lark takes a third of a small solve.
"""

from __future__ import annotations

import contextlib
import marshal
import os
import stat
import sys
import zlib
from functools import cache
from pathlib import Path
from threading import get_ident
from typing import NamedTuple

_SEAL, _LARGEST = 8, 10_000_000  # in bytes


class Tables(NamedTuple):
    """`actions[state][symbol]` is the next state, or `~n` to reduce by `rules[n]`.

    A rule is its symbol, its length, and the `tree_builder` function for it. With none, its parts
    pass to the rule above. `terminals` maps each keyword and operator to its symbol.
    """

    start: int
    end: int
    actions: dict[int, dict[str, int]]
    rules: list[tuple[str, int, str | None]]
    terminals: dict[str, str]


@cache
def parse_tables() -> Tables:
    grammar = Path(__file__).with_name("csl.lark").read_bytes()
    try:
        folder = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "csl"
    except RuntimeError:  # there is no home folder
        return _build(grammar.decode())
    file = folder / f"grammar-2-{zlib.crc32(grammar):08x}-{sys.implementation.cache_tag}"
    with contextlib.suppress(OSError, EOFError, ValueError, TypeError):
        if (content := _own_content(file))[:_SEAL] == _seal(grammar, content[_SEAL:]):
            return Tables(*marshal.loads(content[_SEAL:]))
    tables = _build(grammar.decode())
    content = marshal.dumps(tuple(tables))
    draft = file.with_name(f"{file.name}.{os.getpid()}.{get_ident()}")
    with contextlib.suppress(OSError):
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        with open(draft, "xb", opener=lambda path, flags: os.open(path, flags, 0o600)) as new:
            new.write(_seal(grammar, content) + content)
        draft.replace(file)
    with contextlib.suppress(OSError):
        draft.unlink()
    return tables


def _own_content(file: Path) -> bytes:
    """Empty unless it is a plain file that only this user can have written."""
    about = file.lstat()
    is_own = not hasattr(os, "getuid") or (about.st_uid == os.getuid() and not about.st_mode & 0o22)
    is_plain = stat.S_ISREG(about.st_mode) and about.st_size < _LARGEST
    return file.read_bytes() if is_own and is_plain else b""


def _seal(grammar: bytes, content: bytes) -> bytes:
    """It shows damage, and tables that are of another grammar."""
    return b"".join(sum_of(grammar + content).to_bytes(4) for sum_of in (zlib.crc32, zlib.adler32))


def _build(grammar: str) -> Tables:
    from lark import Lark
    from lark.grammar import Rule

    parser = Lark(grammar, parser="lalr", lexer="basic")
    table = parser.parse_interactive("").parser_state.parse_conf.parse_table
    numbers = {rule: number for number, rule in enumerate(parser.rules)}
    actions = {
        state: {
            str(symbol): ~numbers[x] if isinstance(x, Rule) else x for symbol, (_, x) in row.items()
        }
        for state, row in table.states.items()
    }
    rules = []
    for rule in parser.rules:
        symbol = str(rule.origin.name)
        is_inlined = not rule.alias and (symbol.startswith("_") or rule.options.expand1)
        rules.append(
            (symbol, len(rule.expansion), None if is_inlined else str(rule.alias or symbol))
        )
    terminals = {str(terminal.pattern.value): str(terminal.name) for terminal in parser.terminals}
    return Tables(table.start_states["start"], table.end_states["start"], actions, rules, terminals)

"""The LALR tables that Lark builds from the grammar.

They are cached as plain data, because even importing Lark takes a third of a small solve.
"""

from __future__ import annotations

import contextlib
import marshal
import os
import zlib
from functools import cache
from pathlib import Path
from typing import NamedTuple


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
    file = folder / f"grammar-1-{zlib.crc32(grammar):08x}"
    with contextlib.suppress(OSError, EOFError, ValueError, TypeError):
        return Tables(*marshal.loads(file.read_bytes()))
    tables = _build(grammar.decode())
    with contextlib.suppress(OSError):
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        draft = file.with_name(f"{file.name}.{os.getpid()}")
        draft.write_bytes(marshal.dumps(tuple(tables)))
        draft.replace(file)
    return tables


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

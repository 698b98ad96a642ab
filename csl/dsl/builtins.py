"""The built-in functions and attributes: what each takes and gives."""

from __future__ import annotations

from typing import NamedTuple

from csl.dsl.types import BOOL, NUMBER, TASK, TUPLE, UNKNOWN, Type, list_of


class Signature(NamedTuple):
    """`takes` has a key of `ACCEPTED` for each argument.

    An aggregate takes any number of its one kind, and opens arrays and lists.
    """

    takes: tuple[str, ...]
    gives: Type
    is_aggregate: bool = False


_NUMBER, _CONDITION, _LIST = "a number", "a condition", "a set or list"

CLOCK_FUNCTIONS = ("date", "minutes", "hours", "days")
SIGNATURES = {
    **dict.fromkeys(("sum", "min", "max"), Signature((_NUMBER,), NUMBER, True)),
    "count": Signature((_CONDITION,), NUMBER, True),
    **dict.fromkeys(("all", "any"), Signature((_CONDITION,), BOOL, True)),
    "all_different": Signature(("a single value",), BOOL, True),
    "no_overlap": Signature(("a task",), BOOL, True),
    **dict.fromkeys(("longest_run", "shortest_run"), Signature((_CONDITION,), NUMBER, True)),
    **dict.fromkeys(("abs", "ceil", "floor", "round"), Signature((_NUMBER,), NUMBER)),
    "size": Signature((_LIST,), NUMBER),
    "given": Signature(("a single value",), BOOL),
    "circuit": Signature((_LIST,), BOOL),
    **dict.fromkeys(("allowed", "forbidden", "same_order"), Signature((_LIST, _LIST), BOOL)),
    **dict.fromkeys(("previous", "next"), Signature(("a task", "a resource"), TASK)),
    "holds": Signature(("a task", "a resource"), NUMBER),
    "overlap": Signature(("a task", "a task or list"), NUMBER),
    "date": Signature(("a single value",), NUMBER),
    **dict.fromkeys(CLOCK_FUNCTIONS[1:], Signature((_NUMBER,), NUMBER)),
    "working": Signature(("a resource", _NUMBER, _NUMBER), NUMBER),
    "level": Signature(("a stock", _NUMBER), NUMBER),
    "load": Signature(("a resource", _NUMBER), NUMBER),
    **dict.fromkeys(("weekday", "month", "time_of_day"), Signature((_NUMBER,), NUMBER)),
    "cyclic": Signature((_CONDITION,), list_of(BOOL), True),
    "every": Signature(("a single value",), list_of(TUPLE)),
}

PARTS = {
    "task": {
        **dict.fromkeys(("start", "end", "duration"), NUMBER),
        "present": BOOL,
        "mode": UNKNOWN,
        "family": UNKNOWN,
        "pieces": NUMBER,
    },
    "resource": {**dict.fromkeys(("setup_time", "setup_cost", "busy"), NUMBER), "used": BOOL},
}

"""The names that `--algorithm` takes."""

from __future__ import annotations

from typing import NamedTuple

from csl.model.diagnostics import ModelError, did_you_mean

PLANNERS = ("forward", "backward", "plan-space")
RANKINGS = tuple(end + part for end in ("first", "last", "first-last") for part in ("", "+slack"))
SCHEDULERS = ("settimes", "settimes+fc", "slack", *RANKINGS, "shifting-bottleneck", "probing")
LOCAL_SEARCH = "min-conflicts"

_ALIASES = {
    "backtracking": "bt",
    "backmarking": "bm",
    "backjumping": "bj",
    "forward-checking": "fc",
}
_LOOK_BACKS, _ORDERS = ("bt", "bm", "bj"), ("dvo", "deg", "mw")
_PARTS = (*_LOOK_BACKS, "fc", "iac", *_ORDERS, "lvo", "lrn")
_NAMED = (*_ALIASES, LOCAL_SEARCH, *SCHEDULERS, *PLANNERS)
ALGORITHMS = (
    *_NAMED,
    "bt+dvo",
    "bt+dvo+iac",
    *(f"bj+dvo{x}" for x in ("", "+lvo", "+lrn", "+lrn+lvo")),
)


class Parts(NamedTuple):
    """A tree search. `order` is dvo, deg, mw, or None for the order of the model."""

    checks_forward: bool
    keeps_arc_consistency: bool
    marks: bool
    jumps: bool
    orders_values: bool
    learns: bool
    order: str | None


def check_algorithm(name: str) -> None:
    if name not in _NAMED:
        parts_of(name)


def parts_of(name: str) -> Parts:
    words = {_ALIASES.get(word, word) for word in name.split("+")}
    if not words <= set(_PARTS):
        listing = f"join {', '.join(_PARTS)} with +, or use one of: {', '.join(_NAMED)}"
        raise ModelError(
            f"there is no algorithm '{name}'", None, did_you_mean(name, ALGORITHMS) or listing
        )
    for rivals in (_LOOK_BACKS, _ORDERS):
        if len(chosen := [word for word in rivals if word in words]) > 1:
            raise ModelError(f"'{name}' has both {chosen[0]} and {chosen[1]}", None, "keep one")
    looks_ahead = not words.isdisjoint(("fc", "iac", "dvo", "lvo"))
    if "bm" in words and looks_ahead:
        message = "backmarking saves checks against past variables, and looking ahead makes none"
        raise ModelError(message, None, "use bm alone, or with deg or mw")
    if "lrn" in words and "bj" not in words:
        raise ModelError("learning records what backjumping finds", None, f"try bj+{name}")
    order = next((word for word in _ORDERS if word in words), None)
    return Parts(
        checks_forward=looks_ahead,
        keeps_arc_consistency="iac" in words,
        marks="bm" in words,
        jumps="bj" in words,
        orders_values="lvo" in words,
        learns="lrn" in words,
        order=order,
    )

"""The types that the checker infers. Whatever only the data can tell is `UNKNOWN`."""

from __future__ import annotations

from typing import NamedTuple

from csl.dsl.syntax import Declaration


class Type(NamedTuple):
    """`home` declares a member's set, enum or table. `item` is what a collection holds."""

    kind: str
    home: Declaration | None = None
    item: Type | None = None

    def __str__(self) -> str:
        if self.home and self.kind == "member":
            return f"a {'row' if self.home.keyword == 'table' else 'member'} of {self.home.name}"
        return _DESCRIPTIONS.get(self.kind, f"a {self.kind}")


_DESCRIPTIONS = {
    "bool": "a condition",
    "text": "text",
    "action": "an action",
    "array": "an array",
    "list": "a set or list",
}

UNKNOWN = Type("unknown")
NUMBER = Type("number")
BOOL = Type("bool")
TEXT = Type("text")
TASK = Type("task")
TUPLE = Type("tuple", item=UNKNOWN)
SCALARS = {"int": NUMBER, "decimal": NUMBER, "bool": BOOL, "text": TEXT}
SCALARS |= {"time": NUMBER, "duration": NUMBER}

# The kinds that may stand where each thing is wanted. A member's key may turn out to be an integer.
ACCEPTED = {
    "a number": ("number", "bool", "member"),
    "a condition": ("bool",),
    "a task": ("task",),
    "a resource": ("resource",),
    "a stock": ("stock",),
    "a set or list": ("list", "array", "tuple"),
    "a task or list": ("task", "list", "array", "tuple"),
    "a number or range": ("number", "bool", "member", "list"),
    "a single value": ("number", "bool", "member", "text", "tuple", "task", "resource", "stock"),
}


def list_of(item: Type) -> Type:
    return Type("list", item=item)


def common(types: list[Type]) -> Type:
    return types[0] if types and all(other == types[0] for other in types) else UNKNOWN

"""Classes whose fields come from their annotations, with slots, compared by identity.

`dataclasses` would do, but importing and applying it takes a quarter of a small solve.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeVar, dataclass_transform

T = TypeVar("T")


class _Fresh:
    def __init__(self, factory: Callable[[], object]) -> None:
        self.factory = factory


def fresh(*, factory: Callable[[], T]) -> T:
    """A default that is made anew for each instance."""
    return _Fresh(factory)  # type: ignore[return-value]


class _RecordType(type):
    defaults: dict[str, object]
    fields: tuple[str, ...]

    def __new__(cls, name: str, bases: tuple[type, ...], body: dict[str, Any]) -> _RecordType:
        # From Python 3.14 a class body keeps a function that gives its annotations.
        annotate = body.get("__annotate_func__") or body.get("__annotate__")
        own = tuple(annotate(1) if annotate else body.get("__annotations__", ()))
        parent = next((base for base in bases if isinstance(base, _RecordType)), None)
        defaults = {field: body.pop(field) for field in own if field in body}
        record = super().__new__(cls, name, bases, {**body, "__slots__": own})
        record.defaults = {**parent.defaults, **defaults} if parent else defaults
        record.fields = (*parent.fields, *own) if parent else own
        if own:
            record.__init__ = _constructor(record.fields, record.defaults)  # type: ignore[misc]
        return record


def _constructor(fields: tuple[str, ...], defaults: dict[str, object]) -> Any:
    parameters = ", ".join(
        f"{name}=defaults['{name}']" if name in defaults else name for name in fields
    )
    lines = [f"def __init__(self, {parameters}):"]
    for name in fields:
        made = f"{name}.factory() if {name} is defaults['{name}'] else "
        lines.append(
            f" self.{name} = {made if isinstance(defaults.get(name), _Fresh) else ''}{name}"
        )
    scope: dict[str, Any] = {"defaults": defaults}
    exec("\n".join(lines), scope)
    return scope["__init__"]


@dataclass_transform(eq_default=False, field_specifiers=(fresh,))
class Record(metaclass=_RecordType):
    pass


def fields_of(record: Record) -> dict[str, Any]:
    return {name: getattr(record, name) for name in type(record).fields}

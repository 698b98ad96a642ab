"""The syntax tree. Nodes are compared by identity."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

from csl.model.record import fresh, record
from csl.model.source import Span


@record
class Node:
    span: Span


@record
class Constant(Node):
    value: int | Fraction | str


@record
class Name(Node):
    """`meaning` is set by name resolution, and stays None for a built-in."""

    text: str
    meaning: Declaration | Local | None = None


@record
class Operation(Node):
    """An operator as written, or one of: negate, subscript, tuple, list, set.

    `+`, `and` and `or` hold a whole chain, and `a - b` is `a + negate(b)`.
    """

    operator: str
    operands: list[Node]


@record
class Compare(Node):
    relations: list[str]
    operands: list[Node]


@record
class Attribute(Node):
    owner: Node
    name: str
    name_span: Span


@record
class Call(Node):
    function: Name
    arguments: list[Node]


@record
class Comprehension(Node):
    item: Node
    binders: Binders
    makes_set: bool


@record
class Local:
    """A name bound by an index list, a loop or a function. Unnamed in `[Set, Set]`."""

    name: str | None
    span: Span


@record
class Binders:
    locals: list[Local]
    collections: list[Node]
    condition: Node | None


@record
class Line:
    """A line of a block. `keyword` is its first word, or `uses one of`.

    `name` is that of a mode, the label of a `pre`, the unit of the clock, or the word after `per`.
    """

    keyword: str
    span: Span
    operands: list[Node] = fresh(factory=list)
    name: str | None = None
    binders: Binders | None = None
    parameters: list[Local] = fresh(factory=list)
    lines: list[Line] = fresh(factory=list)


class Reading(NamedTuple):
    """How a column or a param takes its data: the texts after `from`, `at`, `days of` and `in`."""

    source: Constant | None = None
    time_of_day: Constant | None = None
    day_length: Constant | None = None
    bare_unit: Constant | None = None


@record
class Column:
    """`type` is that of each item if it `is_list`."""

    name: str
    span: Span
    type: Name | None
    is_key: bool
    default: Node | None
    is_list: bool = False
    may_be_empty: bool = False
    reading: Reading = Reading()

    @property
    def header(self) -> str:
        return str(self.reading.source.value) if self.reading.source else self.name


@record
class Declaration:
    """`keyword` is its first word, or `member` for a name that an enum introduces.

    `title` is the name in results: a library's own is qualified if the model shadows it.
    `needs` lists what must be evaluated before it.
    """

    keyword: str
    name: str
    span: Span
    index: Binders | None = None
    type: Node | None = None
    value: Node | None = None
    columns: list[Column] = fresh(factory=list)
    parameters: list[Local] = fresh(factory=list)
    members: list[Declaration] = fresh(factory=list)
    lines: list[Line] = fresh(factory=list)
    extensions: list[Extension] = fresh(factory=list)
    library: str | None = None
    title: str = ""
    needs: dict[Declaration, None] = fresh(factory=dict)
    reading: Reading = Reading()

    @property
    def name_in_data(self) -> str:
        return str(self.reading.source.value) if self.reading.source else self.name


@record
class Extension:
    keyword: str
    target: Name
    index: Binders | None
    lines: list[Line]


@record
class Directive:
    """One of: require, bound, prefer, goal, horizon, minimize, maximize."""

    keyword: str
    span: Span
    value: Node
    label: str | None = None
    weight: Node | None = None


@record
class Loop:
    span: Span
    binders: Binders
    body: list[Statement]


@record
class Include:
    span: Span
    path: str


Statement = Declaration | Extension | Directive | Loop | Include


def children(node: Node) -> list[Node]:
    match node:
        case Operation() | Compare():
            return node.operands
        case Attribute():
            return [node.owner]
        case Call():
            return [node.function, *node.arguments]
        case Comprehension():
            return [node.item, *expressions_in(node.binders)]
    return []


def expressions_in(binders: Binders | None) -> list[Node]:
    if binders is None:
        return []
    return [*binders.collections, *([binders.condition] if binders.condition else [])]


def walk(*roots: Node) -> Iterator[Node]:
    pending = list(reversed(roots))
    while pending:
        node = pending.pop()
        yield node
        pending += reversed(children(node))


def locals_in(node: Node) -> set[Local]:
    return {n.meaning for n in walk(node) if isinstance(n, Name) and isinstance(n.meaning, Local)}


def scalar_type(node: Node | None) -> str | None:
    """The name of a type such as `int`; None for a set, or for no type."""
    return node.text if isinstance(node, Name) and node.meaning is None else None


def lines_of(declared: Declaration) -> Iterator[Line]:
    """All of them: in its extensions, its loops and its modes too."""
    pending = [*declared.lines, *(line for block in declared.extensions for line in block.lines)]
    for line in pending:
        pending += line.lines
        yield line


def all_lines(lines: list[Line]) -> Iterator[Line]:
    """The lines of a block with those of its loops, but not those of its modes."""
    for line in lines:
        if line.keyword == "for":
            yield from all_lines(line.lines)
        else:
            yield line

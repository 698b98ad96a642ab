"""Writes a program as the numbers that engine/model/reader.cpp reads. A list follows its length."""

from __future__ import annotations

from array import array
from collections.abc import Sequence
from itertools import chain

from csl.backends.native.wide import WideObjective
from csl.model import program as p
from csl.model.limits import Deadline
from csl.model.program import Program

# In the order of the reader's tags.
_KINDS = (
    *(p.Clause, p.ExactlyOne, p.Linear, p.Maximum, p.Multiplication, p.Element, p.Distinct),
    *(p.Disjunctive, p.Sequencing, p.Cumulative, p.Pausing),
)
_TAGS: dict[type, int] = {kind: tag for tag, kind in enumerate(_KINDS)}
_OBJECTIVE, _SHOWN, _PREFERRED, _BREAKS, _WIDE_OBJECTIVE = range(len(_KINDS), len(_KINDS) + 5)
_LARGEST = 2**62

ENCODED = frozenset(_KINDS)


def encode(program: Program, deadline: Deadline, wide: WideObjective | None = None) -> bytes:
    numbers = [*_listed(program.lower), *_listed(program.upper)]
    linear = _TAGS[p.Linear]
    # Tasks share their lists of breaks, so each is sent once and then named by its number.
    calendars: dict[int, int] = {}
    for constraint in deadline.pacing(program.constraints):
        if type(constraint) is p.Pausing:
            start, end, work, breaks, when, _ = constraint
            if id(breaks) not in calendars:
                calendars[id(breaks)] = len(calendars)
                numbers += (_BREAKS, *_pairs(breaks))
            numbers += (_TAGS[p.Pausing], *start, *work, *end, when, calendars[id(breaks)])
            continue
        if type(constraint) is not p.Linear:
            numbers += (_TAGS[type(constraint)], *_fields(constraint))
            continue
        terms, least, most, when, _ = constraint
        if most is not None:
            most = most if abs(most) < _LARGEST else _LARGEST if most > 0 else -_LARGEST
            numbers += (linear, len(terms), *chain.from_iterable(terms), most, when)
        if least is not None:
            flipped = chain.from_iterable((-variable, weight) for variable, weight in terms)
            numbers += (linear, len(terms), *flipped, -least, when)
    if program.objective:
        numbers += (_OBJECTIVE, *program.objective)
    if wide:
        numbers += (_WIDE_OBJECTIVE, wide.unit, *wide.fine, wide.base)
    numbers += (_SHOWN, *_listed(program.shown))
    if program.preferred:
        view, measure = program.distance or (None, "")
        distance = 1 + (measure == "moved") if view and view == program.objective else 0
        numbers += (_PREFERRED, distance, *_pairs(list(program.preferred.items())))
    return array("q", numbers).tobytes()


def _fields(c: p.Constraint) -> Sequence[int]:
    match c:
        case p.Clause() | p.ExactlyOne():
            return _listed(c.literals)
        case p.Maximum():
            return (*c.target, *_pairs(c.operands))
        case p.Multiplication():
            return (*c.target, *c.left, *c.right)
        case p.Element():
            return (*c.target, len(c.options), *(n for x, view in c.options for n in (x, *view)))
        case p.Distinct():
            return _pairs(c.operands)
        case p.Disjunctive():
            return _intervals(c.intervals)
        case p.Sequencing():
            setups = _listed(list(chain.from_iterable(c.setups)))
            return (*_intervals(c.intervals), *_listed(c.families), len(c.setups), *setups)
    assert isinstance(c, p.Cumulative)
    return (*_intervals(c.intervals), *_pairs(c.demands), *c.capacity)


def _listed(numbers: Sequence[int]) -> Sequence[int]:
    return (len(numbers), *numbers)


def _pairs(pairs: Sequence[tuple[int, int]]) -> Sequence[int]:
    return (len(pairs), *chain.from_iterable(pairs))


def _intervals(intervals: Sequence[p.Interval]) -> Sequence[int]:
    numbers = [len(intervals)]
    for start, size, end, present in intervals:
        numbers += (*start, *size, *end, present)
    return numbers

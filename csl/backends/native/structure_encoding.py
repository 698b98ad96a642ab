"""Writes a structure as the numbers that engine/schedule/structure.cpp reads.

A list follows its length, and what may be missing is a list of one or none. The numbers are
doubles, which hold every value that the engine takes exactly.
"""

from __future__ import annotations

from array import array
from collections.abc import Sequence
from itertools import chain

from csl.model.limits import Deadline
from csl.model.structure import Activity, Structure


def encode_structure(structure: Structure, deadline: Deadline) -> bytes:
    numbers: list[float] = [len(structure.activities)]
    for activity in deadline.pacing(structure.activities):
        _add_activity(activity, numbers)
    numbers.append(len(structure.resources))
    for periods, setups, families, orders_instants in structure.resources:
        numbers += (*_rows(periods), *_listed(families), *chain(*setups), orders_instants)
    numbers.append(len(structure.stocks))
    for below, above in structure.stocks:
        numbers += (below, *_optional(above))
    numbers += _rows(structure.arcs)
    numbers += _rows([_listed(bundle) for bundle in structure.bundles])
    numbers += _rows([(*view, *_listed(values)) for view, values in structure.variables])
    numbers.append(len(structure.nodes))
    for operator, operands, constants in structure.nodes:
        numbers += (operator, len(operands), *operands, len(constants), *constants)
    numbers += (*_listed(structure.rules), *_rows(structure.hinges))
    numbers += (structure.constant, structure.finish_weight, structure.least_finish)
    numbers += (*_optional(structure.finish_offset), *_optional(structure.residual))
    return array("d", numbers).tobytes()


def _add_activity(x: Activity, numbers: list[float]) -> None:
    numbers += (*x.start, *x.end, *x.work, x.present, x.family)
    numbers += (x.pauses, x.is_preemptive, x.is_derived)
    numbers += (*_rows(x.windows), *_optional(x.margin), len(x.modes))
    for chosen, least, most, demands, flows in x.modes:
        numbers += (chosen, least, most, len(demands))
        for amount, options in demands:
            numbers += (amount, len(options))
            for option in options:
                numbers += option
        numbers += _rows(flows)


def _listed(numbers: Sequence[float]) -> Sequence[float]:
    return (len(numbers), *numbers)


def _optional(number: int | None) -> Sequence[float]:
    return (0,) if number is None else (1, number)


def _rows(rows: Sequence[Sequence[float]]) -> Sequence[float]:
    return (len(rows), *chain.from_iterable(rows)) if rows else (0,)

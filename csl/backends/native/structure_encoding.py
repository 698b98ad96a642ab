"""Writes a structure as the numbers that engine/schedule/structure.cpp reads.

The numbers are doubles, which hold every value that the engine takes exactly.
"""

from __future__ import annotations

from collections.abc import Iterable
from functools import partial
from io import BytesIO
from operator import attrgetter

from csl.backends.native._engine import pack_doubles
from csl.backends.native.layouts import NUMBER, NUMBERS, PAIR, VIEW, optional, rows_of
from csl.model.limits import Deadline
from csl.model.structure import Structure

_DEMAND = (NUMBER, [PAIR], NUMBER)
_FLOW = (NUMBER, NUMBER, NUMBER, VIEW)
_WORKING = (
    *(NUMBER, [optional(PAIR)], NUMBERS, [(NUMBERS, NUMBER, NUMBER)], [optional(NUMBER)]),
    *([(VIEW, VIEW, [NUMBERS])], [(NUMBER, NUMBER, NUMBER)]),
)
# The fields of an activity, and then those of the structure after its resources, as they are read.
_ACTIVITY = {
    "start": VIEW,
    "end": VIEW,
    "work": VIEW,
    "present": NUMBER,
    "family": NUMBER,
    "pauses": NUMBER,
    "is_derived": NUMBER,
    "split": optional((NUMBER, NUMBER, NUMBER, [(VIEW, VIEW)])),
    "windows": [PAIR],
    "margin": optional(NUMBER),
    "changeovers": [(NUMBER, VIEW)],
    "changeover_floor": NUMBER,
    "modes": [(NUMBER, NUMBER, NUMBER, [_DEMAND], [_FLOW])],
    "working": optional(_WORKING),
}
_LISTS = {
    "stocks": (NUMBER, optional(NUMBER), NUMBER),
    "tariffs": (NUMBERS, NUMBERS),
    "arcs": (NUMBER, NUMBER, NUMBER),
    "working_arcs": (NUMBER,) * 4,
    "teams": NUMBERS,
    "quotas": (NUMBER, [PAIR]),
    "cuts": NUMBERS,
    "bundles": NUMBERS,
    "variables": (VIEW, NUMBERS),
    "nodes": (NUMBER, NUMBERS, NUMBERS),
    "rules": NUMBER,
    "hinges": (NUMBER,) * 5,
}
_OBJECTIVE = {
    "constant": NUMBER,
    "finish_weight": NUMBER,
    "least_finish": NUMBER,
    "finish_offset": optional(NUMBER),
    "residual": optional(NUMBER),
}


def encode_structure(structure: Structure, deadline: Deadline) -> bytes:
    stream = BytesIO()
    write = partial(pack_doubles, stream.write)

    def write_list(layout: object, items: Iterable[object], length: int) -> None:
        deadline.check()
        write(NUMBER, [length])
        write(layout, items)

    activities = map(attrgetter(*_ACTIVITY), structure.activities)
    write_list(tuple(_ACTIVITY.values()), activities, len(structure.activities))
    write(NUMBER, [len(structure.resources)])
    # Tables that resources share are written once, with the first of them.
    written: dict[int, int] = {}
    for periods, tables, *settings in structure.resources:
        is_new = id(tables) not in written
        number = tables and written.setdefault(id(tables), len(written))
        write(([PAIR], optional(NUMBER)), [(periods, number)])
        if tables and is_new:
            write(NUMBERS, [tables.families])
            for rows in map(rows_of, (tables.times, tables.costs)):
                write_list(NUMBERS, rows, len(rows))
        write((NUMBER, NUMBER, NUMBER, [PAIR], NUMBER, [PAIR], NUMBERS), [settings])
    for name, layout in _LISTS.items():
        items = getattr(structure, name)
        own = map(attrgetter("times", "rates"), items) if name == "tariffs" else items
        write_list(layout, own, len(items))
    write(tuple(_OBJECTIVE.values()), [attrgetter(*_OBJECTIVE)(structure)])
    return stream.getvalue()

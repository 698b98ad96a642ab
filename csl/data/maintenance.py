"""Maintenance problems (.def), in the format of Frost and Dechter's report."""

from __future__ import annotations

from fractions import Fraction

from csl.data.instance_text import Numbers, content_lines, instance_data, table
from csl.data.supplied import Supplied
from csl.model.source import Source


def ends_list(line: str) -> bool:
    return line.strip().upper() == "EOL"


def read_definition(source: Source) -> list[Supplied]:
    numbers = Numbers(source, [x for x in content_lines(source) if not ends_list(x[1])])
    size = len(numbers.words)
    weeks = range(numbers.take("the number of weeks", 1, size or None))
    units = range(numbers.take("the number of units", 1, size))
    crews = numbers.take("the number of crews")
    demand = [numbers.take_decimal(f"the demand in week {week}") for week in weeks]
    limit = numbers.take_decimal("the most that a week may cost")
    step = numbers.take_decimal("the step by which that bound falls")
    rows = [
        (
            unit,
            numbers.take_decimal(f"the capacity of unit {unit}"),
            numbers.take(f"the length of unit {unit}'s maintenance"),
            numbers.take(f"the earliest start of unit {unit}'s maintenance"),
            numbers.take(f"the latest start of unit {unit}'s maintenance"),
        )
        for unit in units
    ]
    repair, running = (
        [
            [numbers.take_decimal(f"the {kind} cost of unit {u} in week {w}") for u in units]
            for w in weeks
        ]
        for kind in ("maintenance", "operating")
    )
    pairs = []
    while not numbers.exhausted:
        pairs.append([numbers.take("a unit of an incompatible pair", 0, units[-1]) for _ in "ab"])
    data = instance_data(
        source,
        "power_plant",
        weeks=len(weeks),
        crews=crews,
        demand=demand,
        weekly_limit=limit,
        Unit=table("number power length earliest latest", rows),
        repair=repair,
        running=running,
        Clash=table("first second", pairs),
    )
    data[0].cost_step = Fraction(step) if step > 0 else None
    return data

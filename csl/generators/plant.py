"""Plants like those of Kovács and Váncza (2004): product families whose parts form in-trees."""

from __future__ import annotations

from random import Random
from typing import NamedTuple

_RESOURCES = 100
_SHARED = 12  # assembly and inspection, which every family visits
_OWN = 24  # machines that one family favours

_MODEL = """\
table Station(number key, capacity: int) = [{stations}]
table Step(project key, number: int key, feeds: int, station: Station, time: int) = [
{steps}]
table Stop(station: Station, start: int, end: int) = []

resource station[s in Station] {{
  capacity s.capacity
  for x in Stop where x.station == s {{ capacity 0 from x.start to x.end }}
}}
task work[s in Step] {{ duration s.time; uses station[s.station] }}
for s in Step where s.feeds > 0 {{ require "assembly": work[s] before work[s.project, s.feeds] }}
minimize makespan
"""


class _Step(NamedTuple):
    number: int
    feeds: int  # an earlier number, or 0 for the end product
    station: int
    time: int


def model_text(tasks: int, seed: int) -> str:
    """Projects of one family are alike, but some have their first steps behind them."""
    rng = Random(seed)
    capacities = [rng.choice((2, 3, 4)) for _ in range(_SHARED)]
    capacities += [rng.choice((1, 1, 1, 2, 3)) for _ in range(_RESOURCES - _SHARED)]
    largest = min(tasks, max(50, min(500, tasks // 5)))
    families = [
        _family(rng, rng.randint(min(50, largest), largest)) for _ in range(3 + tasks // 700)
    ]
    rows: list[str] = []
    project = 0
    while len(rows) < tasks:
        project += 1
        steps = rng.choice(families)
        steps = steps if rng.random() < 0.6 else _unfinished(steps, rng.uniform(0.5, 0.9))
        rows += [f"  {(project, *step)},\n" for step in steps[: tasks - len(rows)]]
    stations = ", ".join(map(str, enumerate(capacities, 1)))
    return _MODEL.format(stations=stations, steps="".join(rows))


def _family(rng: Random, size: int) -> list[_Step]:
    """Chains of machining steps, each of which feeds an assembly."""
    machines = rng.sample(range(_SHARED + 1, _RESOURCES + 1), _OWN)
    steps = [_Step(1, 0, rng.randint(1, _SHARED), rng.randint(5, 40))]
    assemblies = [1]
    while len(steps) < size:
        feeds = rng.choice(assemblies)
        if rng.random() < 0.3:
            steps.append(_Step(len(steps) + 1, feeds, rng.randint(1, _SHARED), rng.randint(5, 40)))
            assemblies.append(feeds := len(steps))
        for _ in range(rng.randint(3, 12)):
            steps.append(_Step(len(steps) + 1, feeds, rng.choice(machines), rng.randint(1, 20)))
            feeds = len(steps)
    return steps[:size]


def _unfinished(steps: list[_Step], share: float) -> list[_Step]:
    """The steps nearest to the end product."""
    leads = {0: 0}
    for step in steps:
        leads[step.number] = leads[step.feeds] + step.time
    return [step for step in steps if leads[step.feeds] <= share * max(leads.values())]

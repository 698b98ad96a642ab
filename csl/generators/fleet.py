"""Resource utilisation problems, after El Sakkout, Richards and Wallace (1998).

A schedule is drawn first. Constraints that it meets are added, and resources are taken away.
"""

from __future__ import annotations

import json
from itertools import combinations
from random import Random

from csl.model.solution import FORMAT

_HORIZON_FOR_EACH = 8  # with 20 units of work each, about 2.5 activities run at a time
_LEEWAY = 30

_MODEL = """\
table Activity(number key, shortest: int, longest: int, opens: int, closes: int) = [
{activities}]
resource fleet {{ capacity {capacity} }}
task fly[a in Activity] {{
  duration a.shortest..a.longest
  window a.opens to a.closes
  uses fleet
}}
{links}"""


def problem_texts(count: int, density: float, reduction: int, seed: int) -> tuple[str, str]:
    """The model with the smaller fleet, and the old schedule as a saved solution."""
    rng, rows = Random(seed), []
    times: dict[str, int] = {}
    tasks = {}
    for number in range(1, count + 1):
        start, length = _LEEWAY + rng.randrange(_HORIZON_FOR_EACH * count), rng.randint(10, 30)
        lengths = (length - rng.randint(0, 3), length + rng.randint(0, 3))
        window = (start - rng.randint(0, _LEEWAY), start + length + rng.randint(0, _LEEWAY))
        rows.append(f"  {(number, *lengths, *window)},\n")
        name, span = f"fly[{number}]", {"start": start, "end": start + length}
        tasks[name] = {"present": True, **span, "mode": None, "uses": {"fleet": 1}}
        times |= {f"{name}.{part}": time for part, time in span.items()}
    links = []
    for pair in combinations(times, 2):
        if rng.random() < density:
            first, second = rng.sample(pair, 2)
            gap = times[first] - times[second] + rng.randint(0, 10)
            links.append(f"require {first} - {second} <= {gap}\n")
    spans = list(zip(*[iter(times.values())] * 2, strict=True))
    peak = max(sum(start <= now < end for start, end in spans) for now, _ in spans)
    model = _MODEL.format(
        activities="".join(rows), capacity=max(1, peak - reduction), links="".join(links)
    )
    return model, json.dumps({"format": FORMAT, "status": "feasible", "tasks": tasks}) + "\n"

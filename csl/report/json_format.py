"""A result as JSON, which is also the saved solution format."""

from __future__ import annotations

import json
from collections.abc import Mapping
from decimal import Decimal
from fractions import Fraction
from json.encoder import encode_basestring_ascii as _quote

from csl.model.expressions import Shown
from csl.model.numbers import number_text
from csl.model.solution import FORMAT, Changeover, Result, ScheduledTask, Solution
from csl.report.plans import parts_of

_encode = json.JSONEncoder().encode


class Raw(str):
    """Text that is JSON already."""


def result_json(result: Result) -> str:
    fields: dict[str, object] = {
        "format": FORMAT,
        "status": result.status,
        "backend": result.backend,
    }
    if result.stopped:
        fields["stopped"] = result.stopped
    if result.algorithm:
        fields["algorithm"] = result.algorithm
    fields |= {
        "objective": result.objective,
        "objectives": result.objectives,
        "bound": result.bound,
    }
    fields |= _contents(result)
    if result.clock:
        fields["clock"] = {
            "start": result.clock.iso(result.clock.start),
            "unit_seconds": result.clock.seconds,
            **({"zone": result.clock.zone} if result.clock.zone else {}),
        }
    if result.plan is not None:
        fields |= {"plan": result.plan, **_partial_order(result)}
    if result.times is not None:
        fields["times"] = list(map(list, result.times))
    if result.separated is not None:
        fields["separated"] = result.separated
    if result.control:
        fields |= {"control": result.control, "links": [x._asdict() for x in result.links]}
    if result.slack:
        fields |= {"slack": Raw(_encode(result.slack)), "critical_path": result.critical_path}
    if result.broken is not None:
        fields["broken"] = [preference._asdict() for preference in result.broken]
    if result.distance:
        fields |= {"distance": result.distance, **changes_in(result)}
    if result.change_price is not None:
        fields["change_price"] = result.change_price
    if result.old_costs is not None:
        broken = [preference._asdict() for preference in result.newly_broken]
        fields |= {
            "old_costs": result.old_costs,
            "old_objectives": result.old_objectives,
            "newly_broken": broken,
        }
    if result.conflict is not None:
        fields["conflict"] = result.conflict
    if result.now is not None:
        fields["now"] = result.now
    if result.pins:
        fields["pins"] = result.pins
    if result.facts:
        now, done, remaining = result.facts
        tasks = {name: Raw(_task(task)) for name, task in done.items()}
        fields["facts"] = {"now": now, "done": tasks, "remaining": remaining}
    if result.count is not None:
        fields |= {"count": result.count, "complete": result.complete}
    if result.solutions is not None:
        fields["solutions"] = [
            {"objectives": s.objectives, **_contents(s)} for s in result.solutions
        ]
    if result.trace is not None:
        fields["trace"] = [trial._asdict() for trial in result.trace]
    return document(fields | {"stats": result.stats})


def changes_in(result: Result) -> dict[str, object]:
    """A model with no tasks has its variables in `changes` too."""
    tasks = [
        {"task": name, "old": old and Raw(_task(old)), "new": new and Raw(_task(new))}
        for name, old, new in result.changes or ()
    ]
    values = [change._asdict() for change in result.changed_values]
    return {"changes": tasks if result.tasks else tasks or values, "changed_values": values}


def result_line(result: Result) -> str:
    return result_json(result).replace("\n", "") + "\n"


def document(fields: Mapping[str, object]) -> str:
    """One object, with a line for each field."""
    return (
        "{" + ",\n ".join(f"{_encode(key)}: {exact_json(x)}" for key, x in fields.items()) + "}\n"
    )


def exact_json(value: object) -> str:
    """JSON in which a decimal keeps all its digits, and a fraction such as 1/3 is text."""
    if isinstance(value, Raw):
        return value
    if isinstance(value, Decimal):
        return number_text(value)
    if isinstance(value, dict):
        return (
            "{" + ", ".join([f"{_encode(key)}: {exact_json(x)}" for key, x in value.items()]) + "}"
        )
    if isinstance(value, list):
        return "[" + ", ".join(map(exact_json, value)) + "]"
    return _encode(number_text(value) if isinstance(value, Fraction) else value)


def _partial_order(result: Result) -> dict[str, object]:
    """As tables, so that a scheduling model can take a saved plan as its data."""
    rows, order = [], []
    for number, (action, changes, after) in enumerate(result.steps or [], 1):
        name, *arguments = parts_of(action)
        rows.append(
            {
                "number": number,
                "action": action,
                "name": name,
                "arguments": arguments,
                "changes": changes,
            }
        )
        if result.times:
            start, end = result.times[number - 1]
            rows[-1] |= {"start": start, "end": end, "uses": result.held_at(number - 1)}
        order += [{"first": earlier, "second": number} for earlier in after]
    return {"steps": rows, "order": order}


def _contents(solution: Solution) -> dict[str, object]:
    tasks = ", ".join([f"{_quote(name)}: {_task(task)}" for name, task in solution.tasks.items()])
    return {
        "values": _values(solution.values),
        "costs": solution.costs,
        "tasks": Raw(f"{{{tasks}}}"),
        **({"changeovers": list(map(_changeover, solution.changeovers))} if tasks else {}),
    }


def _changeover(x: Changeover) -> Raw:
    old, new, before = map(_encode, (x.old_family, x.new_family, x.before))
    names = f'"resource": {_quote(x.resource)}, "from": {old}, "to": {new}, "before": {before}'
    work = "" if x.start is None else f', "start": {x.start}, "end": {x.end}'
    return Raw(f'{{{names}, "time": {x.time}, "cost": {exact_json(x.cost)}{work}}}')


def _values(values: Mapping[str, Shown]) -> Raw:
    if Decimal not in set(map(type, values.values())):
        return Raw(_encode(values))
    texts = (number_text(x) if isinstance(x, Decimal) else _encode(x) for x in values.values())
    return Raw("{" + ", ".join(map("{}: {}".format, map(_encode, values), texts)) + "}")


def _task(task: ScheduledTask) -> str:
    """Written out directly, as this runs for each of 100,000 tasks."""
    if not task.present:
        return '{"present": false}'
    mode = "null" if task.mode is None else _encode(task.mode)
    uses = ", ".join(
        [
            f"{_quote(name)}: {amount if type(amount) is int else exact_json(amount)}"
            for name, amount in task.uses.items()
        ]
    )
    more = "" if task.pieces is None else f', "pieces": {_encode(task.pieces)}'
    more += "" if task.turns is None else f', "turns": {_encode(task.turns)}'
    more += "" if task.work is None else f', "work": {task.work}'
    times = f'"start": {task.start}, "end": {task.end}'
    return f'{{"present": true, {times}, "mode": {mode}, "uses": {{{uses}}}{more}}}'

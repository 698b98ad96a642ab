"""Orders in a planner's words: when each is due, how late it is, and why."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence

from csl.model.clock import Clock, time_text
from csl.model.flat import FlatModel
from csl.model.numbers import Number, number_text, reported
from csl.model.solution import Result
from csl.report.dates import Dates
from csl.report.tables import Table
from csl.solving.saved.waiting import Wait, Waiting

_MOST_EXPLAINED = 200  # of the late orders of one table
_MOST_NAMED = 3
_CAUSES = {
    "resource": "for {}",
    "changeover": "for changeovers on {}",
    "closed": "for {} to open",
    "stock": "for {}",
    "link": "for {}",
    "release": "for its release",
    "now": "for now",
    "pin": "at a pin",
    "paused": "in breaks",
    "free": "with nothing in its way",
}
_UNNAMED = {"resource": "for its own limit on working time", "closed": "for its own hours"}


def order_names(tasks: Sequence[str], dates: Dates) -> dict[str, str]:
    """A task goes by the name of its job, unless another of them has the same."""
    jobs = {name: dates.job(name) for name in tasks}
    counts = Counter(jobs.values())
    return {name: job if counts[job] == 1 else dates.text(name) for name, job in jobs.items()}


def length_of(units: Number, clock: Clock | None) -> str:
    return clock.length_text(units) if clock else number_text(reported(units))


def cause_text(wait: Wait, dates: Dates) -> str:
    """As in "for saw"."""
    if wait.on is None:
        return _UNNAMED.get(wait.reason) or _CAUSES[wait.reason].format("a rule")
    return _CAUSES[wait.reason].format(dates.text(wait.on))


def behind_text(wait: Wait, dates: Dates) -> str:
    """The jobs that were in its way."""
    jobs = list(dict.fromkeys(map(dates.job, wait.behind)))
    if len(jobs) > _MOST_NAMED + 1:
        jobs[_MOST_NAMED:] = [f"{len(jobs) - _MOST_NAMED} more"]
    return listed(jobs)


def listed(parts: Sequence[str]) -> str:
    return " and ".join(filter(None, (", ".join(parts[:-1]), *parts[-1:])))


def main_causes(waits: Sequence[Wait]) -> list[Wait]:
    """Closed hours are nobody's doing, so they come after what a planner could change."""
    return sorted(waits, key=lambda wait: wait.reason in ("closed", "paused"))


def orders_table(
    result: Result, model: FlatModel, dues: Mapping[str, Number], dates: Dates
) -> Table:
    """The latest first, and then by due date."""
    clock, tasks = result.clock, {task.name: task for task in model.tasks}
    late = {name: max(0, (result.tasks[name].end or 0) - due) for name, due in dues.items()}
    waiting = Waiting(model, result) if any(late.values()) else None
    names, rows = order_names(list(dues), dates), list[tuple[object, ...]]()
    for name in sorted(dues, key=lambda name: (-late[name], dues[name])):
        cause = None
        if waiting and late[name] and len(rows) < _MOST_EXPLAINED:
            waits = main_causes(waiting.causes(tasks[name]))
            cause = "its work takes that long"
            if waits:
                cause = f"waited {length_of(waits[0].length, clock)} {cause_text(waits[0], dates)}"
            elif result.facts and name in result.facts.done:
                cause = "it has run late"
        due = clock.text(dues[name]) if clock else reported(dues[name])
        by = length_of(late[name], clock) if late[name] else None
        rows.append((names[name], due, time_text(result.tasks[name].end, clock), by, cause))
    return Table(("order", "due", "ends", "late by", "main cause"), rows)

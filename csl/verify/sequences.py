"""The order of the tasks on a resource, and the changeovers that follow from it."""

from __future__ import annotations

from collections import defaultdict, deque
from collections.abc import Iterable
from typing import NamedTuple

from csl.model.flat import Changeovers, Resource, Sharing, Task
from csl.model.record import record
from csl.model.solution import Changeover


class Visit(NamedTuple):
    """A task, or one piece of a preemptive one, on a resource."""

    start: int
    end: int
    task: Task
    family: int


@record
class Group:
    """Visits with no changeover between them: one alone, a batch, or a run of one family."""

    visits: list[Visit]
    start: int
    end: int
    family: int


class Gap(NamedTuple):
    """A changeover. `start` is None unless it is work that takes time."""

    before: Group | None
    after: Group | None
    families: tuple[int, int]
    time: int
    cost: int
    start: int | None


def groups_of(visits: Iterable[Visit], sharing: Sharing) -> list[Group]:
    """Visits that overlap but may not are left in groups of their own."""
    groups: list[Group] = []
    for visit in sorted(visits, key=lambda x: (x.start, x.task.number)):
        last = groups[-1] if groups and groups[-1].family == visit.family else None
        is_batch = last and sharing == Sharing.BATCHES and (last.start, last.end) == visit[:2]
        if last and (is_batch or sharing == Sharing.ONE_FAMILY):
            last.visits.append(visit)
            last.end = max(last.end, visit.end)
        else:
            groups.append(Group([visit], visit.start, visit.end, visit.family))
    return groups


def gaps_of(
    resource: Resource, rules: Changeovers, groups: list[Group], stated: Iterable[Changeover]
) -> list[Gap]:
    """Work starts when `stated` says, or else just in time."""
    starts: defaultdict[str | None, deque[int]] = defaultdict(deque)
    own = [(x.start, x.before) for x in stated if x.resource == resource.name]
    for start, name in sorted((start, name or "") for start, name in own if start is not None):
        starts[name].append(start)
    gaps = []
    for before, after in zip([None, *groups], [*groups, None], strict=True) if groups else ():
        old = before.family if before else rules.initial
        new = after.family if after else rules.final
        if old is None or new is None:
            continue
        time, begin = rules.times(old, new), None
        if after and time and rules.is_work:
            given = next(filter(None, (starts.get(x.task.name) for x in after.visits)), None)
            begin = given.popleft() if given else after.start - time
        gaps.append(Gap(before, after, (old, new), time, rules.costs(old, new), begin))
    return gaps


def fault_in(resource: Resource, rules: Changeovers, gap: Gap) -> str | None:
    before, after, _, time, _, start = gap
    if after is None:
        return None
    opens, name = before.end if before else 0, after.visits[0].task.name
    last = max(before.visits, key=lambda x: x.end).task.name if before else "time 0"
    if after.start < opens:
        why = {
            Sharing.NONE: "takes one task at a time",
            Sharing.BATCHES: "works in batches, which have one family and start and end together",
            Sharing.ONE_FAMILY: "holds one family at a time",
        }[rules.sharing]
        return f"{last} and {name} overlap, but {resource.name} {why}"
    if after.start - opens < time:
        needs = f"{resource.name} needs a setup of {time} between {last} and {name}"
        return f"{needs}, but has {after.start - opens}"
    latest = after.start - time
    if start is not None and not (latest if rules.is_attached else opens) <= start <= latest:
        where = f"just before {name}" if rules.is_attached else f"between {last} and {name}"
        return f"the changeover on {resource.name} at {start} must lie {where}"
    return None

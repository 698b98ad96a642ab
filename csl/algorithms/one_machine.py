"""One machine with heads and tails, which is 1 | r | Lmax, by branch and bound.

Sequences grow from the left, and the preemptive schedule by earliest due date (Jackson 1955) bounds
what is left, as in the survey of Barták, Salido and Rossi (2010).
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from heapq import heappop, heappush
from typing import NamedTuple

from csl.model.limits import Deadline

_MOST_STEPS = 200_000  # nodes times jobs, after which the best so far must do


class Job(NamedTuple):
    """`tail` must pass after it ends. `after` is a bit for each job that has to come first."""

    head: int
    duration: int
    tail: int
    after: int = 0


class Sequenced(NamedTuple):
    """No sequence is shorter than `bound`, which is `length` if the search was completed."""

    order: list[int]
    length: int
    bound: int
    nodes: int


def preemptive_length(jobs: Iterable[Job], time: int) -> int:
    arrivals, length = sorted(jobs, reverse=True), 0
    running: list[tuple[int, int]] = []
    while arrivals or running:
        time = time if running else max(time, arrivals[-1].head)
        while arrivals and arrivals[-1].head <= time:
            job = arrivals.pop()
            heappush(running, (-job.tail, job.duration))
        urgency, left = heappop(running)
        worked = min(left, arrivals[-1].head - time) if arrivals else left
        time += worked
        if worked < left:
            heappush(running, (urgency, left - worked))
        else:
            length = max(length, time - urgency)
    return length


def sequence(jobs: Sequence[Job], deadline: Deadline) -> Sequenced:
    """The first dive is the dispatch by earliest due date, and often ends the search."""
    floor, nodes = preemptive_length(jobs, 0), 0
    best: Sequenced | None = None
    pending: list[tuple[list[int], int, int, int]] = [([], 0, 0, 0)]  # order, bits, time, length
    while pending and not (best and (best.length == floor or nodes * len(jobs) > _MOST_STEPS)):
        deadline.check()
        order, done, time, length = pending.pop()
        nodes += 1
        left = [n for n in range(len(jobs)) if not done >> n & 1]
        if best and max(length, preemptive_length([jobs[n] for n in left], time)) >= best.length:
            continue
        if not left:
            best = Sequenced(order, length, floor, nodes)
            continue
        starts = {n: max(time, jobs[n].head) for n in left if jobs[n].after & ~done == 0}
        # A job is never first if another could be done before it arrives.
        soonest = min(start + jobs[n].duration for n, start in starts.items())
        firsts = [n for n, start in starts.items() if start < soonest]
        for n in sorted(firsts, key=lambda n: (-starts[n], jobs[n].tail)):
            end = starts[n] + jobs[n].duration
            pending.append(([*order, n], done | 1 << n, end, max(length, end + jobs[n].tail)))
    assert best is not None
    return best._replace(bound=floor if pending else best.length, nodes=nodes)

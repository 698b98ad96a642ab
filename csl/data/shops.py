"""Job shops (.jss) and flexible job shops (.fjs)."""

from __future__ import annotations

from itertools import count, repeat

from csl.data.instance_text import Numbers, content_lines, instance_data, table
from csl.data.supplied import Supplied
from csl.model.diagnostics import ModelError
from csl.model.limits import MAX_COLLECTION
from csl.model.source import Source


def read_jobshop(source: Source) -> list[Supplied]:
    machines, jobs = _header_and_jobs(source)
    steps: list[tuple[int, int, int, int]] = []
    for job, numbers in enumerate(jobs, 1):
        pairs = numbers.all_plain()
        if pairs and pairs[-2:] == [-1, -1]:
            del pairs[-2:]
        if not pairs or len(pairs) % 2 or min(pairs) < 0 or max(pairs[::2]) > machines:
            pairs = _checked_pairs(numbers, machines)
        steps += zip(repeat(job), count(1), pairs[::2], pairs[1::2])
    return instance_data(
        source,
        "jobshop",
        Machine=_machine_numbers(machines, {step[2] for step in steps}),
        Step=table("job step machine time", steps),
    )


def _checked_pairs(numbers: Numbers, machines: int) -> list[int]:
    pairs: list[int] = []
    while not numbers.exhausted:
        if (machine := numbers.take("a machine", -1, machines)) == -1:
            numbers.take("the second -1 that ends a job", -1, -1)
            numbers.finish("the end of the job")
        else:
            pairs += (machine, numbers.take("a duration"))
    return pairs


def read_flexible_jobshop(source: Source) -> list[Supplied]:
    machines, jobs = _header_and_jobs(source)
    steps = []
    times: dict[tuple[int, int, int], int] = {}
    for job, numbers in enumerate(jobs, 1):
        for step in range(1, numbers.take("the number of operations") + 1):
            steps.append((job, step))
            for _ in range(numbers.take("the number of machines for an operation", 1)):
                option = (job, step, numbers.take("a machine", 0, machines))
                time = numbers.take("a duration")
                # A machine that is listed twice is never better at its longer time.
                times[option] = min(time, times.get(option, time))
        numbers.finish("the job's last operation")
    return instance_data(
        source,
        "flexible_jobshop",
        Machine=_machine_numbers(machines, {option[2] for option in times}),
        Step=table("job step", steps),
        Option=table("job step machine time", [(*option, t) for option, t in times.items()]),
    )


def _header_and_jobs(source: Source) -> tuple[int, list[Numbers]]:
    lines = list(content_lines(source))
    header = Numbers(source, lines[:1])
    total = header.take("the number of jobs")
    if total != len(lines) - 1:
        message = f"the header promises {total} jobs, but {len(lines) - 1} lines follow"
        raise ModelError(message, source.line_span(lines[0][0]), "give each job one line")
    machines = header.take("the number of machines", 0, MAX_COLLECTION)
    return machines, [Numbers(source, [line]) for line in lines[1:]]


def _machine_numbers(total: int, used: set[int]) -> list[int]:
    """Files number machines from 0 or from 1."""
    first = 1 if total in used and 0 not in used else 0
    return sorted(used | set(range(first, first + total)))

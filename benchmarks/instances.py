"""Reads .jss, .fjs and .sm files, and checks schedules, with no code from CSL."""

from __future__ import annotations

from collections import Counter
from itertools import accumulate, islice, takewhile
from pathlib import Path
from typing import Any, NamedTuple

Mode = tuple[int, dict[str, int]]  # a duration, and the amount of each resource


class Instance(NamedTuple):
    """Tasks and resources have the names that CSL's library models give them."""

    modes: dict[str, list[Mode]]
    links: list[tuple[str, str]]
    capacities: dict[str, int]


def read_instance(path: Path) -> Instance:
    lines = [line.split() for line in path.read_text().splitlines() if line.strip()]
    lines = [words for words in lines if not words[0].startswith("#")]
    return _project(lines) if path.suffix == ".sm" else _shop(lines[1:], path.suffix == ".fjs")


def _shop(jobs: list[list[str]], is_flexible: bool) -> Instance:
    shop = Instance({}, [], {})
    for job, words in enumerate(jobs, 1):
        numbers = takewhile(lambda number: number >= 0, map(int, words[is_flexible:]))
        pairs, step = zip(numbers, numbers, strict=False), 0
        while options := list(islice(pairs, next(numbers, 0) if is_flexible else 1)):
            step += 1
            shop.modes[f"op[{job},{step}]"] = [(time, {f"machine[{m}]": 1}) for m, time in options]
            shop.capacities.update((f"machine[{m}]", 1) for m, _ in options)
        shop.links.extend((f"op[{job},{n}]", f"op[{job},{n + 1}]") for n in range(1, step))
    return shop


def _project(lines: list[list[str]]) -> Instance:
    rows = [list(map(int, words)) for words in lines if all(map(str.isdigit, words))]
    count = (len(rows) - 2) // 2  # between the project's summary and the capacities
    project = Instance({}, [], {f"pool[{n}]": size for n, size in enumerate(rows[-1], 1)})
    for relation, request in zip(rows[1 : count + 1], rows[count + 1 : -1], strict=True):
        name = f"activity[{relation[0]}]"
        needs = {pool: n for pool, n in zip(project.capacities, request[3:], strict=True) if n}
        project.modes[name] = [(request[2], needs)]
        project.links.extend((name, f"activity[{after}]") for after in relation[3:])
    return project


def makespan_of(instance: Instance, tasks: dict[str, dict[str, Any]]) -> int:
    """Raises ValueError if the tasks, as `csl solve --json` prints them, are no valid schedule."""
    changes: dict[str, Counter[int]] = {resource: Counter() for resource in instance.capacities}
    for name, modes in instance.modes.items():
        start, end, uses = (tasks[name][field] for field in ("start", "end", "uses"))
        if start < 0 or (end - start, uses) not in modes:
            raise ValueError(f"{name} is in none of its modes")
        for resource, amount in uses.items():
            changes[resource][start] += amount
            changes[resource][end] -= amount
    for first, second in instance.links:
        if tasks[second]["start"] < tasks[first]["end"]:
            raise ValueError(f"{second} starts too early")
    for resource, by_time in changes.items():
        loads = accumulate(by_time[time] for time in sorted(by_time))
        if max(loads, default=0) > instance.capacities[resource]:
            raise ValueError(f"{resource} is overloaded")
    return max(int(tasks[name]["end"]) for name in instance.modes)

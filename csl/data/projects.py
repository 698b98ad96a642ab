"""Projects: PSPLIB (.sm, .mm), Patterson (.rcp) and ProGen/max (.sch)."""

from __future__ import annotations

import re
from collections.abc import Sequence

from csl.data.instance_text import Numbers, content_lines, instance_data, table
from csl.data.supplied import Supplied
from csl.model.diagnostics import ModelError
from csl.model.source import Source


class _Project:
    def __init__(self, pools: int, stores: int) -> None:
        self.pools, self.stores = pools, stores
        self.activities: list[int] = []
        self.modes: list[tuple[int, int, int]] = []
        self.needs: list[tuple[int, int, int, int]] = []
        self.draws: list[tuple[int, int, int, int]] = []
        self.capacities: list[tuple[int]] = []
        self.amounts: list[tuple[int]] = []
        self.releases: list[tuple[int, int]] = []

    def read_mode(self, numbers: Numbers, activity: int, mode: int) -> None:
        self.modes.append((activity, mode, numbers.take("a duration")))
        for rows, count in ((self.needs, self.pools), (self.draws, self.stores)):
            for resource in range(1, count + 1):
                if amount := numbers.take("a demand"):
                    rows.append((activity, mode, resource, amount))

    def read_supplies(self, numbers: Numbers) -> None:
        self.capacities = [(numbers.take("a capacity"),) for _ in range(self.pools)]
        self.amounts = [(numbers.take("a capacity"),) for _ in range(self.stores)]

    def data(self, source: Source) -> list[Supplied]:
        return instance_data(
            source,
            "project",
            Activity=self.activities,
            Pool=table("capacity", self.capacities),
            Store=table("amount", self.amounts),
            Mode=table("activity mode time", self.modes),
            Need=table("activity mode pool amount", self.needs),
            Draw=table("activity mode store amount", self.draws),
            Release=table("activity time", self.releases),
        )


def read_psplib(source: Source) -> list[Supplied]:
    if _stated_count(source, "doubly constrained"):
        message = "doubly constrained resources are not supported"
        raise ModelError(message, source.line_span(1), "list each as renewable and nonrenewable")
    project = _Project(_stated_count(source, "renewable"), _stated_count(source, "nonrenewable"))
    relations = _section(source, "PRECEDENCE RELATIONS")
    requests = Numbers(source, _section(source, "REQUESTS/DURATIONS"))
    links = []
    for activity, line in enumerate(relations, 1):
        numbers = Numbers(source, [line])
        project.activities.append(numbers.take("the job's number", activity, activity))
        modes = numbers.take("the number of modes", 1)
        links += [(activity, after) for after in _successors(numbers, 1, len(relations))]
        numbers.finish("the last successor")
        requests.take("the job's number", activity, activity)
        for mode in range(1, modes + 1):
            project.read_mode(requests, activity, requests.take("the mode's number", mode, mode))
    requests.finish("the last job")
    supplies = Numbers(source, _section(source, "RESOURCEAVAILABILITIES"))
    project.read_supplies(supplies)
    supplies.finish("the last capacity")
    project.releases = _releases(source, len(relations))
    return project.data(source) + instance_data(source, "rcpsp", Link=table("first second", links))


def _releases(source: Source, count: int) -> list[tuple[int, int]]:
    """Each project has a release date, and the next so many jobs after the common source."""
    releases, first = [], 2
    has_section = re.search(r"PROJECT\s*INFORMATION", source.text, re.IGNORECASE)
    for line in _section(source, "PROJECT INFORMATION") if has_section else ():
        numbers = Numbers(source, [line])
        numbers.take("the project's number")
        jobs, date = numbers.take("the number of jobs", 0, count), numbers.take("a release date")
        releases += [(job, date) for job in range(first, min(first + jobs, count + 1)) if date]
        first += jobs
    return releases


def read_patterson(source: Source) -> list[Supplied]:
    numbers = Numbers(source, list(content_lines(source)))
    count = numbers.take("the number of activities")
    project = _Project(numbers.take("the number of resources"), 0)
    project.read_supplies(numbers)
    links = []
    for activity in range(1, count + 1):
        project.activities.append(activity)
        project.read_mode(numbers, activity, 1)
        links += [(activity, after) for after in _successors(numbers, 1, count)]
    numbers.finish("the last activity")
    return project.data(source) + instance_data(source, "rcpsp", Link=table("first second", links))


def read_progen_max(source: Source) -> list[Supplied]:
    lines = list(content_lines(source))
    header, numbers = Numbers(source, lines[:1]), Numbers(source, lines[1:])
    last = header.take("the number of activities") + 1
    pools = header.take("the number of resources")
    project = _Project(pools, 0 if header.exhausted else header.take("the number of stocks"))
    lags = []
    for activity in range(last + 1):
        project.activities.append(numbers.take("the activity's number", activity, activity))
        numbers.take("the number of modes", 1, 1)
        successors = _successors(numbers, 0, last)
        lags += [(activity, after, numbers.take("a lag", None)) for after in successors]
    for activity in project.activities:
        numbers.take("the activity's number", activity, activity)
        project.read_mode(numbers, activity, numbers.take("the mode's number", 1, 1))
    project.read_supplies(numbers)
    numbers.finish("the last capacity")
    data = instance_data(source, "rcpsp_max", Lag=table("first second gap", lags))
    return project.data(source) + data


def _successors(numbers: Numbers, first: int, last: int) -> list[int]:
    count = numbers.take("the number of successors")
    return [numbers.take("a successor", first, last) for _ in range(count)]


def _stated_count(source: Source, kind: str) -> int:
    match = re.search(rf"-\s*{kind}\s*:\s*(\d{{1,9}})", source.text)
    if match is None and kind == "renewable":
        message = "this is no PSPLIB file: it has no line '- renewable : N'"
        raise ModelError(message, source.line_span(1), "is --format right?")
    return int(match[1]) if match else 0


def _section(source: Source, title: str) -> Sequence[tuple[int, str]]:
    """The lines that start with a digit, between a title and the next row of stars."""
    lines = content_lines(source)
    wanted = title.replace(" ", "")
    if not any("".join(text.split()).upper().startswith(wanted) for _, text in lines):
        message = f"the section '{title}' is missing"
        raise ModelError(message, source.line_span(1), "is the file cut short?")
    found: list[tuple[int, str]] = []
    for number, text in lines:
        if text.lstrip().startswith("*"):
            break
        if found or text.lstrip()[0].isdigit():
            found.append((number, text))
    return found

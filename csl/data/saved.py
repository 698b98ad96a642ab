"""Reads a saved solution."""

from __future__ import annotations

import re
from decimal import Decimal
from fractions import Fraction
from typing import Any

from csl.data.cells import BadCell
from csl.data.documents import locate_in_json, parse_json
from csl.data.supplied import Route, route_text
from csl.data.times import clock_from
from csl.model.clock import Clock
from csl.model.diagnostics import ModelError
from csl.model.limits import MAX_DIGITS
from csl.model.numbers import Reported, reported
from csl.model.solution import FORMAT, Changeover, Facts, Link, ScheduledTask, Solution
from csl.model.source import Source

_NAMES = {
    int: "a whole number",
    dict: "an object",
    list: "a list",
    bool: "true or false",
    str: "text",
}


def parse_solution(source: Source) -> Solution:
    return _Reader(source).read()


class _Reader:
    def __init__(self, source: Source) -> None:
        self.source = source

    def read(self) -> Solution:
        document = self._expect(parse_json(self.source), (), dict)
        if self._expect(document.get("format", FORMAT), ("format",), int) > FORMAT:
            message = f"this solution is in format {document['format']}, from a newer CSL"
            raise self._error(message, ("format",), "upgrade CSL to read it")
        if document.get("status") in ("infeasible", "unknown") or not document.keys() & {
            "values",
            "tasks",
            "plan",
        }:
            raise self._error(
                "this file holds no solution", ("status",), "save one with 'csl solve -o FILE.json'"
            )
        values, tasks, costs = (
            self._expect(document.get(k, {}), (k,), dict) for k in ("values", "tasks", "costs")
        )
        objectives = [] if document.get("objective") is None else [document["objective"]]
        listed = self._expect(document.get("objectives") or objectives, ("objectives",), list)
        solution = Solution(
            {name: self._value(x, ("values", name)) for name, x in values.items()},
            {name: self._task(task, ("tasks", name)) for name, task in tasks.items()},
            {name: self._number(cost, ("costs", name)) for name, cost in costs.items()},
            [self._number(value, ("objectives", level)) for level, value in enumerate(listed)],
        )
        if objectives:
            solution.objectives[0] = self._number(objectives[0], ("objective",))
        if document.get("plan") is not None:
            steps = enumerate(self._expect(document["plan"], ("plan",), list))
            solution.plan = [self._expect(step, ("plan", n), str) for n, step in steps]
            self._read_times(document, solution)
        links = enumerate(self._expect(document.get("links") or [], ("links",), list))
        solution.links = [self._link(entry, ("links", n)) for n, entry in links]
        entries = self._expect(document.get("changeovers") or [], ("changeovers",), list)
        solution.changeovers = [
            self._changeover(x, ("changeovers", n)) for n, x in enumerate(entries)
        ]
        if document.get("clock") is not None:
            solution.clock = self._clock(self._expect(document["clock"], ("clock",), dict))
        if document.get("distance"):  # from the schedule before it, which the model does not know
            del solution.objectives[:1]
        if document.get("now") is not None:
            solution.now = self._expect(document["now"], ("now",), int)
        pins = enumerate(self._expect(document.get("pins") or [], ("pins",), list))
        solution.pins = [self._expect(name, ("pins", n), str) for n, name in pins]
        if document.get("facts") is not None:
            solution.facts = self._facts(self._expect(document["facts"], ("facts",), dict))
        return solution

    def _facts(self, fields: dict[str, Any]) -> Facts:
        facts = Facts(self._expect(fields.get("now"), ("facts", "now"), int), {}, {})
        for name, entry in self._expect(fields.get("done", {}), ("facts", "done"), dict).items():
            facts.done[name] = task = self._task(entry, route := ("facts", "done", name))
            if not (task.present and 0 <= (task.start or 0) <= (task.end or 0) <= facts.now):
                raise self._error(f"{name} must be done between time 0 and now", route)
        left = self._expect(fields.get("remaining", {}), ("facts", "remaining"), dict)
        for name, work in left.items():
            facts.remaining[name] = self._expect(work, route := ("facts", "remaining", name), int)
            if work < 1 or name not in facts.done:
                raise self._error(f"{name} must have started, and have some work left", route)
        return facts

    def _value(self, value: Any, route: Route) -> Any:
        if type(value) is Decimal:
            if abs(value.adjusted()) > MAX_DIGITS:
                raise self._error(f"{route[-1]} has too many digits", route)
            return reported(Fraction(value))
        return self._expect(value, route, int, bool, str)

    def _read_times(self, document: dict[str, Any], solution: Solution) -> None:
        if document.get("times") is None:
            return
        solution.times = []
        for n, pair in enumerate(self._expect(document["times"], ("times",), list)):
            if len(self._expect(pair, at := ("times", n), list)) != 2:
                raise self._error("a step's times are [start, end]", at)
            solution.times.append((self._number(pair[0], at), self._number(pair[1], at)))
        for n, step in enumerate(self._expect(document.get("steps") or [], ("steps",), list)):
            solution.holdings.append(
                self._uses(self._expect(step, ("steps", n), dict), ("steps", n))
            )
        if document.get("separated") is not None:
            starts = enumerate(self._expect(document["separated"], ("separated",), list))
            solution.separated = [self._number(start, ("separated", n)) for n, start in starts]

    def _uses(self, fields: dict[str, Any], route: Route) -> dict[str, int]:
        uses = self._expect(fields.get("uses", {}), (*route, "uses"), dict)
        return {name: self._expect(n, (*route, "uses", name), int) for name, n in uses.items()}

    def _link(self, entry: Any, route: Route) -> Link:
        fields = self._expect(entry, route, dict)
        resource, first, second = (
            self._expect(fields.get(key), (*route, key), str) for key in Link._fields[:3]
        )
        return Link(resource, first, second, self._number(fields.get("amount"), (*route, "amount")))

    def _clock(self, fields: dict[str, Any]) -> Clock:
        start = self._expect(fields.get("start"), ("clock", "start"), str)
        seconds = self._expect(fields.get("unit_seconds"), ("clock", "unit_seconds"), int)
        zone = self._expect(fields.get("zone") or "", ("clock", "zone"), str)
        if seconds <= 0:
            raise self._error("a clock has a unit above 0", ("clock",))
        try:
            return clock_from(start, seconds, zone or None)
        except BadCell as bad:
            raise self._error(f"the clock: {bad.problem}", ("clock",)) from None

    def _changeover(self, entry: Any, route: Route) -> Changeover:
        fields = self._expect(entry, route, dict)

        def given(key: str, *kinds: type) -> Any:
            value = fields.get(key)
            return value if value is None else self._expect(value, (*route, key), *kinds)

        return Changeover(
            self._expect(fields.get("resource"), (*route, "resource"), str),
            given("before", str),
            given("start", int),
            given("time", int) or 0,
            self._number(fields.get("cost", 0), (*route, "cost")),
            given("from", str, int),
            given("to", str, int),
        )

    def _task(self, entry: Any, route: Route) -> ScheduledTask:
        fields = self._expect(entry, route, dict)
        if not self._expect(fields.get("present", True), (*route, "present"), bool):
            return ScheduledTask(False)
        start, end = (self._expect(fields.get(key), (*route, key), int) for key in ("start", "end"))
        task = ScheduledTask(True, start, end)
        if fields.get("mode") is not None:
            task.mode = self._expect(fields["mode"], (*route, "mode"), str, int)
        uses = self._expect(fields.get("uses", {}), (*route, "uses"), dict)
        task.uses = {name: self._number(n, (*route, "uses", name)) for name, n in uses.items()}
        if fields.get("work") is not None:
            task.work = self._expect(fields["work"], (*route, "work"), int)
        if fields.get("turns") is not None:
            turns = enumerate(self._expect(fields["turns"], (*route, "turns"), list))
            task.turns = [self._turn(turn, (*route, "turns", number)) for number, turn in turns]
        if fields.get("pieces") is not None:
            task.pieces = []
            for number, piece in enumerate(
                self._expect(fields["pieces"], (*route, "pieces"), list)
            ):
                at = (*route, "pieces", number)
                if len(self._expect(piece, at, list)) != 2:
                    raise self._error("a piece is [start, end]", at)
                task.pieces.append(
                    (self._expect(piece[0], at, int), self._expect(piece[1], at, int))
                )
        return task

    def _turn(self, entry: Any, route: Route) -> tuple[str, int, int]:
        if [*map(type, self._expect(entry, route, list))] != [str, int, int]:
            raise self._error("a turn is [resource, start, end]", route)
        return entry[0], entry[1], entry[2]

    def _number(self, value: Any, route: Route) -> Reported:
        if isinstance(value, str) and re.fullmatch(r"-?[0-9]{1,999}/[1-9][0-9]{0,999}", value):
            return Fraction(value)
        return value if isinstance(value, Decimal) else int(self._expect(value, route, int))

    def _expect(self, value: Any, route: Route, *kinds: type) -> Any:
        if type(value) not in kinds:
            subject = route_text("", route).lstrip(".") or "a solution"
            raise self._error(f"{subject} must be {' or '.join(_NAMES[k] for k in kinds)}", route)
        return value

    def _error(self, message: str, route: Route, fix: str | None = None) -> ModelError:
        return ModelError(message, locate_in_json(self.source, (), route), fix)

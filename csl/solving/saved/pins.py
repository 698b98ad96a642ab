"""Pins: tasks and variables that a rescheduling must leave, or put, where a person wants them."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from csl.compiler.algebra import all_of, compare, negation, presence
from csl.compiler.perturbation import has_value, same_way
from csl.data.cells import BadCell, to_bool, to_number
from csl.data.times import to_whole_time
from csl.model import expressions as ex
from csl.model.clock import Clock, time_text
from csl.model.diagnostics import ModelError, suggest
from csl.model.expressions import Shown, Truth, Variable
from csl.model.flat import FlatModel, Origin, Rule, Task
from csl.model.names import split_name
from csl.model.numbers import reported
from csl.model.record import replaced
from csl.model.solution import ScheduledTask, Solution
from csl.model.source import Span
from csl.solving.saved.naming import Naming

Pins = Sequence[str] | Mapping[str, object]  # as NAME or NAME=VALUE, or by name with None to keep


class Pin(NamedTuple):
    """`value` is a variable's, or has a task's start and choices. `end` is one that was typed."""

    name: str
    value: Shown | ScheduledTask
    end: int | None = None


def time_given(time: object, clock: Clock | None, name: str) -> int:
    """A whole number of units, or with a clock a date."""
    if re.fullmatch(r"-?[0-9]{1,18}", str(time)):
        return int(str(time))
    if clock is None:
        message = f"{name} is '{time}', which is not a whole number"
        raise ModelError(message, None, "a date needs a clock")
    try:
        return to_whole_time(time, clock)
    except BadCell as bad:
        raise ModelError(f"{name}: {bad.problem}", None, bad.fix) from None


def pins_given(given: Pins, model: FlatModel, old: Solution) -> list[Pin]:
    if not given:
        return []
    pairs = (
        given.items()
        if isinstance(given, Mapping)
        else map(_split, [given] if isinstance(given, str) else given)
    )
    variables = {variable.name: variable for variable in model.variables}
    naming, pins = Naming([*(x.name for x in model.tasks), *variables], "task or variable"), []
    for text, value in pairs:
        name = _name_meant(str(text), naming, model)
        was = old.values.get(name) if name in variables else old.tasks.get(name)
        if value is None and was is None:
            fix = f"say what to pin it to, as in {name}={'1' if name in variables else '8'}"
            raise ModelError(f"the old solution has no {name} to keep", None, fix)
        if value is None and was is not None:
            pins.append(Pin(name, was))
        elif name in variables:
            pins.append(Pin(name, _value_meant(variables[name], value, model)))
        else:
            kept = was if isinstance(was, ScheduledTask) and was.present else ScheduledTask(True)
            start = time_given(value, model.clock, f"the pin of {name}")
            pins.append(Pin(name, replaced(kept, start=start)))
    return pins


def _split(pin: str) -> tuple[str, str | None]:
    name, is_set, value = str(pin).rpartition("=")
    return (name, value.strip()) if is_set and "]" not in value else (str(pin), None)


def _name_meant(text: str, naming: Naming, model: FlatModel) -> str:
    """Keys that are dates may be given as dates."""
    array, keys = (
        split_name(text.strip()) if not naming.matches(text) and '"' not in text else ("", ())
    )
    dated = model.glossary.dated_keys.get(array, ())
    if len(dated) == len(keys) > 0:
        parts = (
            time_given(x.strip(), model.clock, text) if on else x
            for x, on in zip(keys, dated, strict=True)
        )
        text = f"{array}[{','.join(map(str, parts))}]"
    return naming.one(text)


def _value_meant(variable: Variable, given: object, model: FlatModel) -> Shown:
    try:
        if isinstance(variable, ex.BoolVariable):
            return to_bool(given)
        if variable.labels is None:
            number = reported(to_number(given))
            if not isinstance(number, (int, Decimal)):
                raise BadCell(f"{given} is not a decimal")
            return number
    except BadCell as bad:
        raise ModelError(f"the pin of {variable.name}: {bad.problem}", None, bad.fix) from None
    labels = {str(label): label for label in variable.labels}
    if split_name(variable.name)[0] in model.glossary.dated_values:
        given = time_given(given, model.clock, f"the pin of {variable.name}")
    if str(given) not in labels:
        raise ModelError(f"{variable.name} cannot be '{given}'", None, suggest(str(given), labels))
    return labels[str(given)]


def pins_typed(typed: Mapping[str, Collection[str]], old: Solution) -> Iterator[Pin]:
    """For what a person has changed in a workbook."""
    for name, parts in typed.items():
        if (at := old.tasks.get(name)) is not None:
            yield Pin(name, at, at.end if "end" in parts else None)
        elif name in old.values:
            yield Pin(name, old.values[name])


def pins_by_date(model: FlatModel, old: Solution, now: int) -> Iterator[Pin]:
    """A variable that is indexed by a date before now keeps its value."""
    dated = model.glossary.dated_keys
    for variable in model.variables if dated else ():
        array, keys = split_name(variable.name)
        times = (key for key, is_date in zip(keys, dated.get(array, ()), strict=False) if is_date)
        if variable.name in old.values and any(Fraction(time) < now for time in times):
            yield Pin(variable.name, old.values[variable.name])


class PinRules:
    """Makes the rule of each pin. `span` stands for where the pins come from."""

    def __init__(self, model: FlatModel, span: Span, verb: str = "is pinned") -> None:
        self._clock, self._span, self._verb = model.clock, span, verb
        self._tasks = {task.name: task for task in model.tasks}
        self._variables = {variable.name: variable for variable in model.variables}

    def knows(self, pin: Pin) -> bool:
        return pin.name in (
            self._tasks if isinstance(pin.value, ScheduledTask) else self._variables
        )

    def __call__(self, pin: Pin) -> Rule:
        name, value, end = pin
        if not isinstance(value, ScheduledTask):
            text = str(value).lower() if isinstance(value, bool) else value
            holds, where = has_value(self._variables[name], value), f"as {text}"
        elif value.present:
            holds = _is_at(self._tasks[name], value, end)
            where = f"at {time_text(value.start, self._clock)}"
        else:
            holds, where = negation(presence(self._tasks[name])), "as absent"
        return Rule(holds, Origin(self._span, f"{name} {self._verb} {where}"))


def _is_at(task: Task, at: ScheduledTask, end: int | None) -> Truth:
    times = [compare(ex.TaskValue(task, "start"), "==", at.start or 0)]
    times += [] if end is None else [compare(ex.TaskValue(task, "end"), "==", end)]
    has_choices = at.mode is not None or at.uses
    return all_of((presence(task), *times, same_way(task, at, False) if has_choices else True))

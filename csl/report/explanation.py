"""What `csl explain` prints."""

from __future__ import annotations

from itertools import groupby

from csl.compiler.relaxing.relaxer import is_break
from csl.compiler.relaxing.requirements import Requirement
from csl.model.clock import Clock, length_text, time_text
from csl.model.diagnostics import harmless
from csl.model.flat import FlatModel, Task
from csl.model.limits import Deadline, OutOfTime
from csl.model.numbers import Reported, number_text, reported
from csl.model.solution import FORMAT, Result
from csl.report.json_format import document
from csl.report.tables import cell_text
from csl.report.text import span_text
from csl.solving.explaining.conflicts import Explanation, explain
from csl.solving.explaining.remedies import Remedy
from csl.solving.options import Options

_MOST_INSTANCES = 12  # of one line


def explanation_text(why: Explanation) -> str:
    if why.status != "infeasible":
        verdict = (
            "the model has a solution"
            if why.status == "feasible"
            else "no answer within the limits"
        )
        return f"{why.status}: {verdict}, so there is nothing to explain\n"
    sections = [conflict_text(why)]
    if why.remedies:
        is_enough = why.remedies[0].is_enough
        title = (
            "Any one of these gives a solution:"
            if is_enough
            else ("Any one of these ends this conflict, but no solution was found with it alone:")
        )
        lines = [
            f"  {remedy_text(x, why.clock)} ({x.requirement.span.place})" for x in why.remedies
        ]
        sections.append("\n".join([title, *lines]))
    return "\n".join(map(harmless, "\n\n".join(sections).split("\n"))) + "\n"


def conflict_text(why: Explanation) -> str:
    count = len(why.conflict)
    if why.status != "infeasible":
        return "time ran out before the cause was found"
    if not count:
        return "infeasible: the variables' domains and the tasks' own lines leave no solution"
    heading = "this cannot hold" if count == 1 else f"these {count} requirements cannot all hold"
    if why.assumed_horizon is not None:
        heading += f" by time {time_text(why.assumed_horizon, why.clock)}"
    if not why.is_minimal:
        heading += "; time ran out, so fewer of them may conflict too"
    elif count > 1 and not why.has_end_of_spans:
        heading += ", but without any one of them the rest can"
    sections = [f"infeasible: {heading}"]
    for span, group in groupby(why.conflict, lambda x: x.span):
        items = list(group)
        instances = [line for x in items if (line := _instance_text(x, why.clock))]
        if len(instances) > _MOST_INSTANCES:
            instances[_MOST_INSTANCES:] = [f"... and {len(instances) - _MOST_INSTANCES} more"]
        title = f"{span.place}: {_source_text(items[0])}" if span.source.text else f"{span.place}:"
        sections.append("\n".join([title, *(f"  {cell_text(line)}" for line in instances)]))
    return "\n\n".join(sections)


def remedy_text(remedy: Remedy, clock: Clock | None) -> str:
    (kind, _, subject, detail, label, bindings, _), amount, _ = remedy
    name = getattr(subject, "name", "")
    if kind == "rule":
        rule = f'"{label}"' if label else f"'{_source_text(remedy.requirement)}'"
        rule += f" for {_bindings_text(bindings)}" if bindings else ""
        return cell_text(f"drop {rule}" if amount is None else f"ease {rule} by {amount}")
    thing = {"horizon": "the horizon", "stock": f"the limits of {name}"}.get(
        kind, f"the {kind} of {name}"
    )
    if kind == "quota":
        thing = f"the limit on the working time of {name}"
    elif kind == "receipt":
        thing = f"the change in {name} at {time_text(detail.time, clock)}"
    elif is_break(remedy.requirement):
        thing = f"the opening hours of {name}" if detail.hours else f"this break of {name}"
    if kind == "pauses":
        text = f"add '{kind}{f' {detail}' if detail else ''}' to task {name.partition('[')[0]}"
    elif amount is None:
        text = f"drop {thing}"
    elif kind == "capacity" and isinstance(detail.capacity, int):
        text = f"raise {thing} to {number_text(subject.stated(detail.capacity + amount))}"
    elif kind == "quota":
        rise = amount * getattr(subject, "unit", 1)
        text = f"raise {thing} by {clock.length_text(rise) if clock else number_text(rise)}"
    elif kind == "receipt":
        way = "earlier" if detail.amount > 0 else "later"
        text = f"move {thing} {way} by {length_text(amount, clock)}"
    elif kind in ("deadline", "release", "horizon"):
        way = "earlier" if kind == "release" else "later"
        text = f"move {thing} {way} by {length_text(amount, clock)}"
    elif kind == "window":
        text = f"widen {thing} by {length_text(amount, clock)}"
    else:
        verb = "raise" if kind == "capacity" else "widen"
        text = f"{verb} {thing} by {number_text(_amount_of(remedy) or 0)}"
    return cell_text(text)


def _amount_of(remedy: Remedy) -> Reported | None:
    """In the user's numbers."""
    kind, _, subject, *_ = remedy.requirement
    is_amount = kind in ("capacity", "stock", "quota") and not isinstance(subject, Task)
    return remedy.amount and reported(remedy.amount * (subject.unit if is_amount else 1))


def explanation_json(why: Explanation) -> str:
    remedies = [
        {
            **_entry(x.requirement),
            "text": remedy_text(x, why.clock),
            "amount": _amount_of(x),
            "enough": x.is_enough,
        }
        for x in why.remedies
    ]
    fields: dict[str, object] = {"format": FORMAT, "status": why.status, "backend": why.backend}
    fields |= {"conflict": list(map(_entry, why.conflict)), "minimal": why.is_minimal}
    fields |= {"rechecked": why.is_rechecked, "assumed_horizon": why.assumed_horizon}
    return document(fields | {"remedies": remedies})


def note_conflict(result: Result, model: FlatModel, options: Options, deadline: Deadline) -> str:
    """Gives an infeasible result the conflict of its model, and returns that as text."""
    try:
        why = explain(model, options, deadline, seeks_remedies=False)
    except OutOfTime:
        return ""
    result.conflict = list(map(_entry, why.conflict))
    return conflict_text(why)


def _entry(requirement: Requirement) -> dict[str, object]:
    kind, span, _, _, label, bindings, rows = requirement
    place = {"file": span.source.name, "line": span.line, "label": label}
    return place | {
        "text": _source_text(requirement),
        "kind": kind,
        "bindings": bindings,
        "rows": list(rows),
    }


def _source_text(requirement: Requirement) -> str:
    span = requirement.span
    if requirement.kind in ("stock", "setups", "pauses") or (
        requirement.kind == "capacity" and not requirement.detail.span
    ):
        span = span.source.line_span(span.line)
    return cell_text(" ".join(span.text.split()) or requirement.label)


def _instance_text(requirement: Requirement, clock: Clock | None) -> str:
    kind, span, subject, detail, label, bindings, rows = requirement
    if not span.source.text:
        return label or ""
    if kind == "rule":
        return (
            " ".join([f"for {_bindings_text(bindings)}", *(f"({row})" for row in rows)])
            if bindings
            else ""
        )
    if kind == "window":
        spans = [span_text(a, b, clock) for a, b, _ in subject.windows if a <= b] or ["no window"]
        spans[_MOST_INSTANCES:] = ["..."] * (len(spans) > _MOST_INSTANCES)
        return f"{subject.name} lies within {' or '.join(spans)}"
    if kind == "quota":
        return f"the working time of {subject.name}"
    if kind == "receipt":
        amount = number_text(detail.amount * subject.unit)
        return f"{subject.name} receives {amount} at {time_text(detail.time, clock)}"
    if kind in ("release", "deadline"):
        verb = "starts from" if kind == "release" else "ends by"
        return f"{subject.name} {verb} {time_text(detail.time, clock)}"
    if kind == "capacity" and detail.hours:
        others = dict.fromkeys(x.span.place for x in detail.hours if x.span != span)
        return f"{subject.name} is closed at all other times" + (
            f", but for the hours at {', '.join(others)}" if others else ""
        )
    if kind == "capacity" and isinstance(detail.capacity, int):
        return f"{subject.name} has capacity {number_text(subject.stated(detail.capacity))}"
    return (
        "" if kind == "horizon" else f"the {'level' if kind == 'stock' else kind} of {subject.name}"
    )


def _bindings_text(bindings: dict[str, str]) -> str:
    return ", ".join(f"{name} = {value}" for name, value in bindings.items())

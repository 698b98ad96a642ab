"""What `explain` says of calendars is checked by editing the model's text and solving again."""

from collections import Counter
from itertools import combinations

import pytest
from helpers import SEEDS, solve
from random_models.calendars import RandomCalendars
from test_explain import explained

from csl.report.explanation import explanation_text, remedy_text

BREAK = "resource saw { capacity 0 from 2 to 6 }\n"
CLOCK = 'clock 1 hour from "2026-03-02 06:00" to "2026-03-02 12:00"\n'
SAW = 'resource saw { open "weekdays 06:00 to 14:00" }\n'
# The model, the lines of each of its minimal conflicts, and the ways out.
CASES = {
    "a break that a task pauses in": (
        BREAK + "task cut { duration 4; uses saw; pauses; deadline 5 }",
        [[1, 2]],
        {"move the deadline of cut later by 3", "drop this break of saw"},
    ),
    "breaks that touch": (
        "resource saw {\ncapacity 0 from 0 to 3\ncapacity 0 from 3 to 6 }\n"
        "task cut { duration 3; uses saw; deadline 6 }",
        [[2, 3, 4]],
        {"move the deadline of cut later by 3", "drop this break of saw"},
    ),
    "a low capacity under a break": (
        "resource crew { capacity 2\ncapacity 1 from 0 to 10\ncapacity 0 from 0 to 4 }\n"
        "task lift { duration 3; uses 2 of crew; deadline 4 }",
        [[2, 4], [3, 4]],
        {"move the deadline of lift later by 9"},
    ),
    "longer than a shift": (
        'clock 1 hour from "2026-03-02" to "2026-09-01"\n'
        + SAW
        + "task cut { duration hours(10); uses saw }\nminimize makespan",
        [[2]],
        {"add 'pauses' to task cut", "drop the opening hours of saw"},
    ),
    "past the clock": (
        CLOCK + SAW + "task cut { duration 10; uses saw; pauses }",
        [[1]],
        {"move the horizon later by 20"},
    ),
    "months past the clock": (
        CLOCK + SAW + "task cut { duration 401; uses saw; pauses }",
        [[1]],
        {f"move the horizon later by {10 * 7 * 24 + 1 - 6}"},
    ),
    "overtime past the clock": (
        CLOCK
        + 'resource saw { open "daily 06:00 to 12:00"\ncapacity 1 from 6 to 10 }\n'
        + "task cut { duration 9; uses saw }",
        [[1]],
        {"move the horizon later by 3"},
    ),
    "a break that helps": (
        BREAK + "task cut { duration 4; uses saw; pauses\nrelease 7 }\n"
        'require "long": cut.end - cut.start >= 6',
        [[3, 4]],
        {"move the release of cut earlier by 6", 'ease "long" by 2'},
    ),
    "a loop with two capacities": (
        "resource r { capacity 9\nfor n in 1..2 { capacity n from 2 * n to 2 * n + 2 } }\n"
        "task t { duration 2; uses 3 of r; window 2 to 4 }",
        [[2, 3]],
        {"raise the capacity of r to 3", "widen the window of t by 2"},
    ),
    "a capacity that is always negative": (
        "var c: -2..-1\nresource r { capacity c }\ntask t { duration 1; uses r }",
        [[2]],
        {"raise the capacity of r by 2"},
    ),
    "work far longer than the horizon": (
        "task t { duration 500 }\nhorizon 5\nrequire t.start mod 2 == 0",
        [[2]],
        {"move the horizon later by 495"},
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_conflicts_and_ways_out(backend, name):
    text, lines, ways = CASES[name]
    _, why = explained(text, backend=backend, seeks_remedies=backend == "native")
    assert (why.is_minimal, why.is_rechecked) == (True, True)
    assert [x.span.line for x in why.conflict] in lines
    if backend == "native":
        assert {remedy_text(x, None) for x in why.remedies if x.is_enough} == ways


def test_a_second_horizon_still_counts():
    _, why = explained(CLOCK + "horizon 4\ntask t { duration 8 }")
    assert [x.is_enough for x in why.remedies] == [False]


def test_all_opening_hours_are_named():
    text = CLOCK + 'resource saw { open "Mon 6:00 to 8:00"\nopen "Tue 6:00 to 8:00" }\n'
    said = explanation_text(explained(text + "task t { duration 3; uses saw }")[1])
    assert "saw is closed at all other times, but for the hours at <model>:2" in said


def check_conflict(model, conflict):
    others = model.blamable() - conflict
    assert not solve(model.text(others)).solved
    # A break may also help a task that pauses, so the rest may need some to stay.
    helpful = [n for n in others if model.lines[n - 1].is_break and "pauses" in model.lines]
    choices = [set(x) for size in range(len(helpful) + 1) for x in combinations(helpful, size)]
    for line in conflict:
        assert any(solve(model.text(others - kept | {line})).solved for kept in choices)


def check_remedy(model, conflict, remedy):
    line, amount = remedy.requirement.span.line, remedy.amount
    others = set() if remedy.is_enough else model.blamable() - conflict
    if remedy.requirement.kind == "pauses":
        assert solve(model.text(others, paused=line)).solved
    elif amount is None:
        assert not model.lines[line - 1].without
        assert solve(model.text(others | {line})).solved
    else:
        assert solve(model.text(others, (line, amount))).solved
        assert not solve(model.text(others, (line, amount - 1))).solved


@pytest.mark.long
def test_random_explanations_are_true_of_the_edited_text(backend):
    first, count = 1000 * SEEDS * len(backend), 120 if backend == "native" else 8
    seen = Counter()
    for seed in range(first, first + count * SEEDS):
        model = RandomCalendars(seed)
        _, why = explained(model.text(), backend=backend, seeks_remedies=backend == "native")
        assert (why.status == "feasible") == solve(model.text()).solved, seed
        if why.status == "feasible":
            continue
        conflict = {x.span.line for x in why.conflict}
        try:
            check_conflict(model, conflict)
            for remedy in why.remedies:
                check_remedy(model, conflict, remedy)
        except AssertionError as error:
            error.add_note(f"seed {seed}\n{model.text()}{explanation_text(why)}")
            raise
        seen.update(["conflict", *(x.requirement.kind for x in why.remedies)])
    assert seen["conflict"]
    assert backend != "native" or seen.keys() >= {"capacity", "deadline", "horizon", "pauses"}

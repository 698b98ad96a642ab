"""Changeovers, batches, crews, pieces and tariffs: what they mean, and how a misuse is answered."""

import json
import re
from decimal import Decimal
from pathlib import Path

import pytest
from helpers import count, error_in, optimum, solve

import csl

KNOWN = sorted((Path(__file__).parent / "known_answers").glob("*.csl"))
PRESSES = """
resource fitter { capacity 0 from 4 to 6 }
resource press { initial "a"; final "a"; setup(f, g) = if f == g then 0 else 3
  setup_cost(f, g) = if f == g then 0 else 1.5; setup uses fitter }
task first { duration 2; family "a"; uses press }
task second { duration 2; family "b"; uses press }
minimize first.end + makespan
"""


@pytest.mark.parametrize("path", KNOWN, ids=lambda path: path.stem)
def test_known_answer(backend, path):
    text = path.read_text()
    expected = dict(re.findall(r"([\w.]+)=(\S+)", re.search("# expect: (.*)", text)[1]))
    result = solve(text, backend=backend, count="count" in expected)
    found = {"status": result.status, "objective": result.objective, "count": result.count}
    found |= {f"costs.{name}": value for name, value in result.costs.items()}
    assert {key: str(found[key]) for key in expected} == expected


def test_changeovers_are_listed_saved_and_checked(folder, command):
    folder(m_csl=PRESSES.replace("first.end + ", "9 * first.end + "))
    saved = json.loads(command("solve", "m.csl", "--json").stdout, parse_float=Decimal)
    common = {"resource": "press", "time": 3, "cost": Decimal("1.5")}
    assert saved["changeovers"] == [
        {**common, "from": "a", "to": "b", "before": "second", "start": 6, "end": 9},
        {**common, "from": "b", "to": "a", "before": None},
    ]
    for start, verdict in [(6, "valid"), (2, "fitter has capacity 0"), (12, "must lie between")]:
        saved["changeovers"][0]["start"] = start
        folder(s_json=json.dumps(saved, default=float))
        done = command("check", "m.csl", "--solution", "s.json")
        assert verdict in done.stdout + done.stderr


def test_a_changeover_that_is_not_stated_is_taken_to_be_just_in_time(folder, command):
    tasks = {"first": {"start": 0, "end": 2}, "second": {"start": 9, "end": 11}}
    folder(m_csl=PRESSES, s_json=json.dumps({"tasks": tasks}))
    assert command("check", "m.csl", "--solution", "s.json").stdout == "valid: objective 13\n"


@pytest.mark.parametrize(
    ("text", "line", "words"),
    [
        (
            "resource r { capacity 2 }\ntask t { duration 1; uses r }\n"
            "cost c = previous(t, r).end ?? 0",
            3,
            "need a capacity of 1",
        ),
        (
            "resource r\ntask t { duration 2; uses r; preemptive }\nrequire next(t, r).present",
            3,
            "whole tasks",
        ),
        ("stock s { initial 2 }\ntask t { duration 1; refills s }", 1, "level 0..100"),
        (
            "stock s { level 0..2 }\ntask t { duration 1; refills s }\n"
            "task u { duration 1; produces 1 of s }",
            3,
            "both refilled and produced",
        ),
        (
            "resource r { capacity 0; capacity 1 during [(0, 4), (6, 10)]; initial 1\n"
            "setup(f, g) = 5; setup attached }\ntask t { duration 1; uses r; family 2 }",
            2,
            "at most 4 at a stretch",
        ),
        ("resource f\nresource r { setup uses f }", 2, "how long a changeover takes"),
        ("resource r { batches\none family }", 2, "keep one"),
        ("resource r { capacity 2; setup(f, g) = 1 }", 1, "add 'batches' or 'one family'"),
        (
            "task t[1..3] { duration 1 }\nrequire same_order([t[1]], [t[2], t[3]])",
            2,
            "of one length",
        ),
        ("task t { duration 4; piece 3..2 }", 1, "piece 2..4"),
        ("task t { duration 1 }\ncost c = overlap(t, [(3, 1)])", 2, "swap its ends"),
        ("task t { duration 1 }\ncost c = t.family", 2, "has no family"),
        ('task t { duration 1 }\ncost c = overlap(t, every("daily 8:00 to 9:00"))', 2, "clock"),
        ("task t { duration 1..; preemptive }\nminimize makespan", 1, "horizon 1000"),
    ],
)
def test_a_misuse_names_its_line_and_the_fix(text, line, words):
    message = error_in(text)
    assert message.startswith(f"<model>:{line}:")
    assert words in message


def test_the_new_words_are_still_free_as_names():
    text = """
    param out: int = 1
    param next: int = 2
    def overlap(a, b) = a + b
    resource uses
    resource final { capacity 2 }
    task batches { duration next; uses out of final; uses uses }
    task piece { duration overlap(out, next); uses uses }
    minimize makespan
    """
    assert optimum(text) == 5


def test_a_duration_may_depend_on_what_the_task_holds(backend):
    text = """
    resource slow; resource fast { capacity 0 from 0 to 3 }
    task t { duration 9 - 7 * holds(t, fast); uses one of [slow, fast] }
    minimize makespan
    """
    assert optimum(text, backend=backend) == 3 + 2


def test_a_large_crew_is_verified_at_once():
    lines = "; ".join(f"uses 4 out of [hand[h] for h in {n}..{n + 30}]" for n in range(1, 11))
    assert (
        optimum(f"resource hand[1..40]\ntask t {{ duration 1; {lines} }}\nminimize makespan") == 1
    )


@pytest.mark.parametrize(
    "rule", ["longest_run(x) == 2", "shortest_run(x) == 2", "shortest_run(x) + 1 > longest_run(x)"]
)
def test_run_lengths_as_numbers(backend, rule):
    def holds(bits):
        scope = {"x": bits, "longest_run": lambda x: max(map(len, x.split("0")))}
        scope["shortest_run"] = lambda x: min(filter(None, map(len, x.split("0")[1:-1])), default=6)
        return eval(rule, scope)

    expected = sum(holds(f"{n:06b}") for n in range(64))
    assert count(f"var x[1..6]: bool\nrequire {rule}", backend=backend) == expected


def test_the_library_has_rules_on_neighbours_and_choices():
    text = """
    include "sequences"
    resource m[1..2]
    task a { duration 2; uses one of m }
    task b { duration 1; uses one of m; release 5 }
    task c { duration 1; uses m[1]; window 3 to 4 }
    horizon 9
    require same_resources(a, b, m) and directly_before(a, b, m[1]) and idle_after(a, m[2]) <= 1
    minimize a.start
    """
    assert optimum(text) == 2


def test_slack_heeds_a_changeover_that_is_work():
    text = """
    resource fitter { capacity 0 from 6 to 20 }
    resource press { setup(f, g) = 3; setup uses fitter }
    task first { duration 2; family 1; uses press; deadline 2 }
    task second { duration 2; family 2; uses press; release 10 }
    task free { duration 1; uses fitter; deadline 1 }
    minimize makespan
    """
    result = solve(text.replace("; deadline 2", "") + "minimize first.end")
    assert result.slack["first"] == 6 - 3 - 2


def test_the_tasks_of_a_batch_have_one_slack():
    text = """
    resource oven { capacity 2; batches }
    task a { duration 2; uses oven; deadline 3 }
    task b { duration 2; uses oven }
    task long { duration 9 }
    minimize a.end + b.end + makespan
    """
    assert solve(text).slack == {"a": 1, "b": 1, "long": 0}


def test_a_rescheduling_starts_no_changeover_in_the_past(folder, command):
    model = PRESSES.replace("capacity 0 from 4 to 6", "")
    rush = 'task rush { duration 1; family "c"; uses press; deadline 13 }'
    folder(m_csl=model, rush_csl=model + rush)
    command("solve", "m.csl", "-o", "old.json")
    moved = json.loads(
        command("reschedule", "rush.csl", "--from", "old.json", "--now", 9, "--json").stdout
    )
    starts = {x["before"]: x.get("start") for x in moved["changeovers"]}
    assert (starts["second"], starts["rush"], moved["tasks"]["rush"]["start"]) == (2, 9, 12)


def test_an_explanation_names_the_changeovers_and_their_helper(folder, command):
    folder(m_csl=PRESSES + "horizon 10\nrequire first before second")
    conflict = json.loads(command("explain", "m.csl", "--json").stdout)["conflict"]
    assert {item["kind"] for item in conflict} >= {"setups", "capacity", "horizon"}


@pytest.mark.parametrize("algorithm", ["bj+dvo", "probing"])
def test_named_algorithms_take_changeovers(algorithm):
    model = csl.parse(PRESSES.replace("makespan", "makespan + 2 * press.setup_cost") + "horizon 12")
    assert model.solve(algorithm=algorithm).objective == model.solve(backend="cpsat").objective

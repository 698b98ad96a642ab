import json
import re

import pytest
from helpers import SEEDS, solve
from random_models.model import RandomModel
from random_models.sequences import RandomSequences

from csl.compiler.relaxing.relaxer import Kept, Relaxer
from csl.compiler.relaxing.requirements import requirements_in
from csl.model.diagnostics import Diagnostics, ModelError
from csl.model.limits import Deadline
from csl.report.explanation import explanation_text, remedy_text
from csl.solving.explaining.conflicts import explain
from csl.solving.explaining.remedies import status_of
from csl.solving.loading import load_text
from csl.solving.options import Options

SHOP = """table Job(name key, hours: int, due: int)
table Link(first: Job, second: Job)
resource crew { capacity 2 }
task work[j in Job] {
  duration j.hours
  deadline j.due
  uses 2 of crew
}
for link in Link { require "order": work[link.first] before work[link.second] }
"""


def explained(text, *data, backend="native", **options):
    model = load_text(text).ground(data, Diagnostics(), Deadline())
    return model, explain(model, Options(backend, 1), Deadline(), **options)


@pytest.mark.parametrize("kind", [RandomModel, RandomSequences])
def test_conflicts_are_minimal_on_random_models(backend, kind):
    conflicts, first = 0, 60 * SEEDS * len(backend)
    for seed in range(first, first + 60 * SEEDS):
        if conflicts and seed >= first + 15 * SEEDS:
            break
        generated = kind(seed, schedules=seed % 3 or kind is RandomSequences)
        extra = [generated.expressions.truth(0).text for _ in range(3)]
        text = generated.text() + "".join(f"require {rule}\n" for rule in extra)
        if re.search(r"\.\.[; ].*preemptive", text):  # past its horizon, too many pieces to exhaust
            continue
        try:
            is_feasible = solve(text).solved
        except ModelError:
            continue
        model, why = explained(text, backend=backend, seeks_remedies=backend == "native")
        assert why.status == ("feasible" if is_feasible else "infeasible"), seed
        assert is_feasible or (why.is_minimal and why.is_rechecked), seed
        for dropped in why.conflict:
            rest = [Kept(x) for x in why.conflict if x is not dropped]
            assert (
                status_of(Relaxer(model), rest, Options("native", 1), Deadline()) == "feasible"
            ), seed
        conflicts += len(why.conflict) > 1
        explanation_text(why)
    assert conflicts


def test_a_conflict_names_its_rows_and_the_ways_out(folder, command):
    folder(
        shop_csl=SHOP,
        job_csv="name,hours,due\na,3,20\nb,4,6\nc,1,20\n",
        link_csv="first,second\nc,a\na,b\n",
    )
    assert "with 'explain'" in command("solve", "shop.csl", ".").stderr
    done = command("explain", "shop.csl", ".")
    assert done.returncode == 1
    assert "for link = 2 (link.csv:3: first a, second b)" in done.stdout
    assert "work[b] ends by 6" in done.stdout
    assert "move the deadline of work[b] later by 2 (shop.csl:6)" in done.stdout
    answer = json.loads(command("explain", "shop.csl", ".", "--json").stdout)
    assert [(x["line"], x["label"]) for x in answer["conflict"]] == [(6, None), (9, "order")]


@pytest.mark.parametrize(
    ("text", "ways"),
    [
        (
            "resource crew { capacity 2 }\ntask t[1..3] { duration 2; uses crew }\nhorizon 2",
            {"raise the capacity of crew to 3", "move the horizon later by 2"},
        ),
        (
            "resource saw { capacity 0 from 2 to 5 }\n"
            "task t { duration 3; uses saw; window 1 to 7 }",
            {"widen the window of t by 1", "drop this break of saw"},
        ),
        (
            'task t { duration 3; release 4 }\ncost late = t.end - 5\nbound "lateness": late <= 0',
            {'ease "lateness" by 2', "move the release of t earlier by 2"},
        ),
        (
            "stock steel { initial 3 }\ntask t { duration 1; consumes 5 of steel }",
            {"widen the limits of steel by 2"},
        ),
    ],
)
def test_the_cheapest_ways_out(text, ways):
    remedies = explained(text)[1].remedies
    assert {remedy_text(remedy, None) for remedy in remedies} == ways
    assert all(remedy.is_enough for remedy in remedies)


def test_a_way_out_of_one_conflict_is_not_sold_as_a_solution():
    _, why = explained("task t[1..2] { duration 3; deadline 2 }")
    assert [(x.amount, x.is_enough) for x in why.remedies] == [(1, False)]


def test_a_weaker_deadline_still_counts():
    _, why = explained("task t { duration 5; deadline 2; deadline 4 }")
    assert not why.remedies[0].is_enough


def test_a_model_with_a_solution_has_nothing_to_explain(folder, command):
    folder(a_csl="var x: 0..1")
    done = command("explain", "a.csl")
    assert (done.returncode, done.stdout.split(":")[0]) == (0, "feasible")


def test_a_conflict_that_leans_on_a_horizon_says_so():
    _, why = explained(
        "task t { duration 1 }\nhorizon 5\nrequire t.start mod 2 == 0\nrequire t.end mod 2 == 0"
    )
    assert why.assumed_horizon is not None
    assert "by time" in explanation_text(why)


@pytest.mark.parametrize(
    "text",
    [
        # Without the rule that its index is in range, a lookup must still have one value.
        "var a: 0..3\nvar i: 3..4\nrequire a + 9 <= [i, a][i]",
        # Without its line, a capacity of 0 for ever is no break to pause for.
        "var c: -1..0\nresource r { capacity c }\ntask t { duration 1; uses r; pauses }\nhorizon 7",
    ],
)
def test_parts_of_a_model_keep_a_meaning(backend, text):
    model, why = explained(text, backend=backend)
    assert (why.status, why.is_minimal, why.is_rechecked) == ("infeasible", True, True)
    for requirement in requirements_in(model):
        assert (
            status_of(Relaxer(model), [Kept(requirement)], Options(backend), Deadline())
            != "unknown"
        )


def test_the_capacity_of_a_pausing_tasks_resource_can_be_raised():
    text = "resource r { capacity 1; capacity 0 from 1 to 2 }\n"
    text += "task t { duration 2; uses 2 of r; pauses }"
    [remedy] = explained(text)[1].remedies
    assert remedy_text(remedy, None) == "raise the capacity of r to 2"

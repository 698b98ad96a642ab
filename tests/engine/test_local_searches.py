"""Each improving search by itself, for a fixed amount of work.

The checking build also compares every incremental evaluation here with one made from scratch.
"""

import pytest
from alone import LOCAL_SEARCHES, run_alone
from helpers import SEEDS, job_shop, optimum
from random_models.shapes import SHAPES, mixed, shaped

pytestmark = pytest.mark.engine

STRENGTHS = {
    "annealing": "permutation budgets lags operators calendars services tardiness earliness",
    "sweeps": "plain calendars alternatives lateness tardiness",
    "tabu search": "plain lateness",
    "genetic search": "operators",
    "job insertion": "blocking permutation setups tardiness",
    "neighbourhood search": "spans stocks",
}


@pytest.mark.long
@pytest.mark.parametrize(
    ("search", "shape"), [(x, shape) for x, names in STRENGTHS.items() for shape in names.split()]
)
def test_a_search_reaches_the_optimum(search, shape):
    text = shaped([shape], jobs=7, steps=5)
    outcome = run_alone(text, search, effort=1_000_000)
    assert (outcome.objective, outcome.finder) == (optimum(text), search)


@pytest.mark.parametrize("shape", SHAPES)
def test_annealing_takes_every_shape(shape):
    outcome = run_alone(shaped([shape]), "annealing", effort=30_000)
    assert outcome.objective is not None
    assert outcome.rejected == 0


@pytest.mark.parametrize("search", LOCAL_SEARCHES)
def test_what_a_search_takes_for_a_schedule_is_one(search):
    texts = [*map(mixed, range(12 * SEEDS)), *(shaped([x]) for x in STRENGTHS[search].split())]
    outcomes = [run_alone(text, search, 20_000) for text in texts]
    assert not any(outcome.rejected for outcome in outcomes)
    assert any(outcome.objective is not None for outcome in outcomes)


@pytest.mark.long
@pytest.mark.parametrize("search", LOCAL_SEARCHES)
def test_an_unrelated_rule_costs_a_search_nothing(search):
    text = shaped(STRENGTHS[search].split()[:1], jobs=7, steps=5)
    outcome = run_alone(text + "\nvar u: bool\nvar v: bool\nrequire u or v", search, 1_000_000)
    assert outcome.objective == optimum(text)


@pytest.mark.long
def test_sweeps_beat_tabu_search_on_a_large_square_shop(folder):
    folder(a_jss=job_shop(50, 50))
    sweeps, tabu = (
        run_alone('include "jobshop"', search, 4_000_000, data=["a.jss"]).objective
        for search in ("sweeps", "tabu search")
    )
    assert sweeps < 0.98 * tabu


@pytest.mark.long
@pytest.mark.parametrize(
    "rule",
    [
        "op0_7.end <= 70",
        "op0_7.end <= 70 or op1_7.end <= 70",
        "op0_7 before op1_0 lag 1 or op1_7 before op0_0 lag 2",
        "max(op0_7.end, op0_6.end) - op0_0.start <= 60",
    ],
)
def test_sweeps_keep_a_rule_that_binds(rule):
    text = shaped(["plain"], jobs=15, steps=8)
    free = run_alone(text, "sweeps", 1_000_000).objective
    assert run_alone(f"{text}\nrequire {rule}", "sweeps", 1_000_000).objective <= 1.06 * free


def test_sweeps_balance_parallel_machines():
    text = """
    resource line[1..4] { setup(f, g) = if f == g then 0 else 20 }
    task lot[i in 1..24] { duration 5; family i mod 4; uses one of line }
    minimize makespan
    """
    assert run_alone(text, "sweeps", 100_000).objective == 6 * 5

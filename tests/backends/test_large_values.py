"""No claim may rest on floating point."""

from math import inf, nan

import pytest
from helpers import SEEDS, solve
from random_models.large import LargeModel

from csl.algorithms import relaxation
from csl.algorithms.duality import Row, proved_bound
from csl.compiler.lowering.lower import lower
from csl.model.diagnostics import Diagnostics
from csl.model.limits import Deadline
from csl.solving.loading import load_text

SIZES = {"native": 2**35, "cpsat": 10**17, "sat": 10**17, "smt": 10**30}
PAST_DOUBLES = """
param yields[1..2, 1..12]: int = [
  [8, 19, 18, 5, 12, 30, 20, 16, 21, 19, 3, 20], [1, 30, 27, 16, 9, 18, 8, 7, 23, 16, 18, 27]]
param need[1..2]: int = [95, 100]
param price[1..12]: int = [5, 4, 4, 2, 2, 2, 5, 4, 1, 1, 2, 5]
var take[1..12]: bool
var total: 100000000000000000..100000000000001000
for k in 1..2 { require sum(yields[k, i] * take[i] for i in 1..12) >= need[k] }
require total >= 100000000000000000 + sum(price[i] * take[i] for i in 1..12)
minimize total
"""


def check_optima(size, count, **options):
    for seed in range(count * SEEDS):
        model = LargeModel(seed, size)
        result, best = solve(model.text(), **options), model.optimum()
        assert (result.status, result.objective, result.bound) == ("optimal", best, best), seed


@pytest.mark.parametrize("name", ["cpsat", "auto"])
def test_totals_that_are_one_double_are_told_apart(name):
    result = solve(PAST_DOUBLES, backend=name)
    assert (result.status, result.objective) == ("optimal", 10**17 + 11)


def test_optima_near_each_backends_limit(backend):
    check_optima(SIZES[backend], 60 if backend == "cpsat" else 8, backend=backend)


def test_optima_near_the_limit_of_probing():
    check_optima(10**9 - 1000, 24, algorithm="probing")


def test_probing_does_not_trust_its_linear_programme(monkeypatch):
    monkeypatch.setattr(relaxation.highspy.Highs, "getObjectiveValue", lambda _: 1e12)
    check_optima(100, 4, algorithm="probing")
    infeasible = relaxation.highspy.HighsModelStatus.kInfeasible
    monkeypatch.setattr(relaxation.highspy.Highs, "getModelStatus", lambda _: infeasible)
    check_optima(100, 4, algorithm="probing")
    shop = "resource r\ntask t[n in 1..3] { duration n; uses r }\nminimize makespan"
    result = solve(shop, algorithm="probing")
    assert (result.status, result.objective) == ("optimal", 6)


@pytest.mark.parametrize(
    ("multiplier", "bound"), [(1 / 3, 4), (0.25, 3), (0.5, -45), (-1.0, 0), (inf, 0), (nan, 0)]
)
def test_any_multiplier_gives_a_true_bound(multiplier, bound):
    # 3x >= 10, with x in 0..100
    rows = [Row(((1, 3),), 10, inf)]
    found = proved_bound((1, 0), rows, [multiplier], [0, 0], [0, 100])
    assert found == bound


def test_the_linear_programme_closes_what_it_can_prove():
    text = "var x[1..3]: 0..9\nfor i in 1..3 { require sum(x) - x[i] >= 7 }\nminimize sum(x)"
    lowered = lower(load_text(text).ground((), Diagnostics(), Deadline()), Deadline())
    program, objective = lowered.program, lowered.levels[0].view
    lp = relaxation.Relaxation(program, objective, Deadline())
    # The three rules add up to 2 * sum(x) >= 21.
    assert lp.probe(program.lower, program.upper, 10) is None
    assert lp.probe(program.lower, program.upper, 11) is not None
    upper = program.upper[:]
    upper[objective[0]] = 10
    assert lp.probe(program.lower, upper, inf) is None

import pytest
from differential import compare_with_brute_force
from helpers import SEEDS, error_in, job_shop, solve
from test_classic import random_network

import csl

SPREAD = "var x: 0..100\nrequire x mod 7 == 3 and x > 20\nminimize x / 2"


@pytest.mark.parametrize("strategy", ["descend", "bisect"])
def test_optima_match_brute_force(backend, strategy):
    first = 3000 + 100 * len(backend + strategy)
    counts = [
        compare_with_brute_force(seed, [f"{backend}/{strategy}"])
        for seed in range(first, first + 20 * SEEDS)
    ]
    assert any(counts)


@pytest.mark.parametrize("keeps", [True, False])
def test_a_shop(folder, backend, keeps):
    folder(a_jss=job_shop(4, 4))
    model = csl.load("a.jss")
    result = model.solve(backend=backend, strategy="bisect", iterative_learning=keeps, workers=1)
    assert (result.status, result.objective) == ("optimal", model.solve().objective)


def test_a_step_that_may_skip_a_value_proves_no_optimum():
    text = "var x: 0..100\nrequire x >= 43\nvar y: 0..100\nrequire x + y == 100\nmaximize y"
    result = solve(
        text.replace("maximize y", "minimize 100 - x"),
        algorithm="bt",
        strategy="descend",
        start_bound=50,
        step=20,
    )
    assert [trial.bound for trial in result.trace] == [50, 30, 10, 0]
    result = solve(
        text.replace("x >= 43", "x <= 57").replace("maximize", "minimize"),
        algorithm="bt",
        strategy="descend",
        start_bound=90,
        step=20,
    )
    assert [(x.bound, x.outcome) for x in result.trace][-2:] == [
        (50, "feasible"),
        (30, "infeasible"),
    ]
    assert (result.status, result.objective, result.bound) == ("feasible", 50, 31)


def test_a_start_that_is_too_low_is_lifted(backend):
    result = solve(SPREAD, backend=backend, strategy="descend", start_bound="11.5")
    assert [(str(x.bound), x.outcome) for x in result.trace[:2]] == [
        ("11.5", "infeasible"),
        ("None", "feasible"),
    ]
    assert (result.status, result.objective) == ("optimal", 12)


@pytest.mark.engine
def test_nogoods_are_kept_as_the_bound_falls_and_dropped_when_it_rises():
    fell = dropped = 0
    for seed in range(12):
        text = "".join(random_network(seed, 12))
        kept, forgot, bisected = (
            solve(
                text,
                algorithm="bj+dvo+lrn",
                strategy=strategy,
                iterative_learning=keeps,
                learning_order=12,
            )
            for strategy, keeps in (("descend", True), ("descend", False), ("bisect", True))
        )
        assert kept.objective == forgot.objective == bisected.objective == solve(text).objective
        assert [x.learnt for x in kept.trace] == sorted(x.learnt for x in kept.trace)
        assert kept.trace[-1].learnt == kept.stats["learnt"]
        fell += forgot.stats["nodes"] - kept.stats["nodes"]
        dropped += bisected.stats["learnt"] - bisected.trace[-1].learnt
    assert fell > 0
    assert dropped > 0


def test_options_that_do_not_fit():
    assert "add --strategy" in error_in(SPREAD, step=2)
    assert "above 0" in error_in(SPREAD, strategy="descend", step=0)
    assert "ignores objectives" in error_in(SPREAD, strategy="bisect", count=True)
    assert "runs on the native backend" in error_in(SPREAD, algorithm="bt", backend="sat")
    assert "did you mean 'strategy'" in error_in(SPREAD, stratgy="bisect")

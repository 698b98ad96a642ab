"""Reinsertion and the propagators on speeds, turns, quotas and working lags."""

import pytest
from alone import run_alone
from differential import compare_with_brute_force
from helpers import SEEDS, agree_with_cpsat
from random_models.shapes import shift_work
from random_models.working_time import RandomWorkingTime

import csl

pytestmark = [pytest.mark.engine, pytest.mark.usefixtures("without_child_processes")]


def test_the_engine_matches_brute_force():
    seeds = range(1000, 1000 + 100 * SEEDS)
    assert (
        sum(bool(compare_with_brute_force(x, ["native"], RandomWorkingTime)) for x in seeds) >= 30
    )


def test_what_reinsertion_takes_for_a_schedule_is_one():
    outcomes = [run_alone(shift_work(seed), "reinsertion", 20_000) for seed in range(20 * SEEDS)]
    assert all(x.objective is not None and not x.rejected for x in outcomes)


def test_no_search_that_ignores_turns_gets_a_share_of_the_time():
    result = csl.parse(shift_work(1, jobs=40)).solve(backend="native", workers=3, stall=0.5)
    assert result.solved
    assert "rejected_schedules" not in result.stats


@pytest.mark.long
@pytest.mark.parametrize("seed", range(4 * SEEDS))
def test_optima_agree_with_cpsat(seed):
    agree_with_cpsat(csl.parse(shift_work(seed, jobs=2)))

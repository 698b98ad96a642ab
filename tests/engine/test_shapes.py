"""Medium models of every shape that the local searches take, against CP-SAT's proofs."""

import pytest
from helpers import SEEDS, agree_with_cpsat, job_shop, optimum, solve
from random_models.shapes import SHAPES, mixed, shaped

import csl

pytestmark = [pytest.mark.engine, pytest.mark.usefixtures("without_child_processes")]


@pytest.mark.parametrize("shape", SHAPES)
def test_each_shape(shape):
    agree_with_cpsat(csl.parse(shaped([shape])))


@pytest.mark.long
@pytest.mark.parametrize("first", [0, 1])
def test_mixed_shapes(first):
    for seed in range(first, 30 * SEEDS, 2):
        agree_with_cpsat(csl.parse(mixed(seed, jobs=3)))


def test_a_preemptive_task_may_end_long_after_what_waits_for_its_start():
    text = """
    resource m
    task a { duration 5; preemptive; uses m }
    task b { duration 100 }
    task c { duration 5; uses m; release 1 }
    task d { duration 100 }
    require a starts_before b lag 5
    require c before d
    minimize makespan
    """
    assert optimum(text) == 1 + 5 + 100


def test_a_shop_whose_work_adds_up_past_32_bits_is_still_a_shop():
    text = """
    resource m[0..2]
    task op[j in 0..29, s in 0..2] { duration 50000000 + 7 * j + s; uses m[(j + s) mod 3] }
    for j in 0..29, s in 1..2 { require op[j, s - 1] before op[j, s] }
    minimize makespan
    """
    result = solve(text)
    assert (result.status, result.stats["found_by"]) == ("optimal", "tabu search")


@pytest.mark.long
def test_bounds_that_creep_do_not_overrun_the_time_limit(folder, command):
    model = """
    include "jobshop"
    horizon 3000000
    minimize sum(op[j, 15].end - op[j, 1].start for j in 1..20) + 20 * makespan
    """
    folder(a_jss=job_shop(20, 15), a_csl=model)
    assert command("solve", "a.csl", "a.jss", "--time-limit", 3, "--workers", 2).returncode == 0

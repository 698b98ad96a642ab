"""Objectives that are too wide for one of the engine's variables."""

import random
from itertools import permutations

import pytest
from helpers import error_in, optimum, solve

pytestmark = pytest.mark.engine


def wide_sum(rng, terms, size):
    """Weights that nearly tie, so that the last digits decide."""
    weights = [rng.choice([-1, 1]) * (rng.randint(1, 2) * size + rng.randint(0, 9)) for _ in terms]
    return " + ".join(f"({weight}) * {term}" for weight, term in zip(weights, terms, strict=True))


@pytest.mark.parametrize("seed", range(40))
def test_wide_levels_agree_with_smt(seed):
    rng, names = random.Random(seed), [f"x[{i}]" for i in range(1, 6)]
    lines = [f"var x[1..5]: {rng.randint(-4, 0)}..{rng.randint(1, 5)}"]
    for _ in range(rng.randint(1, 4)):
        total = " + ".join(f"({rng.randint(-3, 3)}) * {x}" for x in rng.sample(names, 3))
        lines.append(f"require {total} {rng.choice(['<=', '==', '!='])} {rng.randint(-9, 5)}")
    for _ in range(rng.randint(1, 3)):
        size = 2 ** rng.choice([2, 36, 40, 47, 53])
        cost = wide_sum(rng, rng.sample(names, 3), size)
        if rng.random() < 0.3:
            sense, cost = "minimize", f"max({cost}, {wide_sum(rng, rng.sample(names, 3), size)})"
        else:
            sense = rng.choice(["minimize", "maximize"])
        lines.append(f"{sense} {cost}")
    native, smt = (solve("\n".join(lines), backend=name) for name in ("native", "smt"))
    assert native.status in ("optimal", "infeasible")
    assert (native.status, native.objectives) == (smt.status, smt.objectives)
    assert native.bound == native.objective or not native.solved


@pytest.mark.parametrize("seed", range(15))
def test_wide_fines_match_the_best_order(seed):
    rng = random.Random(seed)
    jobs = [
        (rng.randint(1, 9), rng.randint(0, 12), 2**44 * rng.randint(1, 2) + rng.randint(0, 99))
        for _ in range(6)
    ]
    text = """
    table Job(minutes: int, due: int, fine: int)
    resource line
    task make[j in Job] { duration j.minutes; uses line }
    minimize sum(j.fine * max(0, make[j].end - j.due) for j in Job)
    """

    def fines(order):
        time = total = 0
        for minutes, due, fine in order:
            time += minutes
            total += fine * max(0, time - due)
        return total

    best = min(map(fines, permutations(jobs)))
    assert best > 2**36
    assert optimum(text, {"Job": [list(job) for job in jobs]}) == best


def test_a_sum_may_reach_two_to_the_sixty():
    text = f"var x: 0..1\nvar y: 0..1\nmaximize {2**59 + 1} * x + {2**59 - 1} * y\n"
    assert optimum(text) == 2**60
    assert optimum(text + "require x + y <= 1") == 2**59 + 1


def test_a_wider_sum_is_refused():
    text = f"var x: 0..1\nvar y: 0..1\nmaximize {2**60} * x + 3 * y"
    assert "the objective can reach" in error_in(text)

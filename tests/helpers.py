import os
import random
from pathlib import Path

import pytest

import csl

ROOT = Path(__file__).parent.parent
# Multiplies the number of random cases.
SEEDS = int(os.environ.get("CSL_TEST_SEEDS", "1"))


def solve(text, *data, backend="native", **options):
    return csl.parse(text).solve(*data, backend=backend, workers=1, time_limit=60, **options)


def count(text, *data, backend="native"):
    result = solve(text, *data, backend=backend, count=True)
    assert result.complete
    return result.count


def optimum(text, *data, backend="native"):
    result = solve(text, *data, backend=backend)
    assert result.status == "optimal"
    return result.objective


def agree_with_cpsat(model, *data):
    expected = model.solve(*data, backend="cpsat", time_limit=100)
    assert expected.status in ("optimal", "infeasible")
    for workers in (1, 3):
        result = model.solve(*data, backend="native", workers=workers, time_limit=100)
        assert (result.status, result.objectives) == (expected.status, expected.objectives)


def value_of(expression, declarations="", *data):
    """The value of a constant expression."""
    return solve(f"{declarations}\ncost answer = {expression}", *data).costs["answer"]


def error_in(text, *data, **options):
    with pytest.raises(csl.ModelError) as caught:
        solve(text, *data, **options)
    return str(caught.value)


def job_shop(jobs, machines, seed=0, choices=1):
    """The text of a .jss file, or with `choices` above 1 of a .fjs file."""
    rng, lines = random.Random(seed), [f"{jobs} {machines}"]
    for _ in range(jobs):
        words = [machines] * (choices > 1)
        for machine in rng.sample(range(machines), machines):
            options = rng.randint(1, choices)
            words += [options] * (choices > 1)
            for shift in range(options):
                words += [(machine + shift) % machines, rng.randint(1, 30)]
        lines.append(" ".join(map(str, words)))
    return "\n".join(lines) + "\n"


def project(activities, seed=0):
    """The text of a .rcp file."""
    rng, lines = random.Random(seed), [f"{activities} 3", "9 7 8"]
    for activity in range(1, activities + 1):
        later = range(activity + 1, activities + 1)
        successors = rng.sample(later, min(len(later), rng.choice([0, 1, 1, 2])))
        demands = [rng.randint(0, 6) for _ in range(3)]
        words = [rng.randint(0, 7), *demands, len(successors), *successors]
        lines.append(" ".join(map(str, words)))
    return "\n".join(lines) + "\n"

import pytest
from differential import compare_with_brute_force
from random_models.model import RandomModel
from random_models.sequences import RandomSequences
from random_models.working_time import RandomWorkingTime

import csl
from csl.compiler.lowering import lower
from csl.solving.optimising import compiled

BATCH = 40


@pytest.mark.parametrize("first", range(0, 4 * BATCH, BATCH))
def test_solution_sets_and_optima_match_brute_force(backend, first):
    counts = [compare_with_brute_force(seed, [backend]) for seed in range(first, first + BATCH)]
    assert sum(map(bool, counts)) >= BATCH // 4


@pytest.mark.parametrize("first", range(0, 3 * BATCH, BATCH))
def test_sequences_match_brute_force(backend, first):
    seeds = range(first, first + BATCH)
    assert sum(bool(compare_with_brute_force(x, [backend], RandomSequences)) for x in seeds) >= 5


@pytest.mark.parametrize("first", range(0, 2 * BATCH, BATCH))
def test_working_time_matches_brute_force(backend, first):
    seeds = range(first, first + BATCH)
    assert sum(bool(compare_with_brute_force(x, [backend], RandomWorkingTime)) for x in seeds) >= 9


@pytest.mark.parametrize("kind", [RandomModel, RandomSequences, RandomWorkingTime])
@pytest.mark.parametrize("first", range(0, 400, 200))
def test_derived_horizon_loses_no_optimum(kind, first, monkeypatch):
    derived = 0
    for seed in range(first, first + 200):
        model = csl.parse(kind(seed, schedules=True).text(horizon=False))
        try:
            result = model.solve(backend="native", workers=1)
        except csl.ModelError:
            continue
        with monkeypatch.context() as patch:
            # The clock of a model with working time ends at 89.
            ample = {RandomModel: 150, RandomSequences: 40, RandomWorkingTime: 89}[kind]
            patch.setattr(compiled, "horizon_of", lambda *_, ample=ample, **__: ample)
            # The normal form states that horizon, or a sooner one that a rule of the model sets.
            patch.setattr(lower, "horizon_of", lambda normal, _: normal.horizon or 0)
            roomy = model.solve(backend="native", workers=1)
        assert (result.status, result.objectives) == (roomy.status, roomy.objectives), seed
        derived += result.solved
    assert derived >= 30

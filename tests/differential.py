"""Compares the backends with brute force on random models.

python tests/differential.py FIRST_SEED COUNT [BACKEND, ALGORITHM or BACKEND/STRATEGY ...]

The seeds take turns: plain models, changeovers and batches, and speeds, turns and quotas.
"""

import sys
from fractions import Fraction

import in_process
from random_models.model import RandomModel, TooLarge, identity
from random_models.sequences import RandomSequences
from random_models.working_time import RandomWorkingTime

import csl
from csl.backends import registry

# Such a model is rightly refused: an index or divisor folded to a bad constant.
CONSTANT_FAULTS = ("out of range", "has no index", "division by zero", "runs unbroken", "can never")
KINDS = (RandomModel, RandomSequences, RandomWorkingTime)
MOST_SOLUTIONS = 100


def compare_with_brute_force(seed, backends, kind=RandomModel):
    """Returns the number of solutions, or None if the model is unsuitable."""
    generated = kind(seed)
    try:
        expected = generated.solutions()
    except TooLarge:
        return None
    is_listed = len(expected) <= MOST_SOLUTIONS
    if not is_listed and kind is RandomModel:
        return None
    model = csl.parse(generated.text())
    for backend in backends:
        name, _, strategy = backend.partition("/")
        choice = {"backend" if name in registry.BACKENDS else "algorithm": name, "workers": 1}
        try:
            best = model.solve(seed=seed, strategy=strategy or None, **choice)
        except csl.ModelError as error:
            if any(fault in str(error) for fault in CONSTANT_FAULTS):
                return None
            raise
        if is_listed:
            listed = model.solve(all_solutions=True, **choice)
            found = {identity(s): list(map(Fraction, s.objectives)) for s in listed.solutions}
            assert found == expected, f"{backend} lists {len(found)} solutions, not {len(expected)}"
            assert (listed.count, listed.complete) == (len(expected), True), backend
        assert best.status == ("optimal" if expected else "infeasible"), backend
        if expected:
            assert list(map(Fraction, best.objectives)) == generated.optimum(expected), backend
            assert best.bound == best.objective, backend
    return len(expected)


def main(first, count, backends):
    registry.start, registry.open_session = in_process.start, in_process.open_session
    compared = failed = solvable = 0
    seed = first
    while compared < count:
        try:
            solutions = compare_with_brute_force(seed, backends, KINDS[seed % len(KINDS)])
        except Exception as error:
            print(f"seed {seed}: {type(error).__name__}: {error}", flush=True)
            solutions, failed = 0, failed + 1
        compared += solutions is not None
        solvable += bool(solutions)
        seed += 1
        if solutions is not None and compared % 1000 == 0:
            print(f"{compared} models, up to seed {seed}", flush=True)
    print(f"{compared} models, {solvable} with a solution, {failed} failed")
    return int(failed > 0)


if __name__ == "__main__":
    sys.exit(main(int(sys.argv[1]), int(sys.argv[2]), sys.argv[3:] or registry.COMPLETE_BACKENDS))

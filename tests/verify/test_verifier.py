"""The verifier must reject what is wrong, or it guards nothing."""

import copy
import random

import pytest
from differential import CONSTANT_FAULTS
from helpers import solve
from random_models.model import RandomModel, TooLarge, identity

import csl
from csl.compiler.lowering import rules


def disturb(solution, generated, rng):
    solution = copy.deepcopy(solution)
    solution.objectives, solution.costs = [], {}
    name = rng.choice([*solution.values, *solution.tasks])
    if name in solution.values:
        solution.values[name] = rng.choice(list(generated.domains[name]))
    elif (task := solution.tasks[name]).present and rng.random() < 0.9:
        shift = rng.choice([-2, -1, 0, 1, 2])
        stretch = 0 if task.pieces is not None else rng.choice([0, 0, 1, -1])
        task.start, task.end = task.start + shift, task.end + shift + stretch
        task.pieces = task.pieces and [(a + shift, b + shift) for a, b in task.pieces]
    else:
        solution.tasks[name] = csl.ScheduledTask(False)
    return solution


def test_it_accepts_a_disturbed_solution_exactly_when_brute_force_does():
    rng, verdicts = random.Random(0), []
    for seed in range(300):
        generated = RandomModel(seed)
        try:
            valid = generated.solutions()
            model = csl.parse(generated.text())
            result = model.solve(backend="native", workers=1)
        except (TooLarge, csl.ModelError) as error:
            if isinstance(error, TooLarge) or any(fault in str(error) for fault in CONSTANT_FAULTS):
                continue
            raise
        for _ in range(8 * result.solved):
            changed = disturb(csl.Solution(result.values, result.tasks), generated, rng)
            # Uses that are left out are filled in, so such a solution may stand for another.
            if all(
                task.uses or not task.present or changed.values == result.values
                for task in changed.tasks.values()
            ):
                verdicts.append(not model.verify(changed))
                assert verdicts[-1] == (identity(changed) in valid), seed
    assert min(verdicts.count(True), verdicts.count(False)) > 150


def test_it_names_the_rule_its_line_and_its_bindings():
    model = csl.parse('var x[1..2]: 0..9\nfor i in 1..2 {\n require "small": x[i] < 5\n}')
    (report,) = model.verify(csl.Solution({"x[1]": 1, "x[2]": 7}))
    assert report.startswith('<model>:3:2: broken: "small" for i = 2 does not hold')


@pytest.mark.parametrize(
    ("task", "words"),
    [
        (None, "t is missing"),
        (csl.ScheduledTask(True, 0, 1, "odd"), "no mode odd"),
        (csl.ScheduledTask(True, 0, 1, "m", {"a": 1, "b": 1}), "cannot use"),
        (csl.ScheduledTask(True, 0, 1, "m", {}), "cannot use nothing"),
        (csl.ScheduledTask(True, 0, 3, "m", {"a": 1}, [(0, 1), (2, 3)]), "pieces"),
    ],
)
def test_it_checks_modes_and_chosen_resources(task, words):
    model = csl.parse(
        "resource a; resource b\ntask t { mode m { duration 1..3; uses one of [a, b] } }"
    )
    assert words in model.verify(csl.Solution(tasks={"t": task} if task else {}))[0]


def test_a_faulty_lowering_is_an_internal_error_and_not_an_answer(monkeypatch):
    monkeypatch.setattr(rules.Rules, "post", lambda *_: None)
    with pytest.raises(csl.InternalError, match="failed verification"):
        solve("var x: 0..9\nrequire x > 3\nminimize x")

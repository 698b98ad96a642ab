"""Control and safe schedules, against a game that is played out in full."""

import json
import re
from collections import Counter
from contextlib import suppress
from itertools import pairwise
from random import Random

import numpy
import pytest
from helpers import SEEDS
from random_models.model import RandomModel
from random_models.sequences import RandomSequences
from random_models.uncertain import RandomUncertain

import csl
from csl.model.diagnostics import Diagnostics
from csl.model.limits import Deadline
from csl.solving.loading import load_text
from csl.solving.uncertainty.order import Order, timing_of
from csl.solving.uncertainty.retiming import retimed
from csl.solving.uncertainty.risk import kept_in
from csl.solving.uncertainty.runs import Runs
from csl.verify.verifier import verify


def order_of(generated, result):
    """On a capacity of 1 it is the sequence. Otherwise the result has its links."""
    if generated.capacity > 1:
        return [(int(x.first[1:]), int(x.second[1:])) for x in result.links]
    users = [x for x in generated.tasks if generated.amounts[x]]
    return list(pairwise(sorted(users, key=lambda x: result.tasks[f"t{x}"].start)))


def verdicts(seed, has_break):
    generated = RandomUncertain(seed, has_break, size=3 + (seed % 8 == 0))
    model = csl.parse(generated.text())
    if generated.capacity > 1 and sum(generated.amounts) > 2:
        return None
    if not (result := model.solve(workers=1, backend="native")).solved:
        return None
    report, order = json.loads(model.risk(result, runs=20).to_json()), order_of(generated, result)
    if report["control"] == "strong":
        assert generated.is_safe_with(list(report["starts"].values()), order), generated.text()
    if report["control"] == "none":
        assert report["conflict"]["rules"], generated.text()
    return report["control"], generated.control(order), generated.text()


def test_control_is_that_of_the_game():
    found = Counter()
    for said, true, text in filter(None, (verdicts(x, False) for x in range(200 * SEEDS))):
        assert said == true, text
        found[true] += 1
    assert min(found[x] for x in ("strong", "dynamic", "none")) >= 5


def test_control_with_a_break_is_that_of_the_game_or_unknown():
    found = Counter()
    for said, true, text in filter(None, (verdicts(x, True) for x in range(200 * SEEDS))):
        assert said == true or (said == "unknown" and true != "strong"), text
        found[said] += 1
    assert 5 * found["unknown"] < found.total()


@pytest.mark.parametrize("has_break", [False, True])
def test_the_best_safe_schedule_is_that_of_brute_force(has_break):
    found = Counter()
    for seed in range(60 * SEEDS):
        generated = RandomUncertain(seed, has_break)
        model, best = csl.parse(generated.text()), generated.best_safe()
        result = model.solve(safe=True, workers=1, backend="native")
        found[result.status] += 1
        if result.solved:
            assert generated.is_dynamic(order_of(generated, result)), generated.text()
            assert model.risk(result, runs=1).control == result.control
        if result.status in ("optimal", "infeasible") or not has_break:
            assert result.status == ("infeasible" if best is None else "optimal"), generated.text()
            assert result.objective == best, generated.text()
    assert min(found["optimal"], found["infeasible"]) >= 5


def varied(text, rng):
    def add_range(match):
        planned = int(match[1])
        shortest, longest = max(0, planned - rng.randint(0, 1)), planned + rng.randint(0, 1)
        return f"{match[0]} varies {shortest}..{longest}"

    return re.sub(r"duration ([0-9]+)(?=\s*[;}\n])", add_range, text)


@pytest.mark.parametrize("kind", [RandomModel, RandomSequences])
def test_any_model_that_is_called_safe_survives_its_durations(kind):
    """Whatever its rules, each case has a schedule; under strong control, with the given starts."""
    found = Counter()
    for seed in range(150 * SEEDS):
        rng = Random(seed)
        text = varied(kind(seed).text(), rng)
        try:
            result = csl.parse(text).solve(workers=1, backend="native")
        except csl.ModelError:
            continue
        if not (result.solved and "varies" in text):
            continue
        model = csl.parse(text)
        report = json.loads(model.risk(result, runs=50).to_json())
        found[report["control"]] += 1
        safe = model.solve(safe=True, workers=1, backend="native", time_limit=5)
        if report["control"] not in ("strong", "dynamic"):
            continue
        assert safe.solved, text
        assert safe.status != "optimal" or safe.objectives == result.objectives, text
        pins = [
            f"require ({name}.start ?? -1) == {start}"
            if "optional" in text
            else f"require {name}.start == {start}"
            for name, start in report.get("starts", {}).items()
            if "spans" not in text
        ]
        for pick in (lambda x: x[1], lambda x: x[2], lambda x: x[rng.randint(1, 2)]):  # noqa: B023
            case = re.sub(r"[0-9]+ varies ([0-9]+)\.\.([0-9]+)", pick, text)
            assert csl.parse("\n".join([case, *pins])).solve(workers=1).solved, (case, report)
            if "batches" in text and pick(("", 0, 1)):
                break
    assert found["strong"] >= 5


def flat(text):
    return load_text(text).ground([], Diagnostics(), Deadline())


def check_runs(text, result, rng):
    """Returns how many runs were said to keep every rule. The verifier has to agree with those."""
    order, whole = Order(flat(text), result, Deadline()), 0
    loose = flat(re.sub(r"[0-9]+ varies ", "", text))
    runs = Runs(order.network, Deadline())

    def draw(task, _):
        return numpy.array([rng.randint(*timing_of(task, order.evaluation)[1])], float)

    for _ in range(5 * (not order.network.doubts)):
        runs.carry_out(1, draw)
        if all(x is not None and x.all() for x in kept_in(order, runs).values()):
            schedule = retimed(order, [round(x[0]) for x in runs.times])
            assert list(map(str, verify(loose, schedule).violations)) == [], text
            whole += 1
    return whole


@pytest.mark.parametrize("kind", [RandomModel, RandomSequences])
def test_a_run_that_is_said_to_keep_the_rules_is_a_solution(kind):
    whole = 0
    for seed in range(300 * SEEDS):
        text = varied(kind(seed).text(), rng := Random(seed))
        with suppress(csl.ModelError):
            if "varies" in text and (result := csl.parse(text).solve(workers=1)).solved:
                whole += check_runs(text, result, rng)
    assert whole >= 50

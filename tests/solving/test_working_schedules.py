"""What the verifier, slack, `reschedule`, `explain` and `risk` make of working time."""

import random
from itertools import islice, product

import pytest
from helpers import SEEDS, solve
from random_models.model import TooLarge, identity
from random_models.plant import runs
from random_models.working_time import RandomWorkingTime

import csl
from csl.model.diagnostics import Diagnostics
from csl.model.limits import Deadline
from csl.solving.loading import load_text
from csl.verify.verifier import verify

pytestmark = pytest.mark.usefixtures("without_child_processes")
SHOP = """
clock 1 hour from "2026-03-02" to "2026-03-14"
resource lathe { speed 0.5 during every("daily 18:00 to 06:00") }
resource ann { open "weekdays 06:00 to 14:00"; at most hours(20) per week }
resource bob { open "weekdays 14:00 to 22:00" }
stock steel { initial 2.5; receives 4 at date("2026-03-03 10:00") }
task turn[1..3] { duration 9; pauses; uses lathe; uses any of [ann, bob]; consumes 2 of steel }
minimize makespan
"""


def cases(count, first=0):
    """Random models that CSL accepts, each with its solutions by brute force."""
    for seed in range(first, first + count * SEEDS):
        generated = RandomWorkingTime(seed)
        try:
            load_text(generated.text()).ground([], Diagnostics(), Deadline())
            yield generated, generated.solutions()
        except (TooLarge, csl.ModelError):
            continue


def as_solution(generated, values, keys):
    """The inverse of `identity`."""
    tasks = {}
    for task, key in zip(generated.tasks, keys, strict=True):
        tasks[task.name] = csl.ScheduledTask(False)
        if key:
            start, end, mode, uses, pieces, *rest = key
            turns, work = rest or ((), sum(b - a for a, b in pieces))
            pieces = list(pieces) if task.kind else None
            tasks[task.name] = csl.ScheduledTask(
                True, start, end, mode, dict(uses), pieces, list(turns), work
            )
    return csl.Solution(dict(zip(["v"], values, strict=False)), tasks)


def some_solution(generated, solutions):
    key = random.Random(0).choice(sorted(solutions, key=repr))
    return as_solution(generated, key[: generated.has_variable], key[generated.has_variable :])


def test_the_verifier_accepts_just_what_brute_force_does():
    verdicts = set()
    for generated, solutions in cases(150):
        model = load_text(generated.text()).ground([], Diagnostics(), Deadline())
        values = (1,) * generated.has_variable
        options = [task.placements({"v": 1}, generated.horizon) for task in generated.tasks]
        for placements in islice(product(*options), 0, 600, 7):
            keys = [generated.key_of(placed) for placed in placements]
            is_valid = not verify(model, as_solution(generated, values, keys)).violations
            assert is_valid == ((*values, *keys) in solutions), (generated.text(), keys)
            verdicts.add(is_valid)
    assert verdicts == {True, False}


def test_the_verifier_refuses_a_task_that_has_been_moved_to_where_it_cannot_be():
    refused = 0
    for generated, solutions in cases(150):
        model = load_text(generated.text()).ground([], Diagnostics(), Deadline())
        for shift, key in product((-1, 1), sorted(solutions, key=repr)[:6]):
            values, (first, *others) = key[: generated.has_variable], key[generated.has_variable :]
            if not first:
                continue
            start, end, mode, uses, pieces, *rest = first
            pieces = tuple(runs(t + shift for a, b in pieces for t in range(a, b)))
            rest[:1] = [tuple((x, a + shift, b + shift) for x, a, b in y) for y in rest[:1]]
            keys = [(start + shift, end + shift, mode, uses, pieces, *rest), *others]
            violations = verify(model, as_solution(generated, values, keys)).violations
            assert bool(violations) == ((*values, *keys) not in solutions), (generated.text(), keys)
            refused += bool(violations)
    assert refused > 50


def test_a_task_can_take_its_slack():
    with_slack = 0
    for generated, solutions in cases(250):
        result = solve(generated.text())
        schedules = [key[generated.has_variable :] for key in solutions]
        for number, (name, task) in enumerate(result.tasks.items()):
            if slack := result.slack.get(name):
                last = max(x.end for x in result.tasks.values() if x.present)
                in_time = [x for x in schedules if all(not key or key[1] <= last for key in x)]
                starts = {x[number][0] for x in in_time if x[number]}
                assert task.start + slack in starts, (generated.text(), name)
                with_slack += 1
    assert with_slack >= 10


def test_a_valid_schedule_is_rescheduled_as_it_is():
    kept = 0
    for generated, solutions in cases(120, first=300):
        if solutions:
            old = some_solution(generated, solutions)
            now = random.Random(kept).randint(0, generated.horizon)
            new = csl.parse(generated.text()).reschedule(old, now=now, workers=1)
            assert (new.status, new.objectives[0]) == ("optimal", 0), generated.text()
            assert identity(new) in solutions
            kept += 1
    assert kept >= 30


def test_every_infeasible_model_is_explained():
    explained = 0
    for generated, solutions in cases(100, first=500):
        result = csl.parse(generated.text()).explain(workers=1)
        assert (result.status == "infeasible") == (not solutions), generated.text()
        explained += bool(result.conflict)
    assert explained >= 20


def test_with_no_uncertainty_a_schedule_is_no_later_than_planned():
    for generated, solutions in cases(120, first=700):
        if solutions:
            plan = some_solution(generated, solutions)
            risk = csl.parse(generated.text()).risk(plan, runs=2)
            assert risk.makespan["worst"] <= max(x.end or 0 for x in plan.tasks.values()), (
                generated.text()
            )


def kinds_in(text):
    found = csl.parse(text).explain(workers=1)
    return {x["kind"] for x in found.conflict}, {x["kind"]: x["amount"] for x in found.remedies}


def test_explain_names_speeds_quotas_and_deliveries():
    slow = "resource r { speed 0.5 }\ntask t { duration 4; uses r; deadline 6 }"
    assert kinds_in(slow)[0] == {"speed", "deadline"}
    limited = "resource r { at most 3 per [(0, 9)] }\ntask t { duration 5; uses r; deadline 9 }"
    conflict, remedies = kinds_in(limited)
    assert (conflict, remedies["quota"]) == ({"quota", "deadline"}, 2)
    late = "stock s { receives 4 at 7 }\ntask t { duration 1; consumes 4 of s; deadline 5 }"
    assert kinds_in(late)[1]["receipt"] == 3


def test_explain_offers_to_pause_when_short():
    text = """horizon 9
    resource fitters { capacity 2; capacity 1 from 3 to 5 }
    task lift { duration 6; uses 2 of fitters; pauses }"""
    assert "add 'pauses when short' to task lift" in str(csl.parse(text).explain(workers=1))
    assert solve(text.replace("pauses", "pauses when short")).solved


def test_rescheduling_keeps_the_turns_that_have_been_taken():
    text = """resource ann; resource bob
    task t { duration 4; uses any of [ann, bob] }
    minimize holds(t, ann)"""
    old = csl.Solution({}, {"t": csl.ScheduledTask(True, 0, 4, turns=[("ann", 0, 4)])})
    model = csl.parse(text)
    assert model.reschedule(old, now=1).tasks["t"].turns == [("ann", 0, 4)]
    assert model.reschedule(old).tasks["t"].turns == [("bob", 0, 4)]


def test_risk_follows_speeds_and_says_what_it_leaves_out():
    text = "resource r { speed 0.5 from 4 to 99 }\ntask t { duration 4 varies 3..6; uses r }"
    model = csl.parse(f"{text}\nminimize makespan")
    assert model.risk(model.solve()).makespan["worst"] == 8
    model = csl.parse(SHOP.replace("duration 9", "duration 9 varies 8..12"))
    risk = model.risk(model.solve(workers=1))
    assert risk.control == "unknown"
    assert "the runs do not check this" in str(risk)


def test_every_report_shows_turns_and_hours_and_reads_back(folder):
    import openpyxl

    folder()
    model = csl.parse(SHOP)
    result = model.solve(workers=1)
    first = min(result.tasks.values(), key=lambda task: task.start)
    assert [name for name, _, _ in first.turns] == ["ann", "bob"]
    for name in ("plan.json", "plan.xlsx", "plan.html", "plan.svg", "plan.csv"):
        result.save(name)
    assert model.verify("plan.json") == model.verify("plan.xlsx") == []
    hours = list(openpyxl.load_workbook("plan.xlsx")["Hours"].values)
    assert [row[:2] for row in hours[1:]] == [("ann", "week")]
    assert "ann 2026-03-02 06:00 to 2026-03-02 14:00, bob" in str(result)
    page = folder().joinpath("plan.html").read_text()
    assert all(words in page for words in ("handover", "slower", "hours per week"))


def test_a_handover_in_the_middle_of_a_shift_is_refused():
    model = csl.parse("resource ann; resource bob\ntask t { duration 4; uses any of [ann, bob] }")
    task = csl.ScheduledTask(True, 0, 4, turns=[("ann", 0, 2), ("bob", 2, 4)])
    assert "passes from ann to bob at 2" in model.verify(csl.Solution({}, {"t": task}))[0]

"""Facts, pins, reasons and live edits on random models, against brute force and the verifier."""

import random
from fractions import Fraction

import pytest
from helpers import SEEDS
from random_models.model import RandomModel, TooLarge, identity
from random_models.sequences import RandomSequences
from random_models.shapes import shift_work
from random_models.working_time import RandomWorkingTime

import csl
from csl.model.diagnostics import Diagnostics
from csl.model.limits import Deadline
from csl.solving.timetable.reading import Reading

pytestmark = pytest.mark.usefixtures("without_child_processes")
KINDS = pytest.mark.parametrize("kind", [RandomModel, RandomSequences, RandomWorkingTime])
QUICK = {"backend": "native", "workers": 1}


def cases(kind, count, first=0):
    """Each random schedule that has solutions: its text, all its solutions, and one of them."""
    for seed in range(first, first + count * SEEDS):
        generated = kind(seed, schedules=True)
        try:
            if not 0 < len(generated.solutions()) <= 400:
                continue
            model = csl.parse(generated.text())
            solutions = model.solve(all_solutions=True, **QUICK).solutions
        except (TooLarge, csl.ModelError):
            continue
        rng = random.Random(seed)
        yield generated, model, solutions, rng.choice(solutions), rng


def own_tasks(generated, solution):
    """The present ones that span no others."""
    own = [task.name for task in generated.tasks if task.kind != "spans"]
    return [name for name in own if solution.tasks[name].present]


def earlier_starts(generated, solutions, old, name):
    """Those that a task can have with the same choices and work, while all else stays."""

    def choices(task):
        work = task.work or sum(b - a for a, b in task.pieces or [(task.start, task.end)])
        return task.present, task.mode, task.uses, task.present and work

    others = [x.name for x in generated.tasks if x.name != name and x.kind != "spans"]
    return {
        x.tasks[name].start
        for x in solutions
        if x.values == old.values and all(x.tasks[y] == old.tasks[y] for y in others)
        if x.tasks[name].present and choices(x.tasks[name]) == choices(old.tasks[name])
        if x.tasks[name].start < old.tasks[name].start
    }


@KINDS
def test_every_entry_of_a_chain_holds_its_task_back(kind):
    reasons = set()
    for generated, model, solutions, old, _ in cases(kind, 150):
        kinds = {task.name: task.kind for task in generated.tasks}
        for name in own_tasks(generated, old):
            chain = model.why(old, name).chain
            assert chain[0]["task"] == name
            assert [x["behind"] for x in chain[:-1]] == [x["task"] for x in chain[1:]]
            for entry in chain:
                task, reason = entry["task"], entry["reason"]
                sooner = earlier_starts(generated, solutions, old, task)
                if reason == "free":
                    assert sooner, (generated.text(), entry)
                elif kinds[task] != "preemptive":  # which might be split in some other way
                    assert entry["start"] - 1 not in sooner, (generated.text(), entry)
                reasons.add(reason)
    assert reasons >= {"free", "release", "resource", "closed"}


def actuals_of(names, solution, now):
    rows = ((name, solution.tasks[name]) for name in names)
    return [
        {"task": name, "start": at.start, "end": at.end if at.end <= now else None}
        for name, at in rows
        if at.start < now
    ]


@KINDS
def test_facts_that_keep_to_the_plan_break_nothing(kind):
    kept = 0
    for generated, model, _, old, rng in cases(kind, 120, first=200):
        names, now = own_tasks(generated, old), rng.randint(1, generated.horizon)
        rows = actuals_of(names, old, now)
        if not rows or any(row["end"] is None for row in rows):
            continue
        new = model.reschedule(old, actuals=rows, now=now, **QUICK)
        assert new.status == "optimal", (generated.text(), rows, now)
        assert not any("what has happened" in x for x in new.warnings), (
            generated.text(),
            rows,
            now,
        )
        assert new.objective == 0, (generated.text(), rows, now)
        plain = csl.Solution(
            new.values, new.tasks, objectives=new.objectives[-len(old.objectives) :]
        )
        assert model.verify(plain) == [], (generated.text(), rows, now)
        kept += 1
    assert kept >= 8


@KINDS
def test_any_facts_are_taken_as_given_and_saved(kind, tmp_path):
    solved = 0
    for generated, _, _, old, rng in cases(kind, 120, first=400):
        text = generated.text().replace(f"horizon {generated.horizon}\n", "horizon 30\n")
        model, now, rows = csl.parse(text), rng.randint(1, 8), []
        for name in own_tasks(generated, old):
            start = rng.randint(0, now)
            end, left = rng.choice([(rng.randint(start, now), None), (None, None), (None, 2)])
            rows += [{"task": name, "start": start, "end": end, "remaining": left}] * (
                rng.random() < 0.7
            )
        if not rows:
            continue
        new = model.reschedule(old, actuals=rows, now=now, **QUICK)
        case = (text, rows, now)
        assert new.status in ("optimal", "infeasible"), case
        if not new.solved:
            continue
        for row in rows:
            at = new.tasks[row["task"]]
            assert at.start == row["start"], case
            assert at.end == row["end"] if row["end"] is not None else at.end > now, case
        listed = {row["task"] for row in rows}
        assert all(new.tasks[x].start >= now for x in own_tasks(generated, new) if x not in listed)
        for file in ("plan.json", "plan.xlsx"):
            new.save(tmp_path / file)
            assert model.verify(tmp_path / file) == [], case
        new.save(tmp_path / "plan.html")
        assert model.reschedule(tmp_path / "plan.json", **QUICK).objective == 0, case
        assert model.why(new, rows[0]["task"]).chain[0]["reason"] == "now"
        if kind is not RandomSequences:  # where visits overlap, their order has no one meaning
            written = model._loaded.ground([], Diagnostics(), Deadline())
            value = Reading(written, new).value
            values = [value(goal.value) for goal in written.objectives]
            assert values == list(map(Fraction, new.objectives[-len(values) :])), case
        solved += 1
    assert solved >= 10


def shift_between(old, new):
    both = [(at, new.tasks[name]) for name, at in old.tasks.items()]
    return sum(
        abs(a.start - b.start) + abs(a.end - b.end) for a, b in both if a.present and b.present
    )


@KINDS
def test_pins_and_a_price_give_the_optimum_of_brute_force(kind):
    pinned = 0
    for generated, model, solutions, old, rng in cases(kind, 100, first=600):
        if not (names := own_tasks(generated, old)):
            continue
        name, start = rng.choice(names), rng.randint(0, 3)
        was, sign = old.tasks[name], generated.objectives[0][1]
        allowed = [
            sign * Fraction(x.objectives[0]) + Fraction(1, 2) * shift_between(old, x)
            for x in solutions
            if (x.tasks[name].start, x.tasks[name].mode) == (start, was.mode)
            if x.tasks[name].uses.keys() == was.uses.keys()
        ]
        if "v" in generated.text().partition(f"task {name} ")[2].partition("\n")[0].replace(
            "level", ""
        ):
            continue  # an amount that is a decision is kept too
        new = model.reschedule(old, pin={name: start}, change_price=0.5, **QUICK)
        assert (new.solved and sign * Fraction(new.objective)) == min(allowed, default=False), (
            generated.text()
        )
        assert new.solved or any(f"{name} is pinned" in str(x["label"]) for x in new.conflict)
        pinned += new.solved
    assert pinned >= 8


def test_a_model_with_no_tasks_changes_the_fewest_variables():
    compared = 0
    for seed in range(150 * SEEDS):
        generated = RandomModel(seed, schedules=False)
        try:
            model, solutions = csl.parse(generated.text()), generated.solutions()
            model.check()
        except (TooLarge, csl.ModelError):
            continue
        rng = random.Random(seed)
        old = {name: rng.choice(list(domain)) for name, domain in generated.domains.items()}
        new = model.reschedule(csl.Solution(old), **QUICK)
        changes = [sum(a != b for a, b in zip(old.values(), x, strict=True)) for x in solutions]
        assert new.objective == min(changes, default=None), generated.text()
        assert not new.solved or len(new.changed_values) == new.objective
        compared += new.solved
    assert compared >= 50


@KINDS
def test_a_move_gives_a_solution_or_changes_nothing(kind):
    outcomes = set()
    for generated, model, solutions, old, rng in cases(kind, 100, first=800):
        live, known = model.open(old), {identity(x): x.objectives for x in solutions}
        assert identity(live.result) == identity(old), generated.text()
        for name in own_tasks(generated, old) * 2:
            before, start = identity(live.result), rng.randint(0, generated.horizon - 1)
            try:
                result = live.move(name, start)
            except csl.ModelError:
                outcomes.add("refused")
                assert identity(live.pin(name)) == before, generated.text()
                live.unpin(name)
            else:
                outcomes.add("pushed" if result.changes[1:] else "moved")
                assert result.tasks[name].start == start
                assert known[identity(result)] == result.objectives, generated.text()
    assert outcomes == {"refused", "moved", "pushed"}


@pytest.mark.parametrize("seed", range(6 * SEEDS))
def test_pushing_mends_a_shop_with_shifts(seed):
    model, rng = csl.parse(shift_work(seed)), random.Random(seed)
    live = model.open(model.solve(stall=0.05, **QUICK))
    for _ in range(5):
        start = rng.randint(0, 80)
        result = live.set_capacity(rng.choice(["m0", "m1", "m2"]), 0, start, start + 20)
        assert result.solved, result.warnings

import random

import pytest
from helpers import error_in, solve
from random_models.model import RandomModel

import csl

JOBS = 'table Job(name key, hours: int) = [("a", 1), ("b", 2)]\n'


def test_an_error_shows_its_place_a_caret_and_a_fix():
    assert error_in(JOBS + "task work[j in Job] { duration j.huors }").splitlines() == [
        "<model>:2:34: error: table Job has no column 'huors'",
        "  task work[j in Job] { duration j.huors }",
        "                                   ^^^^^",
        "  did you mean 'hours'?",
    ]


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("require 1 = 3", "'=='"),
        ("reqire true", "did you mean 'require'?"),
        ("constraint true", "did you mean 'require'?"),
        ("task t { durration 3 }", "did you mean 'duration'?"),
        ("require (1 + 2", "never closed"),
        ("task t { duration 1\nminimize 1", "'{' is never closed"),
        ("require true && true", "write 'and'"),
        ('require "open', "close the text"),
        ("let a = 1 + if true then 1 else 2", "in brackets"),
        ("let a = 1 ?? 0 + 1", "needs brackets"),
        ("param n = 3", "give the type"),
        ("task t { window 1..5 }", "window 4 to 20"),
        ("require size(Jobs) > 0", "did you mean 'Job'?"),
        ("var Job: bool", "declared twice"),
        ("def f(x) = f(x)", "recursion"),
        ("let a = b; let b = a", "cycle"),
        ("prefer penalty == 0", "cycle"),
        ("task t { spans [t] }", "cycle"),
        ("var x: int", "give a range"),
        ("var x: 0..3; require x", "expected a condition"),
        ("var x[Job]: 0..3; require x <= 2", "sum(...)"),
        ("require sum(j.name for j in Job) > 0", "no type is text"),
        ("require sum(j for j in Job) > 0", "only integer keys"),
        ("require abs(1, 2) > 0", "takes 1 argument"),
        ("for j in Job where false { require j.nope }", "no column 'nope'"),
        ("var x: 0..3; for i in 1..2 where x > 1 { require false }", "known before solving"),
        ("var n: 1..3; var x[1..n]: bool", "not constant integers"),
        ("var x[1..3]: bool; for i in 1..3 { require x[i + 1] }", "(for i = 3)"),
        ("var x[1..3, 1..2]: bool; require x[1]", "takes 2 indices"),
        ('require Job["c"].hours > 0', "out of range"),
        ("var x: 1..3; minimize 1 / x", "must be a constant"),
        ("minimize 1 mod 0", "division by zero"),
        ("minimize max(j.hours for j in Job where false)", "max of nothing"),
        ("enum E = {on, off}; var e: E; require e == 1", "not a member of E"),
        ("task t { duration 1; optional }; minimize t.end + 1", "??"),
        ("task t { duration 1.5 }", "whole number"),
        ("task t { duration -1 }", "must not be negative"),
        ("task t { }", "has no duration"),
        ("task t { duration 1; duration 2 }", "given twice"),
        ("task t { duration 1; mode m { duration 2 } }", "keep one"),
        ("task t { duration 1; capacity 2 }", "move it to a resource"),
        ("resource r { capacity 2; setup(f, g) = 1 }", "capacity must be 1"),
        ("resource r { setup(f, g) = 1 }; task t { duration 1; uses r }", "needs a family"),
        ("resource r[1..2]; extend resource r[i in 2..3] { capacity 2 }", "no resource r[3]"),
        ("for j in Job { minimize 1 }", "repeats only"),
        ('include "jobshopp"', "did you mean 'jobshop'?"),
        ('include "./missing.csl"', "there is no file"),
        ('include "objectives"; minimize tardiness(3, 4)', "in tardiness"),
        ("param budget: int", "-D budget="),
        ("param p[Job]: int = [1, 2, 3]", "a list of 2 values"),
        ('table T(j: Job) = ["a", "z"]', "row 2 of T"),
        ("table T(n: int key) = [1, 1]", "two rows with the key 1"),
        ("var x[1..1000000000]: bool", "more than"),
        ("minimize " + "(" * 10_000, "nested"),
        ("minimize " + "-" * 10_000 + "1", "nested"),
    ],
    ids=lambda value: value[:40],
)
def test_error_names_its_line_and_what_to_do(line, words):
    report = error_in(JOBS + line)
    assert report.startswith("<model>:2:")
    assert words in report


@pytest.mark.parametrize(
    "text",
    [
        "require 1 = 2\nvar x 1..3\ntask t {\n duration 3 4\n}",
        "require a\nrequire b\nminimize true and 1",
        "param a: int\nparam b: int\nminimize [1][2]\nvar x: 0..a",
    ],
)
def test_several_errors_come_at_a_time(text):
    assert error_in(text).count(": error: ") == 3


@pytest.mark.parametrize(
    ("backend", "most"), [("native", 10**14), ("cpsat", 10**19), ("sat", 10**19)]
)
def test_overflow_is_refused_by_name(backend, most):
    report = error_in(f"var small: 0..9\nvar huge: 0..{most}\nmaximize huge", backend=backend)
    assert report.startswith("<model>:2:5: error: huge can reach")
    assert "limit of" in report


def test_auto_turns_to_a_backend_that_takes_huge_numbers():
    result = solve(f"var huge: 0..{10**25}\nrequire huge mod 7 == 0\nmaximize huge", backend="auto")
    assert (result.backend, result.objective) == ("smt", 10**25 // 7 * 7)


def test_an_encoding_too_large_for_sat_is_refused_with_its_cause():
    text = (
        "resource saw\ntask cut[i in 1..400] { duration 1 + i mod 9; uses saw }\nminimize makespan"
    )
    report = error_in(text, backend="sat")
    assert report.startswith("<model>:1:")
    assert "--backend native" in report


def test_mangled_models_give_an_answer_or_an_error():
    rng, outcomes = random.Random(0), set()
    for seed in range(600):
        words = RandomModel(seed).text().replace("(", " ( ").replace(")", " ) ").split(" ")
        words[rng.randrange(len(words))] = rng.choice([*words, "", "[]", '"x"', "1..2", "(1, 2)"])
        try:
            outcomes.add(solve(" ".join(words)).status)
        except csl.ModelError:
            outcomes.add("error")
    assert outcomes >= {"optimal", "infeasible", "error"}

"""Input past a limit is refused at once, in 2 GB of memory and 10 s of processor time."""

import resource
import subprocess
import sys

import pytest
from test_saved_files import zip_bomb


def chain(first, step, last, length=60):
    return "\n".join([first, *(step.format(n + 1, n) for n in range(length)), last.format(length)])


ALIASES = chain("a0: &a0 [x, x]", "a{0}: &a{0} [*a{1}, *a{1}]", "Order: *a{}")
MODELS = {
    "range": ("var x[1..1000000000]: bool", "a.csl:1:7", "more than 3,000,000"),
    "grid": ("\nvar x[1..100000, 1..100000]: bool", "a.csl:2:7", "more than 3,000,000"),
    "in all": (
        "var x[1..1500, 1..1500]: 0..9\nfor i in 1..1500, j in 1..1400 {\n"
        "require x[i, j] >= 1; require x[i, j] != x[j, i] + 1 }",
        *("a.csl:2:5", "more than 5,000,000 entries and rules"),
    ),
    "filtered": (
        "var x: 0..9\nfor i in 1..30000 {\n"
        "for j in 1..30000 where (i + j) mod 9 == 0 { require x != j } }",
        *("a.csl:2:5", "more than 3,000,000"),
    ),
    "generator": (
        "cost c = sum(i for i in 1..99999, j in 1..99999)",
        "a.csl:1:",
        "9,999,800,001 turns",
    ),
    "triangle": ("var x[i in 1..99999, j in 1..i]: bool", "a.csl:1:7", "more than 3,000,000"),
    "loops": (
        "var x: 0..9\nfor i in 1..99999 { for j in 1..99999 { require x != i - j } }",
        *("a.csl:2:5", "more than 3,000,000"),
    ),
    "brackets": (f"require {'(' * 10000}true{')' * 10000}", "a.csl:1:209", "nested more than"),
    "signs": (f"cost c = {'- ' * 10000}1", "a.csl:1:", "nested more than"),
    "def": (
        chain("def f0(x) = x", "def f{0}(x) = f{1}(x) + f{1}(x + 1)", "cost c = f{}(0)"),
        *("a.csl:17:5", "expands to more than"),
    ),
    "lists": (
        chain("let a0 = 1..9999", "let a{0} = [a{1}, a{1}]", "cost c = sum(a{})"),
        *("a.csl:62:10", "items in all"),
    ),
    "tuples": (
        chain("let a0 = 1", "let a{0} = (a{1}, a{1})", "require a{} == 1"),
        *("a.csl:15:", "parts"),
    ),
    "constants": (
        chain("let a0 = 9", "let a{0} = a{1} * a{1}", "cost c = a{}"),
        "a.csl:8:",
        "digits",
    ),
    "products": (
        chain("var a0: 2..9", "let a{0} = a{1} * a{1}", "minimize a{}"),
        *("a.csl:62:", "digits"),
    ),
    "values": (f"var x: 0..{10**30}\nmaximize x mod 7", "a.csl:1:5", "backend's limit"),
}


def refusal(*words):
    def cap():
        resource.setrlimit(resource.RLIMIT_AS, (2 << 30, 2 << 30))
        resource.setrlimit(resource.RLIMIT_CPU, (10, 10))

    line = [sys.executable, "-m", "csl", "solve", *words, "--backend", "native"]
    done = subprocess.run(line, capture_output=True, text=True, preexec_fn=cap)
    assert done.returncode == 2, done.stderr
    return done.stderr


@pytest.mark.parametrize("name", MODELS)
def test_a_model_past_a_limit(folder, name):
    text, place, cause = MODELS[name]
    folder(a_csl=text)
    message = refusal("a.csl")
    assert message.startswith(place)
    assert cause in message


def test_a_chain_of_includes(folder):
    folder(**{f"m{n}_csl": f'include "./m{n + 1}.csl"' for n in range(10_000)})
    assert refusal("m0.csl").startswith("m100.csl:1:9: error: includes are nested more than")


@pytest.mark.parametrize(
    ("name", "make", "start"),
    [
        ("a.xlsx", zip_bomb, "a.xlsx: error: this workbook unpacks to 30 MB"),
        ("a.yaml", lambda: ALIASES, "a.yaml:1:1: error: with its aliases written out"),
        ("a.yaml", lambda: "[" * 300 + "]" * 300, "a.yaml:1:202: error: this is nested more than"),
        ("a.json", lambda: "[" * 100_000, "a.json:1:1: error: this JSON is nested too deeply"),
        ("a.toml", lambda: "a = " + "[" * 100_000, "a.toml:1:1: error: this is not valid TOML"),
    ],
)
def test_data_past_a_limit(folder, name, make, start):
    folder(a_csl="table Order(name key)", **{name.replace(".", "_"): make()})
    assert refusal("a.csl", name).startswith(start)


def test_a_file_with_no_end():
    assert "larger than 100 MB" in refusal("/dev/zero")

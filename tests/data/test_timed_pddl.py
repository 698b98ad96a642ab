"""Durative actions and derived predicates."""

import re
from decimal import Decimal
from itertools import product
from random import Random

import pytest
from helpers import SEEDS

import csl

DOMAIN = """
(define (domain haul) (:requirements :typing :durative-actions :fluents)
  (:types town box van)
  (:predicates (at ?v - van ?t - town) (lies ?b - box ?t - town) (in ?b - box ?v - van))
  (:functions (miles ?a ?b - town) (speed ?v - van))
  (:durative-action drive :parameters (?v - van ?a ?b - town)
    :duration (= ?duration (/ (miles ?a ?b) (speed ?v)))
    :condition (at start (at ?v ?a))
    :effect (and (at start (not (at ?v ?a))) (at end (at ?v ?b))))
  (:durative-action load :parameters (?b - box ?v - van ?t - town) :duration (= ?duration 2)
    :condition (and (over all (at ?v ?t)) (at start (lies ?b ?t)))
    :effect (and (at start (not (lies ?b ?t))) (at end (in ?b ?v))))
  (:durative-action unload :parameters (?b - box ?v - van ?t - town) :duration (= ?duration 1)
    :condition (and (over all (at ?v ?t)) (at start (in ?b ?v)))
    :effect (and (at start (not (in ?b ?v))) (at end (lies ?b ?t)))))
"""
PROBLEM = """
(define (problem monday) (:domain haul) (:objects x y z - town a b - box slow fast - van)
  (:init (at slow x) (at fast x) (lies a x) (lies b x) (= (speed slow) 1) (= (speed fast) 4)
    (= (miles x y) 10) (= (miles y z) 4) (= (miles x z) 30))
  (:goal (and (lies a z) (lies b z))) (:metric minimize (total-time)))
"""
CELLAR = """
(define (domain cellar) (:requirements :durative-actions) (:predicates (light) (unused) (mended))
  (:durative-action strike :parameters () :duration (= ?duration 5)
    :condition (at start (unused))
    :effect (and (at start (not (unused))) (at start (light)) (at end (not (light)))))
  (:durative-action mend :parameters () :duration (= ?duration 2)
    :condition (over all (light)) :effect (at end (mended))))
"""


def solve_pddl(folder, domain=DOMAIN, problem=PROBLEM, **options):
    folder(domain_pddl=domain, problem_pddl=problem)
    return csl.load("domain.pddl").solve("problem.pddl", workers=1, **options)


def test_durations_come_from_functions_and_nothing_is_called_optimal(folder):
    result = solve_pddl(folder)
    assert (result.status, result.objective, result.bound) == ("feasible", Decimal("6.5"), None)
    result.save("out.plan")
    result.save("out.json")
    steps = re.findall(r"([\d.]+): \((\w+).*\) \[([\d.]+)\]", (folder() / "out.plan").read_text())
    assert [name for _, name, _ in steps] == ["load"] * 2 + ["drive"] * 2 + ["unload"] * 2
    ends = [Decimal(start) + Decimal(length) for start, _, length in steps]
    assert Decimal(steps[3][0]) - ends[2] == Decimal("0.01")
    assert csl.load("domain.pddl").verify("out.json", "problem.pddl") == []


def test_each_backend_finds_a_plan(folder, backend):
    whole = PROBLEM.replace("(speed fast) 4", "(speed fast) 2")
    result = solve_pddl(folder, problem=whole, backend=backend, time_limit=60)
    assert (result.status, result.objective) == ("feasible", 10)


def test_no_plan_is_not_called_infeasible(folder):
    result = solve_pddl(folder, problem=PROBLEM.replace("(lies a x)", ""))
    assert result.status == "unknown"


def test_a_need_to_overlap_is_refused_by_name(folder):
    problem = "(define (problem p) (:domain cellar) (:init (unused)) (:goal (mended)))"
    with pytest.raises(csl.ModelError, match="required concurrency"):
        solve_pddl(folder, CELLAR, problem)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("(= ?duration 2)", "(<= ?duration 2)", "duration inequalities"),
        ("(at end (in ?b ?v))", "(at end (increase (speed ?v) 1))", "numeric fluents"),
        ("(at start (at ?v ?a))", "(at ?v ?a)", "at start"),
    ],
)
def test_errors(folder, old, new, message):
    with pytest.raises(csl.ModelError, match=message):
        solve_pddl(folder, DOMAIN.replace(old, new))


GRID = """
(define (domain grid) (:requirements :adl :derived-predicates)
  (:predicates (wire ?a ?b) (closed ?a ?b) (source ?a) (fed ?a) (dark ?a))
  (:derived (fed ?a) (or (source ?a) (exists (?b) (and (closed ?b ?a) (fed ?b)))))
  (:derived (dark ?a) (not (fed ?a)))
  (:action close :parameters (?a ?b) :precondition (and (wire ?a ?b) (dark ?b))
    :effect (closed ?a ?b))
  (:action open :parameters (?a ?b) :precondition (closed ?a ?b) :effect (not (closed ?a ?b))))
"""


def fewest_switches(wires, closed, lit, dark):
    layer, seen = {frozenset(closed)}, set()
    for steps in range(20):
        seen |= layer
        following = set()
        for state in layer:
            fed = {0}
            for _ in wires:
                fed |= {b for a, b in state if a in fed}
            if lit in fed and dark not in fed:
                return steps
            following |= {state ^ {x} for x in wires if x in state or x[1] not in fed}
        layer = following - seen
    return None


@pytest.mark.parametrize("options", [{}, {"backend": "native"}])
def test_derived_predicates_may_be_recursive_and_negated(folder, options):
    answers = set()
    for seed in range(40 * SEEDS):
        rng = Random(seed)
        wires = rng.sample([(a, b) for a, b in product(range(5), repeat=2) if a != b], 8)
        closed, (lit, dark) = rng.sample(wires, 4), rng.sample(range(1, 5), 2)
        facts = [f"(wire n{a} n{b})" for a, b in wires] + [f"(closed n{a} n{b})" for a, b in closed]
        problem = f"""(define (problem p) (:domain grid) (:objects n0 n1 n2 n3 n4)
            (:init (source n0) {" ".join(facts)}) (:goal (and (fed n{lit}) (dark n{dark}))))"""
        result, best = (
            solve_pddl(folder, GRID, problem, **options),
            fewest_switches(wires, closed, lit, dark),
        )
        assert (result.status, result.objective) == (
            "infeasible" if best is None else "optimal",
            best,
        )
        answers.add(best)
    assert answers >= {None, 0, 1, 2}


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("(source ?a) (exists", "(dark ?a) (exists", "negation"),
        (":effect (closed ?a ?b)", ":effect (fed ?a)", "derived"),
    ],
)
def test_errors_in_derived_predicates(folder, old, new, message):
    problem = "(define (problem p) (:domain grid) (:objects n) (:init (wire n n)) (:goal (fed n)))"
    with pytest.raises(csl.ModelError, match=message):
        solve_pddl(folder, GRID.replace(old, new), problem)

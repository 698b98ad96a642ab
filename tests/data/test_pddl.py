import os
from pathlib import Path

import pytest
from random_models.domains import RandomPddl

import csl
from csl.model.diagnostics import Diagnostics
from csl.model.limits import Deadline
from csl.solving.loading import load_file
from csl.solving.optimising.compiled import Compiled

SEEDS = int(os.environ.get("CSL_TEST_SEEDS", "1"))
DOMAIN = """
; A van that carries parcels between towns.
(DEFINE (DOMAIN Post)
  (:requirements :adl :action-costs)
  (:types town - place parcel van - thing)
  (:constants depot - town)
  (:predicates (at ?t - thing ?p - place) (in ?p - parcel ?v - van) (road ?a ?b - town))
  (:functions (total-cost) (miles ?a ?b - town) - number)
  (:action Drive :parameters (?v - van ?a ?b - town)
    :precondition (and (at ?v ?a) (or (road ?a ?b) (road ?b ?a)))
    :effect (and (not (at ?v ?a)) (at ?v ?b) (increase (total-cost) (miles ?a ?b))))
  (:action load :parameters (?p - parcel ?v - (either van) ?t - town)
    :precondition (and (at ?v ?t) (at ?p ?t))
    :effect (and (not (at ?p ?t)) (in ?p ?v)))
  (:action unload :parameters (?p - parcel ?v - van ?t - town)
    :precondition (and (at ?v ?t) (in ?p ?v))
    :effect (and (at ?p ?t) (not (in ?p ?v)) (increase (total-cost) 1))))
"""
PROBLEM = """
(define (problem monday) (:domain POST)
  (:objects hill Bay - town box - parcel red - van)
  (:init (at red depot) (at box depot) (road depot hill) (road hill bay) (road bay depot)
    (= (miles depot hill) 2) (= (miles hill bay) 2.5) (= (miles depot bay) 9) (= (total-cost) 0))
  (:goal (forall (?p - parcel) (at ?p bay)))
  (:metric minimize (total-cost)))
"""


def solve_pddl(folder, domain=DOMAIN, problem=PROBLEM, **options):
    folder(domain_pddl=domain, problem_pddl=problem)
    return csl.load("domain.pddl").solve("problem.pddl", workers=1, **options)


def test_costs_count_only_with_a_metric(folder, backend):
    cheapest = solve_pddl(folder, backend=backend)
    assert (cheapest.status, str(cheapest.objective), len(cheapest.plan)) == ("optimal", "5.5", 4)
    unmeasured = PROBLEM.replace("(:metric minimize (total-cost))", "")
    assert solve_pddl(folder, problem=unmeasured, backend=backend).objective == 3


@pytest.mark.parametrize("options", [{}, {"backend": "native"}, {"algorithm": "backward"}])
def test_random_problems_agree_with_search(folder, options):
    solved = 0
    for seed in range(80 * SEEDS):
        generated = RandomPddl(seed)
        result, expected = solve_pddl(folder, *generated.texts(), **options), generated.optimum()
        assert (result.status, result.objective) == (
            "infeasible" if expected is None else "optimal",
            expected,
        ), seed
        solved += bool(expected)
    assert solved >= 15


def test_facts_that_exclude_each_other_become_one_variable(folder):
    folder(domain_pddl=DOMAIN, problem_pddl=PROBLEM)
    model = load_file(Path("problem.pddl")).ground(["domain.pddl"], Diagnostics(), Deadline())
    # The van is in one of three towns, and the box in one of those or in the van.
    assert sorted(map(len, Compiled(model, Deadline()).task().domains)) == [3, 4]


def test_an_add_beats_a_delete(folder):
    domain = "(define (domain d) (:predicates (p) (q)) (:action a :effect (and (p) (q) (not (p)))))"
    problem = "(define (problem one) (:domain d) (:init) (:goal (and (p) (q))))"
    assert solve_pddl(folder, domain, problem).plan == ["a"]


def test_the_competition_format(folder, command):
    folder(domain_pddl=DOMAIN, problem_pddl=PROBLEM)
    assert command("solve", "domain.pddl", "problem.pddl", "-o", "out.plan").returncode == 0
    assert Path("out.plan").read_text().splitlines() == [
        "(load box red depot)",
        "(drive red depot hill)",
        "(drive red hill bay)",
        "(unload box red bay)",
        "; cost = 5.5 (general cost)",
    ]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("(:action load", "(:durative-action load", "did you mean ':condition'?"),
        ("(:action load", "(:derived (x) (y)) (:action load", "there is no predicate 'x'"),
        ("(at ?p ?t))\n", "(< (miles ?t ?t) 3))\n", "numeric fluents are not"),
        ("(increase (total-cost) 1)", "(decrease (total-cost) 1)", "numeric fluents are not"),
        (
            "(increase (total-cost) 1)",
            "(when (at ?p ?t) (increase (total-cost) 1))",
            "conditional costs",
        ),
        ("(in ?p ?v)))", "(inn ?p ?v)))", "did you mean 'in'?"),
        ("(in ?p ?v)))", "(in ?p)))", "in takes 2 terms, not 1"),
        ("(in ?p ?v)))", "(in ?p ?w)))", "there is no variable '?w'"),
        ("?v - van ?a", "?v - lorry ?a", "there is no type 'lorry'"),
        ("(DOMAIN Post)", "(DOMAIN mail)", "is for the domain 'post', not 'mail'"),
        ("1))))", "1)))", "domain.pddl:3:1: error: this '(' is never closed"),
        ("1))))", "1)))))", "this ')' closes nothing"),
    ],
)
def test_errors(folder, old, new, message):
    assert old in DOMAIN
    with pytest.raises(csl.ModelError) as caught:
        solve_pddl(folder, DOMAIN.replace(old, new, 1))
    assert message in str(caught.value)


def test_half_a_problem_is_refused(folder, command):
    folder(domain_pddl=DOMAIN)
    assert "there is no PDDL problem here" in command("solve", "domain.pddl").stderr


def test_the_initial_total_cost_counts(folder, backend):
    folder(
        d_pddl="(define (domain d) (:predicates (done)) (:functions (total-cost))"
        " (:action go :effect (and (done) (increase (total-cost) 2))))",
        p_pddl="(define (problem p) (:domain d) (:init (= (total-cost) 10)) (:goal (done))"
        " (:metric minimize (total-cost)))",
    )
    result = csl.load("d.pddl").solve("p.pddl", backend=backend)
    assert (result.status, result.objective, result.bound) == ("optimal", 12, 12)

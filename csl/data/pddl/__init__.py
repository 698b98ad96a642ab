"""Reads PDDL: STRIPS with types, ADL, action costs, derived predicates and durative actions."""

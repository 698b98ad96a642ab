"""Reads PDDL: STRIPS with types, ADL conditions and effects, and action costs."""

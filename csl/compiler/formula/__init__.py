"""Describes a model for the local search over values."""

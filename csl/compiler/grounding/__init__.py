"""Expands a checked model over its data into the flat model."""

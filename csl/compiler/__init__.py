"""Syntax tree and data to the flat model, and the flat model to a program."""

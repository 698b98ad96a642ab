"""Rewrites the flat model as a program of integer variables and primitive constraints."""

"""Runs backends and algorithms to the best solution, or to several."""

"""Programs as text for people and for other solvers."""

"""z3, through pysmt."""

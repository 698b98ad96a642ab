"""SAT solvers, through python-sat."""

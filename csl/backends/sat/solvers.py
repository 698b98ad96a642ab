"""The solvers of python-sat that can be used: incremental, with a budget of conflicts."""

SAT_SOLVERS = {
    "cadical": "cadical195",
    **{name: name for name in ("cadical153", "cadical195", "cadical300")},
    "glucose": "glucose42",
    **{name: name for name in ("glucose3", "glucose4", "glucose42")},
    "minisat": "minisat22",
    **{name: name for name in ("minisat22", "maplechrono", "maplecm", "maplesat", "mergesat3")},
}

"""The command's exit codes."""

BAD_INPUT, NO_ANSWER, FAULT, INTERRUPTED = 2, 3, 4, 130
EXIT_CODES = {"optimal": 0, "feasible": 0, "infeasible": 1, "unknown": NO_ANSWER}

"""OR-Tools CP-SAT."""

"""How late a best schedule can end, and the ranges of values up to then."""

"""Seeded random models, each with a brute-force meaning that shares no code with CSL."""

"""Seeded generators of test problems, after the papers that CSL implements."""

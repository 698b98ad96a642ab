"""Planners. Each takes a task, and keeps its findings in Findings as it goes."""

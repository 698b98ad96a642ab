"""Uncertain durations: a schedule's order, its control, its risk, and safe schedules."""

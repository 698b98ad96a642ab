"""Judges a solution against the flat model. Shares no code with lowering or backends."""

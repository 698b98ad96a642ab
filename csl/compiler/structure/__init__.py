"""Describes a lowered model's schedule whole, and recognises the forms written by hand."""

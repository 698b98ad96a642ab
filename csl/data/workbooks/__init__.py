"""Workbooks, with a sheet for each table."""

"""Stored results to tables, plots and HTML."""

"""Tells a user what a spec was recognised as, why an instance has no solution, and where a solution's cost lies."""

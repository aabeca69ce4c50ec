"""Choosing by a weighted vote of advisors, as ACE does."""

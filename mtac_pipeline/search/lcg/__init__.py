"""Lazy clause generation: a search that learns a clause from each conflict."""

"""Instances from files, and from generators."""

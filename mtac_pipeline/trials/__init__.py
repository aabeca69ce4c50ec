"""Runs a solver on an instance, here or in a worker process, and keeps the log of learning trials."""

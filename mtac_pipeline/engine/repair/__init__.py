"""The repair schema: search among complete assignments, guided by counts of conflicts."""

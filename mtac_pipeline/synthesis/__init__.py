"""A configuration to a solver that users keep: as data, and as a program."""

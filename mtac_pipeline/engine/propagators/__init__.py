"""A file for each kind of constraint: its arrays, how they are built, and how it prunes."""

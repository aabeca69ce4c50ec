"""Control rules: their language, their generators, and grounding them to counters."""

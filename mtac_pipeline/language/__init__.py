"""Parse, type-check and evaluate specs. The checker lives here, below grounding and the engine."""

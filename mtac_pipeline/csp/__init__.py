"""The internal CSP, and grounding a spec and an instance to it."""

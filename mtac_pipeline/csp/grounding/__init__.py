"""From a spec and an instance to the internal CSP. Each step works on all cases of a loop at once."""

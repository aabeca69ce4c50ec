"""What clause learning stands on: bounds with reasons, and the few forms of constraint that the kinds are stated in."""

"""What the searches that choose by rules or by vote share. It reads domains, and knows no propagator."""

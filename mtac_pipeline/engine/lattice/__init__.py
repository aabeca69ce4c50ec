"""Global search over semilattices, with propagation code derived from the spec."""

"""Cuts the package's own source down to what one use of it needs, and joins that into one file."""

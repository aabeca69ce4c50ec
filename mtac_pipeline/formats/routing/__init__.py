"""Vehicle-routing files."""

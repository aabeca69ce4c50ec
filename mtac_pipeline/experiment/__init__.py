"""An experiment: its validated configuration, and its stages in order."""

"""Data as a Python program holds it, and solutions as DataFrames."""

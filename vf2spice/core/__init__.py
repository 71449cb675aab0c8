"""Data, errors, units, files and limits."""

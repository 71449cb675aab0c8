"""The model types, their common interface, and their file."""

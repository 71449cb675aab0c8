"""A schematic symbol for a subcircuit, in the format of each editor."""

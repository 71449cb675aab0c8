"""The basis and the least-squares problem of a delay model."""

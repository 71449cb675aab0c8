"""The public functions, their options and their results. There are no numerics here."""

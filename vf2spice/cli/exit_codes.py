"""The program's exit codes, other than 0."""

FELL_SHORT = 1
BAD_INPUT = 2
INTERRUPTED = 130  # As a shell reports Ctrl-C.

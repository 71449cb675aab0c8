"""From the network in a file to the one that is wanted: fixtures, terminations and ports."""

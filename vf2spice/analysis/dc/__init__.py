"""A part at DC: the network of resistors, and what the samples say about it."""

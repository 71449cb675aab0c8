"""The values that steer the search for a circuit, each with its reason."""

# An error counts as one at this share of a quantity, or at this much in S. These are the tolerances
# to which vendors state their parts' models.
LUMPED = {"waves": 0.01, "transmission": 0.05, "impedance": 0.02, "resistance": 0.05}
# The errors are summed over 200 samples. At this price an element no longer pays once they are
# about a quarter of their tolerance. The second price is for what it can gain by following noise.
ELEMENT_PRICE, NOISE_PRICE = 3.0, 5.0
# Where large errors remain, each element must also take this share off them.
ELEMENT_SHARE = 0.03
# Where only noise is left, an element must remove this many times the squared noise of a sample.
# The best of a thousand useless ones removes about half of that.
SIGNIFICANT = 12.0
# No engineer reads more than 50 elements, and a few may be added for the operating point.
MOST_ELEMENTS = 45
# DC connections other than the rational fit's cost as much as this many elements, where the data
# leaves them in doubt and where it decides them.
DC_DOUBT, DC_CERTAIN = 2, 1e4
# The DC resistances count as this share of the samples. Inferred ones must yield to the low end.
DC_SHARES = {"known": 0.1, "inferred": 0.02}

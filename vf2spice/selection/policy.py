"""Every value that steers which model is delivered, each with its reason.

The search fits at rising orders and keeps the model of the least cost. A cost is a sum of
logarithms, so a price of 0.06 on the order means that doubling it must cut the error by 4 %.
`tests/selection/pinned.tsv` holds the effect of these values.
"""

from vf2spice.core.metrics import DEFAULT_AIM

# The aim
# -------
# An rms error of 1e-3 in S is below the calibration error of a good network analyser. For the
# other kinds it is a share of the data's own rms.
AIM = DEFAULT_AIM
# For waveforms, as a share of the outputs' rms: just under a circuit simulator's own error.
WAVEFORM_AIM = 3e-5
# An error this far under the aim is rounding.
EXACT = 1e-6

# The cost
# --------
# A small netlist is cheap to simulate, so a few per cent of error pay for twice the poles.
ORDER_PRICE = 0.06
# Waveforms hold drift and distortion, which poles absorb a little at a time without gaining truth.
WAVEFORM_ORDER_PRICE = 0.5
# Beyond LARGE_ORDER poles, and those that the delay needs, simulation time matters. Doubling the
# order must then cut the error by a factor of 2.5.
LARGE_ORDER, LARGE_ORDER_PRICE = 120, 1.3
# A turn of phase takes two poles at the least, and three to four for an error near the aim.
FIRST_POLES_PER_TURN, POLES_PER_TURN, MOST_POLES_PER_TURN = 2.0, 3.2, 4.0
# Meeting the aim is worth about two thirds more error on top, or several times the poles.
MISSED_AIM = 0.5
# A given tolerance outweighs any order, and a model that is not passive loses to any that is.
MISSED_TOLERANCE, NOT_PASSIVE = 10.0, 100.0
# Past the aim, twice the poles must buy about a hundredfold, down to FINEST times the aim. Exactly
# rational data then gets its own order.
PAST_THE_AIM, FINEST = 0.013, 1e-4
READING_PRICE, NEAR_MISS = 0.045, 1.5
# A pole slower than a waveform's record is often a drift and spoils DC, so it must halve the error.
SLOW_POLE_PRICE = 0.7
# Costs closer than this are a tie.
TIE = 0.01

# Against over-fitting
# --------------------
# The error between the samples is that on them over (share of equations to spare)^OVERFITTING. The
# exponent is 1 for a linear fit; poles that are free to seek out the noise absorb more of it.
OVERFITTING, LEAST_SPARE = 1.5, 0.2
# From this many poles per sample, a fit can swing freely between two samples.
CROWDED = 0.3
# A sample gives two equations for each entry. More poles than this leave too few to judge by.
MOST_POLES_PER_SAMPLE = 1.2
# Beyond these orders a search takes minutes.
MAX_ORDER_SEARCHED, MAX_WAVEFORM_ORDER = 2000, 300

# How far the search goes
# -----------------------
# Each step adds this share, so all steps together cost about twice the last.
GROWTH = 0.25
# It looks past the best order so far, by (share of that order, poles). Once the aim, the noise or
# the data's own gain is reached, little is left to find. Before that, a group of resonances may
# show no gain until all of them have poles.
LOOK_AHEAD_AT_FLOOR, LOOK_AHEAD = (0.0, 8), (0.3, 60)
# An error that is larger by this factor on all the samples shows that thinning missed a feature.
MISSED_BY_THINNING = 1.3
# A residual is noise when this share of it is random from sample to sample.
WHITE_SHARE = 0.5

# Passivity
# ---------
# Up to this many unknowns and FEW_PORTS ports, enforcement takes well under a second. That sets
# how many fits are tried.
SMALL_UNKNOWNS, ATTEMPTS_WHEN_SMALL, ATTEMPTS_WHEN_LARGE = 1000, 7, 3
# An enforcement is abandoned at this many times the error of the best one.
ABANDON = 3.0
# Poles are moved under the constraints this often, while points x order^2 stays under a second.
POLISHES, POLISH_OPERATIONS = 3, 5e8
# The RLC form needs reciprocity, so for it this much asymmetry is put down to measurement.
RLC_ASYMMETRY = 1e-2
# cvxpy takes about a second for this many matrix inequalities, counted over all the rounds.
CVXPY_INEQUALITIES = 150
# The many poles of a long channel have residues of full rank, and looking for less is slow.
COMPACTED_ORDER = 100

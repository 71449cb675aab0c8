"""The values that the parts of the search on frequency data share, each with its reason.

The other searches have a policy of their own, and a value that one file uses may stand there.

The search fits at rising orders and keeps the model of the least cost. A cost is a sum of
logarithms, so a price of 0.08 on the order means that doubling it must cut the error by 5 %.
`tests/selection/pinned.tsv` holds the effect of these values.
"""

from vf2spice.core.metrics import DEFAULT_AIM

# The aim
# -------
# An rms error of 1e-3 in S is below the calibration error of a good network analyser. For the
# other kinds it is a share of the data's own rms.
AIM = DEFAULT_AIM
# An error this far under the aim is rounding.
EXACT = 1e-6
# A fit within this share of the data is of a simulation, and holds beyond its samples too.
SIMULATED_SHARE = 1e-6

# What engineers read
# -------------------
# The share of its own size within which each quantity is wanted, where the data resolves it. The
# first is a quarter of a decibel. The others are finer, as Q and loop gain are ratios of them.
WANTED = {"transmission": 0.03, "impedance": 0.01, "resistance": 0.01}
# Beyond this share the verdict calls it wrong: 1 dB, and the usual tolerances of a part.
OFF = {"transmission": 0.12, "impedance": 0.05, "resistance": 0.1}
# Noise counts twice in the tolerance, so that following it gains nothing, and three times in
# the verdict.
NOISE_MARGIN, CLEARLY = 2.0, 3.0
# However many digits a file has, no solver or instrument gives S more finely than this, or a loss
# under this share of the reactance. It puts the weakest response that is held near -120 dB.
LEAST_NOISE, HIGHEST_Q = 2e-8, 1e3
# An error of this many times the quantity is as bad as any larger one.
LOST = 3.0
# A size is an rms over this share of the samples to each side. A fault must last for most of
# LEAST_RUN samples, or it is the data's own glitch.
ENVELOPE, LEAST_RUN = 0.004, 5
# A bias under the noise still shows in the mean over this share of the samples to each side.
AVERAGED = 0.015
# Weights by entry are used while entries x points x order^2 takes a fraction of a second.
# Above FEW_PORTS ports, enforcement under such weights takes about ten times the steps.
WEIGHTED_OPERATIONS, MANY_PORTS_WORK = 3e9, 10

# The cost
# --------
# A small netlist is cheap to simulate, so a few per cent of error pay for twice the poles.
ORDER_PRICE = 0.08
# A Bode plot holds ripple, drift and distortion, which poles absorb a little at a time without
# gaining truth. Above the aim, twice the poles must there cut the error by a fifth.
TRANSFER_ERROR_PRICE = 0.25
# A pole below its band is often a drift and spoils DC, so it must halve the error.
HIDDEN_DC_FACTOR = 2.0
# Beyond LARGE_ORDER poles, and those that the delay needs, simulation time matters. Doubling the
# order must then halve the error.
LARGE_ORDER, LARGE_ORDER_PRICE = 120, 1.0
# A turn of phase takes two poles at the least, and three to four for an error near the aim.
FIRST_POLES_PER_TURN, POLES_PER_TURN, MOST_POLES_PER_TURN = 2.0, 3.2, 4.0
# Meeting the aim is worth about two thirds more error on top, or several times the poles.
MISSED_AIM = 0.5
# Within about a quarter of the aim, the weights therefore favour the rms up to this much more.
NEAR_THE_AIM, PULL_AT_THE_AIM = 0.25, 4.0
# A given tolerance outweighs any order, and a model that is not passive loses to any that is.
MISSED_TOLERANCE, NOT_PASSIVE = 10.0, 100.0
# Past the aim, twice the poles must buy about a hundredfold, down to FINEST times the aim. Exactly
# rational data then gets its own order.
PAST_THE_AIM, FINEST = 0.013, 1e-4
# Halving the errors of a family of quantities is worth 5 to 10 % of the rms. Impedances are small
# differences of large entries, so at GROSS_ERROR times the aim they are worth only half of that.
DETAIL_PRICE = {"transmission": 0.08, "impedance": 0.15, "resistance": 0.15}
GROSS_ERROR = 10.0
# A family that the verdict would call off costs this share of its price more. For an impedance that
# is worth nearly three times the poles.
MISREAD = 0.5
# Costs closer than this are a tie.
TIE = 0.01

# The error between the samples is that on them over (share of equations to spare)^OVERFITTING. The
# exponent is 1 for a linear fit. A pole is free to seek out the noise, so it absorbs more than one
# unknown does, and most of all where few entries share it.
OVERFITTING, UNKNOWNS_PER_POLE, LEAST_SPARE = 1.5, 2.5, 0.2
# A sample gives two equations for each entry. More poles than this leave too few to judge by.
MOST_POLES_PER_SAMPLE = 1.2
# A single entry must pay for the poles alone, and one pole for each sample would interpolate it.
MOST_POLES_IF_SINGLE = 0.8
# Beyond this order a search takes minutes.
MAX_ORDER_SEARCHED = 2000

# How far the search goes
# -----------------------
# Each step adds this share, so all steps together cost about twice the last.
GROWTH = 0.25
# It looks past the best order so far, by (share of that order, poles). Once the aim, the noise or
# the data's own gain is reached, little is left to find. Before that, a group of resonances may
# show no gain until all of them have poles.
LOOK_AHEAD_AT_FLOOR, LOOK_AHEAD = (0.0, 8), (0.3, 60)
# A model that misses a tenth of the response has found nothing yet.
LOOK_AHEAD_WHEN_FAILED = 3.0, 60
# Above the aim, other weights lower a fit's rms error by less than this factor.
REWEIGHTING_GAIN = 2.0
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
# Further attempts do not make up this much cost, which is that of seven times the error.
FAR_BEHIND = 2.0
# If passivity costs more than this, it is worth setting the weights and moving the poles again.
HARM = 0.03
# Poles are moved under the constraints this often, while points x order^2 stays under a second.
POLISHES, POLISH_OPERATIONS = 3, 5e8
# The weights are then set again from the passive model: in full if passivity did harm, and at
# the smaller shares if it harmed the rms or the aim is just missed.
REWEIGHTINGS = 1, 0.1, 0.0
# Asymmetry under this share of the aim is dropped, unless a weak response shows it. A reciprocal
# model has half the unknowns, and leaves a lossless DC point without gain.
NEGLIGIBLE_ASYMMETRY = 0.05
# The RLC form needs reciprocity, so for it this much asymmetry is put down to measurement.
RLC_ASYMMETRY = 1e-2
# Unasked, cvxpy gets only problems with so few constrained matrix entries, over all the rounds,
# that it adds little to a small run.
CVXPY_ENTRIES = 240
# The many poles of a long channel have residues of full rank, and looking for less is slow.
COMPACTED_ORDER = 100

# A DC point that moves by less than this share has only been nudged inside the passive limit.
DC_ROUNDING = 1e-7

# What a model leaves of the data may be called detail while it is under this share of it.
DETAIL = 0.05


# Weak couplings
# --------------
# A coupling may be left out if it stays under this many decibels. Together such couplings may take
# this share of the aim, which adds under one per cent to an error at the aim.
WEAK_COUPLING_DB, COUPLING_SHARE = -50, 0.08
# The other couplings then lose terms up to this share of the error, which adds two per cent to it.
# If that model cannot be proved passive, a lower price drops fewer.
TERM_SHARE, TERM_PRICES = 0.2, (1.0, 0.03)
# A smaller share of the entries would not be noticed in the simulator.
FEWEST_LEFT_OUT = 0.1

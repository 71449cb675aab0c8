"""The values that steer the search on waveforms, each with its reason."""

# For waveforms, as a share of the outputs' rms: just under a circuit simulator's own error.
WAVEFORM_AIM = 3e-5
# Waveforms hold drift and distortion, which poles absorb a little at a time without gaining truth.
WAVEFORM_ORDER_PRICE = 0.5
# A pole slower than a waveform's record is often a drift and spoils DC, so it must halve the error.
SLOW_POLE_PRICE = 0.7
# Beyond this order a search takes minutes.
MAX_WAVEFORM_ORDER = 300

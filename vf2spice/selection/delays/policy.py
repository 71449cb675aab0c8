"""The values that steer the search for a delay model, each with its reason."""

# A line cannot pay unless the response lasts for this many periods of the band's width.
LEAST_PERIODS = 12
# The size of a delay model is free up to this share of the poles that its delay would need.
DELAY_FREE_SHARE = 0.5
# Each round may double the windows, so this allows a thousand. The search ends under this gain.
DELAY_ROUNDS, DELAY_PROGRESS = 10, 0.05
# While windows are added, a term is kept at this share of its price, as the error will still fall.
DELAY_PATIENCE = 0.25
# Other lengths of window are tried while entries x points x order^2 takes about a second.
WINDOW_TRIAL_OPERATIONS = 1e8
# Delays pay if the netlist is this many times quicker, or the error this many times smaller.
DELAY_PAYS = 1.3
# A delay model that pays beside the estimate of a rational one is taken without fitting that, if
# its error is within this many times the aim. The summary suggests delays from this gain.
DELAY_TRUSTED, DELAY_SUGGESTED = 10.0, 2.0

"""The fault oracle: exact currents of a state, and bounds on them."""

"""The network that a fault sees, by each method of calculation."""

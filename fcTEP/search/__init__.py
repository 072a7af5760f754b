"""Ways to drive the master and a strategy to a proved optimum."""

"""One file for each group of the master's constraints."""

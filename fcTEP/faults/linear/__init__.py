"""The impedances of a state: direct, by Woodbury's identity, or by Cholesky updates."""

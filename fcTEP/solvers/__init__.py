"""A MILP as arrays, and what solves it."""

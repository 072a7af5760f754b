"""Bounds on a fault current that hold over many states. docs/cuts.md has the proofs."""

"""What a run was asked and what it found, as typed, plain data."""

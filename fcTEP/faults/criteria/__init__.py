"""What a state must meet."""

"""What needs no search: pricing and checking a plan, diagnosis and proposals."""

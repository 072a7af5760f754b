"""What strategies are made of, and the searches' door to them."""

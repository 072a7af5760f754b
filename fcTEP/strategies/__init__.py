"""Ways to turn the fault limit into cuts or constraints."""

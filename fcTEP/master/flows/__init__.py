"""The DC load flow in numbers: corridors, jumpers and outages."""

"""Transmission expansion planning under exact fault current limits."""

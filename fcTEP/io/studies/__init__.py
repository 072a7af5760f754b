"""Layers tables, settings and a network into a checked study, and writes one."""

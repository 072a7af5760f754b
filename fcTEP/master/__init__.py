"""The master problem: costs, load flow and security. It knows nothing of faults."""

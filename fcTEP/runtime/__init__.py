"""The clock, signals and workers. Open to every folder."""

"""One package for each network format, with its reader and its export."""

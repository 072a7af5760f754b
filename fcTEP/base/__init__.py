"""Array types, errors, names and graphs. Open to every folder."""

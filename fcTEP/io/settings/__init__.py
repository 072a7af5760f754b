"""The keys of `study.toml`, and where their values come from."""

"""One script for each question. docs/experiments.md says how to run them, and what they found."""

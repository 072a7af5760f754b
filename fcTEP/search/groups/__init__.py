"""Many blocks, searched as a few groups and priced one by one. docs/hours.md has the proof."""

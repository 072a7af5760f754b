"""Stand-ins for missing nameplate data. IEC 60909 and the pandapower export share them, and so agree."""

TYPICAL_POWER_FACTOR = 0.85
"""The rated cos φ of a generator that gives none."""

TYPICAL_REACTANCE = 0.15
"""x_T of a transformer whose rated power is unknown."""

GREATEST_REACTANCE = 0.5
"""A flow limit that would put x_T above this is a placeholder, and says nothing of the rated power."""

"""Transmission expansion planning under exact fault current limits.

The names in `__all__` are the public API; every submodule is private. Each name is imported when first
used, so that reading a study or computing fault currents does not load CVXPY.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

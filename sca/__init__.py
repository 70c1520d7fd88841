"""Bayesian statistical catch-at-age assessment.

The names in `__init__.pyi` are public; all else is private. Each is imported when first used, so
that the command line and input errors do not wait for JAX.
"""

import lazy_loader

from sca.version import __version__ as __version__

__getattr__, __dir__, _names = lazy_loader.attach_stub(__name__, __file__)
# `from sca import *` brings the calls and classes, and leaves the two subpackages unloaded.
__all__ = [name for name in _names if name not in ("biology", "ecology")]

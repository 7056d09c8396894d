"""Moment conditions for fixed-effects panel models of discrete outcomes.

The names below are the public interface; the modules behind them are not. Each is imported on first
use, so that counting moments never waits for pandas or scipy.
"""

import lazy_loader

from momentfinder.version import __version__ as __version__

# The list of names is __init__.pyi, which type checkers and editors read too.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

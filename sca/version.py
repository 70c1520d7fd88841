"""The version, where every layer may read it."""

import time

__version__ = "0.2.0"
LOADED_AT = time.time()  # a source file that has changed since may not be the code that is running

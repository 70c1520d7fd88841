"""SAM: Lowestoft files, with the configuration in model.cfg."""

from sca.importers.sam.folder import read
from sca.importers.sam.translation import translate

__all__ = ["read", "translate"]

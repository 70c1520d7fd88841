"""Lowestoft (ICES, VPA suite) files."""

from sca.importers.lowestoft.files import read
from sca.importers.lowestoft.translation import translate

__all__ = ["read", "translate"]

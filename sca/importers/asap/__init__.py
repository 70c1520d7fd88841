"""ASAP3's .dat file."""

from sca.importers.asap.dat_file import read
from sca.importers.asap.translation import translate

__all__ = ["read", "translate"]

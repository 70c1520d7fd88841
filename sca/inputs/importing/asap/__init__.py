"""ASAP3's .dat file."""

from sca.inputs.importing.asap.dat_file import read
from sca.inputs.importing.asap.translation import translate

__all__ = ["read", "translate"]

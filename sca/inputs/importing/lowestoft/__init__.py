"""Lowestoft (ICES, VPA suite) files."""

from sca.inputs.importing.lowestoft.files import read
from sca.inputs.importing.lowestoft.translation import translate

__all__ = ["read", "translate"]

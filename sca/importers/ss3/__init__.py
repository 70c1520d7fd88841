"""Stock Synthesis 3.30's files."""

from sca.importers.ss3.folder import read
from sca.importers.ss3.translation import translate

__all__ = ["read", "translate"]

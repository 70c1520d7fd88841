"""ArviZ is slow to import, so it is loaded only when needed."""

import tempfile
import threading
import warnings
from functools import cache
from types import ModuleType
from typing import Any

import platformdirs

_importing = threading.Lock()


@cache
def import_arviz() -> ModuleType:
    """ArviZ 0.23 dates its daily notice in the user's cache, and fails to import if it cannot.

    That cache may be read-only, or shared by jobs that start together, so we lend it another.
    """
    with _importing, tempfile.TemporaryDirectory() as lent, warnings.catch_warnings():
        warnings.simplefilter("ignore", FutureWarning)
        usual = platformdirs.user_cache_dir

        def cache_folder(appname: str | None = None, *args: Any, **kwargs: Any) -> str:
            return lent if appname == "arviz" else usual(appname, *args, **kwargs)

        platformdirs.user_cache_dir = cache_folder
        try:
            import arviz
        finally:
            platformdirs.user_cache_dir = usual
    return arviz

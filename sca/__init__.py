"""Bayesian statistical catch-at-age assessment.

The names below are public; all else is private. Each is imported when first used, so that the
command line and input errors do not wait for JAX.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from sca.version import __version__ as __version__

if TYPE_CHECKING:
    from sca.api import evaluate as evaluate
    from sca.api import fit as fit
    from sca.api import numpyro_model as numpyro_model
    from sca.api import open_fit as open_fit
    from sca.api import simulate as simulate
    from sca.errors import ConvergenceWarning as ConvergenceWarning
    from sca.errors import InputError as InputError
    from sca.importers import import_model as import_model
    from sca.inputs.examples import init as init
    from sca.inputs.model import Model as Model
    from sca.inputs.model import check as check
    from sca.inputs.model import load as load
    from sca.results import Fit as Fit
    from sca.results import compare as compare
    from sca.results import project as project
    from sca.studies.api import Study as Study
    from sca.studies.api import jitter as jitter
    from sca.studies.api import open_study as open_study
    from sca.studies.api import profile as profile
    from sca.studies.api import retro as retro
    from sca.studies.api import reweight as reweight
    from sca.studies.api import selftest as selftest
    from sca.studies.api import sensitivity as sensitivity

_HOMES = {
    "ConvergenceWarning": "sca.errors",
    "Fit": "sca.results",
    "InputError": "sca.errors",
    "Model": "sca.inputs.model",
    "Study": "sca.studies.api",
    "open_study": "sca.studies.api",
    "check": "sca.inputs.model",
    "evaluate": "sca.api",
    "fit": "sca.api",
    "import_model": "sca.importers",
    "init": "sca.inputs.examples",
    "load": "sca.inputs.model",
    "numpyro_model": "sca.api",
    "open_fit": "sca.api",
    "simulate": "sca.api",
    "compare": "sca.results",
    "project": "sca.results",
    "sensitivity": "sca.studies.api",
    "retro": "sca.studies.api",
    "profile": "sca.studies.api",
    "jitter": "sca.studies.api",
    "selftest": "sca.studies.api",
    "reweight": "sca.studies.api",
}
_SUBPACKAGES = ("biology", "ecology")
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name in _SUBPACKAGES:
        return import_module(f"sca.{name}")
    if name not in _HOMES:
        raise AttributeError(f"module 'sca' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return [*__all__, *_SUBPACKAGES]

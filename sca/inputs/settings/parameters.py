"""The tables of a model file that name single parameters."""

from sca.forms.distributions import Prior
from sca.inputs.settings.values import Section


class OfParameters(Section):
    priors: dict[str, Prior] = {}
    fixed: dict[str, float] = {}
    tied: dict[str, str] = {}  # a parameter, and the one whose value it takes

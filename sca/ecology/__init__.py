"""Why recruitment varies, and what would help: three published perch models as general tools.

The names below are public; all else is private.
"""

from sca.ecology.cases import init
from sca.ecology.density.api import hypotheses, simulate_survey
from sca.ecology.density.ranking import rank
from sca.ecology.matrix.api import leslie
from sca.ecology.result import Result
from sca.ecology.stage_model.api import stages

__all__ = ["Result", "hypotheses", "init", "leslie", "rank", "simulate_survey", "stages"]

from . import biology as biology
from . import ecology as ecology
from .api import evaluate as evaluate
from .api import fit as fit
from .api import numpyro_model as numpyro_model
from .api import open_fit as open_fit
from .api import simulate as simulate
from .errors import ConvergenceWarning as ConvergenceWarning
from .errors import InputError as InputError
from .importers import import_model as import_model
from .inputs.examples import init as init
from .inputs.model import Model as Model
from .inputs.model import check as check
from .inputs.model import load as load
from .results import Fit as Fit
from .results import compare as compare
from .results import project as project
from .studies.api import Study as Study
from .studies.api import jitter as jitter
from .studies.api import profile as profile
from .studies.api import retro as retro
from .studies.api import reweight as reweight
from .studies.api import selftest as selftest
from .studies.api import sensitivity as sensitivity
from .studies.study import open_study as open_study

__version__: str

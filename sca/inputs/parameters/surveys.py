"""The parameters of a survey's index."""

from collections.abc import Iterator

import numpy as np

from sca.forms.distributions import lognormal
from sca.inputs.parameters.curves import power_doubt
from sca.inputs.parameters.guesses import Guesses
from sca.inputs.parameters.parameter import (
    Key,
    Parameter,
    positive,
    walk,
)
from sca.inputs.settings import Settings
from sca.inputs.tables.averaged_years import fleets_averaged


def _usual_catchability(settings: Settings, guess: Guesses, fleet: str) -> float:
    levels = {"f": guess.fishery_f, "depletion": 0.5, "recruitment-deviation": 1.0}
    if (level := levels.get(settings.surveys[fleet].index_of or "")) is None:
        return guess.catchability(fleet)
    index = guess.tables["index"]
    return float(np.exp(np.log(index.loc[index["fleet"] == fleet, "index"]).mean())) / level


def survey_parameters(settings: Settings, guess: Guesses, fleet: str) -> Iterator[Parameter]:
    # Compositions alone say nothing of catchability.
    scaled = [guess.tables["index"], guess.tables["observed_at_age"].dropna()]
    years = sorted({year for rows in scaled for year in rows.loc[rows["fleet"] == fleet, "year"]})
    catchability = settings.surveys[fleet].catchability
    if catchability.closed_form:
        return
    like = fleet
    if not years and fleet in fleets_averaged(averaged := guess.tables["averaged_years"], "index"):
        own = averaged[(averaged["data"] == "index") & (averaged["over_fleet"] == fleet)]
        like, years = own["fleet"].iloc[0], sorted(set(own["over_year"]))
    if years:
        q = _usual_catchability(settings, guess, like)
        by_sex, wide = catchability.by_sex, 4.0 * power_doubt(settings, fleet)
        prior = lognormal(q, 1.0, shared_sd=wide) if by_sex else lognormal(q, wide)
        for sex in settings.stock.sexes if by_sex else [None]:
            first = positive(Key(f"{fleet}.catchability", sex), q, prior)
            yield from walk(first, years, catchability.walk_sd)

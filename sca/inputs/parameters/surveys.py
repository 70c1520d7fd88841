"""The parameters of a survey's index."""

from collections.abc import Iterator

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


def survey_parameters(settings: Settings, guess: Guesses, fleet: str) -> Iterator[Parameter]:
    # Compositions alone say nothing of catchability.
    scaled = [guess.tables["index"], guess.tables["observed_at_age"].dropna()]
    years = sorted({year for rows in scaled for year in rows.loc[rows["fleet"] == fleet, "year"]})
    if years:
        q, catchability = guess.catchability(fleet), settings.surveys[fleet].catchability
        by_sex, wide = catchability.by_sex, 4.0 * power_doubt(settings, fleet)
        prior = lognormal(q, 1.0, shared_sd=wide) if by_sex else lognormal(q, wide)
        for sex in settings.stock.sexes if by_sex else [None]:
            first = positive(Key(f"{fleet}.catchability", sex), q, prior)
            yield from walk(first, years, catchability.walk_sd)

"""The keys of `[random_effects]`, and of the covariates that act on M and catchability."""

from typing import Annotated, Literal

from pydantic import Field

from sca.inputs.settings.groups import Groups
from sca.inputs.settings.values import Positive, Section

# "equal" gives every pair of ages one correlation. "same" gives all ages one value.
OverAges = Literal["independent", "ar1", "equal", "same"]


class Effect(Section):
    """Normal values by year, and perhaps by age, whose SD and correlations are estimated."""

    sd: Positive | None = None  # where its search starts, and the median of its default prior
    over_years: Literal["independent", "ar1", "walk", "constant"] = "independent"


class EffectByAge(Effect):
    over_ages: OverAges = "independent"
    sd_groups: Groups | None = None  # the ages that share an SD; if none, all do


class Survival(EffectByAge):
    over_years: Literal["independent", "ar1"] = "independent"
    over_ages: Literal["independent", "ar1", "equal"] = "independent"
    bias_correction: bool = False
    with_recruitment: bool = False  # its deviations are the youngest age of the same field


class Recruitment(Effect):
    over_years: Literal["independent", "ar1", "walk"] = "independent"
    first_year: Literal["stationary", "free"] = "stationary"  # of an AR1 series


class FishingAtAge(EffectByAge):
    over_years: Literal["walk"] = "walk"
    over_ages: Literal["independent", "ar1", "equal"] = "independent"


class Mortality(EffectByAge):
    groups: Groups | None = None  # the ages that share a deviation


class CurveEffect(EffectByAge):
    parameters: Annotated[list[str], Field(min_length=1)] | None = None  # if none, all of them


class CatchabilityEffect(Effect):
    over_years: Literal["independent", "ar1", "walk"] = "independent"


class LatentCovariate(Effect):
    over_years: Literal["independent", "ar1", "walk"] = "ar1"


class RandomEffects(Section):
    survival: Survival | None = None
    recruitment: Recruitment | None = None
    natural_mortality: Mortality | None = None
    f: dict[str, FishingAtAge] = {}  # by fishery
    selectivity: dict[str, CurveEffect] = {}  # by fleet, or fleet.block
    catchability: dict[str, CatchabilityEffect] = {}  # by fleet
    covariates: dict[str, LatentCovariate] = {}  # by name in the covariates table


class CovariateEffect(Section):
    """A rate is multiplied by exp(effect x (covariate - centre))."""

    name: str
    centre: float
    lag: Annotated[int, Field(ge=0, le=200)] = 0

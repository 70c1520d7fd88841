"""The parameters of tags. One that is stated is held, so that a prior or a profile can free it."""

from collections.abc import Iterator

from sca.forms.distributions import Beta, lognormal
from sca.inputs.parameters.parameter import Key, Parameter
from sca.inputs.settings import Settings
from sca.inputs.settings.tags import Rate
from sca.inputs.tables.tag_cells import Tables, reporting_fisheries, reporting_of, tag_settings

INITIAL_LOSS = Key("tags.initial_loss")
TAGGING_MORTALITY = Key("tags.tagging_mortality")
CHRONIC_LOSS = Key("tags.chronic_loss")
OVERDISPERSION = Key("tags.overdispersion")


def reporting_key(settings: Settings, fishery: str) -> Key:
    return Key(f"tags.{reporting_of(settings, fishery)[0]}.reporting")


def _share(key: Key, mean: float, estimate: bool) -> Parameter:
    """The widest beta prior of this mean that falls steadily to nothing at both ends."""
    size = 2 / min(mean, 1 - mean) if estimate else 1.0
    prior = Beta(dist="beta", a=mean * size, b=(1 - mean) * size) if estimate else None
    return Parameter(key, mean, prior, upper=1.0, unit=0.1, fixed=not estimate, may_be_zero=True)


def _rate(key: Key, stated: Rate, sd: float) -> Parameter:
    prior = lognormal(stated.value, sd) if stated.estimate else None
    return Parameter(key, stated.value, prior, fixed=not stated.estimate, may_be_zero=True)


def tag_parameters(settings: Settings, tables: Tables) -> Iterator[Parameter]:
    if tables["tag_releases"].empty:
        return
    tags = tag_settings(settings)
    fisheries = reporting_fisheries(settings)
    rates = {reporting_key(settings, x): reporting_of(settings, x)[1] for x in fisheries}
    for key, stated in rates.items():
        yield _share(key, stated or 0.5, estimate=stated is None)
    yield _share(INITIAL_LOSS, tags.initial_loss.value, tags.initial_loss.estimate)
    yield _share(TAGGING_MORTALITY, tags.tagging_mortality.value, tags.tagging_mortality.estimate)
    yield _rate(CHRONIC_LOSS, tags.chronic_loss, 0.75)
    yield _rate(OVERDISPERSION, tags.overdispersion, 1.0)

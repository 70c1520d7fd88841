"""What the model says that each fleet takes or sees, from which every kind of data is predicted."""

from types import ModuleType
from typing import NamedTuple

from jaxtyping import Float, Int

from sca.forms.arrays import Numbers

# An index of one of these can be predicted only in the fitted years.
FITTED_ONLY = ("depletion", "recruitment-deviation", "ssb-times-deviation")


class Predictions(NamedTuple):
    """Fleets run through fisheries, discards and surveys. A stock without lengths has one bin."""

    total: Float[Numbers, "year fleet _sex"]  # in the fleet's own measure, numbers or biomass
    biomass: Float[Numbers, "year fleet _sex"]
    at_age: Float[Numbers, "year fleet _sex age"]  # numbers
    summed_length: Float[Numbers, "year fleet _sex age"]  # numbers x their mean bin midpoint
    mean_length: Float[Numbers, "year fleet _sex age"]  # of all fish of that age, at its timing
    # With platoons, patterns or areas, the axis of sex in the rest runs through each sex's groups.
    met: Float[Numbers, "year fleet sex age"]  # numbers, before selectivity
    chance: Float[Numbers, "_period fleet #sex #age #length"]  # that a fish met is taken
    length_shares: Float[Numbers, "#year sex age timing length"]  # at the fleets' timings
    group_biomass: Float[Numbers, "year fleet sex"] | None = None  # only with areas
    # The tags that are reported, by years since the year of release. None without tags.
    recaptures: Float[Numbers, "_years_out _cohort _season _fishery _area"] | None = None
    period: Int[Numbers, " year"] | None = None  # its row of `chance`. None if each has its own


class Predicted(NamedTuple):
    """The model's counterpart of each row of one kind of data."""

    value: Numbers  # a number for each measurement, or numbers by bin for each sample
    sd_factor: Numbers | float = 1.0  # on each row's stated SD, where the model sets the spread


def by_cell(xp: ModuleType, values: Numbers) -> Numbers:
    """Join the axes year, fleet and sex into one. Two sexes gain their sum as a third, `both`."""
    if values.shape[2] > 1:
        values = xp.concatenate([values, values[:, :, :1] + values[:, :, 1:]], axis=2)
    return values.reshape(-1, *values.shape[3:])


def by_sex(xp: ModuleType, values: Numbers, n_sexes: int, axis: int) -> Numbers:
    """Sum each sex's groups, if it has any."""
    shape = values.shape
    if shape[axis] == n_sexes:
        return values
    axis %= len(shape)
    return values.reshape(*shape[:axis], n_sexes, -1, *shape[axis + 1 :]).sum(axis + 1)

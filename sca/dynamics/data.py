"""The data as the likelihood takes them: arrays with a row for each observation."""

from collections.abc import Callable
from typing import Any, NamedTuple

from jaxtyping import Bool, Float, Int

from sca.dynamics.arrays import Array
from sca.forms.likelihoods import Likelihood
from sca.forms.predictions import Predicted


class DataForm(NamedTuple):
    """What decides the program that is compiled for one kind of data."""

    name: str
    predict: Callable[..., Predicted]
    likelihoods: tuple[Likelihood, ...]  # that its rows have


class Noise(NamedTuple):
    """Each row's SD after its weight. Where an SD is estimated, `sd` is the row's ratio to it."""

    sd: Float[Array, " row"]
    estimated_at: Int[Array, " row"] | None  # that SD's position, or -1; None if no row has one
    added_at: Int[Array, " row"] | None = None  # likewise, of an extra SD
    added_scale: Float[Array, " row"] | None = None  # what its weight makes of that; 0 without one


class Parts(NamedTuple):
    """The predictions that are averaged over years, or that are the two sexes of one sample."""

    slot: Int[Array, " part"]  # the row that it adds to, or the half of a row
    share: Float[Array, " part"]
    of_log: Bool[Array, " row"] | None  # the rows whose logs are averaged


class Choice(NamedTuple):
    """The rows of one kind of data that have one likelihood."""

    rows: Bool[Array, " row"] | None  # None if they all do
    extra_at: Int[Array, " row"] | None  # the position of its own parameter, if it has one


class Correlated(NamedTuple):
    """A fleet whose errors at age are correlated within each year's sample."""

    rows: Int[Array, "sample age"]  # -1 where the age is missing
    pattern: Int[Array, " sample"]
    patterns: Bool[Array, "pattern age"]  # the ages that a sample has
    with_next_at: Int[Array, " pair"] | None  # the positions of its correlations: these,
    partial_at: Int[Array, "age age"] | None  # or these, below the diagonal


class Data(NamedTuple):
    lookups: Any  # the kind's own
    observed: Float[Array, " row *bin"]  # a number, or the sample size x the share in each bin
    used: Float[Array, " row"]  # the factor on its term: 0 where the source's weight is 0
    noise: Noise | None  # of measurements
    offset: Float[Array, "row bin"] | None  # of compositions: 0 in a bin that is never recorded
    choices: tuple[Choice, ...]  # in the order of `DataForm.likelihoods`
    parts: Parts | None = None  # if there are any, `lookups` are of those
    combined: Bool[Array, "row _bin"] | None = None  # where the males join the females
    folded_into: Int[Array, "row bin"] | None = None  # the bin that each one's fish are moved to
    baseline: Float[Array, " row"] | None = None  # a constant in each sample's term
    without_log_sd: Bool[Array, " row"] | None = None
    # The rest are for numbers at age.
    variance_power_at: Int[Array, " row"] | None = None  # -1 where the SD is not linked
    correlated: tuple[Correlated, ...] = ()


class WholeIndex(NamedTuple):
    """A survey whose index is not simply the sum of the fish that it takes."""

    fleet: int
    of: str | None  # such as "ssb"
    has_power: bool
    fishery: int | None = None  # whose F it is of


class ClosedForm(NamedTuple):
    """The catchabilities that are worked out from the indices. Surveys may pool theirs."""

    rows: Float[Array, "pool row"]  # each row's factor, in the pool that it counts for
    fleets: Float[Array, "fleet pool"]  # 1 in its own
    bias_corrected: Bool[Array, " pool"]


class Missing(NamedTuple):
    """The empty cells of numbers at age whose errors are estimated."""

    cells: Data
    error_at: Int[Array, " _cell"]


class Recording(NamedTuple):
    """Each is None unless some fleet uses it."""

    multiplier_at: Int[Array, "year fleet age"] | None
    power_at: Int[Array, "fleet age"] | None
    pooled: Bool[Array, "fleet age"] | None  # the ages that make up its last
    index_power_at: Int[Array, " fleet"] | None
    closed_form: ClosedForm | None = None


class TagPositions(NamedTuple):
    reporting: Int[Array, "year fishery"]  # -1 for a fishery whose recaptures are not predicted
    initial_loss: Int[Array, ""]
    tagging_mortality: Int[Array, ""]
    chronic_loss: Int[Array, ""]


class Batches(NamedTuple):
    """Each is the tagged fish of one cohort and age."""

    cohort: Int[Array, " batch"]
    season: Int[Array, " batch"]
    age: Int[Array, " batch"]
    fish: Float[Array, " batch"]
    may_hold: Float[Array, "batch sex"]  # 1 for the groups that its sex, area and pattern allow


class Tagging(NamedTuple):
    """`years_out` counts from each cohort's own year of release."""

    positions: TagPositions
    batches: Batches
    years: Int[Array, "years_out cohort"]  # places among the stock's
    joining: Float[Array, "years_out cohort season"]  # 1 at the release
    at_large: Float[Array, "years_out cohort season"] | None  # the share of it; None if always 1

"""What a scenario asks of a projected year, as arrays. `harvest` turns it into fishing.

A part that a scenario does not use is None, and is then left out of the compiled program.
"""

from typing import NamedTuple

from jaxtyping import Bool, Float, Int, Real

from sca.dynamics.arrays import Array, ByFishery, ByYear

# The kinds of control. They are data, so that one compiled program serves every scenario.
MULTIPLIER, EFFORT, F, QUOTA, APICAL_F, APICAL_M, SPR, ALONE = range(8)


class Division(NamedTuple):
    """For `catch_shares` and `bycatch`."""

    catch_shares: ByFishery  # of the directed fisheries' landed biomass; all 0 in a year without
    bycatch: Bool[Array, "*year fishery"]  # follows its own control, whatever the others do
    bycatch_in_biomass: Bool[Array, "*year fishery"]  # the measure of its own quota


class Restraint(NamedTuple):
    """For `max_change`."""

    applies: Bool[Array, "*year"]
    lowest: ByYear  # as a multiple of the year before's quota
    highest: ByYear
    lifted_below_trigger: Bool[Array, "*year"]
    last_quota: ByYear  # if stated, and otherwise 0


class AreaControls(NamedTuple):
    """For `areas` and `area_shares`."""

    led: Bool[Array, "*year fishery"]  # does as each of its areas says, and has no control itself
    shut: Bool[Array, "*year fishery area"]
    control: Int[Array, "*year area"]  # MULTIPLIER, F or QUOTA; -1 unless areas have their own
    value: Float[Array, "*year area"]
    quota_in_biomass: Bool[Array, "*year area"]
    catch_shares: Float[Array, "*year fishery area"]  # all 0 in an area without
    shares: Float[Array, "*year area"]  # of the whole stock's landed biomass; all 0 if none
    by_biomass: Bool[Array, "*year"]  # those shares follow the stock's


class Policy(NamedTuple):
    """One year's, or with a leading year axis a scenario's."""

    control: Int[Array, "*year fishery"]  # ALONE if the fishery has all of a joint control
    value: ByFishery
    joint: ByYear  # a control on all fisheries at once, whose own then only set the mix; or -1
    target: ByYear  # the value of that
    quota_in_biomass: Bool[Array, "*year fishery"]
    kept: Real[Array, "*year fishery length"]  # the share of the fish caught that are landed
    release_mortality: ByFishery
    max_f: ByYear
    division: Division | None = None
    restraint: Restraint | None = None
    areas: AreaControls | None = None


class AreaRules(NamedTuple):
    """As in `Benchmarks`, over any error in assessing each area's SSB."""

    ssb_limit: Float[Array, "*year area"]
    ssb_trigger: Float[Array, "*year area"]


class Benchmarks(NamedTuple):
    """The levels that a policy refers to, which may differ from draw to draw."""

    ssb_limit: ByYear  # no fishing at or below this, and the whole target from the trigger up
    ssb_trigger: ByYear  # 0 without a rule
    spr: ByYear  # the share that an SPR control aims at
    areas: AreaRules | None = None


class Basis(NamedTuple):
    """What a policy is applied to, besides the stock."""

    current: ByFishery  # the intensity that a multiplier multiplies
    catchability: ByFishery
    assessment: ByYear  # the SSB that the rule sees, over the true one
    implementation: ByYear  # what is done, over what was decided
    benchmarks: Benchmarks
    last_quota: Float[Array, "*year 2"] | None = None  # in biomass and in numbers; 0 for none

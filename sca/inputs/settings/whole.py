"""A whole model file, and what follows from its keys together."""

import re
from typing import NamedTuple

from pydantic import Field

from sca.inputs.settings.areas import Route
from sca.inputs.settings.curves import Selectivity
from sca.inputs.settings.fleets import Discards, Fishery, Fleet, Survey
from sca.inputs.settings.groups import first_of_group
from sca.inputs.settings.growth import Growth
from sca.inputs.settings.likelihood import Likelihood
from sca.inputs.settings.parameters import OfParameters
from sca.inputs.settings.random_effects import (
    CovariateEffect,
    FishingAtAge,
    RandomEffects,
)
from sca.inputs.settings.recruitment import StockRecruit
from sca.inputs.settings.reference_points import ReferencePoints
from sca.inputs.settings.seasons import Moment
from sca.inputs.settings.stock import FFromCatch, Stock
from sca.inputs.settings.tags import Tags
from sca.inputs.settings.values import Measure, NonNegative, Section, Weight


class FleetCurve(NamedTuple):
    name: str  # the prefix of its parameters: the fleet's, fleet.block, fleet.age and so on
    key: str  # where the model file has it
    selectivity: Selectivity
    years: list[int]
    fleet: str
    role: str = "selectivity"  # which covers retention; or "age_selectivity" or "mortality"


class Units(Section):
    numbers: str = ""
    biomass: str = ""
    weight: str = ""
    length: str = ""
    ssb: str = ""  # where spawning output is not a biomass, such as "billion eggs"


class Settings(OfParameters):
    """A model file, with its defaults filled in."""

    title: str = "Stock assessment"
    note: str = ""
    simulated: bool | None = None
    data: str = "data"
    placeholders: list[str] = []  # the keys whose values `sca init` had to make up
    units: Units = Units()
    stock: Stock
    growth: Growth | None = None
    recruitment: StockRecruit | None = None
    movement: dict[str, Route] = {}
    tags: Tags | None = None
    fisheries: dict[str, Fishery] = Field(min_length=1)
    f_from_catch: FFromCatch = FFromCatch()
    discards: dict[str, Discards] = {}
    surveys: dict[str, Survey] = {}
    random_effects: RandomEffects = RandomEffects()
    likelihood: Likelihood = Likelihood()
    weights: dict[str, NonNegative] = {}
    reference_points: ReferencePoints = ReferencePoints()

    @property
    def fleets(self) -> dict[str, Fleet]:
        """Fisheries, discards, then surveys: the order of every fleet axis."""
        return {**self.fisheries, **self.discards, **self.surveys}

    @property
    def parts(self) -> dict[str, list[str]]:
        """The fleets that each fleet with rows of several areas or seasons has become."""
        found: dict[str, list[str]] = {}
        for name, fleet in self.fleets.items():
            if fleet.split_from is not None:
                found.setdefault(fleet.split_from, []).append(name)
        return found

    def with_other_parts(self, fleet: str) -> list[str]:
        """A fleet, or all the parts of the one that it was split from, as they share its curves."""
        whole = self.fleets[fleet].split_from
        return [fleet] if whole is None else self.parts[whole]

    @property
    def solved_fisheries(self) -> list[str]:
        """Those whose F is worked out from their catch."""
        return [name for name, fishery in self.fisheries.items() if fishery.f == "from-catch"]

    @property
    def f_at_age(self) -> dict[str, FishingAtAge]:
        """The fisheries whose F at each age is a random walk."""
        return {
            name: self.random_effects.f.get(name, FishingAtAge())
            for name, fishery in self.fisheries.items()
            if fishery.selectivity.form == "f-at-age"
        }

    @property
    def has_second_curves(self) -> bool:
        return any(gear.age_selectivity for gear in (self.fisheries | self.surveys).values())

    @property
    def is_state_space(self) -> bool:
        """Whether it has random effects whose SDs a joint mode would take to zero."""
        return bool(self.f_at_age) or self.random_effects != RandomEffects()

    @property
    def covariate_effects(self) -> dict[str, CovariateEffect]:
        """Those on M and on catchability, by "natural_mortality" or the fleet's name."""
        gears: dict[str, Fishery | Survey] = {**self.fisheries, **self.surveys}
        found = {name: gear.catchability.covariate for name, gear in gears.items()}
        found = {"natural_mortality": self.stock.natural_mortality.covariate} | found
        return {name: effect for name, effect in found.items() if effect}

    @property
    def covariate_uses(self) -> dict[str, tuple[str, range]]:
        """For each key that names a covariate, that name and the years of it that act."""
        uses, curve, years = {}, self.recruitment, self.stock.years
        if curve and curve.covariate:
            acted, lag = self.recruitment_years, curve.covariate_lag
            uses["recruitment.covariate"] = curve.covariate, range(acted[0] - lag, acted.stop - lag)
        for name, effect in self.covariate_effects.items():
            key = "stock.natural_mortality"
            if name in self.fleets:
                key = f"{self.fleet_key(name)}.catchability"
            acting = range(years.first - effect.lag, years.last + 1 - effect.lag)
            uses[f"{key}.covariate"] = effect.name, acting
        for name in self.random_effects.covariates:
            uses[f"random_effects.covariates.{name}"] = name, range(0)
        return uses

    @property
    def recruitment_years(self) -> range:
        """The years in which recruitment varies about the curve of `[recruitment]`."""
        if self.recruitment is None:
            return range(0)
        return (self.recruitment.years or self.stock.years).values

    @property
    def has_curve(self) -> bool:
        """Whether recruitment depends on SSB, as MSY needs."""
        return self.recruitment is not None and self.recruitment.form != "mean"

    @property
    def recruitment_lag(self) -> int:
        """Years from spawning to recruitment."""
        given = self.recruitment.lag if self.recruitment else None
        return self.stock.ages.first if given is None else given

    @property
    def starts_from_the_curve(self) -> bool:
        """Whether an equilibrium first year has the recruitment that `[recruitment]` estimates.

        Fishing would move a stock down a curve, so there it has a recruitment of its own.
        """
        if self.recruitment is None:
            return False
        initial = self.stock.initial
        stated = initial.recruits is not None
        return stated or self.recruitment.form == "mean" or initial.equilibrium == "unfished"

    @property
    def is_simulated(self) -> bool:
        """As stated, or else whether the note opens by saying so."""
        if self.simulated is not None:
            return self.simulated
        return bool(re.match(r"\W*simulated\b", self.note, re.IGNORECASE))

    @property
    def heading(self) -> str:
        """The title, marked where the data are simulated."""
        return f"{self.title} (simulated data)" if self.is_simulated else self.title

    @property
    def schedule_uses(self) -> dict[str, str]:
        """The schedule that each key names, for the keys that name one."""
        stock = self.stock
        uses: dict[str, object] = {
            "stock.natural_mortality": stock.natural_mortality.value,
            "stock.weight": stock.weight,
            "stock.maturity": stock.maturity,
            "stock.spawning.weight": stock.spawning.weight,
            "stock.spawning.f_before": stock.spawning.f_before,
            "stock.spawning.m_before": stock.spawning.m_before,
        }
        for i, change in enumerate(stock.natural_mortality.changes):
            uses[f"stock.natural_mortality.changes[{i}]"] = change.value
        for key, own in stock.own_biology.items():
            uses |= {f"{key}.{word}": value for word, value in own}
        uses |= {f"movement.{name}.share": route.share for name, route in self.movement.items()}
        for name, fleet in self.fleets.items():
            uses[f"{self.fleet_key(name)}.weight"] = fleet.weight
            for curve in self.stated_curves(name) + self.second_curves(name):
                uses[curve.key] = curve.selectivity.schedule
                uses[f"{curve.key}.mean_length"] = curve.selectivity.mean_length
        return {key: name for key, name in uses.items() if isinstance(name, str)}

    @property
    def matrix_uses(self) -> dict[str, str]:
        """The ageing-error matrix that each key names."""
        return {
            f"{self.fleet_key(name)}.ageing_error[{i}]": entry.matrix
            for name, fleet in self.fleets.items()
            for i, entry in enumerate(fleet.ageing_error)
            if entry.matrix is not None
        }

    @property
    def ageing_error_varies(self) -> bool:
        return any(entry.years for fleet in self.fleets.values() for entry in fleet.ageing_error)

    def fleet_key(self, name: str) -> str:
        kinds = {Fishery: "fisheries", Discards: "discards", Survey: "surveys"}
        return f"{kinds[type(self.fleets[name])]}.{name}"

    def stated_curves(self, name: str) -> list[FleetCurve]:
        """A fleet's own curve, in the years that no block has, and then its blocks'."""
        fleet, key = self.fleets[name], self.fleet_key(name)
        word = "retention" if isinstance(fleet, Discards) else "selectivity"
        blocks = [
            FleetCurve(
                f"{name}.{n}", f"{key}.blocks.{n}.{word}", b.selectivity, [*b.years.values], name
            )
            for n, b in fleet.blocks.items()
        ]
        covered = {year for block in blocks for year in block.years}
        rest = [year for year in self.stock.years.values if year not in covered]
        own = fleet.selectivity
        if isinstance(fleet, Survey) and fleet.index_of:  # it has no curve to estimate
            older = float(fleet.index_of != "recruitment")
            heights = [1.0] + [older] * (len(self.stock.ages.values) - 1)
            own = Selectivity(form="fixed", over="age", values=heights)
        return [FleetCurve(name, f"{key}.{word}", own, rest, name), *blocks]

    def ages_of(self, fleet: str) -> range:
        """The ages that a fleet takes: its own `ages`, or its fishery's for discards."""
        return (self.gear(fleet).ages or self.stock.ages).values

    def gear(self, fleet: str) -> Fishery | Survey:
        """The fleet itself, or its fishery for discards."""
        own = self.fleets[fleet]
        return self.fisheries[own.fishery] if isinstance(own, Discards) else own

    def area_shares(self, fleet: str) -> dict[str, float]:
        """How hard a fleet works each of its areas, beside the one that it works hardest."""
        stated = self.gear(fleet).area or dict.fromkeys(self.stock.areas, 1.0)
        return {area: share / max(stated.values()) for area, share in stated.items()}

    def age_parameters(self, fleet: str, curve: Selectivity) -> dict[int, int]:
        """For a curve with a parameter at each age: the age that names the one each age has."""
        if curve.absolute:
            return first_of_group(curve.groups or [], self.ages_of(fleet))
        free = [age for age in self.stock.ages.values if age not in (curve.full or [])]
        return first_of_group(curve.groups or [], free)

    def curves(self, name: str) -> list[FleetCurve]:
        """Those of a fleet's curves that hold in some year."""
        return [curve for curve in self.stated_curves(name) if curve.years]

    def second_curves(self, name: str) -> list[FleetCurve]:
        """A gear's `age_selectivity`, or the release mortality of discards, if it has the curve."""
        fleet = self.fleets[name]
        role, word = ("mortality",) * 2 if name in self.discards else ("age_selectivity", "age")
        own = getattr(fleet, role)
        if not isinstance(own, Selectivity):
            return []
        if role == "age_selectivity" and own.form != "shared" and own.mean_length is None:
            own = own.model_copy(update={"over": own.over or "age"})
        key, years = f"{self.fleet_key(name)}.{role}", list(self.stock.years.values)
        return [FleetCurve(f"{name}.{word}", key, own, years, name, role)]

    def all_curves(self, name: str) -> list[FleetCurve]:
        return self.curves(name) + self.second_curves(name)

    def followed(self, curve: FleetCurve, year: int) -> FleetCurve:
        """The curve itself, or the one that it shares in that year."""
        if curve.role == "selectivity":
            return self.curve_in(curve.fleet, year)
        other = curve.selectivity.same_as
        return curve if other is None else self.second_curves(other)[0]

    def curves_in(self, name: str, year: int) -> list[FleetCurve]:
        """The one or two curves that a fleet follows in a year."""
        second = [self.followed(curve, year) for curve in self.second_curves(name)]
        return [self.curve_in(name, year), *second]

    def curve_in(self, name: str, year: int) -> FleetCurve:
        """The curve that a fleet follows in a year: another's, where its own is `shared`."""
        own = next(curve for curve in self.stated_curves(name) if year in curve.years)
        if (other := own.selectivity.same_as) is None:
            return own
        if other in self.fleets:
            return self.curve_in(other, year)
        return next(c for fleet in self.fleets for c in self.curves(fleet) if c.name == other)

    def fleet_weight(self, name: str) -> Weight:
        """A fleet's own, or else its fishery's for discards, or else the stock's."""
        fleet = self.fleets[name]
        if fleet.weight is not None:
            return fleet.weight
        if isinstance(fleet, Discards):
            return self.fleet_weight(fleet.fishery)
        return self.stock.weight

    def moment(self, name: str) -> Moment:
        """When a fleet meets the fish."""
        gear = self.gear(name)
        timing = gear.timing if isinstance(gear, Survey) else gear.length_timing
        return self.stock.calendar.moment(timing, gear.season)

    def timing(self, name: str) -> float:
        """The share of the year gone by then."""
        return self.moment(name).of_year

    def length_timing(self, name: str) -> float:
        """The share of the year's growth that a fleet's fish have made."""
        gear = self.gear(name)
        if gear.length_timing is None:
            return self.timing(name)
        return self.stock.calendar.moment(gear.length_timing, gear.season).of_year

    def measure(self, name: str) -> Measure:
        """Whether a fleet's catch or index is in numbers or in biomass."""
        fleet = self.fleets[name]
        return fleet.index_in if isinstance(fleet, Survey) else fleet.catch_in

    def fleet_unit(self, name: str) -> str:
        return getattr(self.units, self.measure(name)) or self.measure(name)

    def last_age(self, fleet: str) -> int:
        """The age at which a fleet pools its samples."""
        given = self.fleets[fleet].last_age
        return self.stock.ages.last if given is None else given

    def over_length(self, selectivity: Selectivity) -> bool:
        if selectivity.at_age or selectivity.schedule or self.stock.lengths is None:
            return False
        if selectivity.form == "age-walk":
            return False
        return selectivity.over != "age" and selectivity.mean_length is None

    def sizes(self, selectivity: Selectivity) -> list[float]:
        """The ages, or the midpoints of the length bins, at which a curve has a value."""
        bins = self.stock.lengths if self.over_length(selectivity) else None
        return list(bins.midpoints if bins else self.stock.ages.values)

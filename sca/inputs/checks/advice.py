"""What advice would rest on that no data inform, as far as the input alone can show it."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol, Self

import numpy as np
import pandas as pd

from sca.inputs.data_kinds import composition_kinds
from sca.inputs.data_kinds.catch import is_closed
from sca.inputs.parameters.parameter import Parameter
from sca.inputs.schedules import Spec, schedule
from sca.inputs.settings import Discards, Settings
from sca.inputs.sources import Source
from sca.inputs.specification import Specification
from sca.inputs.tables.rows import spans

VAGUE_SD = 1.5  # of a log catch, after its weight: it then says no more than the default prior on F


class Specified(Protocol):
    """A Model, which cannot be imported here because loading one looks for its gaps."""

    @property
    def spec(self) -> Specification: ...


@dataclass(frozen=True)
class Gaps:
    """Finds the gaps in a model's input. Arrays of cells are by year, sex and age."""

    settings: Settings
    tables: Mapping[str, pd.DataFrame]
    parameters: Sequence[Parameter]

    @classmethod
    def of(cls, model: Specified) -> Self:
        return cls(model.spec.settings, model.spec.tables, model.spec.parameters)

    def standing(self, weighed: Iterable[str] | None = None) -> list[str]:
        """All that bears on the last year's status, where only a catch in biomass needs weights."""
        years = self.settings.stock.years.values
        last = years[-1:]
        found = self.of_catches(last) + self.of_curves(self.fished(last)) + self.of_recruits()
        if weighed is None:
            weighed = [name for name in self.killers if self.settings.measure(name) == "biomass"]
        found += self.of_weights(years, weighed) + self.of_maturity(years)
        return self.of_placeholders() + found

    def of_placeholders(self) -> list[str]:
        if not self.settings.placeholders:
            return []
        return [
            "Placeholders stand in for this stock's own values of "
            f"{', '.join(self.settings.placeholders)}, so no result is fit for advice. Give each "
            "its value, and then take it out of `placeholders` in the model file."
        ]

    # Catches

    @cached_property
    def catch(self) -> pd.DataFrame:
        """The fisheries' open years: is the catch `known`, and is F `informed` by it or effort?"""
        rows = self.tables["catch"]
        rows = rows[rows["fleet"].isin(list(self.settings.fisheries)) & ~is_closed(rows)]
        weight = [Source("catch", name, "both").weight(self.settings) for name in rows["fleet"]]
        known = (rows["catch"] > 0) & (rows["sd"] < VAGUE_SD * np.sqrt(weight))
        at_age = self.sampled(["observed_at_age"])
        known |= np.array(
            [x in at_age for x in zip(rows["fleet"], rows["year"], strict=True)], bool
        )
        effort = rows["effort"] > 0
        scaled = rows["fleet"].isin(rows.loc[known & effort, "fleet"])
        stated = [
            self._is_fixed(f"{name}.catchability" if with_effort else f"{name}.f", year)
            for name, year, with_effort in zip(rows["fleet"], rows["year"], effort, strict=True)
        ]
        informed = known | (effort & scaled) | np.array(stated, bool)
        told = np.array(
            [x in self._f_told for x in zip(rows["fleet"], rows["year"], strict=True)], bool
        )
        return rows.assign(known=known, informed=informed | told, told=told & ~informed)

    @cached_property
    def _f_told(self) -> set[tuple[str, int]]:
        """The fisheries and years with an index of F, as a bycatch fleet's effort is given."""
        surveys = self.settings.surveys
        return {
            (surveys[name].fishery or "", year)
            for name, year in self.sampled(["index"])
            if name in surveys and surveys[name].index_of == "f"
        }

    def _is_fixed(self, name: str, year: int) -> bool:
        return (name, year) in self._fixed or (name, None) in self._fixed

    @cached_property
    def _fixed(self) -> set[tuple[str, int | None]]:
        return {(p.key.name, p.key.year) for p in self.parameters if p.held}

    def uninformed(self, year: int) -> list[str]:
        """The fisheries whose F in that year follows from neither catch nor effort."""
        rows = self.catch
        return rows.loc[(rows["year"] == year) & ~rows["informed"], "fleet"].tolist()

    def status_year(self) -> int | None:
        """The last year in which every fishery's F is informed."""
        years = set(self.settings.stock.years.values)
        return max(years - set(self.catch.loc[~self.catch["informed"], "year"]), default=None)

    def status_quo(self) -> dict[str, int]:
        """The year that gives each fishery's present F: the last, unless that F is uninformed."""
        last = self.settings.stock.years.last
        years = dict.fromkeys(self.settings.fisheries, last)
        for name in self.uninformed(last):
            own = self.catch[(self.catch["fleet"] == name) & self.catch["informed"]]
            years[name] = max(own["year"].tolist(), default=last)
        return years

    def of_catches(self, years: Iterable[int]) -> list[str]:
        """For each fishery whose catch is unknown in one of these years."""
        found, years = [], list(years)
        unknown = self.catch[~self.catch["known"]]
        for (name, informed), rows in unknown.groupby(["fleet", "informed"], sort=False):
            if not rows["year"].isin(years).any():
                continue
            state = "is unknown" if rows["catch"].isna().all() else "is unknown or has no weight"
            if not informed and name in self.settings.f_at_age:
                basis = "rests on its random walk, and on what surveys and later samples show"
            elif not informed:
                basis = "rests on the prior, and on what later samples show"
            elif rows["told"].all():
                basis = "follows from its index of F"
            elif rows["effort"].notna().all():
                basis = "follows from effort alone"
            else:
                basis = "is assumed"
            found.append(
                f"The catch of '{name}' {state} in {spans(rows['year'])}, so its F there {basis}."
            )
        return found

    # Selectivity and recruitment

    def sampled(self, terms: Iterable[str]) -> set[tuple[str, int]]:
        """The fleets and years with data of these kinds that have any weight."""
        found = set()
        for term in terms:
            rows = self.tables[term]
            rows = rows.dropna() if term == "observed_at_age" else rows
            sexes = rows["sex"].tolist() if "sex" in rows else ["both"] * len(rows)
            keys = zip(rows["fleet"].tolist(), rows["year"].tolist(), sexes, strict=True)
            for fleet, year, sex in set(keys):
                if Source(term, fleet, sex).weight(self.settings) > 0:
                    found.add((fleet, year))
        return found

    def fished(self, years: Iterable[int]) -> list[tuple[str, int]]:
        """Each fishery with each of these years in which it was open."""
        rows = self.catch[self.catch["year"].isin(list(years))]
        return list(zip(rows["fleet"], rows["year"], strict=True))

    def of_curves(self, fished: Sequence[tuple[str, int]]) -> list[str]:
        """The estimated curves of these fisheries and years that no sample shows."""
        settings = self.settings
        samples = self.sampled([*composition_kinds(), "observed_at_age"])
        samples |= {pair for pair in self.sampled(["catch"]) if pair[0] in settings.discards}
        shown = {own.name for fleet, year in samples for own in settings.curves_in(fleet, year)}
        free = {p.key.name.rpartition(".")[0] for p in self.parameters if _is_free_shape(p)}
        found = []
        for name, fishery in self.killers.items():
            years = [year for own, year in fished if own == fishery]
            for curve in [own for year in years for own in settings.curves_in(name, year)]:
                if curve.name in free - shown:
                    found.append(
                        f"No ages or lengths inform {curve.key} ({spans(curve.years)}), so its "
                        "shape, and the reference points with it, rest on the prior."
                    )
        return list(dict.fromkeys(found))

    @cached_property
    def unseen_recruits(self) -> list[int]:
        """The last years, whose recruits no index and no sample of ages or lengths can hold."""
        years = self.settings.stock.years.values
        seen: set[int] = set()
        takes = {name: self.takes(name).max(1) for name in self.settings.fleets}
        for fleet, year in self.sampled([*composition_kinds(), "index", "observed_at_age"]):
            if getattr(self.settings.fleets[fleet], "index_of", None) not in (None, "recruitment"):
                continue
            seen.update(year - np.flatnonzero(takes[fleet][year - years[0]]))
        unseen = range(max(seen, default=years[-1]) + 1, years[-1] + 1)
        return [y for y in unseen if y in years and not self._is_fixed("recruitment", y)]

    def of_recruits(self) -> list[str]:
        if not self.unseen_recruits:
            return []
        on_curve = set(self.unseen_recruits) <= set(self.settings.recruitment_years)
        basis = "[recruitment]" if on_curve else "the prior"
        if self.settings.random_effects.recruitment and not self.settings.recruitment:
            basis = "their random walk"
        return [
            f"No index or sample has yet seen the recruits of {spans(self.unseen_recruits)}, so "
            f"their number comes from {basis}."
        ]

    # Weights and maturity

    @property
    def killers(self) -> dict[str, str]:
        """Each fishery and fleet of discards, with the fishery behind it."""
        discards = {name: own.fishery for name, own in self.settings.discards.items()}
        return {name: name for name in self.settings.fisheries} | discards

    def cells(self, spec: Spec) -> np.ndarray:
        """A value by length counts as its largest."""
        stock = self.settings.stock
        shape = len(stock.years.values), len(stock.sexes), len(stock.ages.values)
        return np.broadcast_to(schedule(spec, stock, self.tables["schedules"]).max(-1), shape)

    def _heights(self, fleet: str) -> np.ndarray:
        """A fleet's selectivity or retention where it is fixed by age, and NaN elsewhere."""
        settings, heights = self.settings, self.cells(np.nan).copy()
        by_curve: dict[str, np.ndarray] = {}  # a schedule is slow to read
        for i, year in enumerate(settings.stock.years.values):
            name, _, curve, *_ = settings.curve_in(fleet, year)
            if (spec := curve.values or curve.schedule) and not settings.over_length(curve):
                if name not in by_curve:
                    by_curve[name] = self.cells(spec)
                heights[i] = by_curve[name][i]
        return heights

    def takes(self, fleet: str) -> np.ndarray:
        """False in the cells that a fleet's `ages` or fixed selectivity rule out."""
        own, ages = self.settings.fleets[fleet], self.settings.stock.ages
        if isinstance(own, Discards):
            return self.takes(own.fishery) & (self._heights(fleet) != 1)
        return np.isin(ages.values, (own.ages or ages).values) & (self._heights(fleet) != 0)

    def named(self, cells: np.ndarray, years: Iterable[int]) -> str:
        """Such as 'in 2010 at age 5'; empty if there are no cells in those years."""
        stock = self.settings.stock
        chosen = np.isin(stock.years.values, list(years))
        rows, _, columns = np.nonzero(cells & chosen[:, None, None])
        if not len(rows):
            return ""
        return f"in {spans(rows + stock.years.first)} at age {spans(columns + stock.ages.first)}"

    def zero_weights(self, fleets: Iterable[str]) -> list[tuple[Spec, str, np.ndarray]]:
        """Each weight, whose fish it weighs, and the cells in which it is 0 though it counts."""
        stock, found = self.settings.stock, []
        for name in fleets:
            counts = self.takes(name)
            for discards, fishery in self.killers.items():
                if fishery == name and discards != name:
                    counts = counts & (self._heights(discards) != 0)
            spec = self.settings.fleet_weight(name)
            found.append((spec, f"catch of '{name}'", counts & (self.cells(spec) == 0)))
        mature = self.cells(stock.maturity) > 0
        mature[:, 1:] = False
        weight = self.cells(stock.weight)
        counts = (weight > 0).any(0) | _after_a_positive(weight)
        if stock.spawning.weight is None:
            counts = counts | mature
        else:  # this may be a count of eggs, which is rightly 0 in young fish
            eggs = self.cells(stock.spawning.weight)
            gone = mature & (eggs == 0) & _after_a_positive(eggs)
            found.append((stock.spawning.weight, "spawning stock", gone))
        return [*found, (stock.weight, "stock", counts & (weight == 0))]

    def of_weights(self, years: Iterable[int], fleets: Iterable[str]) -> list[str]:
        """A fishery's weights are passed over in the years when it was closed."""
        found, years = [], list(years)
        open_years = self.fished(years)
        fished = {
            f"catch of '{name}'": [year for own, year in open_years if own == fishery]
            for name, fishery in self.killers.items()
        }
        for spec, whose, cells in self.zero_weights(fleets):
            if where := self.named(cells, fished.get(whose, years)):
                found.append(f"{zero_weight(spec, whose, where)}, so those fish count for nothing.")
        return found

    def of_maturity(self, years: Iterable[int]) -> list[str]:
        maturity = self.cells(self.settings.stock.maturity)[:, :1]
        if where := self.named((maturity == 0) & _after_a_positive(maturity), years):
            return [f"Maturity is 0 {where}, though younger fish are mature. SSB omits them."]
        return []


def zero_weight(spec: Spec, whose: str, where: str) -> str:
    named = f" (a 0 in schedule '{spec}')" if isinstance(spec, str) else ""
    return f"The {whose} has no weight {where}{named}"


def _after_a_positive(values: np.ndarray) -> np.ndarray:
    return np.maximum.accumulate(values, axis=-1) > 0


def _is_free_shape(parameter: Parameter) -> bool:
    word = parameter.key.name.rpartition(".")[2]
    of_level = ("f", "initial_f", "catchability", "catch_multiplier", "catchability_deviation")
    return not parameter.fixed and word not in (*of_level, "covariate_effect")

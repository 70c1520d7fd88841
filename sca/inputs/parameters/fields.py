"""Each random effect of a model as a field: a table of normal values by year, sex and column.

A column is an age, a group of ages or one parameter of a curve. The parameter vector holds a
field's states, such as the survivors themselves, where it has any. Each term of the objective then
touches only neighbouring years, which Laplace's method and the sampler both rely on.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import pandas as pd

from sca.inputs.parameters.parameter import Key
from sca.inputs.settings import FleetCurve, Settings
from sca.inputs.settings.groups import first_of_group, shared_by
from sca.inputs.settings.random_effects import CurveEffect, Effect, EffectByAge

Tables = Mapping[str, pd.DataFrame]


class Column(NamedTuple):
    key: Key  # of its parameters, without sex and year
    ages: tuple[int, ...] = ()  # that it acts on
    acts_on: tuple[str, ...] = ()  # the names of the curve's parameters that it moves


@dataclass(frozen=True)
class Field:
    name: str  # the prefix of its SDs and correlations, and its source in `objective.csv`
    kind: str  # its table in [random_effects]
    stated: Effect
    years: tuple[int | None, ...]  # (None,) where it is constant in time
    columns: tuple[Column, ...]
    sexes: tuple[str | None, ...] = (None,)
    owner: str = ""  # the fleet, curve or covariate

    @property
    def over_ages(self) -> str:
        by_age = isinstance(self.stated, EffectByAge) and self.width > 1
        return self.stated.over_ages if by_age else "independent"  # type: ignore[attr-defined]

    @property
    def with_recruitment(self) -> bool:
        return getattr(self.stated, "with_recruitment", False)

    @property
    def width(self) -> int:
        """The number of columns that its correlation over ages runs across."""
        return len(self.columns) + self.with_recruitment

    @property
    def walks(self) -> bool:
        return self.stated.over_years == "walk"

    @property
    def is_deviation(self) -> bool:
        """Whether its values are factors on a rate that has a parameter or value of its own."""
        return self.kind in ("natural_mortality", "selectivity", "catchability")

    def key(self, column: Column, year: int | None, sex: str | None = None) -> Key:
        return column.key._replace(year=year, sex=sex)

    @property
    def sd_keys(self) -> list[Key]:
        """By column."""
        groups = getattr(self.stated, "sd_groups", None)
        ages = [column.key.age for column in self.columns]
        if groups is None or None in ages:
            return [Key(f"{self.name}.sd")] * len(ages)
        named_by = shared_by(groups, [age for age in ages if age is not None])
        return [Key(f"{self.name}.sd", age=first) for first in named_by.values()]

    @property
    def year_correlation(self) -> Key | None:
        return Key(f"{self.name}.year_correlation") if self.stated.over_years == "ar1" else None

    @property
    def age_correlation(self) -> Key | None:
        return Key(f"{self.name}.age_correlation") if self.over_ages in ("ar1", "equal") else None


def list_fields(settings: Settings, tables: Tables) -> tuple[Field, ...]:
    return (
        *_of_the_stock(settings),
        *_of_fleets(settings),
        *(_covariate(settings, tables, name) for name in settings.random_effects.covariates),
    )


def _years(effect: Effect, years: range | list[int]) -> tuple[int | None, ...]:
    return (None,) if effect.over_years == "constant" else tuple(years)


def _by_group(name: str, first: dict[int, int], acts_on: tuple[str, ...] = ()) -> list[Column]:
    """A column for each group of ages. `first` gives each age the youngest of its group."""
    return [
        Column(Key(name, age=head), tuple(age for age in first if first[age] == head), acts_on)
        for head in sorted(set(first.values()))
    ]


def _of_the_stock(settings: Settings) -> Iterator[Field]:
    effects, stock = settings.random_effects, settings.stock
    years, ages = stock.years.values, stock.ages.values
    # About a [recruitment] curve, the deviations are a term of their own and not a field.
    if effects.recruitment and settings.recruitment is None:
        recruits = (Column(Key("recruitment")),)
        yield Field("recruitment", "recruitment", effects.recruitment, tuple(years), recruits)
    if effects.survival:
        older = tuple(_by_group("survivors", first_of_group([], ages[1:])))
        later = tuple(years[1:])
        yield Field("survival", "survival", effects.survival, later, older, tuple(stock.sexes))
    if m := effects.natural_mortality:
        name = "natural_mortality_deviation"
        columns = _by_group(name, first_of_group(m.groups or [], ages))
        if m.over_ages == "same":
            columns = [Column(Key(name), tuple(ages))]
        yield Field(name, "natural_mortality", m, _years(m, years), tuple(columns))


def _of_fleets(settings: Settings) -> Iterator[Field]:
    effects, years = settings.random_effects, tuple(settings.stock.years.values)
    for fleet, walk in settings.f_at_age.items():
        name, curve = f"{fleet}.f_at_age", settings.fisheries[fleet].selectivity
        columns = tuple(_by_group(name, settings.age_parameters(fleet, curve)))
        yield Field(name, "f", walk, years, columns, owner=fleet)
    for fleet in settings.fleets:
        for own in settings.all_curves(fleet):
            if effect := effects.selectivity.get(own.name):
                name = f"{own.name}.selectivity_deviation"
                columns = tuple(_curve_columns(settings, fleet, own, effect))
                when = _years(effect, own.years)
                yield Field(name, "selectivity", effect, when, columns, owner=own.name)
        if drift := effects.catchability.get(fleet):
            name = f"{fleet}.catchability_deviation"
            yield Field(name, "catchability", drift, years, (Column(Key(name)),), owner=fleet)


def _curve_columns(
    settings: Settings, fleet: str, curve: FleetCurve, effect: CurveEffect
) -> list[Column]:
    own, name = curve.selectivity, f"{curve.name}.selectivity_deviation"
    moved = tuple(x for x in own.can_walk if x in (effect.parameters or own.can_walk))
    ages = list(settings.age_parameters(fleet, own)) if own.at_age else []
    if effect.over_ages == "same":
        return [Column(Key(name), tuple(ages), moved)]
    if own.at_age:
        return _by_group(name, first_of_group([], ages), moved)
    return [Column(Key(f"{curve.name}.{x}_deviation"), (), (x,)) for x in moved]


def covariate_rows(tables: Tables, name: str) -> pd.DataFrame:
    return tables["covariates"][tables["covariates"]["covariate"] == name]


def _covariate(settings: Settings, tables: Tables, name: str) -> Field:
    """Its years run over all that were measured, and all that act on the stock."""
    years = covariate_rows(tables, name)["year"].tolist()
    for used, acting in settings.covariate_uses.values():
        years += acting if used == name else []
    effect, state = settings.random_effects.covariates[name], Column(Key(f"{name}.state"))
    span = tuple(range(min(years), max(years) + 1))
    return Field(name, "covariates", effect, span, (state,), owner=name)

"""The fitted years that advice draws on: for its biology, its fishing and its recruits."""

from collections.abc import Callable, Sequence

import numpy as np

from sca.inputs.checks.advice import Gaps
from sca.inputs.model import Model
from sca.inputs.parameters.areas import growth_prefix
from sca.inputs.parameters.fields import Field
from sca.inputs.parameters.parameter import Key
from sca.inputs.settings import Settings, Span, Stock

MIN_PAIRS = 5  # of SSB and recruits, for a curve's two parameters and its scatter

Error = Callable[[str, str], None]


def dates(span: Span) -> str:
    return f"{span.first}" if span.first == span.last else f"{span.first}-{span.last}"


def biology_span(stock: Stock, span: Span | None) -> Span:
    """The years whose growth, weights and M are averaged: those chosen, or else the last."""
    return span or Span(first=stock.years.last, last=stock.years.last)


def mean_weights(stock: Stock, span: Span | None) -> np.ndarray:
    """Each fitted year's part in that average."""
    chosen = np.isin(stock.years.values, biology_span(stock, span).values)
    return chosen / chosen.sum()


def open_years(model: Model) -> dict[str, list[int]]:
    """The fitted years in which each fishery fished."""
    catch = model.spec.tables["catch"]
    fished = catch[catch["effort"].fillna((catch["catch"] != 0).astype(float)) > 0]
    return {
        name: sorted(fished.loc[fished["fleet"] == name, "year"].tolist())
        for name in model.settings.fisheries
    }


def known_years(model: Model, span: Span) -> dict[str, list[int]]:
    """By fishery, the years of a span that its mean F is over: closed, or with an informed F."""
    gaps = Gaps.of(model)
    unknown = {year: gaps.uninformed(year) for year in span.values}
    return {
        name: [year for year in span.values if name not in unknown[year]]
        for name in model.settings.fisheries
    }


def walking_curves(model: Model, years: Sequence[int], fleets: Sequence[str] = ()) -> list[Key]:
    """The estimated steps of the walks in these years' curves: of `fleets`, or the fisheries."""
    settings = model.settings
    curves = {
        curve.name
        for name in fleets or (*settings.fisheries, *settings.discards)
        for year in years
        for curve in settings.curves_in(name, year)
    }
    walking = [p.key for p in model.spec.parameters if p.walk_sd and not p.fixed]
    return [
        key
        for key in walking
        if key.name.rpartition(".")[0] in curves and not key.name.endswith(".catchability")
    ]


def curve_effects(model: Model, years: Sequence[int]) -> list[tuple[Field, set[str]]]:
    """The random effects in the fisheries' curves of these years, each with its fisheries."""
    settings, found = model.settings, []
    for field in model.spec.fields:
        if field.kind in ("f", "selectivity") and field.stated.over_years != "constant":
            fisheries = {
                fishery
                for fleet, fishery in Gaps.of(model).killers.items()
                if any(c.name == field.owner for y in years for c in settings.curves_in(fleet, y))
            }
            found += [(field, fisheries)] if fisheries else []
    return found


def growth_prefixes(settings: Settings) -> list[str]:
    """For each group, that of its growth parameters, such as "north."."""
    return [growth_prefix(settings, group) for group in settings.stock.groups]


def walking_rates(model: Model) -> set[str]:
    """Those of "growth" and the fisheries' "catchability" that have a walk to go on with."""
    settings = model.settings
    walking = {p.key.name for p in model.spec.parameters if p.walk_sd and not p.fixed}
    walking |= {f"{name}.catchability" for name in settings.random_effects.catchability}
    rates = settings.growth.walk_sd.model_dump() if settings.growth else []
    walks = {
        "growth": [prefix + name for prefix in growth_prefixes(settings) for name in rates],
        "catchability": [f"{name}.catchability" for name in settings.fisheries],
    }
    return {name for name, parameters in walks.items() if walking.intersection(parameters)}


def recruitment_walks(settings: Settings) -> bool:
    return settings.random_effects.recruitment is not None and settings.recruitment is None


def paired_years(settings: Settings, span: Span | None) -> list[int]:
    """The years of recruitment whose parents' SSB was estimated too."""
    years = settings.stock.years
    return [y for y in (span or years).values if y - settings.recruitment_lag >= years.first]


def check_years(span: Span | None, within: range, key: str, error: Error) -> None:
    if span and not (span.first in within and span.last in within):
        error(key, f"is {span.first}-{span.last}. Choose years within {within[0]}-{within[-1]}.")


def check_pairs(settings: Settings, span: Span | None, key: str, error: Error) -> None:
    if (count := len(paired_years(settings, span))) < MIN_PAIRS:
        error(
            key,
            f"gives {count} years of recruits whose parents' SSB is known, and a stock-recruit "
            f"curve needs {MIN_PAIRS}. Choose more years, or do without a curve.",
        )

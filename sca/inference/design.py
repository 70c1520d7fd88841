"""Turn a checked model into the arrays that the equations take."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np
import pandas as pd

from sca.dynamics import design as d
from sca.inference.rows import likelihood_rows, observed_counts
from sca.inputs.model import Model
from sca.inputs.parameters import Key, fleet_curves
from sca.inputs.schedules import fecundity, natural_mortality, schedule
from sca.inputs.settings import CURVE_PARAMETERS, Fishery, Selectivity
from sca.inputs.units import weight_scale


class Curve(NamedTuple):
    name: str  # the fleet's, or fleet.block
    keys: list[Key]
    use: np.ndarray  # year, fleet: 1 where it holds


Curves = dict[d.CurveKind, list[Curve]]


def build_design(model: Model) -> d.Design:
    settings, stock = model.settings, model.settings.stock
    ages, points = np.array(stock.ages.values), settings.reference_points
    curves, fixed_selectivity = selectivity_curves(model)
    positions = _positions(model, curves)
    estimated = positions.natural_mortality[:, None, None] >= 0
    stated_m = natural_mortality(stock, model._tables["schedules"])
    return d.Design(
        structure=d.Structure(
            n_fisheries=len(settings.fisheries),
            has_lengths=stock.lengths is not None,
            catch_by_length=stock.lengths is not None and stock.catch_equation == "length",
            curve_kinds=tuple(curves),
        ),
        positions=positions,
        biology=_biology(model),
        fleets=_fleets(model),
        natural_mortality=np.where(estimated, 1.0, stated_m),
        years_beyond_free=np.maximum(ages[1:] - stock.last_free_age, 0.0),
        initial_share=np.asarray(1 / len(stock.sexes) if stock.last_free_age == ages[0] else 1.0),
        effort=_effort(model),
        curve_use=tuple(np.stack([c.use for c in own], axis=-1) for own in curves.values()),
        fixed_selectivity=fixed_selectivity,
        observations=_observations(model),
        fbar_ages=np.isin(ages, (points.fbar_ages or stock.ages).values).astype(float),
        fbar_by_numbers=np.asarray(points.fbar_weighting == "numbers"),
        spr_targets=np.array(points.spr_percent) / 100,
    )


def _effort(model: Model) -> np.ndarray:
    catch = model._tables["catch"]
    effort = catch.assign(effort=catch["effort"].fillna((catch["catch"] != 0).astype(float)))
    table = effort.pivot(index="year", columns="fleet", values="effort")
    return table.reindex(columns=list(model.settings.fleets), fill_value=1.0).to_numpy(float)


def selectivity_curves(model: Model) -> tuple[Curves, np.ndarray]:
    """The estimated curves by kind, and the fixed ones as one array."""
    settings, stock = model.settings, model.settings.stock
    shape = (len(stock.years.values), len(settings.fleets))
    curves: Curves = defaultdict(list)
    fixed = np.zeros((*shape, 1, 1, 1))
    for f, fleet in enumerate(settings.fleets):
        unclaimed = np.ones(shape[0], bool)
        for prefix, curve, span in reversed(fleet_curves(settings, fleet)):
            use = np.zeros(shape)
            use[:, f] = np.isin(stock.years.values, span.values) if span else unclaimed
            unclaimed &= use[:, f] == 0
            if curve.form == "fixed":
                fixed = fixed + use[..., None, None, None] * _fixed_curve(model, curve)[:, None]
                continue
            if curve.form == "by-age":
                keys = [Key(f"{prefix}.selectivity", age=age) for age in stock.ages.values]
            else:
                keys = [Key(f"{prefix}.{name}") for name in CURVE_PARAMETERS[curve.form]]
            kind = d.CurveKind(curve.form, settings.over_length(curve))
            curves[kind].append(Curve(prefix, keys, use))
    return dict(curves), fixed


def _fixed_curve(model: Model, curve: Selectivity) -> np.ndarray:
    spec = curve.schedule if curve.values is None else curve.values
    assert spec is not None
    values = schedule(spec, model.settings.stock, model._tables["schedules"])
    return values.swapaxes(2, 3) if model.settings.over_length(curve) else values


def _positions(model: Model, curves: Curves) -> d.Positions:
    settings, stock = model.settings, model.settings.stock
    years, sexes = stock.years.values, stock.sexes
    index = {parameter.key: i for i, parameter in enumerate(model._parameters)}

    def find(name: str, sex: str | None = None, year: int | None = None) -> int:
        """The parameter for this sex and year, or the one shared by all of them."""
        keys = (Key(name, s, y) for s in (sex, None) for y in (year, None))
        return next((index[key] for key in keys if key in index), -1)

    def by_year_and_sex(name: str, years: range) -> np.ndarray:
        return np.array([[find(name, sex, year) for sex in sexes] for year in years])

    def initial(sex: str, age: int) -> int:
        age = min(age, stock.last_free_age)
        if age == stock.ages.first:
            return find("recruitment", year=years[0])
        return index[Key("initial_abundance", sex, age=age)]

    def catchability(fleet: str) -> np.ndarray:
        own_f = by_year_and_sex(f"{fleet}.f", years)
        found = pd.DataFrame(by_year_and_sex(f"{fleet}.catchability", years))
        # In a year without a step of its own, a walk stays where it was.
        held = found.where(found >= 0).ffill().bfill().fillna(-1).to_numpy(int)
        return np.where(own_f >= 0, own_f, held)

    starts = list(stock.mortality_periods)
    periods = [max(start for start in starts if start <= year) for year in years]
    growth_years = range(years[0] - 1, years[-1] + 1)
    return d.Positions(
        recruitment=np.array([find("recruitment", year=year) for year in years]),
        initial_abundance=np.array([[initial(s, a) for a in stock.ages.values[1:]] for s in sexes]),
        initial_mortality=np.array([[find("initial_mortality", sex)] for sex in sexes]),
        natural_mortality=np.array([find("natural_mortality", year=start) for start in periods]),
        recruit_length=np.array([find("recruit_length", year=year) for year in years]),
        linf=by_year_and_sex("linf", growth_years),
        k=by_year_and_sex("k", growth_years),
        catchability=np.stack([catchability(fleet) for fleet in settings.fleets], axis=1),
        curves=tuple(
            np.array([[index.get(key, -1) for key in curve.keys] for curve in own])
            for own in curves.values()
        ),
    )


def _biology(model: Model) -> d.Biology:
    settings, stock = model.settings, model.settings.stock
    schedules, scale = model._tables["schedules"], weight_scale(settings.units)
    ages = np.array(stock.ages.values, float)
    return d.Biology(
        ages=ages,
        midpoints=np.array(stock.lengths.midpoints if stock.lengths else [1.0]),
        inner_edges=np.array(stock.lengths.edges[1:] if stock.lengths else []),
        length_cv=np.ones_like(ages) * (settings.growth.length_cv if settings.growth else 1.0),
        weight=scale * schedule(stock.weight, stock, schedules),
        fecundity=scale * fecundity(stock, schedules),
        spawning_timing=np.asarray(stock.spawning.timing),
        weight_scale=np.asarray(scale),
    )


def _fleets(model: Model) -> d.Fleets:
    settings, stock = model.settings, model.settings.stock
    fleets = settings.fleets.values()
    timing = np.array([f.length_timing if isinstance(f, Fishery) else f.timing for f in fleets])
    by_age, by_length = [], []
    for fleet in fleets:
        spec = stock.weight if fleet.weight is None else fleet.weight
        weight = weight_scale(settings.units) * schedule(spec, stock, model._tables["schedules"])
        on_lengths = weight.shape[-1] > 1
        by_age.append(weight[..., 0] * (not on_lengths))
        by_length.append(weight[0, :1, 0] * on_lengths)
    return d.Fleets(
        timings=np.unique(timing),
        at_timing=(timing[:, None] == np.unique(timing)).astype(float),
        in_biomass=np.array([settings.measure(name) == "biomass" for name in settings.fleets]),
        weight_at_age=np.stack(np.broadcast_arrays(*by_age), axis=1),
        weight_at_length=np.stack(np.broadcast_arrays(*by_length)),
    )


def _observations(model: Model) -> d.Observations:
    settings, stock = model.settings, model.settings.stock
    totals, lengths, ages, means, walks = likelihood_rows(model)
    fleets, all_ages = list(settings.fleets), np.array(stock.ages.values)
    sexes = list(dict.fromkeys([*stock.sexes, "both"]))

    def cells(rows: pd.DataFrame) -> np.ndarray:
        year = rows["year"].to_numpy(int) - stock.years.first
        fleet = pd.Index(fleets).get_indexer(rows["fleet"])
        return (year * len(fleets) + fleet) * len(sexes) + pd.Index(sexes).get_indexer(rows["sex"])

    def compositions(term: str, rows: pd.DataFrame, offset: float) -> d.Compositions:
        size = (rows["sample_size"] * rows["weight"]).to_numpy(float)
        counts = observed_counts(model, term, rows)
        counts *= (size / counts.sum(1))[:, None]
        return d.Compositions(cells(rows), counts, np.asarray(offset))

    used = totals["weight"].to_numpy() > 0
    recorded = np.minimum(all_ages, [[settings.last_age(fleet)] for fleet in fleets])
    walk_sd = np.zeros(len(model._parameters) - 1)
    walk_sd[walks["before"]] = walks["sd"] / np.sqrt(walks["weight"])
    return d.Observations(
        totals=d.Totals(
            cells(totals),
            np.log(totals["observed"].to_numpy(float)),
            totals["sd"].to_numpy(float) / np.sqrt(np.where(used, totals["weight"], 1.0)),
            used.astype(float),
        ),
        lengths=compositions("lengths", lengths, settings.likelihood.length_offset),
        ages=compositions("ages", ages, settings.likelihood.age_offset),
        length_at_age=d.MeanLengths(
            cells(means) * len(all_ages) + means["age"].to_numpy(int) - stock.ages.first,
            means["mean_length"].to_numpy(float),
            (means["count"] * means["weight"]).to_numpy(float),
        ),
        age_pooling=(recorded[..., None] == all_ages).astype(float),
        walk_sd=walk_sd,
    )

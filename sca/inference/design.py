"""Turn a checked model into the arrays that the equations take."""

import numpy as np
import pandas as pd

from sca.dynamics import design as d
from sca.inference.rows import likelihood_rows, observed_shares
from sca.inputs.model import Model
from sca.inputs.parameters import Key, fleet_curves
from sca.inputs.schedules import fecundity, natural_mortality, schedule
from sca.inputs.settings import CURVE_PARAMETERS, Fishery, Selectivity
from sca.inputs.units import weight_scale


def build_design(model: Model) -> d.Design:
    settings, stock = model.settings, model.settings.stock
    ages, years = np.array(stock.ages.values), np.array(stock.years.values)
    positions = _positions(model)
    estimated = positions.natural_mortality[:, None, None] >= 0

    effort = np.ones((len(settings.fleets), len(years)))
    catch = model._tables["catch"]
    own_f = (catch["catch"] != 0).astype(float)
    effort[: len(settings.fisheries)] = catch["effort"].fillna(own_f).to_numpy().reshape(-1, len(years))

    curves = [fleet_curves(settings, fleet) for fleet in settings.fleets]
    curve_years = np.zeros(effort.shape, int)
    for f, own in enumerate(curves):
        for i, (_, _, span) in enumerate(own):
            if span:
                curve_years[f, np.isin(years, span.values)] = i

    points = settings.reference_points
    return d.Design(
        structure=_structure(model),
        positions=positions,
        biology=_biology(model),
        natural_mortality=np.where(
            estimated, 1.0, natural_mortality(stock, model._tables["schedules"])
        ),
        years_beyond_free=np.maximum(ages[1:] - stock.last_free_age, 0.0),
        initial_share=np.asarray(1 / len(stock.sexes) if stock.last_free_age == ages[0] else 1.0),
        effort=effort,
        curve_years=tuple(curve_years),
        fixed_curves=tuple(tuple(_fixed_curve(model, c) for _, c, _ in own) for own in curves),
        observations=_observations(model),
        fbar_ages=np.isin(ages, (points.fbar_ages or stock.ages).values).astype(float),
        fbar_by_numbers=np.asarray(points.fbar_weighting == "numbers"),
        spr_targets=np.array(points.spr_percent) / 100,
    )


def _structure(model: Model) -> d.Structure:
    settings, stock = model.settings, model.settings.stock
    gears = [
        d.Gear(
            timing=fleet.length_timing if isinstance(fleet, Fishery) else fleet.timing,
            in_biomass=settings.measure(name) == "biomass",
            curves=tuple(_curve(model, prefix, c) for prefix, c, _ in fleet_curves(settings, name)),
        )
        for name, fleet in settings.fleets.items()
    ]
    return d.Structure(
        fisheries=tuple(gears[: len(settings.fisheries)]),
        surveys=tuple(gears[len(settings.fisheries) :]),
        has_lengths=stock.lengths is not None,
        catch_by_length=stock.lengths is not None and stock.catch_equation == "length",
        spawning_timing=stock.spawning.timing,
    )


def _curve(model: Model, prefix: str, curve: Selectivity) -> d.Curve:
    names = {f"{prefix}.{name}" for name in CURVE_PARAMETERS.get(curve.form, ["selectivity"])}
    own = {i: p.key for i, p in enumerate(model._parameters) if p.key.name in names}
    first_age = model.settings.stock.ages.first
    return d.Curve(
        form=curve.form,
        over_length=model.settings.over_length(curve),
        start=min(own, default=0),
        stop=max(own, default=-1) + 1,
        estimated_ages=tuple(key.age - first_age for key in own.values() if key.age is not None),
    )


def _fixed_curve(model: Model, curve: Selectivity) -> np.ndarray | None:
    if curve.schedule is not None:
        return schedule(curve.schedule, model.settings.stock, model._tables["schedules"])
    if curve.values is None:
        return None
    shape = (1, 1, 1, -1) if model.settings.over_length(curve) else (1, 1, -1, 1)
    return np.reshape(curve.values, shape)


def _positions(model: Model) -> d.Positions:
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
        catchability=np.array([catchability(fleet) for fleet in settings.fleets]),
    )


def _biology(model: Model) -> d.Biology:
    settings, stock = model.settings, model.settings.stock
    schedules, scale = model._tables["schedules"], weight_scale(settings.units)
    ages = np.array(stock.ages.values, float)
    weight = scale * schedule(stock.weight, stock, schedules)
    return d.Biology(
        ages=ages,
        midpoints=np.array(stock.lengths.midpoints if stock.lengths else [1.0]),
        inner_edges=np.array(stock.lengths.edges[1:] if stock.lengths else []),
        length_cv=np.ones_like(ages) * (settings.growth.length_cv if settings.growth else 1.0),
        weight=weight,
        fecundity=scale * fecundity(stock, schedules),
        fleet_weight=tuple(
            weight if fleet.weight is None else scale * schedule(fleet.weight, stock, schedules)
            for fleet in settings.fleets.values()
        ),
        weight_scale=np.asarray(scale),
    )


def _observations(model: Model) -> d.Observations:
    settings, stock = model.settings, model.settings.stock
    totals, lengths, ages, means, walks = likelihood_rows(model)
    fleets, all_ages = list(settings.fleets), np.array(stock.ages.values)

    def cells(rows: pd.DataFrame) -> np.ndarray:
        fleet = np.array([fleets.index(name) for name in rows["fleet"]], int)
        return fleet * len(stock.years.values) + rows["year"].to_numpy(int) - stock.years.first

    def sexes(rows: pd.DataFrame) -> np.ndarray:
        held = [[sex in (own, "both") for own in stock.sexes] for sex in rows["sex"]]
        return np.array(held, float).reshape(len(rows), len(stock.sexes))

    def last_age(rows: pd.DataFrame) -> np.ndarray:
        return np.array([settings.last_age(name) for name in rows["fleet"]], int)

    def compositions(term: str, rows: pd.DataFrame, offset: float) -> d.Compositions:
        size = (rows["sample_size"] * rows["weight"]).to_numpy(float)
        counts = size[:, None] * observed_shares(model, term, rows)
        last_bin = last_age(rows) - stock.ages.first
        return d.Compositions(cells(rows), sexes(rows), counts, last_bin, np.asarray(offset))

    age = means["age"].to_numpy(int)[:, None]
    held_ages = np.where(age == last_age(means)[:, None], all_ages >= age, all_ages == age)
    used = totals["weight"].to_numpy() > 0
    return d.Observations(
        totals=d.Totals(
            cells(totals),
            sexes(totals),
            np.log(totals["observed"].to_numpy(float)),
            totals["sd"].to_numpy(float) / np.sqrt(np.where(used, totals["weight"], 1.0)),
            used.astype(float),
        ),
        lengths=compositions("lengths", lengths, settings.likelihood.length_offset),
        ages=compositions("ages", ages, settings.likelihood.age_offset),
        length_at_age=d.MeanLengths(
            cells(means),
            sexes(means)[:, :, None] * held_ages[:, None, :],
            means["mean_length"].to_numpy(float),
            (means["count"] * means["weight"]).to_numpy(float),
        ),
        walks=d.Walks(
            walks["before"].to_numpy(),
            walks["after"].to_numpy(),
            (walks["sd"] / np.sqrt(walks["weight"])).to_numpy(float),
        ),
    )

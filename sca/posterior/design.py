"""Turn a checked model into the arrays that the equations take."""

from collections.abc import Sequence

import numpy as np

from sca.dynamics import design as d
from sca.dynamics.gear import CurveKind
from sca.inputs.data_kinds import DATA_KINDS
from sca.inputs.parameters.parameter import Key, latest_year
from sca.inputs.schedules import (
    fecundity,
    mean_mortality,
    natural_mortality,
    schedule,
    shares_before_spawning,
)
from sca.inputs.settings import Settings
from sca.inputs.specification import Specification
from sca.inputs.units import weight_scale
from sca.posterior import fields, life_history
from sca.posterior.curve_instances import Curve, estimated_curves
from sca.posterior.curves import as_arrays, deviation_positions, gear_arrays
from sca.posterior.life_history import (
    for_each_platoon,
    growth_ages,
    growth_kind,
    growth_positions,
    mortality_shape,
    platoon_sexes,
    recruit_shares,
)
from sca.posterior.observations import (
    data_arrays,
    data_form,
    missing_cells,
    walk_noise,
)
from sca.posterior.recording import recording_arrays, whole_indices
from sca.posterior.recruitment import early_deviations, stock_recruit
from sca.posterior.rows import likelihood_rows


def build_design(spec: Specification) -> d.Design:
    settings, stock = spec.settings, spec.settings.stock
    ages, points = np.array(stock.ages.values), settings.reference_points
    curves, rows, discards = estimated_curves(spec), likelihood_rows(spec), settings.discards
    forms = tuple(data_form(term, rows[term]) for term in DATA_KINDS if len(rows[term]))
    positions = _positions(spec, curves)
    growth = positions.growth
    schedules, curve, measured = spec.tables["schedules"], settings.recruitment, rows["covariate"]
    covariates = d.MeasuredCovariates(
        *(measured[x].to_numpy() for x in ("observed", "at", "sd_at"))
    )
    estimated = positions.natural_mortality[:, :: stock.n_platoons] >= 0
    mean_m = np.where(estimated, mean_mortality(stock, schedules), 1.0)
    mortality = natural_mortality(stock, schedules) / mean_m[..., None]
    solved, pope = bool(settings.solved_fisheries), stock.catch_equation == "pope"
    deviates = curve is not None and curve.deviations is not None
    return d.Design(
        structure=d.Structure(
            n_fisheries=len(settings.fisheries),
            has_lengths=stock.lengths is not None,
            catch_by_length=stock.lengths is not None and stock.catch_equation == "length",
            curve_kinds=tuple(curves),
            data=forms,
            discards_of=tuple(list(settings.fisheries).index(x.fishery) for x in discards.values()),
            equilibrium=stock.initial.equilibrium,
            stock_recruit=curve.form if curve else None,
            limiting=bool(curve and curve.covariate_acts == "limiting"),
            plus_group=stock.plus_group,
            fields=tuple(map(fields.field_form, spec.fields)),
            whole_indices=whole_indices(settings),
            growth=growth_kind(spec, growth),
            n_platoons=stock.n_platoons,
            hybrid_rounds=settings.f_from_catch.rounds if solved and not pope else 0,
            pope=pope,
            spawning_lag=settings.recruitment_lag if deviates else None,
            early_deviations=early_deviations(spec),
            spawns_late=deviates and (stock.spawning.timing > 0 or stock.spawning.by_shares),
            starts_on_curve=stock.initial.recruits == "on-curve",
            through_year=_through_year(settings),
            parts_seen=_parts_seen(settings),
        ),
        positions=positions,
        biology=_biology(spec, growth),
        fleets=_fleets(spec),
        natural_mortality=for_each_platoon(stock, mortality, 1),
        years_beyond_free=np.maximum(ages[1:] - stock.last_free_age, 0.0),
        initial_share=np.reshape(
            stock.sex_shares if stock.last_free_age == ages[0] else 1.0, (-1, 1)
        ),
        effort=_effort(spec),
        curves=tuple(map(as_arrays, curves.values())),
        gears=gear_arrays(spec),
        discards_counted_dead=np.array([x.counted == "dead" for x in discards.values()], bool),
        stock_recruit=stock_recruit(spec, rows["recruitment"]),
        data={form.name: data_arrays(spec, form, rows[form.name]) for form in forms},
        walks=walk_noise(spec, rows["walk"]),
        fbar_ages=np.isin(ages, (points.fbar_ages or stock.ages).values).astype(float),
        fbar_by_numbers=np.asarray(points.fbar_weighting == "numbers"),
        spr_targets=np.array(points.spr_percent) / 100,
        fields=tuple(fields.field_arrays(spec, field) for field in spec.fields),
        mortality_factor=fields.mortality_factor(spec),
        catchability_factor=fields.catchability_factor(spec),
        measured_covariates=covariates if len(measured) else None,
        missing=missing_cells(spec, rows["missing"]),
        recording=recording_arrays(spec),
        mortality_shape=mortality_shape(spec),
        solving=_solving(spec),
        first_fishing=_first_fishing(spec),
    )


def _through_year(settings: Settings) -> tuple[int, ...]:
    fleets = list(settings.fleets)
    return tuple(fleets.index(name) for name, own in settings.surveys.items() if own.through_year)


def _parts_seen(settings: Settings) -> tuple[d.PartSeen, ...]:
    """A fishery without discards keeps all that it catches."""
    fleets = list(settings.fleets)
    discards = {own.fishery: fleets.index(name) for name, own in settings.discards.items()}
    return tuple(
        d.PartSeen(fleets.index(name), discards[own.fishery], own.part == "released")
        for name, own in settings.surveys.items()
        if own.part and own.fishery in discards
    )


def _solving(spec: Specification) -> d.Solving:
    settings, catch = spec.settings, spec.tables["catch"]
    solved = catch[catch["fleet"].isin(settings.solved_fisheries)]
    table = solved.pivot(index="year", columns="fleet", values="catch")
    table = table.reindex(settings.stock.years.values, columns=list(settings.fisheries))
    return d.Solving(table.fillna(0.0).to_numpy(float), np.asarray(settings.f_from_catch.max_f))


def _first_fishing(spec: Specification) -> d.FirstFishing | None:
    initial, fisheries = spec.settings.stock.initial, list(spec.settings.fisheries)
    if not initial.fisheries:
        return None
    return d.FirstFishing(
        f_at=np.array([spec.positions.get(Key(f"{name}.initial_f"), -1) for name in fisheries]),
        fisheries=np.array([fisheries.index(name) for name in initial.catch], int),
        catch=np.array([own.catch for own in initial.catch.values()]),
        sd=np.array([own.sd for own in initial.catch.values()]),
    )


def _effort(spec: Specification) -> np.ndarray:
    catch = spec.tables["catch"]
    catch = catch[catch["fleet"].isin(list(spec.settings.fisheries))]
    effort = catch.assign(effort=catch["effort"].fillna((catch["catch"] != 0).astype(float)))
    table = effort.pivot(index="year", columns="fleet", values="effort")
    return table.reindex(columns=list(spec.settings.fleets), fill_value=1.0).to_numpy(float)


def _positions(spec: Specification, curves: dict[CurveKind, list[Curve]]) -> d.Positions:
    settings, stock = spec.settings, spec.settings.stock
    years, sexes = stock.years.values, platoon_sexes(stock)
    index = spec.positions

    def find(name: str, sex: str | None = None, year: int | None = None) -> int:
        return life_history.find(spec, Key(name, sex, year))

    def by_year_and_sex(name: str, years: Sequence[int]) -> np.ndarray:
        return np.array([[find(name, sex, year) for sex in sexes] for year in years])

    def initial(sex: str, age: int) -> int:
        if stock.initial.equilibrium:
            return index.get(Key("initial_deviation", age=age), -1)
        age = min(age, stock.last_free_age)
        if age == stock.ages.first:
            return find("recruitment", year=years[0])
        return index[Key("initial_abundance", sex, age=age)]

    def catchability(fleet: str) -> np.ndarray:
        own_f = by_year_and_sex(f"{fleet}.f", years)
        name = f"{fleet}.catchability"
        steps = {key.year for key in index if key.name == name and key.year is not None}
        held = by_year_and_sex(name, [latest_year(steps, year) for year in years])
        return np.where(own_f >= 0, own_f, held)

    curve = settings.recruitment if settings.starts_from_the_curve else None
    m_years = {key.year for key in index if key.name == "natural_mortality" and key.year}
    m_years |= set(stock.mortality_periods)
    periods = [latest_year(m_years, year) for year in years]
    m_sexes = len(sexes) if stock.natural_mortality.by_sex else 1
    survival = next((field for field in spec.fields if field.kind == "survival"), None)
    growth_years = range(years[0] - 1, years[-1] + 1)
    return d.Positions(
        recruitment=np.array([find("recruitment", year=year) for year in years]),
        initial_abundance=np.array([[initial(s, a) for a in stock.ages.values[1:]] for s in sexes]),
        initial_mortality=np.array([[find("initial_mortality", sex)] for sex in sexes]),
        initial_recruitment=np.asarray(find(curve.level if curve else "initial_recruitment")),
        initial_f=np.asarray(find("initial_f")),
        natural_mortality=by_year_and_sex("natural_mortality", periods)[:, :m_sexes],
        recruit_length=np.array([find("recruit_length", year=year) for year in years]),
        linf=by_year_and_sex("linf", growth_years),
        k=by_year_and_sex("k", growth_years),
        catchability=np.stack([catchability(fleet) for fleet in settings.fleets], axis=1),
        curves=tuple(np.array([curve.positions for curve in own]) for own in curves.values()),
        curve_deviations=tuple(map(deviation_positions, curves.values())),
        survivors=fields.field_positions(spec, survival) if survival else None,
        growth=growth_positions(spec),
    )


def _biology(spec: Specification, growth: d.GrowthPositions | None) -> d.Biology:
    settings, stock = spec.settings, spec.settings.stock
    schedules, scale = spec.tables["schedules"], weight_scale(settings.units)
    ages, before = np.array(stock.ages.values, float), shares_before_spawning(stock, schedules)
    stated_cv = settings.growth.length_cv if settings.growth else None
    return d.Biology(
        ages=ages,
        midpoints=np.array(stock.lengths.midpoints if stock.lengths else [1.0]),
        inner_edges=np.array(stock.lengths.edges[1:] if stock.lengths else []),
        length_cv=np.ones_like(ages) * (stated_cv or 1.0),
        weight=scale * for_each_platoon(stock, schedule(stock.weight, stock, schedules), 1),
        fecundity=scale * fecundity(stock, schedules),
        spawning_timing=np.asarray(stock.spawning.timing),
        weight_scale=np.asarray(scale),
        before_spawning=np.stack(before, axis=1) if stock.spawning.by_shares else None,
        settlement=np.asarray(stock.settlement),
        recruit_shares=recruit_shares(stock),
        growth=growth_ages(spec, growth),
    )


def _fleets(spec: Specification) -> d.Fleets:
    settings, stock = spec.settings, spec.settings.stock
    timing = np.array([settings.length_timing(name) for name in settings.fleets])
    by_age, by_length = [], []
    for name in settings.fleets:
        stated = settings.fleet_weight(name)
        weight = weight_scale(settings.units) * schedule(stated, stock, spec.tables["schedules"])
        weight = for_each_platoon(stock, weight, 1)
        at_age, at_length = weight[..., 0], weight[0, :, 0]
        on_lengths = weight.shape[-1] > 1
        by_age.append(np.zeros((1, 1, 1)) if on_lengths else at_age)
        by_length.append(at_length if on_lengths else np.zeros((1, 1)))
    return d.Fleets(
        timings=np.unique(timing),
        at_timing=(timing[:, None] == np.unique(timing)).astype(float),
        elapsed=np.array([settings.timing(name) for name in settings.fleets]),
        in_biomass=np.array([settings.measure(name) == "biomass" for name in settings.fleets]),
        weight_at_age=np.stack(np.broadcast_arrays(*by_age), axis=1),
        weight_at_length=np.stack(np.broadcast_arrays(*by_length)),
    )

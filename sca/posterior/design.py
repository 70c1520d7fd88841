"""Turn a checked model into the arrays that the equations take."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from sca.dynamics import design as d
from sca.dynamics.gear import CurveKind
from sca.inputs.data_kinds import DATA_KINDS
from sca.inputs.parameters.areas import own_name
from sca.inputs.parameters.parameter import Key, latest_year
from sca.inputs.schedules import (
    fecundity,
    schedule,
    shares_before_spawning,
)
from sca.inputs.settings import Group, Settings, Stock
from sca.inputs.specification import Specification
from sca.inputs.units import weight_scale
from sca.posterior import areas, fields
from sca.posterior.curve_instances import Curve, estimated_curves
from sca.posterior.curves import as_arrays, deviation_positions, find_periods, gear_arrays
from sca.posterior.groups import by_group, find
from sca.posterior.life_history import (
    growth_ages,
    growth_at,
    growth_kind,
    growth_positions,
    mortality_at,
    mortality_over_mean,
    mortality_shape,
    recruit_shares,
    settlement,
)
from sca.posterior.observations import (
    data_arrays,
    data_form,
    missing_cells,
    walk_noise,
)
from sca.posterior.recording import recording_arrays, whole_indices
from sca.posterior.recruitment import early_deviations, recruit_positions, stock_recruit
from sca.posterior.rows import likelihood_rows
from sca.posterior.tags import tagging


def build_design(spec: Specification) -> d.Design:
    settings, stock = spec.settings, spec.settings.stock
    ages, points = np.array(stock.ages.values), settings.reference_points
    curves, rows, discards = estimated_curves(spec), likelihood_rows(spec), settings.discards
    forms = tuple(data_form(term, rows[term]) for term in DATA_KINDS if len(rows[term]))
    positions = _positions(spec, curves)
    growth = positions.growth
    curve, measured = settings.recruitment, rows["covariate"]
    covariates = d.MeasuredCovariates(
        *(measured[x].to_numpy() for x in ("observed", "at", "sd_at"))
    )
    solved, pope = bool(settings.solved_fisheries), stock.catch_equation == "pope"
    deviates = curve is not None and curve.deviations is not None
    curve_arrays, gears = tuple(map(as_arrays, curves.values())), gear_arrays(spec)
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
            n_groups=stock.n_groups,
            hybrid_rounds=settings.f_from_catch.rounds if solved and not pope else 0,
            joined_cap=settings.f_from_catch.cap == "stock-synthesis",
            pope=pope,
            spawning_lag=settings.recruitment_lag if deviates else None,
            early_deviations=early_deviations(spec),
            spawns_late=deviates
            and (stock.spawning_moment.of_year > 0 or stock.spawning.by_shares),
            starts_on_curve=stock.initial.recruits == "on-curve",
            through_year=_through_year(settings),
            parts_seen=_parts_seen(settings),
            n_areas=max(len(stock.areas), 1),
            n_seasons=len(stock.calendar.lengths),
            spawning_season=stock.spawning_moment.season,
            solved_seasons=areas.solved_seasons(settings),
            recruits_by_area=stock.recruitment_by_area,
            moves_by_next_age=stock.moves_by_next_age,
            has_walks=len(rows["walk"]) > 0,
            constant_growth=stock.lengths is not None and _is_constant(positions),
        ),
        positions=positions,
        biology=_biology(spec, growth),
        fleets=_fleets(spec),
        natural_mortality=mortality_over_mean(spec, positions.natural_mortality >= 0),
        years_beyond_free=np.maximum(ages[1:] - stock.last_free_age, 0.0),
        initial_share=_initial_share(stock),
        effort=_effort(spec),
        curves=curve_arrays,
        gears=gears,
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
        tags=tagging(spec, rows["tag_recaptures"]),
        areas=areas.area_arrays(settings),
        routes=areas.route_arrays(spec),
        seasons=areas.season_arrays(settings),
        periods=find_periods(curve_arrays, gears) if stock.lengths else None,
    )


def _is_constant(positions: d.Positions) -> bool:
    by_year = positions.linf, positions.k, positions.recruit_length
    return positions.growth is None and all((at == at[0]).all() for at in by_year)


def _initial_share(stock: Stock) -> np.ndarray:
    """Where birthplaces are followed, the first year's older fish were born where they live."""
    if stock.natal_return:
        return np.array([[group.born_in == group.area] for group in stock.groups], float)
    of_recruits = stock.last_free_age == stock.ages.first and stock.n_groups == 1
    return np.reshape(stock.sex_shares if of_recruits else 1.0, (-1, 1))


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
    years, groups, index = stock.years.values, stock.groups, spec.positions

    def at(name: str, sex: str | None = None, year: int | None = None) -> int:
        return find(spec, Key(name, sex, year))

    def by_year_and_sex(name: str, years: Sequence[int]) -> np.ndarray:
        return np.array([[at(name, group.sex, year) for group in groups] for year in years])

    def of_recruits(name: str, year: int | None = None) -> np.ndarray:
        return recruit_positions(spec, Key(name, year=year))

    def initial(group: Group, age: int) -> int:
        if stock.initial.equilibrium:
            return index.get(Key("initial_deviation", age=age), -1)
        age = min(age, stock.last_free_age)
        if age == stock.ages.first:
            return at("recruitment", year=years[0])
        return index[Key(f"{group.prefix(True, False)}initial_abundance", group.sex, age=age)]

    def catchability(fleet: str) -> np.ndarray:
        own_f = by_year_and_sex(f"{fleet}.f", years)
        name = f"{fleet}.catchability"
        steps = {key.year for key in index if key.name == name and key.year is not None}
        held = by_year_and_sex(name, [latest_year(steps, year) for year in years])
        return np.where(own_f >= 0, own_f, held)

    curve = settings.recruitment if settings.starts_from_the_curve else None
    of_m = [key for key in index if own_name(settings, key.name) == "natural_mortality"]
    m_years = {key.year for key in of_m if key.year} | set(stock.mortality_periods)
    survival = next((field for field in spec.fields if field.kind == "survival"), None)
    growth_years = range(years[0] - 1, years[-1] + 1)
    recruit_length = growth_at(spec, "recruit_length", years)
    alike = (recruit_length == recruit_length[:, :1]).all()
    return d.Positions(
        recruitment=np.array([of_recruits("recruitment", year) for year in years]),
        initial_abundance=np.array(
            [[initial(g, a) for a in stock.ages.values[1:]] for g in groups]
        ),
        initial_mortality=np.array(
            [[at(f"{g.prefix(True, False)}initial_mortality", g.sex)] for g in groups]
        ),
        initial_recruitment=of_recruits(curve.level if curve else "initial_recruitment"),
        initial_f=np.asarray(at("initial_f")),
        natural_mortality=mortality_at(spec, [latest_year(m_years, year) for year in years]),
        recruit_length=recruit_length[:, 0] if alike else recruit_length[..., None],
        linf=growth_at(spec, "linf", growth_years),
        k=growth_at(spec, "k", growth_years),
        catchability=np.stack([catchability(fleet) for fleet in settings.fleets], axis=1),
        curves=tuple(np.array([curve.positions for curve in own]) for own in curves.values()),
        curve_deviations=tuple(map(deviation_positions, curves.values())),
        survivors=fields.field_positions(spec, survival) if survival else None,
        growth=growth_positions(spec),
        recruit_odds=areas.recruit_odds(spec),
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
        weight=scale * by_group(stock, lambda own: schedule(own.weight, own, schedules)),
        fecundity=scale
        * by_group(stock, lambda own: fecundity(own, schedules))[:, : stock.n_groups],
        spawning_timing=np.asarray(stock.spawning_moment.of_year),
        spawning_length_timing=np.asarray(stock.spawning_length_moment.of_year),
        weight_scale=np.asarray(scale),
        before_spawning=np.stack(before, axis=1) if stock.spawning.by_shares else None,
        settlement=settlement(stock),
        recruit_shares=recruit_shares(stock),
        growth=growth_ages(spec, growth),
    )


def _fleet_weight(spec: Specification, fleet: str, by_length: bool, stock: Stock) -> np.ndarray:
    """For the fish of one area or pattern. It is 0 where it is stated in the other way."""
    stated = spec.settings.model_copy(update={"stock": stock}).fleet_weight(fleet)
    weight = weight_scale(spec.settings.units) * schedule(stated, stock, spec.tables["schedules"])
    return weight if (weight.shape[-1] > 1) == by_length else np.zeros((1, 1, 1, 1))


def _fleets(spec: Specification) -> d.Fleets:
    settings, stock = spec.settings, spec.settings.stock
    timing = np.array([settings.length_timing(name) for name in settings.fleets])
    by_age, by_length = [], []
    for name in settings.fleets:
        by_age.append(by_group(stock, partial(_fleet_weight, spec, name, False))[..., 0])
        by_length.append(by_group(stock, partial(_fleet_weight, spec, name, True))[0, :, 0])
    return d.Fleets(
        timings=np.unique(timing),
        at_timing=(timing[:, None] == np.unique(timing)).astype(float),
        elapsed=np.array([settings.moment(name).elapsed for name in settings.fleets]),
        in_biomass=np.array([settings.measure(name) == "biomass" for name in settings.fleets]),
        weight_at_age=np.stack(np.broadcast_arrays(*by_age), axis=1),
        weight_at_length=np.stack(np.broadcast_arrays(*by_length)),
    )

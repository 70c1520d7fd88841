"""Run every scenario of a checked file over a fit's draws."""

from functools import partial
from itertools import compress

import numpy as np
import xarray as xr

from sca.advice import doubts
from sca.advice.draws import describe
from sca.advice.projections import area_notes, assumptions, control_notes, effect_notes, limits
from sca.advice.projections.benchmarks import level_warnings
from sca.advice.projections.p_star import with_quotas_found
from sca.advice.projections.runner import Runner
from sca.advice.projections.stated import take_stated_catches
from sca.advice.projections.tables import Projected
from sca.advice.projections.weights import weight_warnings
from sca.advice.recruitment import unbounded
from sca.advice.scenarios.keys import ScenarioFile
from sca.advice.scenarios.timeline import InForce, timeline
from sca.advice.years import biology_span
from sca.dynamics.projection import AreaOutcome, Outcome, Past
from sca.inputs.checks.advice import Gaps
from sca.inputs.model import Model
from sca.inputs.settings import Settings, Span
from sca.inputs.tables.rows import spans
from sca.stored.fit import StoredFit


def run_scenarios(fit: StoredFit, file: ScenarioFile, count: int) -> Projected:
    runner = Runner(fit, file, count)
    model, years, before = fit.model, runner.years, runner.before
    values, at_mode, warnings = runner.values, runner.at_mode, list(runner.warnings)

    fitted_recruits = before.areas.recruitment if before.areas else before.recruitment

    results, assumed, followed = [], {}, {}
    doubted: dict[str, list[str]] = {}  # the scenarios that each warning is for
    noted: dict[str, list[str]] = {}  # and each note
    for name in file.scenarios:
        conditions, in_force = runner.conditions(name), timeline(file, name, fit.settings.stock)
        in_force = with_quotas_found(runner, name, in_force)
        run = runner.run(name, in_force)
        followed[name] = in_force, run.outcome
        outcome, curve, sources = run.outcome, run.curve, run.sources
        if share := unbounded(curve)[at_mode:].mean():
            warnings.append(
                f"Scenario '{name}': in {share:.1%} of draws the fitted curve has no density "
                "dependence, so nothing limits the stock's growth."
            )
        averaged = conditions.biology_years
        results.append(labelled(outcome, fit.settings, years))
        own = conditions.recruitment
        assumed[name] = assumptions.in_words(run.setting)
        found = _unsolved(outcome, years, at_mode)
        found += effect_notes.covariate_warnings(run.setting)
        found += assumptions.recruitment_warnings(own, model, values, fitted_recruits, years)
        if own.method == "beverton-holt":
            found += doubts.curve_warnings(curve, at_mode)
        found += assumptions.scale_warnings(in_force, fit.settings, outcome, runner.levels)
        found += assumptions.share_warnings(in_force, model, outcome)
        found += _of_the_gears(model, in_force, averaged, sources.selectivity, outcome)
        found += control_notes.control_warnings(in_force, fit.settings, outcome, at_mode)
        found += area_notes.area_warnings(in_force, fit.settings, outcome, at_mode)
        found += level_warnings(in_force, runner.levels, at_mode)
        found += weight_warnings(conditions, model, years)
        for doubt in found:
            doubted.setdefault(doubt, []).append(name)
        for note in control_notes.scenario_notes(in_force, model):
            noted.setdefault(note, []).append(name)

    draws = xr.concat(results, "scenario").assign_coords(scenario=list(file.scenarios))
    threshold, meaning = limits.threshold(runner)
    warnings += _caps(draws["capped"].isel(draw=slice(at_mode, None)), file)
    warnings += _of_the_start(model, file, years, before, at_mode) + _by_scenario(doubted)
    fitted = model.settings.stock.years.values
    recent = [year for year in fitted if year in years or year in fitted[-doubts.RECENT_CATCHES :]]
    warnings += doubts.multiplier_warnings(model, values[: at_mode or None], recent)
    notes = [describe(fit, count), f"The SSB threshold is {meaning}.", *file._notices]
    notes += control_notes.interim_notes(in_force, model) + _by_scenario(noted)
    draws = draws.assign(ssb_threshold=("draw", threshold))
    stated = partial(take_stated_catches, runner, followed)
    return Projected(fit, file, draws, at_mode, notes, warnings, assumed, stated)


def _caps(capped: xr.DataArray, file: ScenarioFile) -> list[str]:
    shares = capped.any("year").mean("draw").to_numpy()
    return [
        f"Scenario '{name}': in {share:.1%} of draws a quota or target F was out of reach in "
        f"some year, and fully selected F was held at {file.conditions(name).max_f:g}."
        for name, share in zip(file.scenarios, shares, strict=True)
        if share
    ]


def _unsolved(outcome: Outcome, years: range, at_mode: int) -> list[str]:
    if not outcome.unsolved.any():
        return []
    return [
        f"in {outcome.unsolved[at_mode:].any(1).mean():.1%} of draws the search for a year's F or "
        f"recruitment stopped at its limit ({spans(compress(years, outcome.unsolved.any(0)))}), so "
        "the catch may miss its quota, or recruitment its curve. Try a lower quota, or give an F."
    ]


def _of_the_gears(
    model: Model, in_force: list[InForce], span: Span | None, curves: np.ndarray, outcome: Outcome
) -> list[str]:
    """Gaps in the weights and selectivity of the fisheries that a scenario lets fish."""
    gaps, names, fitted = Gaps.of(model), list(model.settings.fisheries), model.settings.stock.years
    fishing = outcome.catch_numbers.any((0, 2))  # year, fishery
    fished = {(names[f], fitted.first + int(curves[t, f])) for t, f in np.argwhere(fishing)}
    found = gaps.of_curves(sorted(fished))
    years = np.array([now.year for now in in_force])
    averaged = range(0)
    if years[-1] > fitted.last:
        averaged = biology_span(model.settings.stock, span).values
    others = [year for year in fitted.values if year not in averaged]
    # Past SSB sets the threshold and the curves, and a replay has past catches too.
    found += gaps.of_weights(others, gaps.killers if years[0] <= fitted.last else [])
    found += gaps.of_maturity(others)
    if averaged:
        found += doubts.weight_warnings(model, list(compress(names, fishing.any(0))), span)
    return found


def _of_the_start(
    model: Model, file: ScenarioFile, years: range, before: Past, at_mode: int
) -> list[str]:
    """Gaps in the data behind the stock and the F that every scenario starts from."""
    gaps, last = Gaps.of(model), model.settings.stock.years.last
    found = gaps.of_catches(range(min(years[0], last), min(years[-1], last) + 1))
    averages = all(file.conditions(name).status_quo_years for name in file.scenarios)
    if years[-1] > last and not averages:
        found += doubts.status_quo_warnings(model)
    if years[0] > last and gaps.uninformed(last):
        found.append(
            f"The stock at the start of {last + 1} depends on that F in {last}. Enter a "
            f"preliminary catch and refit, or set first_year = {last} and give that year a quota."
        )
    log_sd = np.log(before.recruitment[at_mode:]).std(0)
    return found + gaps.of_recruits() + doubts.vague_recruits(model, log_sd)


def _by_scenario(doubted: dict[str, list[str]]) -> list[str]:
    found = []
    for doubt, names in doubted.items():
        label = "Scenario" if len(names) == 1 else "Scenarios"
        quoted = ", ".join(f"'{name}'" for name in names)
        found.append(f"{label} {quoted}: {doubt[0].lower()}{doubt[1:]}")
    return found


def labelled(outcome: Outcome, settings: Settings, years: range) -> xr.Dataset:
    series = outcome.series._asdict()
    f_spr, f_ratio = series.pop("f_spr"), series.pop("f_ratio")
    for i, name in enumerate(settings.reference_points.names):
        series |= {name: f_spr[..., i], f"f_over_{name}": f_ratio[..., i]}
    variables = {name: (("draw", "year", "sex")[: x.ndim], x) for name, x in series.items()}
    by_fishery = ("draw", "year", "fishery")
    for fate, name in enumerate(("catch", "dead_releases")):
        variables[name] = by_fishery, outcome.catch_biomass[:, :, fate]
        variables[f"{name}_numbers"] = by_fishery, outcome.catch_numbers[:, :, fate]
    variables["capped"] = ("draw", "year"), outcome.capped
    coords = {"year": list(years), "sex": settings.stock.sexes, "fishery": list(settings.fisheries)}
    if outcome.by_area is not None:
        variables |= _by_area(outcome.by_area)
        coords["area"] = list(settings.stock.areas)
    return xr.Dataset(variables, coords)


def _by_area(outcome: AreaOutcome) -> dict[str, tuple]:
    axes = "draw", "year", "area", "sex"
    series = outcome.series._asdict()  # its catch gives way to that of each fishery
    variables: dict[str, tuple] = {name: (axes[: x.ndim], x) for name, x in series.items()}
    by_fishery = "draw", "year", "fishery", "area"
    for fate, name in enumerate(("catch", "dead_releases")):
        variables[name] = by_fishery, outcome.catch_biomass[:, :, fate]
        variables[f"{name}_numbers"] = by_fishery, outcome.catch_numbers[:, :, fate]
    return {f"{name}_by_area": variable for name, variable in variables.items()}

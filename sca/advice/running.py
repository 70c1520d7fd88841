"""Run every scenario of a checked file over a fit's draws."""

from itertools import compress

import numpy as np
import xarray as xr

from sca.advice import arrays
from sca.advice.assumptions import covariate_warnings, in_words, sd_warnings, weight_warnings
from sca.advice.checks import projected_years
from sca.advice.draws import choose_draws, describe
from sca.advice.projection import Projection
from sca.advice.recruitment import unbounded
from sca.advice.scenarios import RelativeSsb, ScenarioFile
from sca.advice.timeline import timeline
from sca.dynamics.projection import Outcome, past, project
from sca.errors import InputError
from sca.inference.batches import over_draws
from sca.inference.design import build_design
from sca.inference.options import available_cores
from sca.inference.stored import StoredFit
from sca.inputs.settings import Settings


def run_scenarios(fit: StoredFit, file: ScenarioFile, count: int) -> Projection:
    model, stock, cores = fit.model, fit.settings.stock, available_cores()
    design, years = build_design(model), projected_years(file, stock)
    values, at_mode, _, warnings = choose_draws(fit, count, file.seed, at_mode=count)
    noise = arrays.Noise(file.seed, count, len(years), at_mode)

    start = years[0] - stock.years.first
    before = over_draws(past, design, values, shared=(np.asarray(start),), cores=cores)
    spawned = arrays.spawned(fit.settings, before, start)

    results, assumptions = [], {}
    for name, scenario in file.scenarios.items():
        conditions, in_force = file.conditions(name), timeline(name, scenario, years)
        recruits, curve = arrays.recruitment(
            conditions.recruitment, model, values, np.array(years), before, noise
        )
        if share := unbounded(curve)[at_mode:].mean():
            warnings.append(
                f"Scenario '{name}': in {share:.1%} of draws the fitted curve has no density "
                "dependence, so nothing limits the stock's growth."
            )
        outcome = over_draws(
            project,
            design,
            *(values, before.state, spawned, curve),
            arrays.luck(in_force, model, values, conditions, recruits, noise),
            shared=(
                arrays.sources(in_force, model, conditions),
                arrays.policy(in_force, model, conditions),
            ),
            cores=cores,
        )
        if not np.isfinite(outcome.series.ssb + outcome.catch_biomass.sum((2, 3))).all():
            raise InputError(
                f"scenario '{name}': the stock is too large or too small to compute in some "
                "draws. Check its recruitment and fishing, and that the fit has converged."
            )
        results.append(_labelled(outcome, fit.settings, years))
        assumptions[name] = in_words(conditions, model, values[at_mode:], years)
        landed = outcome.catch_numbers[:, np.array(years) > stock.years.last, 0].any((0, 1))
        fishing = list(compress(fit.settings.fisheries, landed))
        doubts = covariate_warnings(conditions.recruitment, model, years)
        doubts += sd_warnings(conditions.recruitment, model, values, before.recruitment, years)
        doubts += weight_warnings(model, fishing, conditions.biology_years)
        warnings += [f"Scenario '{name}': {doubt}" for doubt in doubts]

    draws = xr.concat(results, "scenario").assign_coords(scenario=list(file.scenarios))
    threshold, meaning = _threshold(file, before.ssb, fit.settings)
    return Projection(
        fit,
        file,
        draws.assign(ssb_threshold=("draw", threshold)),
        at_mode,
        notes=[describe(fit, count), f"The SSB threshold is {meaning}."],
        warnings=warnings,
        assumptions=assumptions,
    )


def _threshold(file: ScenarioFile, ssb: np.ndarray, settings: Settings) -> tuple[np.ndarray, str]:
    given = file.ssb_threshold
    if given is None:
        return ssb.min(1), "the lowest SSB of the fitted years, within each draw"
    if isinstance(given, RelativeSsb):
        level = given.share * ssb[:, given.year - settings.stock.years.first]
        return level, f"{given.share:g} times the SSB of {given.year}, within each draw"
    return np.full(len(ssb), given), f"{given:,g} {settings.units.biomass}".strip()


def _labelled(outcome: Outcome, settings: Settings, years: range) -> xr.Dataset:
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
    return xr.Dataset(variables, coords)

"""Reading a scenario file, and checking it against the stock that was fitted. No JAX here."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from sca.advice.scenarios.area_checks import check_area_controls, check_area_keys
from sca.advice.scenarios.control_checks import (
    check_division,
    check_max_change,
    check_present,
    check_references,
)
from sca.advice.scenarios.effect_checks import check_effects, check_one_path, inherit_effects
from sca.advice.scenarios.keys import (
    CURVES,
    Conditions,
    Policy,
    Recruitment,
    RelativeSsb,
    ScenarioFile,
)
from sca.advice.scenarios.parties import take_shares_as_parties
from sca.advice.scenarios.timeline import InForce, policies, projected_years, timeline
from sca.advice.years import (
    Error,
    check_pairs,
    check_years,
    dates,
    open_years,
    recruitment_walks,
    walking_rates,
)
from sca.errors import InputError, Problems, suggest
from sca.inputs.checks.advice import Gaps
from sca.inputs.model import Model
from sca.inputs.model_file import normalise, read_toml, validate
from sca.inputs.settings import Settings, Span


def release_mortalities(settings: Settings) -> dict[str, float]:
    """By fishery, for those with discards whose mortality is one number."""
    found = {own.fishery: own.constant_mortality for own in settings.discards.values()}
    return {fishery: share for fishery, share in found.items() if share is not None}


def read_scenarios(source: str | Path | Mapping[str, Any], model: Model) -> ScenarioFile:
    """A checked scenario file. Raises `InputError` with every problem at once."""
    if isinstance(source, Mapping):
        place, raw = "scenarios", source
    elif isinstance(source, str | Path):
        place, raw = str(source), read_toml(Path(source))
    else:
        raise InputError(f"scenarios: is a {type(source).__name__}. Give a path or a dictionary.")
    problems = Problems()
    keys = _inherit(normalise(raw, named=()), model.settings)
    inherit_effects(keys)
    notices = take_shares_as_parties(keys, model.settings)
    file = validate(ScenarioFile, keys, problems, place)
    if file:
        file._notices.extend(notices)
        _check(file, model, lambda key, message: problems.error(f"{place}, key '{key}'", message))
    problems.raise_if_any()
    assert file is not None
    return file


def _inherit(raw: dict[str, Any], settings: Settings) -> dict[str, Any]:
    """A scenario's recruitment keeps the file's keys; with another method, only those of all."""

    def table(value: Any) -> dict[str, Any]:
        return value if isinstance(value, dict) else {"method": value}

    if settings.recruitment:
        raw["recruitment"] = {"method": "model"} | table(raw.get("recruitment", {}))
    if "recruitment" in raw and isinstance(raw.get("scenarios"), dict):
        usual = table(raw["recruitment"])
        for scenario in raw["scenarios"].values():
            if isinstance(scenario, dict) and "recruitment" in scenario:
                own = table(scenario["recruitment"])
                same = "method" not in own or own["method"] == usual.get("method")
                yearless = own.get("method") in ("model", "walk")
                common = ("failure",) if yearless else ("years", "failure")
                kept = {k: v for k, v in usual.items() if same or k in common}
                scenario["recruitment"] = kept | own
    return raw


def _check(file: ScenarioFile, model: Model, error: Error) -> None:
    stock, opened = model.settings.stock, open_years(model)
    fitted, years = stock.years.values, projected_years(file, stock)
    if not fitted[0] <= years[0] <= fitted[-1] + 1:
        error("first_year", f"is {years[0]}. Choose from {fitted[0]} to {fitted[-1] + 1}.")
        return
    if isinstance(file.ssb_threshold, RelativeSsb):
        _check_year(file.ssb_threshold.year, fitted, "ssb_threshold.year", error)
    _check_allocation(file, model.settings, error)
    _check_conditions(file, "", model, years, error)
    advised = range(file.advice_year(stock), years.stop)
    if file.interim:
        if advised.start <= years[0]:
            error("interim.year", f"is before {years[0]}, the first projected year. Remove it.")
            return
        if not advised:
            least = advised.start - years[0] + 1
            error("years", f"counts the interim, and leaves no year after it. Set it to {least}.")
            return
        _check_policy(file.interim, "interim", range(years[0], advised.start), model, error)
        _check_fbar_ages(file.interim, "interim", model, error)
    for name, scenario in file.scenarios.items():
        if not name.strip():
            error("scenarios", "one has an empty name. Name it, as in [scenarios.closed].")
        _check_conditions(scenario, f"scenarios.{name}.", model, years, error)
        check_one_path(file.conditions(name), f"scenarios.{name}", model.settings, error)
        earlier = advised[0] - 1
        for i, change in enumerate(scenario.changes):
            key = f"scenarios.{name}.changes[{i}].year"
            _check_year(change.year, advised, key, error)
            if change.year in advised and change.year <= earlier:
                error(key, f"is {change.year}. List the changes in order, one for a year.")
            earlier = change.year
        for key, since, policy in policies(name, scenario, advised[0]):
            _check_policy(policy, key, range(since, years.stop), model, error)
            _check_fbar_ages(policy, key, model, error)
        in_force = timeline(file, name, stock)
        check_max_change(file, name, in_force, model.settings, error)
        for now in in_force:
            check_division(now, error)
            _check_controls(now, model, opened, error)
            _check_limits(now, model.settings, error)


def _check_allocation(file: ScenarioFile, settings: Settings, error: Error) -> None:
    if file.allocation is None:
        return
    if not file.allocation.parties and not any(own.parties for own in file.scenarios.values()):
        error("allocation.parties", "is required. Add it, as in { North = 0.4, South = 0.6 }.")
    try:
        file.allocation.conversion(settings.units)
    except ValueError as problem:
        error("allocation.unit", str(problem))


def _check_year(year: int | None, within: range, key: str, error: Error) -> None:
    if year is not None and year not in within:
        error(key, f"is {year}. Choose a year within {within[0]}-{within[-1]}.")


def _check_recruitment(
    own: Recruitment, key: str, settings: Settings, years: range, error: Error
) -> None:
    stock, curve = settings.stock, settings.recruitment
    future = range(stock.years.last + 1, years.stop)
    check_years(own.years, stock.years.values, f"{key}.years", error)
    if own.failure:
        check_years(own.failure.years, years, f"{key}.failure.years", error)
    harmless = {"failure", "method"} if own.method == "model" else {"failure"}
    if not future and own.model_fields_set - harmless:
        error(key, "fitted years keep their recruitment. Give only `failure`.")
    if own.method == "walk" and not recruitment_walks(settings):
        error(f"{key}.method", "the model's recruitment is no random walk. Choose another method.")
    elif own.method == "model" and recruitment_walks(settings):
        error(f"{key}.method", 'the model\'s recruitment is a random walk. Write method = "walk".')
    elif own.method == "model" and not curve:
        error(f"{key}.method", "the model has no [recruitment]. Choose another method.")
    elif own.covariate is not None and curve and not curve.covariate:
        error(f"{key}.covariate", "the model's recruitment has no covariate. Remove it.")
    elif isinstance(own.covariate, list):
        _check_length(own.covariate, future, f"{key}.covariate", error)
    if own.area_correlation is not None and not stock.recruitment_by_area:
        error(f"{key}.area_correlation", "the model has one series of recruits. Remove it.")
    if own.method in CURVES:
        check_pairs(settings, own.years, f"{key}.years", error)
        if settings.recruitment_lag == 0:
            error(
                f"{key}.method",
                "a curve fitted afterwards needs recruits whose parents spawned in an earlier "
                'year. Use "resample" or "lognormal", or the curve of a model with [recruitment].',
            )
    if own.method == "lognormal" and own.sd is None and len((own.years or stock.years).values) == 1:
        error(f"{key}.years", "one year gives no SD. Choose more, or add `sd`.")


def _check_length(values: list[float], years: range, key: str, error: Error) -> None:
    if len(values) > len(years) > 0:
        error(
            key,
            f"has {len(values)} values for the {len(years)} years {years[0]}-{years[-1]}. "
            "Shorten it, or raise `years`.",
        )


def _check_conditions(own: Conditions, key: str, model: Model, years: range, error: Error) -> None:
    settings = model.settings
    check_present(own, key, model, years, error)
    check_years(own.biology_years, settings.stock.years.values, f"{key}biology_years", error)
    _check_recruitment(own.recruitment, f"{key}recruitment", settings, years, error)
    check_effects(own, key, model, error)
    future = range(settings.stock.years.last + 1, years.stop)
    for name, given in own.covariates.items():
        if not future:
            error(f"{key}covariates", "acts only after the fit, and no such year is projected.")
        elif isinstance(given, list):
            _check_length(given, future, f"{key}covariates.{name}", error)
    for name in ("growth", "catchability"):
        if getattr(own, name) == "walk" and name not in walking_rates(model):
            error(key + name, f"the model's {name} has no random walk to go on with. Remove it.")


def _check_policy(policy: Policy, key: str, years: range, model: Model, error: Error) -> None:
    settings = model.settings
    check_references(policy, key, settings, error)
    check_area_keys(policy, key, settings, error)
    for table in ("fisheries", "shares", "catch_shares"):
        for name in getattr(policy, table) or ():
            if name not in settings.fisheries:
                hint = suggest(name, settings.fisheries)
                if table == "catch_shares":
                    hint += " To divide the catch among other parties, use [allocation]."
                error(f"{key}.{table}.{name}", f"is not a fishery of this model. {hint}")
    fisheries = {f"{key}.fisheries.{name}": own for name, own in policy.fisheries.items()}
    areas = {f"{key}.areas.{name}": own for name, own in policy.areas.items()}
    for place, own in [(key, policy), *fisheries.items(), *areas.items()]:
        kind, value = own.control or ("", None)
        if isinstance(value, list):
            _check_length(value, years, f"{place}.{kind}", error)
    names = {key.name for key in model.spec.positions}
    for name, fishery in policy.fisheries.items():
        place, fitted = f"{key}.fisheries.{name}", settings.stock.years.values
        _check_year(fishery.selectivity_year, fitted, f"{place}.selectivity_year", error)
        known = name in settings.fisheries
        if known and fishery.effort is not None and f"{name}.catchability" not in names:
            error(f"{place}.effort", "this fishery was fitted without effort. Give f or a quota.")
    measures = {settings.measure(name) for name in settings.fisheries}
    if policy.quota is not None and not policy.quota_in and len(measures) > 1:
        error(
            f"{key}.quota",
            "some fisheries count their catch in numbers and others in biomass. Add "
            'quota_in = "biomass" or "numbers", or give each fishery its own quota.',
        )


def _check_fbar_ages(policy: Policy, key: str, model: Model, error: Error) -> None:
    """A share and a fishery's `f` are parts of fbar, so the fishery must add to that."""
    sharing = [name for name, share in (policy.shares or {}).items() if share]
    places = {f"{key}.shares.{name}": name for name in sharing if len(sharing) > 1}
    for name, fishery in policy.fisheries.items():
        if np.any(fishery.f):
            places[f"{key}.fisheries.{name}.f"] = name
    settings, ages = model.settings, model.settings.stock.ages
    span = settings.reference_points.fbar_ages or ages
    counted = np.isin(ages.values, span.values)
    fish = "females" if len(settings.stock.sexes) > 1 else "fish"
    for place, name in places.items():
        if name in settings.fisheries and not Gaps.of(model).takes(name)[:, 0, counted].any():
            error(
                place,
                f"is a part of fbar, but '{name}' takes no {fish} of "
                f"`fbar_ages` ({dates(span)}). Give each fishery its own quota or f_multiplier, "
                "or widen `fbar_ages` and refit.",
            )


def _check_controls(now: InForce, model: Model, opened: dict[str, list[int]], error: Error) -> None:
    last, overall = model.settings.stock.years.last, now.overall
    present = Span(first=min(now.year, last), last=min(now.year, last))
    if now.status_quo and now.year > last:
        present = now.status_quo
    source = dates(present)
    fishing = {name for name, years in opened.items() if set(years) & set(present.values)}
    check_area_controls(now, model.settings, fishing, source, error)
    for name in now.bycatch:
        if name in opened and name not in {*fishing, *now.own} and now.year > last:
            error(
                "bycatch",
                f"'{name}' was closed in {source}, so it has no F to hold. Give it its own f, "
                "effort or quota, or choose other `status_quo_years`.",
            )
    for name, own in now.own.items():
        if name not in opened or not any(own.values):
            continue
        if now.joint and name not in now.bycatch:
            if overall.kind == "f_multiplier":
                needs = now.joined_by
                fix = f"Remove one of the two, or list '{name}' in `bycatch`."
                error(own.key, f"`{needs}` needs one control on all fisheries together. {fix}")
            else:
                error(
                    own.key,
                    f"{overall.key} already sets all fisheries together. Divide it with `shares` "
                    f"or `catch_shares`, list '{name}' in `bycatch`, or give each fishery its own "
                    "control, with f_multiplier for the rest.",
                )
        elif own.kind == "f_multiplier" and own.value(now.year):
            # In a replay, closed years stay closed as long as the multiplier acts in some.
            acts = name in fishing
            if now.year <= last:
                acts = any(year >= own.since for year in opened[name])
            if not acts:
                error(own.key, "multiplies an F of 0, as it was closed. Give f, effort or a quota.")
    if not overall.key or not overall.value(now.year):
        return
    directed = set(opened) - set(now.bycatch)
    free = directed - set(now.own)
    if not free or free & fishing:
        return
    if overall.kind != "f_multiplier":
        if len(directed) > 1 and not (now.shares or now.catch_shares or now.area_shares):
            error(overall.key, f"nothing was fished in {source} to divide it by. Add `shares`.")
    elif now.year > last and free == directed:
        error(overall.key, f"multiplies an F of 0, as {source} was closed. Give f or a quota.")


def _check_limits(now: InForce, settings: Settings, error: Error) -> None:
    stock, stated = settings.stock, release_mortalities(settings)
    for fishery, gear in now.gear.items():
        key, given = gear["key"], [name for name in ("min_length", "max_length") if name in gear]
        if not given:
            for name in {"slot", "release_mortality"} & set(gear):
                error(f"{key}.{name}", "needs a size limit. Add min_length or max_length.")
            continue
        if stock.lengths is None:
            error(f"{key}.{given[0]}", "this stock has no lengths. Remove the size limit.")
            continue
        if "release_mortality" not in gear and fishery not in stated:
            error(f"{key}.release_mortality", "is required with a size limit. Add it, from 0 to 1.")
        top = stock.lengths.last + stock.lengths.width
        if gear.get("min_length", 0) >= top:
            message = f"is beyond the length bins, which end at {top:g}. Check its unit."
            error(f"{key}.min_length", message)
        elif gear.get("max_length", top) <= max(gear.get("min_length", 0), stock.lengths.first):
            message = "must be above min_length and the first length bin. Check it and its unit."
            error(f"{key}.max_length", message)

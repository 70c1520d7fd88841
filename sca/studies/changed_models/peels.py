"""A model as it stood some years earlier."""

from collections.abc import Collection

import pandas as pd

from sca.errors import InputError
from sca.inputs.data_kinds.catch import is_closed
from sca.inputs.model import Model
from sca.inputs.model_file import as_written
from sca.inputs.parameters.areas import own_name
from sca.inputs.parameters.curves import innovation_keys
from sca.inputs.parameters.recording import fleets_at_age
from sca.inputs.schedules import centred_covariate, covariate_centre
from sca.inputs.settings import Settings
from sca.studies.changed_models.ended_changes import (
    end_changes,
    end_curve_deviations,
    end_recruitment_deviations,
    move_ends,
)
from sca.studies.changed_models.ended_effects import (
    covariates_until,
    end_effects,
    end_multipliers,
)
from sca.studies.changed_models.lags import without_late_data
from sca.studies.changed_models.means import Raw, keep_means, known_ssb_per_recruit
from sca.studies.changed_models.restating import load_what_is_left
from sca.studies.changed_models.second_curves import hand_down_second_curves
from sca.studies.changed_models.tags import end_tags

FEWEST_YEARS = 3
Tables = dict[str, pd.DataFrame]


def fleets_of(raw: Raw) -> list[Raw]:
    kinds = ("fisheries", "discards", "surveys")
    return [fleet for kind in kinds for fleet in raw.get(kind, {}).values()]


def peel(model: Model, years: int, keep_lags: bool = True) -> Model:
    """Loaded afresh from the earlier years alone, so that its starting values and default priors
    know nothing of the later ones. Whatever began in those is left out, and what the model
    file says of the earlier years stays as it was."""
    settings, last = model.settings, model.settings.stock.years.last - years
    tables = {
        name: table[table["year"] <= last] if "year" in table else table
        for name, table in model.spec.tables.items()
    }
    tables["covariates"] = covariates_until(settings, model.spec.tables["covariates"], last)
    if keep_lags:
        tables = without_late_data(tables, model, last)
    try:
        return keep_means(cut_down(model, tables, last, as_it_stood=True), model)
    except InputError as error:
        lead = f"the peel to {last} is no sound model; ask for fewer peels"
        raise InputError([f"{lead}: {problem}" for problem in error.problems]) from None


def cut_down(
    model: Model, tables: Tables, last: int, keep: Collection[str] = (), as_it_stood: bool = False
) -> Model:
    """The model to the year `last` with only these of its rows, less what then has no use.

    The fisheries in `keep` stay even if they never fished. With `as_it_stood`, what is reckoned
    from the last year keeps its meaning.
    """
    settings, tables = model.settings, dict(tables)
    averaged = tables["averaged_years"]
    tables["averaged_years"] = averaged[averaged["over_year"] <= last]
    raw = as_written(settings)
    if as_it_stood:
        move_ends(raw, last)
    raw["stock"]["years"]["last"] = last
    end_changes(raw, last)
    mortality = raw["stock"]["natural_mortality"]
    _end_changes(mortality, last)
    if not any(period.get("estimate") for period in (mortality, *mortality["changes"])):
        for key in ("by_sex", "by_area", "by_pattern"):
            mortality.pop(key, None)
    _end_recruitment(raw, model, last)
    _end_levels(raw, last)
    for fleet in fleets_of(raw):
        if blocks := fleet.get("blocks", {}).items():
            fleet["blocks"] = {name: block for name, block in blocks if _end_years(block, last)}
        fleet["ageing_error"] = [e for e in fleet.get("ageing_error", []) if _end_years(e, last)]
        end_multipliers(fleet, last)
    _drop_late_fleets(raw, tables, [*keep, *(settings.stock.initial.fisheries or [])])
    _hand_down_pools(raw, settings)
    end_tags(raw, tables)
    renamed = _hand_down_curves(raw, settings, last)
    renamed |= hand_down_second_curves(raw, settings)
    for fleet in fleets_of(raw):
        end_curve_deviations(fleet, last)
    end_effects(raw, tables, settings, last)
    return load_what_is_left(raw, tables, model, renamed)


def _end_changes(table: Raw, last: int) -> None:
    table["changes"] = [change for change in table.get("changes", []) if change["year"] <= last]


def _end_years(table: Raw, last: int) -> bool:
    """Cut its `years` short, and say whether any are left."""
    if (years := table.get("years")) is None:
        return True
    years["last"] = min(years["last"], last)
    return years["first"] <= last


def _is_stated(model: Model, *names: str) -> bool:
    """Whether the model file fixes any of these parameters, or gives one a prior."""
    own = (p for p in model.spec.parameters if own_name(model.settings, p.key.name) in names)
    return any(p.held or p.stated for p in own)


def _end_recruitment(raw: Raw, model: Model, last: int) -> None:
    settings, covariates = model.settings, model.spec.tables["covariates"]
    if settings.recruitment is None:
        return
    curve = raw["recruitment"]
    if not _end_years(curve, last):
        del raw["recruitment"]
        return
    _end_changes(curve["sd"], last)
    end_recruitment_deviations(curve, last)
    _end_regimes(curve, model, last)
    if curve.get("biology_year", last) > last:
        if per_recruit := known_ssb_per_recruit(model):
            del curve["biology_year"]
            curve["ssb_per_recruit"] = per_recruit
        else:
            curve["biology_year"] = last
    level, years = settings.recruitment.level, last - settings.recruitment_years[0] + 1
    # A stated level is the mean of all the years, and fewer years need not have that mean.
    if years < 2 or (years < len(settings.recruitment_years) and _is_stated(model, level)):
        curve.pop("sum_to_zero", None)
    if not settings.recruitment.covariate:
        return
    curve["covariate_centre"] = covariate_centre(settings, covariates)
    if settings.recruitment.covariate in settings.random_effects.covariates:
        return
    # A covariate that has not yet varied, such as the mark of a later regime, only lifts the curve.
    # The curve's own parameters take that up, if nothing else holds them.
    values = set(centred_covariate(settings, covariates)[:years])
    held = _is_stated(model, level, "steepness", "covariate_effect") or (
        settings.stock.initial.equilibrium and settings.starts_from_the_curve
    )
    if values == {0} or (len(values) == 1 and not held):
        for key in ("covariate", "covariate_lag", "covariate_centre", "covariate_acts"):
            curve.pop(key, None)


def _end_regimes(curve: Raw, model: Model, last: int) -> None:
    """The curve is that of the last regime, so in a peel it may be an earlier regime's."""
    if not (later := [year for year in curve.get("regimes", []) if year > last]):
        return
    assert model.settings.recruitment
    names = model.settings.recruitment.level, "steepness", "recruitment_regime"
    if stated := [name for name in names if _is_stated(model, name)]:
        raise InputError(
            f"key 'recruitment.regimes': the regime of {min(later)} has not begun, and what "
            f"[fixed] or [priors] says of {stated[0]} refers to the last regime."
        )
    curve["regimes"] = [year for year in curve["regimes"] if year <= last]


def _end_levels(raw: Raw, last: int) -> None:
    """A level that rests on later years, or on a curve that began in them, is left out."""
    points = raw.get("reference_points", {})
    for key, level in list(points.items()):
        if not isinstance(level, dict):
            continue
        if key == "recruitment_years":
            level["last"] = min(level["last"], last)
            gone = level["first"] > last
        else:
            needs_curve = level.get("of") == "msy" and "recruitment" not in raw
            gone = needs_curve or level.get("year", last) > last
        if gone:
            del points[key]


def _drop_late_fleets(raw: Raw, tables: Tables, keep: Collection[str]) -> None:
    """Discards stay as long as their fishery does: those fish died, counted or not."""
    catch = tables["catch"]
    fished = set(catch.loc[~is_closed(catch), "fleet"]).union(keep)
    tables["catch"] = catch[catch["fleet"].isin(fished)]
    at_age = tables["observed_at_age"]
    tables["observed_at_age"] = at_age[at_age["fleet"].isin(fleets_at_age(at_age))]
    seen = {name for table in tables.values() if "fleet" in table for name in table["fleet"]}
    seen.update(tables["averaged_years"].get("over_fleet", []))
    for kind in ("fisheries", "surveys"):
        raw[kind] = {name: fleet for name, fleet in raw.get(kind, {}).items() if name in seen}
    discards = raw.get("discards", {}).items()
    raw["discards"] = {name: own for name, own in discards if own["fishery"] in raw["fisheries"]}
    for name in set(raw["fisheries"]) - set(catch.loc[catch["effort"] > 0, "fleet"]):
        raw["fisheries"][name].pop("catchability", None)


def _hand_down_pools(raw: Raw, settings: Settings) -> None:
    """Where a survey that others are pooled with is gone, the first of them takes its place."""
    heirs: dict[str, str] = {}
    for name, survey in raw["surveys"].items():
        own = survey.get("catchability", {})
        if (leader := own.get("pooled_with")) is None or leader in raw["surveys"]:
            continue
        if heirs.setdefault(leader, name) == name:
            del own["pooled_with"]
            own["bias_corrected"] = settings.surveys[leader].catchability.bias_corrected
        else:
            own["pooled_with"] = heirs[leader]


def _hand_down_curves(raw: Raw, settings: Settings, last: int) -> dict[str, str]:
    """A curve whose fleet or block is gone passes to the first that shares it.

    Returns its parameters' new names. What no model file can say is left for `load` to refuse.
    """
    gears = raw["fisheries"] | raw["surveys"]
    places = dict(gears)  # the table in which each curve is written, by the curve's name
    for name, gear in gears.items():
        places |= {f"{name}.{label}": block for label, block in gear.get("blocks", {}).items()}
    curves = [(fleet, curve) for fleet in gears for curve in settings.stated_curves(fleet)]
    heirs: dict[str, str] = {}
    renamed: dict[str, str] = {}
    for fleet, curve in sorted(curves, key=lambda pair: pair[1].selectivity.is_cut):
        if curve.name not in places or curve.selectivity.same_as in (None, *places):
            continue
        years, place = [year for year in curve.years if year <= last], places[curve.name]
        followed = [settings.curve_in(fleet, year) for year in years]
        if not followed:
            del place["selectivity"]
            continue
        old = followed[0]
        if any(other.name != old.name for other in followed):
            continue
        if curve.selectivity.is_cut and old.name not in heirs:  # it has only part of the curve
            continue
        heir = heirs.setdefault(old.name, curve.name)
        if heir == curve.name:
            # A walk's steps were all in the years that are gone.
            own = old.selectivity
            place["selectivity"] = own.model_dump(exclude={"walk_sd"}, exclude_defaults=True)
            names = [f"{old.name}.{name}" for name in own.parameters]
            names += [key.name for key in innovation_keys(settings, old)]
            renamed |= {name: heir + name.removeprefix(old.name) for name in names}
        elif heir not in gears or set(years) <= set(settings.stated_curves(heir)[0].years):
            place["selectivity"]["same_as"] = heir
    return renamed

"""A model as it stood some years earlier."""

from typing import Any

import pandas as pd

from sca.errors import InputError
from sca.inputs.model import Model, load
from sca.inputs.model_file import NAMED_TABLES, as_written
from sca.inputs.parameters import Key
from sca.inputs.settings import Settings
from sca.inputs.stated import select
from sca.inputs.tables.series import is_closed

FEWEST_YEARS = 3
Raw = dict[str, Any]
Tables = dict[str, pd.DataFrame]


def fleets_of(raw: Raw) -> list[Raw]:
    kinds = ("fisheries", "discards", "surveys")
    return [fleet for kind in kinds for fleet in raw.get(kind, {}).values()]


def peel(model: Model, years: int) -> Model:
    """Loaded afresh from the earlier years alone, so that its starting values and default priors
    know nothing of the later ones. Whatever began in those is left out."""
    settings, last = model.settings, model.settings.stock.years.last - years
    # The covariate behind the next year class stays, for the hindcast. The fit never reads it.
    ends = {"covariates": last + 1 - getattr(settings.recruitment, "covariate_lag", 0)}
    tables = {
        name: table[table["year"] <= ends.get(name, last)] if "year" in table else table
        for name, table in model._tables.items()
    }
    raw = as_written(settings)
    raw["stock"]["years"]["last"] = last
    _end_changes(mortality := raw["stock"]["natural_mortality"], last)
    if not any(period.get("estimate") for period in (mortality, *mortality["changes"])):
        mortality.pop("by_sex", None)
    _end_recruitment(raw, settings, tables["covariates"], last)
    for fleet in fleets_of(raw):
        blocks = fleet.get("blocks", {}).items()
        fleet["blocks"] = {name: block for name, block in blocks if _end_years(block, last)}
        fleet["ageing_error"] = [e for e in fleet.get("ageing_error", []) if _end_years(e, last)]
    _drop_late_fleets(raw, tables)
    renamed = _hand_down_curves(raw, settings, last)
    try:
        return _load_what_is_left(raw, tables, model, renamed)
    except InputError as error:
        raise InputError(
            [
                f"the peel to {last} is no sound model; ask for fewer peels: {p}"
                for p in error.problems
            ]
        ) from None


def _end_changes(table: Raw, last: int) -> None:
    table["changes"] = [change for change in table.get("changes", []) if change["year"] <= last]


def _end_years(table: Raw, last: int) -> bool:
    """Cut its `years` short, and say whether any are left."""
    if (years := table.get("years")) is None:
        return True
    years["last"] = min(years["last"], last)
    return years["first"] <= last


def _end_recruitment(raw: Raw, settings: Settings, covariates: pd.DataFrame, last: int) -> None:
    if settings.recruitment is None:
        return
    if not _end_years(curve := raw["recruitment"], last):
        del raw["recruitment"]
        return
    _end_changes(curve["sd"], last)
    if "biology_year" in curve:
        curve["biology_year"] = min(curve["biology_year"], last)
    years = [year for year in settings.recruitment_years if year <= last]
    if len(years) < 2:
        curve.pop("sum_to_zero", None)
    rows = covariates[covariates["covariate"] == settings.recruitment.covariate]
    acting = (rows["year"] + settings.recruitment.covariate_lag).isin(years)
    if rows.loc[acting, "value"].nunique() < 2:  # such as the mark of a regime yet to begin
        curve.pop("covariate", None)
        curve.pop("covariate_lag", None)


def _drop_late_fleets(raw: Raw, tables: Tables) -> None:
    """Discards stay as long as their fishery does: those fish died, counted or not."""
    catch = tables["catch"]
    fished = set(catch.loc[~is_closed(catch), "fleet"])
    tables["catch"] = catch[catch["fleet"].isin(fished)]
    seen = {name for table in tables.values() if "fleet" in table for name in table["fleet"]}
    for kind in ("fisheries", "surveys"):
        raw[kind] = {name: fleet for name, fleet in raw.get(kind, {}).items() if name in seen}
    discards = raw.get("discards", {}).items()
    raw["discards"] = {name: own for name, own in discards if own["fishery"] in raw["fisheries"]}
    for name in set(raw["fisheries"]) - set(catch.loc[catch["effort"] > 0, "fleet"]):
        raw["fisheries"][name].pop("catchability", None)


def _hand_down_curves(raw: Raw, settings: Settings, last: int) -> dict[str, str]:
    """A curve whose fleet or block is gone passes to the first that shares it.

    Returns its parameters' new names. What no model file can say is left for `load` to refuse.
    """
    gears = raw["fisheries"] | raw["surveys"]
    places = gears | {
        f"{name}.{label}": block
        for name, gear in gears.items()
        for label, block in gear["blocks"].items()
    }
    heirs: dict[str, str] = {}
    renamed: dict[str, str] = {}
    for fleet, curve in ((f, curve) for f in gears for curve in settings.stated_curves(f)):
        if curve.name not in places or curve.selectivity.same_as in (None, *places):
            continue
        years, place = [year for year in curve.years if year <= last], places[curve.name]
        followed = [settings.curve_in(fleet, year) for year in years]
        if not followed:
            del place["selectivity"]
        elif any(other.name != followed[0].name for other in followed):
            continue
        elif (heir := heirs.setdefault((old := followed[0]).name, curve.name)) == curve.name:
            # A walk's steps were all in the years that are gone.
            own = old.selectivity
            place["selectivity"] = own.model_dump(exclude={"walk_sd"}, exclude_defaults=True)
            renamed |= {f"{old.name}.{name}": f"{heir}.{name}" for name in own.parameters}
        elif heir not in gears or set(years) <= set(settings.stated_curves(heir)[0].years):
            place["selectivity"] = {"form": "shared", "same_as": heir}
    return renamed


def _load_what_is_left(raw: Raw, tables: Tables, full: Model, renamed: dict[str, str]) -> Model:
    """Of the keys that name sources and parameters, keep those that still name one."""
    stated = {name: raw.pop(name, {}) for name in NAMED_TABLES}
    likelihood = raw.setdefault("likelihood", {})
    groups = {key: likelihood.pop(key, []) for key in ("estimate_sd", "dirichlet_multinomial")}
    bare = load(raw, tables)
    sources = {name for source in bare._sources for name in source.names}
    raw["weights"] = {name: w for name, w in stated["weights"].items() if name in sources}
    for key, entries in groups.items():
        left = ([n for n in e if n in sources] if isinstance(e, list) else e for e in entries)
        likelihood[key] = [e for e in left if (e if isinstance(e, list) else e in sources)]
    if full._dispersions:
        bare = load(raw, tables)

    before, after = ([parameter.key for parameter in m._parameters] for m in (full, bare))
    # With no change left, M has no year in its name.
    if any(key.name == "natural_mortality" and key.year is None for key in after):
        renamed = renamed | {"natural_mortality": "natural_mortality"}
    # A shared SD is named after its first source, and measured by that one's stated SD.
    heirs = {
        old.name: (new.name, (new.stated_sd or 1) / (old.stated_sd or 1))
        for old in full._dispersions
        for new in bare._dispersions
        if new.name != old.name and new.sources[0] in old.sources
    }
    for table in ("priors", "fixed"):
        raw[table] = {}
        # The narrowest comes last, and so still wins where a wider one now names no more.
        for selector in sorted(stated[table], key=lambda s: -len(select(s, before))):
            value = stated[table][selector]
            if selector in heirs:
                selector, factor = heirs[selector]
                value = _scaled(value, factor)
            if select(selector := _rename(selector, renamed, before), after):
                raw[table][selector] = value
    return load(raw, tables)


def _rename(selector: str, renamed: dict[str, str], keys: list[Key]) -> str:
    """A renamed parameter has no years. What was said of its first now holds for all."""
    name, _, brackets = (part.strip(" ]") for part in selector.partition("["))
    if name not in renamed:
        return selector
    first = min((key.year for key in keys if key.name == name and key.year), default="")
    parts = [part for part in brackets.split(",") if part.strip() not in ("", str(first))]
    return renamed[name] + (f"[{','.join(parts)}]" if parts else "")


def _scaled(stated: float | Raw, factor: float) -> float | Raw:
    """A fixed value or a prior, for a parameter that is `factor` times as large."""
    if not isinstance(stated, dict):
        return stated * factor
    factors = dict.fromkeys(("mean", "median", "lower", "upper"), factor) | {"rate": 1 / factor}
    if stated["dist"] == "normal":
        factors["sd"] = factor
    return {key: value * factors[key] if key in factors else value for key, value in stated.items()}

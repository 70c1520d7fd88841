"""Checks of what a survey measures, when, and of a catchability in closed form."""

from collections.abc import Mapping

import pandas as pd

from sca.errors import Report, suggest
from sca.inputs.data_kinds.catch import is_closed
from sca.inputs.settings import Settings
from sca.inputs.sources import Source
from sca.inputs.tables.rows import spans
from sca.inputs.tables.spreads import is_normal

_OF_A_GEAR = {"selectivity", "age_selectivity", "blocks", "ages", "weight", "part"}
_OF_A_TIME = {"timing", "length_timing", "through_year"}
_NEED_A_CURVE = ("depletion", "recruitment-deviation", "ssb-times-deviation")


def check_survey(settings: Settings, name: str, error: Report) -> None:
    survey, key = settings.surveys[name], settings.fleet_key(name)
    _fishery(settings, name, error)
    _closed_form(settings, name, error)
    if survey.through_year and "timing" in survey.model_fields_set:
        error(f"{key}.timing", "`through_year` has no one time. Remove it, or give length_timing.")
    if survey.through_year and survey.catchability.power_groups:
        error(f"{key}.through_year", "power_groups need the numbers at one time. Give a `timing`.")
    if survey.length_timing is not None and settings.stock.lengths is None:
        error(f"{key}.length_timing", "the stock has no lengths. Remove this key.")
    if not survey.index_of:
        return
    stated = survey.model_fields_set & (_OF_A_GEAR | _OF_A_TIME)
    stated |= survey.catchability.model_fields_set & {"by_sex", "power_groups"}
    if stated:
        unused = ", ".join(sorted(stated))
        error(key, f"an index of {survey.index_of} has no use for {unused}. Remove those keys.")
    curve = settings.recruitment
    if survey.index_of in _NEED_A_CURVE and curve is None:
        error(f"{key}.index_of", f"'{survey.index_of}' needs a curve. Add [recruitment].")
    elif "deviation" in survey.index_of and curve and curve.deviations is None:
        error(f"{key}.index_of", "this needs `deviations` under [recruitment]. Give their years.")


def _fishery(settings: Settings, name: str, error: Report) -> None:
    survey, key = settings.surveys[name], f"{settings.fleet_key(name)}.fishery"
    needed = survey.part is not None or survey.index_of == "f"
    if survey.fishery is None:
        if needed:
            error(key, f"name the fishery whose {'retention' if survey.part else 'F'} is meant.")
    elif survey.fishery not in settings.fisheries:
        error(key, f"no such fishery. {suggest(survey.fishery, settings.fisheries)}")
    elif not needed:
        error(key, 'this is for `part`, or for index_of = "f". Add one of them, or remove it.')
    elif survey.part and all(own.fishery != survey.fishery for own in settings.discards.values()):
        error(key, f"'{survey.fishery}' keeps all its fish. Give it [discards], or remove `part`.")
    elif survey.index_of == "f" and settings.fisheries[survey.fishery].selectivity.absolute:
        error(key, f"'{survey.fishery}' has an F for each age. Write index_of = \"fbar\".")


def _closed_form(settings: Settings, name: str, error: Report) -> None:
    survey, key = settings.surveys[name], f"{settings.fleet_key(name)}.catchability"
    own = survey.catchability
    if not own.closed_form:
        for option in ("bias_corrected", "pooled_with"):
            if getattr(own, option):
                error(f"{key}.{option}", "this is for closed_form = true. Add that, or remove it.")
        return
    if own.walk_sd or own.by_sex or survey.selectivity.absolute:
        error(
            f"{key}.closed_form",
            "it gives one catchability for all years, sexes and ages. Remove it, or else walk_sd, "
            "by_sex and any catchability at age.",
        )
    if any(is_normal(settings, Source("index", name, x)) for x in (*settings.stock.sexes, "both")):
        error(f"{key}.closed_form", "it needs an error of the log. Remove it to estimate q.")
    if own.pooled_with is None:
        return
    leaders = [
        other
        for other, fleet in settings.surveys.items()
        if fleet.catchability.closed_form and fleet.catchability.pooled_with is None
    ]
    if own.pooled_with not in leaders:
        hint = suggest(own.pooled_with, leaders) if leaders else ""
        error(
            f"{key}.pooled_with",
            f"name another survey that has closed_form = true and no `pooled_with`. {hint}".strip(),
        )
    elif own.bias_corrected and not settings.surveys[own.pooled_with].catchability.bias_corrected:
        error(f"{key}.bias_corrected", f"the two share one q. State this for '{own.pooled_with}'.")


def check_indices_of_f(
    settings: Settings, tables: Mapping[str, pd.DataFrame], error: Report
) -> None:
    closed, index = tables["catch"][is_closed(tables["catch"])], tables["index"]
    for name, survey in settings.surveys.items():
        shut = set(closed.loc[closed["fleet"] == survey.fishery, "year"])
        years = shut & set(index.loc[index["fleet"] == name, "year"])
        if survey.index_of == "f" and years:
            error(
                settings.fleet_key(name),
                f"it has an index of F in {spans(years)}, when '{survey.fishery}' was closed. "
                "Remove those rows, or leave that catch empty.",
            )


def check_closed_forms(
    settings: Settings, tables: Mapping[str, pd.DataFrame], error: Report
) -> None:
    pool_of = {
        name: own.catchability.pooled_with or name
        for name, own in settings.surveys.items()
        if own.catchability.closed_form
    }
    for name in pool_of.keys() & set(tables["observed_at_age"]["fleet"]):
        error(
            f"{settings.fleet_key(name)}.catchability.closed_form",
            "it is for an index, and this survey has numbers at age. Remove it.",
        )
    averaged = tables["averaged_years"].query("data == 'index'")
    for fleet, other in set(zip(averaged["fleet"], averaged.get("over_fleet", []), strict=False)):
        if other and pool_of.get(fleet) != pool_of.get(other):
            error(
                f"{settings.fleet_key(other)}.catchability",
                f"an index of '{fleet}' is averaged over this survey, so a closed form must be "
                "one for both. Give closed_form and pooled_with.",
            )

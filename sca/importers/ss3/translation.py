"""An SS3 model as one of ours."""

import numpy as np

from sca.importers.draft import AGE_OFFSET, USUAL_UNITS, Draft
from sca.importers.ss3 import biology, catch, divisions, recruitment, sizes
from sca.importers.ss3.ageing import add_ageing_error
from sca.importers.ss3.carrying import Carrier
from sca.importers.ss3.differences import note_differences
from sca.importers.ss3.discards import add_discards
from sca.importers.ss3.empirical import fleet_weight
from sca.importers.ss3.fleets import Fleets
from sca.importers.ss3.folder import Files
from sca.importers.ss3.indices import Indices
from sca.importers.ss3.mean_f import add_fbar
from sca.importers.ss3.mortality import needs_growth_for_m
from sca.importers.ss3.movement import add_movement
from sca.importers.ss3.placeholder import add_placeholders
from sca.importers.ss3.samples import Samples, is_at_length, is_of_lengths
from sca.importers.ss3.scenarios import add_forecast
from sca.importers.ss3.selectivity import Curves
from sca.importers.ss3.settlement import add_settlement
from sca.importers.ss3.tags import add_tags
from sca.importers.ss3.weighting import Weighting


def _needs_lengths(files: Files) -> bool:
    data, control = files.data, files.control
    if control and (not files.weights or needs_growth_for_m(control)):
        return True
    if control and any(
        p.number or p.retention or p.male or p.surface for p in control.size_patterns
    ):
        return True
    kinds = [data.lengths.rows, data.size_at_age, data.mean_sizes]
    kinds += [data.aged.rows[is_at_length(data, data.aged.rows)]]
    kinds += [method.rows for method in data.size_methods if is_of_lengths(method)]
    return any((np.isin(rows[:, 0], data.years) & (rows[:, 2] > 0)).any() for rows in kinds)


def _add_data(draft: Draft, carrier: Carrier, fleets: Fleets, edges: np.ndarray) -> None:
    weighting, landed = Weighting(draft, carrier), catch.landings(draft, carrier.files)
    catch.add_catch(draft, carrier, fleets, weighting, landed)
    add_discards(draft, fleets, weighting)
    Indices(draft, carrier, fleets, weighting).add()
    samples = Samples(draft, fleets, weighting, edges)
    samples.add_lengths()
    samples.add_ages()
    for number, method in enumerate(samples.data.size_methods, 1):
        samples.add_sizes(number, method)
    sizes.add_length_at_age(draft, samples)
    sizes.add_mean_sizes(draft, samples)
    add_ageing_error(draft, carrier, fleets)
    if any({"sample", "ageing_error"} & row.keys() for rows in draft.rows.values() for row in rows):
        draft.settings["likelihood"]["labelled_samples"] = True
    weighting.finish()
    order = sorted(fleets.surveys, key=fleets.origin.__getitem__)
    draft.settings["surveys"] = {name: fleets.surveys[name] for name in order}


def _add_weights(draft: Draft, files: Files, fleets: Fleets) -> None:
    """Those of wtatage.ss for each fleet. Fisheries take their fish at mid-season lengths."""
    for name, table in fleets.gears().items():
        if name in draft.settings["fisheries"] and "lengths" in draft.stock:
            table["length_timing"] = 0.5
        if (
            weight := fleet_weight(draft, files, fleets.origin[name], fleets.season[name])
        ) is not None:
            table["weight"] = weight
        elif files.weights:
            draft.assumed(
                f"wtatage.ss has no rows for {name}, so the stock's serve.",
                "Its biomass is off by as much as the two differ.",
            )


def _weigh_as_the_first_pattern(draft: Draft, files: Files, fleets: Fleets) -> None:
    """SS3's surveys weigh all fish so, whereas a catch has each pattern's own weight."""
    if files.weights or not any(
        "weight" in own for own in draft.stock.get("patterns", {}).values()
    ):
        return
    for name in fleets.gears().keys() & fleets.surveys.keys():
        fleets.table(name)["weight"] = draft.stock["weight"]
    for row in draft.rows["mean_size"]:
        if row["measure"] == "weight" and row["fleet"] not in fleets.surveys:
            draft.approximated(
                f"{row['fleet']}'s mean weight has each growth pattern's own weight at length.",
                "SS3 gives every fish the first pattern's.",
            )


def translate(files: Files) -> Draft:
    data, control = files.data, files.control
    title = data.path.resolve().parent.name or data.path.stem
    draft = Draft(title, "Imported from Stock Synthesis.", data.years, data.ages)
    draft.settings["units"] = dict(USUAL_UNITS)
    draft.settings["likelihood"]["age_offset"] = AGE_OFFSET  # for any fleet that the user adds
    if data.n_sexes == 2:
        draft.sexes = draft.stock["sexes"] = ["female", "male"]
    edges = biology.population_bins(draft, files) if _needs_lengths(files) else np.empty(0)
    if len(edges):
        biology.add_lengths(draft, edges)
    biology.add_spawning_time(draft, files, len(edges) > 0)

    carrier, fleets = Carrier(draft, files), Fleets(draft, files)
    divisions.add_areas_and_seasons(draft, data, fleets.areas)
    _add_data(draft, carrier, fleets, edges)
    _add_weights(draft, files, fleets)
    if control:
        kinds = divisions.add_patterns(draft, data, control, fleets.areas)
        mature = biology.add_biology(draft, carrier, control, kinds, edges)
        _weigh_as_the_first_pattern(draft, files, fleets)
        add_settlement(draft, carrier, control, kinds, fleets.areas)
        add_movement(draft, carrier, control, kinds, fleets.areas)
        recruitment.add_recruitment(draft, carrier, control)
        recruitment.add_first_year(draft, carrier, control, fleets)
        curves = Curves(draft, carrier, control, fleets, edges)
        curves.add_selectivity()
        curves.add_retention()
        curves.settle_unused()
    else:
        mature = add_placeholders(draft, files, fleets, edges)
    add_tags(draft, carrier, fleets)
    add_fbar(draft, files.starter, mature)
    add_forecast(draft, files, fleets)
    note_differences(draft, carrier, fleets)
    return draft

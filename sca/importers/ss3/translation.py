"""An SS3 model's data, with a starting model from what maps onto ours."""

import numpy as np

from sca.errors import InputError
from sca.importers.draft import USUAL_UNITS, Draft, Table, fixed_curve
from sca.importers.ss3 import biology, discards, recruitment, selectivity, starter
from sca.importers.ss3 import growth as grown
from sca.importers.ss3.ageing import add_ageing_error
from sca.importers.ss3.fleets import Fleets, add_catch, landings
from sca.importers.ss3.folder import Files
from sca.importers.ss3.growth import PLACEHOLDER_M, Growth
from sca.importers.ss3.indices import BIOMASS, RECRUITS, add_indices
from sca.importers.ss3.samples import Samples, length_bins
from sca.importers.ss3.weighting import add_lambdas


def translate(files: Files) -> Draft:
    data, control = files.data, files.control
    note = "Imported from Stock Synthesis: a starting model."
    if control is None:
        note += " ITS BIOLOGY IS A PLACEHOLDER, as there was no control file."
    draft = Draft(data.path.resolve().parent.name or data.path.stem, note, data.years, data.ages)
    draft.settings["units"] = dict(USUAL_UNITS)
    if data.n_sexes == 2:
        draft.sexes = draft.stock["sexes"] = ["female", "male"]
    bins = length_bins(data)
    if len(bins) > 1:
        width = round(float(bins[1] - bins[0]), 9)
        draft.stock["lengths"] = {"first": float(bins[0]), "last": float(bins[-1]), "width": width}
        draft.settings["units"]["length"] = "cm"
    growth = grown.growth_by_sex(control, data) if control else grown.placeholder_growth(data)
    sound = all(0 < own.linf < np.inf and own.k > 0 and own.a > 0 for own in growth)
    by_size = len(bins) > 1 or (control and any(p.number for p in control.size_patterns))
    if not sound and files.weights and not by_size:
        # Nothing depends on it, so its parameters may be dummies.
        growth = grown.placeholder_growth(data)
    elif not sound:
        raise InputError(
            f"{data.path.parent}: the control file's growth and weight parameters give no "
            "positive Linf, K and weight. Check them, and the ages for L1 and L2."
        )

    fleets, landed = Fleets(draft, files), landings(draft, files)
    add_catch(draft, files, fleets, landed)
    discards.add_discards(draft, files, fleets, landed)
    add_indices(draft, files, fleets)
    samples = Samples(draft, files, fleets, bins)
    samples.add_lengths()
    samples.add_ages()
    samples.add_length_at_age()
    samples.weighting.finish()

    mature = biology.weight_and_maturity(draft, files, growth)
    biology.mortality(draft, files, growth)
    if "lengths" in draft.stock:
        biology.growth_parameters(draft, files, growth)
    if control:
        youngest = grown.natural_mortality(control, data, growth)[:, 0].mean()
        survival = np.exp(-youngest * grown.settlement_age(control, data))
        recruitment.add_recruitment(draft, data, control.recruitment, survival)
        add_lambdas(draft, control, fleets)
    recruitment.add_first_year(draft, files)

    _gears(draft, files, fleets, growth, mature)
    for f, name in fleets.discards.items():
        draft.settings["discards"][name] |= discards.retention(draft, files, fleets, growth, f)
    tables = draft.settings["fisheries"] | draft.settings["discards"] | draft.settings["surveys"]
    for name, keys in add_ageing_error(draft, files, samples.readings).items():
        tables[name] |= keys
    starter.add_fbar(draft, files.starter, mature)
    starter.note_run(draft, files.starter, control)
    _note_structure(draft, files)
    return draft


def _gears(
    draft: Draft, files: Files, fleets: Fleets, growth: list[Growth], mature: np.ndarray
) -> None:
    """The fisheries' and surveys' timing, weights and selectivity."""
    fisheries, started = draft.settings["fisheries"], draft.settings["surveys"]
    with_rows = {row["fleet"] for rows in draft.rows.values() for row in rows if "fleet" in row}
    others = with_rows.difference(fisheries, fleets.discards.values())
    draft.settings["surveys"] = surveys = {
        name: _survey(draft, files, fleets, name, mature) | started.get(name, {})
        for name in sorted(fleets.origin, key=fleets.origin.__getitem__)
        if name in others
    }
    for f, name in fleets.names.items():
        if not any(fleets.origin[other] == f for other in with_rows):
            draft.dropped(
                f"The fleet {name}, which has no catch or other data that came across.",
                "None, unless it is a bycatch or predator fleet: then its kill is missing.",
            )
        elif files.data.fleets[f - 1].kind != 3 and name not in fisheries:
            draft.dropped(f"The fish that {name} kills.", "Mortality is too low by as much.")

    tables = {n: table for n, table in (fisheries | surveys).items() if n not in fleets.special}
    for name, table in tables.items():
        f, timing = fleets.origin[name], table.get("timing", 0.5)
        if name in fisheries and "lengths" in draft.stock:
            table["length_timing"] = timing
        if (weight := biology.empirical(draft, files, f)) is not None:
            table["weight"] = draft.schedule(f"fleet_{f}_weight", weight)
        elif files.weights:
            draft.assumed(f"wtatage.ss has no rows for {name}: the stock's serve.", "Can be large.")
        elif "lengths" not in draft.stock:
            table["weight"] = draft.schedule(f"{name}_weight", biology.weight_at(growth, timing))
    if files.control:
        selectivity.add_selectivity(draft, files, fleets, growth[0], tables)
        return
    for name, table in tables.items():
        table["selectivity"] = fixed_curve(np.ones(len(draft.ages)))
        for kind in ("age", "length"):
            if any(row["fleet"] == name for row in draft.rows[f"{kind}s"]):
                table["selectivity"] = {"form": "logistic", "over": kind}


def _survey(draft: Draft, files: Files, fleets: Fleets, name: str, mature: np.ndarray) -> Table:
    data, f = files.data, fleets.origin[name]
    units = data.index_options[f][0]
    if name in fleets.special and units == RECRUITS:
        return {"index_in": "numbers", "selectivity": fixed_curve(np.array(draft.ages) == 0)}
    if name in fleets.special:
        draft.approximated(
            f"{name}, an index of SSB, sees the spawners with the first year's maturity at age.",
            "Slight, unless maturity or growth changes.",
        )
        return {"index_in": "biomass", "selectivity": fixed_curve(mature)} | draft.stock["spawning"]

    kinds = (data.index, data.lengths.rows, data.aged.rows, data.size_at_age)
    months = []
    for rows in kinds:
        own = np.abs(rows[(rows[:, 2] == f) & np.isin(rows[:, 0], draft.years), 1])
        middles = (np.cumsum(data.months) - data.months / 2 + 1)[data.season_of(own) - 1]
        months.append(np.where(data.fleets[f - 1].all_season & (own < 1000), middles, own % 1000))
    timing = float(np.clip((next(m for m in months if len(m)).mean() - 1) / 12, 0, 1))
    if np.ptp(np.concatenate(months)) > 0:
        draft.approximated(
            f"{name}'s months vary. One timing, {timing:.3g} of the year, serves for all.",
            "Each value is off by about Z times the difference in years.",
        )
    return {"index_in": "biomass" if units == BIOMASS else "numbers", "timing": timing}


def _note_structure(draft: Draft, files: Files) -> None:
    data, control = files.data, files.control
    for kind, count in data.others.items():
        effect = "They no longer inform selectivity, growth or mortality."
        if kind == "environmental variables":
            effect = "Whatever they drive in SS3 is constant here."
        draft.dropped(f"{count} row(s) of {kind}.", effect)
    if data.seasons > 1 or abs(data.months.sum() - 12) > 0.01:
        draft.approximated(
            f"{data.seasons} season(s) of {data.months.sum():g} months in all became one year. "
            "Catches are summed, and any empirical weight is that of one season.",
            "Slight at a low F. Large if SS3's years are really seasons: rates are per year.",
        )
    if data.areas > 1:
        draft.approximated(
            f"{data.areas} areas became one, without movement.",
            "Can be large: every fleet now meets the whole stock.",
        )
    if data.sex_code == -1:
        draft.approximated(
            "SSB is of all mature fish; SS3 multiplies it by the female fraction.",
            "None on the fit. Multiply by that fraction to compare.",
        )
    draft.dropped(
        "The forecast file, and the starter file's other settings for reporting.",
        "None on the fit.",
    )
    if control is None:
        draft.assumed(
            f"There is no control file, so M is {PLACEHOLDER_M:g}, selectivity is "
            "logistic (or 1 without samples) and, unless wtatage.ss gives them, growth, weight "
            "(0.00001 x length cubed) and maturity are invented.",
            "The results mean nothing until you replace these, or import again with --control.",
        )
        return
    draft.dropped(
        "The starting values of estimated parameters; their bounds and priors, unless under "
        "[priors], where a beta keeps only its mean and SD; and a catchability or single "
        "parameter of an estimated curve that SS3 fixes, unless under [fixed].",
        "Weak default priors replace them. That matters where the data say little.",
    )
    late = grown.settlement_age(control, data) or (control.settlements[:, [1, 3]] != (1, 0)).any()
    for differs, what, effect in (
        (files.starter.from_par, "The values in the .par file", "The control file's serve."),
        (control.growth_patterns > 1, "Growth patterns after the first", "Can be large."),
        (control.platoons > 1, "Platoons", "Slight: survivors' lengths ignore selection."),
        (
            late,
            "Settlement after 1 January of age 0",
            "Recruits live, and can be caught, from that day, and so number more.",
        ),
        (control.growth_model != 1, "Growth's departure from von Bertalanffy", "Can be large."),
        (control.cv_pattern == 4, "Lognormal lengths at age", "Slight: they are normal."),
        (control.changes_sex, "Hermaphroditism", "Large for SSB: no fish changes sex."),
        (control.biology_varies, "Changes in biology over time or season", "Can be large."),
        (
            data.n_sexes == 2 and control.female_share != 0.5,
            f"The female fraction of {control.female_share:g}",
            "Half of the recruits are female, and SSB changes in proportion.",
        ),
    ):
        if differs:
            draft.dropped(f"{what}.", effect)

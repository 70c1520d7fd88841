"""An SS3 model's data, with a starting model from what maps onto ours."""

from collections import defaultdict

import numpy as np

from sca.errors import InputError
from sca.inputs.importing.draft import Draft, Table, fixed_curve, log_sd
from sca.inputs.importing.ss3 import biology, samples, selectivity
from sca.inputs.importing.ss3.control_file import PHASE, VALUE
from sca.inputs.importing.ss3.folder import Files
from sca.inputs.importing.ss3.growth import PLACEHOLDER_M, Growth, growth_by_sex, placeholder_growth

NUMBERS, BIOMASS, SPAWNERS, RECRUITS = 0, 1, 30, 33  # the index units that have a counterpart
_LAMBDAS = {1: "index", 4: "lengths", 5: "ages", 7: "length_at_age", 8: "catch"}
_CATCH_SD = 0.01
_OTHER_DATA = {
    "discards": "Dead discards are not removed, so F is too low. Add them to the catch.",
    "environmental variables": "Whatever they drive in SS3 is constant here.",
}


def translate(files: Files) -> Draft:
    data, control = files.data, files.control
    note = "Imported from Stock Synthesis: a starting model."
    if control is None:
        note += " ITS BIOLOGY IS A PLACEHOLDER, as there was no control file."
    draft = Draft(data.path.resolve().parent.name or data.path.stem, note, data.years, data.ages)
    draft.settings["units"] = {"numbers": "thousands", "weight": "kg", "biomass": "t"}
    if data.n_sexes == 2:
        draft.sexes = draft.stock["sexes"] = ["female", "male"]
    if len(bins := samples.length_bins(data)) > 1:
        width = round(float(bins[1] - bins[0]), 9)
        draft.stock["lengths"] = {"first": float(bins[0]), "last": float(bins[-1]), "width": width}
        draft.stock["catch_equation"] = "age"
        draft.settings["units"]["length"] = "cm"
    growth = growth_by_sex(control, data) if control else placeholder_growth(data)
    sound = all(0 < own.linf < np.inf and own.k > 0 and own.a > 0 for own in growth)
    by_size = len(bins) > 1 or (control and any(p.number for p in control.size_patterns))
    if not sound and files.weights and not by_size:
        growth = placeholder_growth(data)  # nothing depends on it, so its parameters may be dummies
    elif not sound:
        raise InputError(
            f"{data.path.parent}: the control file's growth and weight parameters give no "
            "positive Linf, K and weight. Check them, and the ages for L1 and L2."
        )

    names = {f: draft.name(fleet.name, f"fleet_{f}") for f, fleet in enumerate(data.fleets, 1)}
    fishing = _catch(draft, files, names)
    kept = {f: n for f, n in names.items() if f in fishing or data.fleets[f - 1].kind == 3}
    indexed = _indices(draft, files, names, fishing)
    samples.add_lengths(draft, files, bins, kept)
    samples.add_ages(draft, files, kept)
    samples.add_length_at_age(draft, files, kept)

    mature = biology.weight_and_maturity(draft, files, growth)
    biology.mortality(draft, files, growth)
    biology.first_year(draft, files, growth)
    if "lengths" in draft.stock:
        biology.growth_parameters(draft, files, growth)
    if control:
        biology.recruitment(draft, control)

    with_rows = {row["fleet"] for rows in draft.rows.values() for row in rows if "fleet" in row}
    for f, name in names.items():
        if f in fishing:
            measure = "biomass" if data.fleets[f - 1].in_biomass else "numbers"
            table = {"catch_in": measure} | _gear(draft, files, f, name, growth, 0.5)
            table |= {"length_timing": 0.5} if "lengths" in draft.stock else {}
            draft.settings["fisheries"][name] = table
        elif name not in with_rows:
            draft.dropped(
                f"The fleet {name}, which has no catch or other data that came across.",
                "None, unless it is a bycatch or predator fleet: then its kill is missing.",
            )
        if (survey := indexed.get(f, name)) in with_rows and survey not in fishing.values():
            draft.settings["surveys"][survey] = _survey(draft, files, f, survey, growth, mature)
    _lambdas(draft, files, names, indexed)
    _structure(draft, files)
    return draft


def _catch(draft: Draft, files: Files, names: dict[int, str]) -> dict[int, str]:
    rows, fleets = files.data.catch, files.data.fleets
    rows = rows[(rows[:, 0] != -999) & (rows[:, 3] != 0)]  # the equilibrium is noted with year 1
    caught = [f for f, fleet in enumerate(fleets, 1) if fleet.kind == 1]
    out = ~np.isin(rows[:, 0], draft.years) | ~np.isin(rows[:, 2], caught) | (rows[:, 3] < 0)
    why = "catch that is negative, outside the model's years, or not of a catch fleet"
    rows = samples.leave_out(draft, rows, out, why, "None: SS3 does not remove it either.")
    if (rows[:, 4] <= 0).any():
        draft.assumed(f"A catch SE of {_CATCH_SD:g} where the file has none.", "Slight.")
    fishing = {f: names[f] for f in caught if (rows[:, 2] == f).any()}
    for f, name in fishing.items():
        own = rows[rows[:, 2] == f]
        at, count = own[:, 0].astype(int) - draft.years[0], len(draft.years)
        totals = np.bincount(at, own[:, 3], count)
        sds = np.bincount(at, own[:, 3] * np.where(own[:, 4] > 0, own[:, 4], _CATCH_SD), count)
        for year, total, sd in zip(draft.years, totals, sds / totals, strict=True):
            draft.add("catch", name, year, catch=total, sd=float(f"{sd:.12g}"))
        if fleets[f - 1].has_multiplier:
            draft.dropped(f"{name}'s catch multiplier.", "The stock's scale is off by as much.")
    draft.approximated(
        "Each year's F is a parameter, and the catch is fitted within its SE. F has no cap.",
        "Slight with a small SE. SS3's hybrid method removes the catch exactly whatever the SE.",
    )
    return fishing


def _indices(
    draft: Draft, files: Files, names: dict[int, str], fishing: dict[int, str]
) -> dict[int, str]:
    """Returns each index's survey: a fishery's catch rate needs one of its own."""
    control, surveys = files.control, {}
    rows = samples.fitted(draft, files.data.index, "indices")
    for f in sorted(set(rows[:, 2].astype(int).tolist())):
        own, (units, error) = rows[rows[:, 2] == f], files.data.index_options[f]
        if units not in (NUMBERS, BIOMASS, SPAWNERS, RECRUITS):
            draft.dropped(
                f"The index of {names[f]}, whose units ({units:g}) are not of abundance.",
                "It no longer informs F or recruitment.",
            )
            continue
        why = f"{names[f]}'s index of 0 or less"
        own = samples.leave_out(draft, own, own[:, 3] <= 0, why, "Its lowest years are lost.")
        if not len(own):
            continue
        surveys[f] = name = draft.name("", f"{names[f]}_index") if f in fishing else names[f]
        if f in fishing:
            draft.approximated(
                f"The catch rate of {names[f]} became the survey {name}, with its own selectivity.",
                "The two curves no longer move together.",
            )
        sd = own[:, 4] + (control.adjustments.get((1, f), 0) if control else 0)
        if control and f in control.extra_sd:
            sd = sd + control.extra_sd[f][VALUE]
            if control.extra_sd[f][PHASE] > 0:
                draft.approximated(
                    f"{name}'s extra SD is held at {control.extra_sd[f][VALUE]:.3g}, and added.",
                    "Its weight is not estimated. Slight if that value is the estimate.",
                )
        if error != 0:
            sd = log_sd(sd / own[:, 3]) if error == -1 else sd
            draft.approximated(
                f"{name}'s errors (type {error:g}) are plain lognormal, of like spread.",
                "Outlying years pull the fit differently.",
            )
        by_year = defaultdict(list)
        for row, spread in zip(own, sd, strict=True):
            by_year[row[0]].append((row[3], spread))
        for year, pairs in by_year.items():
            value, spread = pairs[0]
            if len(pairs) > 1:
                values, precision = np.array(pairs)[:, 0], np.array(pairs)[:, 1] ** -2
                value = np.exp(precision @ np.log(values) / precision.sum())
                spread = precision.sum() ** -0.5
                draft.approximated(
                    f"{name}'s values within a year are averaged in the log, by precision.",
                    "Changes within the year are lost.",
                )
            draft.add("index", name, year, index=value, sd=spread)
        if control and f in control.q_held:
            draft.settings["fixed"][f"{name}.catchability"] = float(np.exp(control.q_held[f]))
        if control and (control.q_links.get(f, 1) != 1 or f in control.q_varies):
            draft.dropped(
                f"The mirror, power, offset or change over time in {name}'s catchability.",
                "Can be large: the index is now in constant proportion to the stock.",
            )
    return surveys


def _gear(
    draft: Draft, files: Files, f: int, name: str, growth: list[Growth], timing: float
) -> Table:
    table: Table = {"selectivity": selectivity.curve(draft, files, f, name, growth, timing)}
    if samples.last_age(files.data) < draft.ages[-1]:
        table["last_age"] = samples.last_age(files.data)
    if (weight := biology.empirical(draft, files, f)) is not None:
        table["weight"] = draft.schedule(f"fleet_{f}_weight", weight)
    elif files.weights:
        draft.assumed(f"wtatage.ss has no rows for {name}: the stock's serve.", "Can be large.")
    elif "lengths" not in draft.stock:
        table["weight"] = draft.schedule(f"fleet_{f}_weight", biology.weight_at(growth, timing))
    return table


def _survey(
    draft: Draft, files: Files, f: int, name: str, growth: list[Growth], mature: np.ndarray
) -> Table:
    data, units = files.data, files.data.index_options[f][0]
    if units == RECRUITS:
        return {"index_in": "numbers", "selectivity": fixed_curve(np.array(draft.ages) == 0)}
    if units == SPAWNERS:
        draft.approximated(
            f"{name}, an index of SSB, sees both sexes with the first year's maturity at age.",
            "Slight, unless maturity or the sex ratio changes. Catchability takes up the scale.",
        )
        timing = draft.stock["spawning"]["timing"]
        return {"index_in": "biomass", "timing": timing, "selectivity": fixed_curve(mature)}
    kinds = (data.index, data.lengths.rows, data.aged.rows, data.size_at_age)
    months = [np.abs(rows[rows[:, 2] == f, 1]) for rows in kinds]
    timing = float(np.clip((next(m for m in months if len(m)).mean() - 1) / 12, 0, 1))
    if np.ptp(np.concatenate(months)) > 0:
        draft.approximated(
            f"{name}'s months vary. One timing, {timing:.3g} of the year, serves for all.",
            "Each value is off by about Z times the difference in years.",
        )
    table = {"index_in": "biomass" if units == BIOMASS else "numbers", "timing": timing}
    return table | _gear(draft, files, f, name, growth, timing)


def _lambdas(draft: Draft, files: Files, names: dict[int, str], indexed: dict[int, str]) -> None:
    for (component, f), value in files.control.lambdas.items() if files.control else ():
        term = _LAMBDAS.get(component, "")
        name = (indexed if term == "index" else names).get(f)
        if value == 1:
            continue
        if term and term != "catch" and any(row["fleet"] == name for row in draft.rows[term]):
            draft.settings["weights"][f"{term}.{name}"] = float(value)
        else:
            draft.dropped(
                f"The lambda of {value:g} on likelihood component {component} of fleet {f}.",
                "That component is absent, or has its usual weight.",
            )


def _structure(draft: Draft, files: Files) -> None:
    data, control = files.data, files.control
    for kind, count in data.others.items():
        effect = _OTHER_DATA.get(kind, "They no longer inform selectivity, growth or mortality.")
        draft.dropped(f"{count} row(s) of {kind}.", effect)
    if data.seasons > 1 or abs(data.months - 12) > 0.01:
        draft.approximated(
            f"{data.seasons} season(s) of {data.months:g} months in all became one year. Catches "
            "are summed, and wtatage.ss gives its first season.",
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
        "The forecast file, and the starter file's settings for reporting and retrospectives.",
        "None on the fit. Mean F is over all ages by numbers; set [reference_points].",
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
        "The bounds, priors and starting values of estimated parameters, except M's prior; and "
        "which single parameters of an estimated curve are fixed.",
        "Weak default priors replace them. That matters where the data say little.",
    )
    late = (control.settlements[:, [1, 3]] != (1, 0)).any()
    for differs, what, effect in (
        (files.starts_from_par, "The values in the .par file", "The control file's serve."),
        (control.growth_patterns > 1, "Growth patterns after the first", "Can be large."),
        (control.platoons > 1, "Platoons", "Slight: survivors' lengths ignore selection."),
        (late, "Settlement after 1 January of age 0", "Ages for growth, and recruits, shift."),
        (control.growth_model != 1, "Growth's departure from von Bertalanffy", "Can be large."),
        (control.cv_pattern == 4, "Lognormal lengths at age", "Slight: they are normal."),
        (control.changes_sex, "Hermaphroditism", "Large for SSB: no fish changes sex."),
        (control.biology_varies, "Changes in biology over time or season", "Can be large."),
        (control.smooth_deviations, "2D AR1 selectivity", "Can be large. Add blocks."),
        (
            data.n_sexes == 2 and control.female_share != 0.5,
            f"The female fraction of {control.female_share:g}",
            "Half of the recruits are female, and SSB changes in proportion.",
        ),
    ):
        if differs:
            draft.dropped(f"{what}.", effect)

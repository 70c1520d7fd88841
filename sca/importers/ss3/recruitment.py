"""SS3's spawner-recruitment curve, its deviations, and the equilibrium before the first year."""

import numpy as np

from sca.importers.draft import Draft, Table, lognormal
from sca.importers.ss3 import parameters
from sca.importers.ss3.control import Recruitment
from sca.importers.ss3.data_file import DataFile
from sca.importers.ss3.folder import Files
from sca.importers.ss3.parameters import HIGH, LOW, PHASE, PRIOR, PRIOR_SD, VALUE

ON_THE_CURVE = 0.05  # the SD of a year without a deviation; less would slow the sampler
_FORMS = {2: "ricker", 4: "mean", 9: "ricker"}
_OTHER_CURVES = {5: "hockey-stick", 6: "flat-topped", 7: "survival", 8: "Shepherd"}
_OTHER_CURVES |= {9: "Ricker-power", 10: "alpha-beta"}


def _deviating(r: Recruitment, data: DataFile) -> list[int]:
    """The year classes with an estimated deviation, back to the first year's oldest."""
    if not r.method or r.lines[-3, VALUE] <= 0:
        return []
    main = r.main_years
    early = r.early_start if r.early_start > 0 else main.start + r.early_start
    return [
        year
        for year in range(data.years[0] - data.ages[-1], data.years[-1] + 1)
        if (r.early_phase >= 0 and early <= year < main.start)
        or (r.main_phase >= 0 and year in main)
        or (r.late_phase >= 0 and year >= main.stop)
    ]


def _bias_adjustment(r: Recruitment, years: list[int]) -> np.ndarray:
    *corners, peak = r.ramp
    if r.curve == 4 or peak <= -3:
        return np.zeros(len(years))
    if peak < 0:  # -1 and -2 adjust every year in full, and -3 none
        return np.ones(len(years))
    at = np.array(years)
    rising = (at - corners[0]) / (corners[1] - corners[0])
    falling = (corners[3] - at) / (corners[3] - corners[2])
    return peak * np.select([at <= corner for corner in corners], [0, rising, 1, falling], 0)


def _curve(draft: Draft, r: Recruitment, survival: float) -> str:
    """`survival` is from 1 January of age 0, when our recruits are counted, to settlement."""
    form = _FORMS.get(r.curve, "beverton-holt")
    level, shape = r.lines[0].copy(), r.lines[1].copy()
    level[[LOW, HIGH, VALUE, PRIOR]] -= np.log(survival)
    if r.curve != 10:  # there R0 and steepness are derived
        key = "mean_recruitment" if form == "mean" else "unfished_recruitment"
        parameters.carry(draft, key, level, logged=True)
    same_steepness = r.curve in (3, 6, 9)
    if r.curve == 2:  # the log of steepness is 0.8 beta - log 5
        shape[[LOW, HIGH, VALUE, PRIOR, PRIOR_SD]] *= 0.8
        shape[[LOW, HIGH, VALUE, PRIOR]] -= np.log(5)
        parameters.carry(draft, "steepness", shape, logged=True)
    elif same_steepness:
        shape[VALUE] = max(shape[VALUE], 0.2001)  # SS3 allows 0.2 itself
        parameters.carry(draft, "steepness", shape, share=r.curve != 9)
    if r.curve in _OTHER_CURVES:
        how = "SS3's steepness" if same_steepness else "steepness estimated under the default prior"
        draft.approximated(
            f"The {_OTHER_CURVES[r.curve]} recruitment curve became {form}, with {how}.",
            "Can be large for reference points, and in years without compositions.",
        )
    return form


def _spread(draft: Draft, r: Recruitment, deviating: list[int]) -> Table | float:
    line, deviates = r.lines[-3], np.isin(draft.years, deviating)
    sd = np.where(deviates, line[VALUE], ON_THE_CURVE)
    if not deviates.all():
        effect = "Slight on the fit."
        if not deviates[-1]:
            effect += " Projections take the last year's SD too, so give them `sd`."
        draft.approximated(
            f"Recruitment lies on the curve in {draft.years_in(~deviates)}. Here it has an SD of "
            f"{ON_THE_CURVE:g} about it.",
            effect,
        )
    if line[PHASE] >= 0 and deviates.any():
        geometric_mean = np.exp(np.log(sd / line[VALUE]).mean())  # over the years
        ours = parameters.rescaled(line, geometric_mean)
        draft.settings["likelihood"].setdefault("estimate_sd", []).append("recruitment")
        stated = parameters.prior(ours) or parameters.between(*ours[[LOW, HIGH]])
        draft.settings["priors"]["recruitment.deviations.sd"] = stated
        draft.approximated(
            "sigmaR is estimated with the deviations integrated out. Those of the first year's "
            "older fish keep its initial value.",
            "It is usually larger than SS3's joint mode.",
        )
    return draft.by_period(sd)


def add_recruitment(draft: Draft, data: DataFile, r: Recruitment, survival: float) -> None:
    deviating = _deviating(r, data)
    table = {"form": _curve(draft, r, survival), "sd": _spread(draft, r, deviating)}
    draft.settings["recruitment"] = table
    ramp = _bias_adjustment(r, deviating).clip(0, 1)
    if (peak := float(ramp.max(initial=0))) > 0:
        table["bias_correction"] = peak
    if (ramp < peak).any():
        most = -np.expm1((ramp.min() - peak) * r.lines[-3, VALUE] ** 2 / 2)
        draft.approximated(
            f"The bias adjustment has no ramp: its peak, {peak:.3g}, holds for every deviation.",
            "The ramp corrects a mode, and a sampled posterior needs none. At the mode, a year "
            f"class that the data say little of is up to {most:.0%} smaller than in SS3.",
        )
    main = [year for year in deviating if year in r.main_years]
    if r.method == 1 and len(main) > 1 and main == deviating and main[0] >= draft.years[0]:
        table["sum_to_zero"] = True
    elif r.method in (1, 4) and main:
        draft.dropped(
            "The main deviations' sum of zero. Here a sum would take in every year's deviation, "
            "and the years with least data would make it up.",
            "Unfished recruitment can differ, and with it depletion and the first years' SSB.",
        )
    late = any(year >= r.main_years.stop for year in deviating)
    for differs, what in (
        (
            parameters.varies(r.lines) or r.lines[-2, VALUE],
            "A regime shift, or other change in the curve",
        ),
        (r.lines[-1, VALUE] or r.lines[-1, PHASE] >= 0, "Autocorrelation in recruitment"),
        (r.cycle, "The cycle in recruitment"),
        (r.given.any() and r.main_phase < 0, "Recruitment deviations that are given and fixed"),
        (late and r.late_lambda != 1, "The lambda on late recruitment deviations"),
    ):
        if differs:
            draft.dropped(f"{what}.", "Can be large in years without compositions.")


def _fished(draft: Draft, lines: np.ndarray) -> None:
    """`lines` are those of the fleets' initial F."""
    if len(lines) == 1:
        parameters.carry(draft, "initial_f", lines[0])
    elif len(lines) and (lines[:, PHASE] < 0).all():
        draft.fix("initial_f", lines[:, VALUE].sum())
    draft.approximated(
        "Without the equilibrium catch, the first year is in equilibrium at one `initial_f`, "
        "shared among the fisheries as in that year. With a curve, its recruitment is estimated "
        "apart from R0.",
        "Can be large in the first years: only the other data say how big the stock was.",
    )


def add_first_year(draft: Draft, files: Files) -> None:
    data, control = files.data, files.control
    before = data.catch[data.catch[:, 0] == -999]
    fished = any(row[3] > 0 and data.fleets[int(abs(row[2])) - 1].kind < 3 for row in before)
    opened = any(row["year"] == draft.years[0] and row["catch"] != 0 for row in draft.rows["catch"])
    if control is None or (fished and not opened):
        how = "are estimated freely at each age"
        if not any(row["year"] < draft.years[0] + 5 for row in draft.rows["ages"]):
            draft.stock["initial"] = {"last_free_age": 0}
            how = "fall from that year's recruitment at one estimated rate, the plus group included"
        draft.approximated(
            f"The first year's numbers {how}. SS3's starting equilibrium is not used.",
            "Can be large, above all in the first years: the equilibrium helps to set SS3's scale.",
        )
        return
    draft.stock["initial"] = initial = {"equilibrium": "fished" if fished else "unfished"}
    if fished:
        _fished(draft, control.initial_f if data.seasons == 1 else np.empty(0))
    r = control.recruitment
    if older := [draft.years[0] - y for y in _deviating(r, data) if y < draft.years[0]]:
        sd = r.lines[-3, VALUE]
        draft.stock["initial"] = initial | {"sd": float(sd), "last_free_age": max(older)}
        if bias := draft.settings["recruitment"].get("bias_correction"):
            median = np.exp(-bias * sd**2 / 2)
            draft.settings["priors"]["initial_deviation"] = lognormal(median, sd)
        for age in sorted(set(range(1, max(older))).difference(older)):
            draft.fix(f"initial_deviation[{age}]", 1)

"""The stock of an SS3 model: growth, weight, maturity, mortality and recruitment."""

import numpy as np

from sca.inputs.importing.draft import Draft, lognormal
from sca.inputs.importing.ss3 import growth as grown
from sca.inputs.importing.ss3.control_file import (
    PHASE,
    PRIOR,
    PRIOR_SD,
    PRIOR_TYPE,
    VALUE,
    Control,
)
from sca.inputs.importing.ss3.folder import Files
from sca.inputs.importing.ss3.growth import PLACEHOLDER_M, Growth, average
from sca.inputs.tables.rows import spans


def empirical(draft: Draft, files: Files, code: int) -> np.ndarray | None:
    """A fleet code's rows of wtatage.ss by year, sex and age, with gaps filled."""
    if code not in files.weights or np.isnan(files.weights[code][:, 0]).all():
        return None
    values, years = files.weights[code].copy(), np.array(draft.years)
    for s in range(values.shape[1]):
        given = np.flatnonzero(~np.isnan(values[:, s, 0]))
        if len(given) < len(years) and not (s and code == -2):
            draft.assumed(
                f"wtatage.ss lacks {draft.sexes[s]} rows of fleet {code} in "
                f"{spans(np.delete(years, given))}. Earlier rows, or the females', serve.",
                "Biomass in those years is off by as much as the weights changed.",
            )
        before = np.maximum(np.searchsorted(given, np.arange(len(years)), "right") - 1, 0)
        values[:, s] = values[given[before], s] if len(given) else values[:, 0]
    return values


def weight_at(growth: list[Growth], timing: float) -> np.ndarray:
    return np.array([[average(own.weights(timing)) for own in growth]])


def weight_and_maturity(draft: Draft, files: Files, growth: list[Growth]) -> np.ndarray:
    """Returns the first year's maturity at age."""
    data, control, stock, female = files.data, files.control, draft.stock, growth[0]
    timing = max(data.spawning_month - 1, 0) / 12
    stock["spawning"] = {"timing": timing}
    start, fecundity = empirical(draft, files, 0), empirical(draft, files, -2)
    if start is not None and fecundity is not None:
        # The file has only the product. It is split so that the product stays exact.
        spawning = np.maximum(start, fecundity)[:, :1]
        mature = np.where(spawning > 0, fecundity[:, :1] / spawning, 0)
        stock["weight"] = draft.schedule("stock_weight", start)
        stock["maturity"] = draft.schedule("maturity", mature)
        stock["spawning"]["weight"] = draft.schedule("spawning_weight", spawning)
        return mature[0, 0]

    by_length = "lengths" in stock
    if by_length:
        stock["weight"] = {"a": float(female.a), "b": float(female.b)}
        if any((own.a, own.b) != (female.a, female.b) for own in growth):
            ratio = growth[1].a / female.a * np.float64(female.linf) ** (growth[1].b - female.b)
            draft.approximated(
                "Males take the females' weight at length.",
                f"Their own is {ratio:.3g} times that at full size; catch in numbers shifts.",
            )
    else:
        stock["weight"] = draft.schedule("stock_weight", weight_at(growth, 0))
        stock["spawning"]["weight"] = weight_at(growth, timing)[0, 0].tolist()
        draft.approximated(
            "The model has no lengths. Weights at age follow from the growth parameters as given.",
            "Growth is not estimated, and a fleet's weights ignore its selection by size.",
        )
    if control is None:
        mature = (np.array(data.ages) >= max(len(data.ages) // 4, 1)).astype(float)
        stock["maturity"] = mature.tolist()
        return mature

    mature = grown.maturity_at_age(control, data, female, timing)
    middle, slope, *eggs = control.maturity[:, VALUE].tolist()
    if control.maturity_option == 4:
        stock["spawning"]["weight"], mature = mature.tolist(), (mature > 0).astype(float)
    elif (control.fecundity_option, *eggs) not in ((1, 1, 0), (3, 1, 1), (5, 0, 1)):
        draft.dropped(
            "Fecundity that is not simply body weight. SSB is mature weight.",
            "None on the fit. SSB is in other units than SS3's spawning output, and SPR differs.",
        )
    if by_length and control.maturity_option == 1 and slope < 0:
        stock["maturity"] = {"l50": middle, "slope": -slope}
        if control.first_mature_age > 0:
            draft.dropped(
                f"The first mature age, {control.first_mature_age:g}: length alone decides.",
                "SSB is higher if younger fish reach mature lengths.",
            )
    else:
        stock["maturity"] = mature.tolist()
        if control.maturity_option in (1, 6):
            draft.approximated(
                "Maturity at length became maturity at age, at the growth parameters as given.",
                "Slight, unless the fitted growth departs from them.",
            )
    return mature


def growth_parameters(draft: Draft, files: Files, growth: list[Growth]) -> None:
    """Estimated where SS3 estimates them and aged fish came across; otherwise held."""
    control, aged = files.control, bool(draft.rows["ages"] or draft.rows["length_at_age"])
    draft.settings["growth"] = {"length_cv": np.round(growth[0].cv, 6).tolist()}
    free = [True] * 3 if control is None else list(control.sexes[0].growth[:3, PHASE] > 0)
    start = float(np.mean([own.curve(0.0) for own in growth]))
    values = {"recruit_length": (max(start, growth[0].linf / 100), free[0])}
    for sex, own in zip(draft.sexes, growth, strict=True):
        values |= {f"linf[{sex}]": (own.linf, free[1]), f"k[{sex}]": (own.k, free[2])}
    for key, (value, estimated) in values.items():
        if not (estimated and aged):
            draft.settings["fixed"][key] = float(value)
    if any(free) and not aged:
        draft.approximated(
            "Growth is held at its initial values, since no aged fish came across.",
            "Large unless those are the estimates, as in control.ss_new. Intervals are narrower.",
        )
    draft.approximated(
        f"Growth is von Bertalanffy from age 0, where the values given make it {start:.3g} long "
        "(at least 1% of Linf is used). The sexes share that length and the females' CVs, which "
        "are not estimated. Any estimated Linf and k are separate by sex, with default priors.",
        "SS3 grows the youngest fish linearly, so their lengths and selectivity differ.",
    )


def mortality(draft: Draft, files: Files, growth: list[Growth]) -> None:
    control = files.control
    if control is None:
        draft.stock["natural_mortality"] = PLACEHOLDER_M
        return
    values = grown.natural_mortality(control, files.data, growth)
    draft.stock["natural_mortality"] = value = draft.schedule("natural_mortality", values[None])
    if control.mortality_type in (2, 6):
        draft.approximated(
            "Lorenzen M is in inverse proportion to mid-year length, at the growth as given.",
            "M differs somewhat at the youngest ages, which mostly rescales recruitment.",
        )
    elif control.mortality_type == 5:
        draft.settings["note"] += " ITS M IS A PLACEHOLDER."
        draft.dropped(
            f"M linked to maturity. A placeholder of {PLACEHOLDER_M:g} stands in.",
            "The results mean nothing until you write M by age from SS3's report.",
        )
    estimated = [bool((sex.mortality[:, PHASE] > 0).any()) for sex in control.sexes]
    if estimated[0] and control.mortality_type == 0 and isinstance(value, float):
        draft.stock["natural_mortality"] = {"value": value, "estimate": True}
        mean, sd, kind = control.sexes[0].mortality[0, [PRIOR, PRIOR_SD, PRIOR_TYPE]].tolist()
        if kind in (3, 4):
            prior = lognormal(np.exp(mean - (kind == 4) * sd**2 / 2), sd)
            draft.settings["priors"]["natural_mortality"] = prior
        elif kind == 6:
            prior = {"dist": "normal", "mean": mean, "sd": sd}
            draft.settings["priors"]["natural_mortality"] = prior
        else:
            draft.assumed("M has the default prior, about its initial value.", "Can move M.")
        if any(estimated[1:]):
            draft.approximated("One M is estimated for both sexes.", "Large if theirs differ.")
    elif any(estimated):
        draft.approximated(
            "M differs by sex or age, and so is held at its initial values, not estimated.",
            "Large unless those are the estimates. Intervals are narrower.",
        )


def recruitment(draft: Draft, control: Control) -> None:
    lines = control.recruit_lines
    sd = float(lines[-3, VALUE])
    if sd > 0:
        draft.recruitment_about_a_mean(float(np.exp(lines[0, VALUE])), sd)
    years = "-".join(map(str, control.deviation_years or ["no year"]))
    draft.approximated(
        f"The spawner-recruitment curve (option {control.recruit_curve}, second parameter "
        f"{lines[1, VALUE]:.3g}) is replaced by recruitment about a constant mean, with SD "
        f"{sd:.3g}. Every year deviates (SS3's main deviations: {years}). There is no bias "
        "adjustment, regime, autocorrelation or estimate of that SD.",
        "Can be large in years without compositions: their recruitment is a median, not a mean, "
        "and does not follow SSB. There is no unfished SSB or depletion.",
    )


def first_year(draft: Draft, files: Files, growth: list[Growth]) -> None:
    """Numbers at age are free only where early age samples can tell them apart."""
    if any(row["year"] < draft.years[0] + 5 for row in draft.rows["ages"]):
        how = "are estimated freely at each age"
    else:
        draft.stock["initial"] = {"last_free_age": 0}
        rate, catch = "one estimated rate", files.data.catch
        if files.control and not catch[catch[:, 0] == -999, 3].any():  # SS3 starts unfished
            m = float(grown.natural_mortality(files.control, files.data, growth).mean())
            draft.settings["fixed"]["initial_mortality"], rate = m, f"the mean M, {m:.3g}"
        how = f"fall from that year's recruitment at {rate}, the plus group included"
    draft.approximated(
        f"The first year's numbers {how}. SS3's starting equilibrium, with any equilibrium "
        "catch, initial F and early deviations, is not used.",
        "Can be large, above all in the first years: the equilibrium helps to set SS3's scale.",
    )

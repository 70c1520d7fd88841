"""The stock of an SS3 model: growth, weight, maturity and mortality."""

import numpy as np

from sca.errors import InputError
from sca.importers.draft import Draft
from sca.importers.ss3 import growth as grown
from sca.importers.ss3.control import Control
from sca.importers.ss3.folder import Files
from sca.importers.ss3.growth import PLACEHOLDER_M, Growth, average
from sca.importers.ss3.parameters import HIGH, LOW, PHASE, VALUE, between, prior, rescaled
from sca.inputs.data_kinds import aged_kinds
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


def spawns_by_weight(files: Files) -> bool:
    """Whether SS3's spawning output is the SSB of this model."""
    if (control := files.control) is None or files.weights or control.maturity_option == 4:
        return True
    eggs = (control.fecundity_option, *control.maturity[2:, VALUE])
    return eggs in ((1, 1, 0), (2, *control.sexes[0].weight[:, VALUE]), (3, 1, 1), (5, 0, 1))


def weight_and_maturity(draft: Draft, files: Files, growth: list[Growth]) -> np.ndarray:
    """Returns the first year's maturity at age."""
    data, control, stock, female = files.data, files.control, draft.stock, growth[0]
    timing = max(data.spawning_month - 1, 0) / 12
    stock["spawning"] = {"timing": timing}
    start, fecundity = empirical(draft, files, 0), empirical(draft, files, -2)
    if start is not None and fecundity is not None:
        _note_young_spawners(draft, fecundity[:, 0].max(0), 1)
        fecundity[..., 0] = 0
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
    middle, slope = control.maturity[:2, VALUE].tolist()
    first_age = grown.first_spawning_age(control)
    if control.maturity_option in (3, 4):
        _note_young_spawners(draft, control.maturity_values, first_age)
    if control.maturity_option == 4:
        stock["spawning"]["weight"], mature = mature.tolist(), (mature > 0).astype(float)
    elif not spawns_by_weight(files):
        draft.dropped(
            "Fecundity that is not simply body weight. SSB is mature weight.",
            "SSB is in other units than SS3's spawning output. SPR differs, and so, slightly, "
            "does the recruitment that the curve expects.",
        )
    if by_length and control.maturity_option == 1 and slope < 0:
        stock["maturity"] = {"l50": middle, "slope": -slope}
        draft.dropped(
            f"The first mature age, {first_age:g}: length alone decides.",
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


def _note_young_spawners(draft: Draft, given: np.ndarray, first_age: float) -> None:
    ages = np.array(draft.ages)
    if (young := (given > 0) & (ages < first_age)).any():
        draft.approximated(
            f"The maturity or fecundity given for age {spans(ages[young])} is taken as 0.",
            "None: SS3's SSB leaves out the year's recruits, and fish below the first mature age.",
        )


def _growth_is_free(control: Control | None, sex: int) -> np.ndarray:
    """For the length at age 0, Linf and k."""
    if control is None:
        return np.ones(3, bool)
    female, own = control.sexes[0].growth[:3], control.sexes[sex].growth[:3]
    follows = (own[:, VALUE] == 0) | (control.offsets > 1)
    free = (own[:, PHASE] >= 0) | (follows & (female[:, PHASE] >= 0))
    # A length at some other age ties these down only while the rest of the curve is held.
    young, old = control.growth_ages
    return free | (free.any() & np.array([young > 0, old != 999, False]))


def _growth_priors(draft: Draft, control: Control, growth: list[Growth]) -> None:
    """Of the parameters that mean the same here."""
    for s, sex in enumerate(draft.sexes if control.offsets == 1 else draft.sexes[:1]):
        same = {"recruit_length": s == 0 and growth[0].first_age == 0}
        same |= {f"linf[{sex}]": control.growth_ages[1] == 999, f"k[{sex}]": True}
        for key, line in zip(same, control.sexes[s].growth, strict=False):
            if same[key] and line[PHASE] >= 0 and (stated := prior(line)):
                draft.settings["priors"][key] = stated


def growth_parameters(draft: Draft, files: Files, growth: list[Growth]) -> None:
    """Estimated where SS3 estimates them and aged fish came across; otherwise held."""
    control = files.control
    aged = any(draft.rows[table] for table in aged_kinds())
    draft.settings["growth"] = {"length_cv": np.round(growth[0].cv, 6).tolist()}
    free = np.array([_growth_is_free(control, s) for s in range(len(growth))])
    start = float(np.mean([own.curve(0.0) for own in growth]))
    values = {"recruit_length": (max(start, growth[0].linf / 100), free[:, 0].any())}
    for sex, own, (_, linf, k) in zip(draft.sexes, growth, free, strict=True):
        values |= {f"linf[{sex}]": (own.linf, linf), f"k[{sex}]": (own.k, k)}
    for key, (value, estimated) in values.items():
        if not (estimated and aged):
            draft.fix(key, value)
    if control and aged:
        _growth_priors(draft, control, growth)
    if free.any() and not aged:
        draft.approximated(
            "Growth is held at its initial values, since no aged fish came across.",
            "Large unless those are the estimates, as in control.ss_new. Intervals are narrower.",
        )
    draft.approximated(
        f"Growth is von Bertalanffy from age 0, where the values given make it {start:.3g} long "
        "(if held, at least 1% of Linf). The sexes share that length and the females' CVs, which "
        "are not estimated. Any estimated Linf and k are separate by sex.",
        "SS3 grows fish linearly up to the age for L1, so their lengths and selectivity differ. "
        "If that length is below 1% of Linf, older fish are longer here too.",
    )


def mortality(draft: Draft, files: Files, growth: list[Growth]) -> None:
    control = files.control
    if control is None:
        draft.stock["natural_mortality"] = PLACEHOLDER_M
        return
    values = grown.natural_mortality(control, files.data, growth)
    if (values < 0).any():
        raise InputError(
            f"{files.data.path.parent}: the control file gives a negative natural mortality, "
            f"{values.min():g}. Correct the initial value of M, or the offset approach."
        )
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
    free = [bool((sex.mortality[:, PHASE] >= 0).any()) for sex in control.sexes]
    if any(free) and control.mortality_type != 5:
        draft.stock["natural_mortality"] = {"value": value, "estimate": True}
        _estimated_mortality(draft, control, values.mean(1), free)


def _estimated_mortality(
    draft: Draft, control: Control, means: np.ndarray, free: list[bool]
) -> None:
    """Our parameter is the mean over the ages, and over the sexes if they move together."""
    female, male = control.sexes[0].mortality[0], control.sexes[-1].mortality[0]
    follows = not free[-1] and (control.offsets > 1 or male[VALUE] == 0)
    keys = {"natural_mortality": means.mean()}
    if len(free) == 2 and not follows:
        draft.stock["natural_mortality"]["by_sex"] = True
        keys = {f"natural_mortality[{s}]": mean for s, mean in zip(draft.sexes, means, strict=True)}
    for s, (key, mean) in enumerate(keys.items()):
        if not free[s]:
            draft.fix(key, mean)
            continue
        # A male offset has no prior of its own on M, so it borrows the females'.
        own = male if s and control.offsets == 1 else female
        line = rescaled(own, (means[0] if s and control.offsets > 1 else mean) / own[VALUE])
        draft.settings["priors"][key] = prior(line) or between(*line[[LOW, HIGH]])
    if len(keys) == 2 and control.offsets > 1:
        draft.approximated(
            "The males' M is estimated apart from the females', under the females' prior.",
            "Slight, unless SS3 holds the offset between them with a prior.",
        )
    if len(control.sexes[0].mortality) > 1:
        draft.approximated(
            "M keeps its initial shape over the ages. Only its level is estimated.",
            "Large unless that shape is the estimate. Intervals are narrower.",
        )

"""SS3's spawner-recruitment curve, its deviations, and the equilibrium before the first year."""

import math

import numpy as np

from sca.importers.draft import Draft, Table, span
from sca.importers.ss3 import priors
from sca.importers.ss3.carrying import Carrier
from sca.importers.ss3.catch import equilibrium_catch
from sca.importers.ss3.control import POPE, Control, DeviationVector, Recruitment
from sca.importers.ss3.data_file import CATCHING, SURVEY
from sca.importers.ss3.fleets import Fleets
from sca.importers.ss3.parameters import without_effect
from sca.inputs.parameters.parameter import Key

RICKER, BEVERTON_HOLT, NO_CURVE, FLAT_TOPPED, SURVIVAL, RICKER_POWER = 2, 3, 4, 6, 7, 9
EQUILIBRIUM_CATCH, DEVIATIONS = 9, 10  # the codes of their lambdas
_FORMS = {RICKER: "ricker", NO_CURVE: "mean", SURVIVAL: "survival", RICKER_POWER: "ricker"}
_OTHER_CURVES = {1: "constrained", 5: "hockey-stick", FLAT_TOPPED: "flat-topped", 8: "Shepherd"}
_OTHER_CURVES |= {RICKER_POWER: "Ricker-power", 10: "alpha-beta"}
_ADDED_SSB = 0.1
_NOUGHT = 1e-7  # ADMB leaves rounding error in deviations that it never estimates


def _curve(draft: Draft, carrier: Carrier, r: Recruitment) -> Table:
    form = _FORMS.get(r.curve, "beverton-holt")
    level, shape, third = r.parameters[:3]
    if r.curve != 10:  # there R0 and steepness are derived
        name = "mean_recruitment" if form == "mean" else "unfished_recruitment"
        carrier.carry(Key(name), level, logged=True, changes=False)
    same_steepness = r.curve in (BEVERTON_HOLT, FLAT_TOPPED, 8, RICKER_POWER)
    if r.curve == RICKER:  # the log of steepness is 0.8 beta - log 5
        carrier.carry(Key("steepness"), priors.rescaled(shape, 0.8, -math.log(5)), logged=True)
    elif r.curve == SURVIVAL:
        carrier.carry(Key("survival_fraction"), shape, changes=False)
        carrier.carry(Key("curve_power"), third, changes=False)
    elif r.curve == NO_CURVE:
        without_effect(shape)
    elif same_steepness and not shape.estimated:
        carrier.fix(Key("steepness"), max(carrier.hold(shape), 0.2000001))  # SS3 allows 0.2 itself
    elif same_steepness:
        carrier.carry(Key("steepness"), shape, changes=False)
    if r.curve in _OTHER_CURVES:
        how = "SS3's steepness" if same_steepness else "steepness estimated under the default prior"
        draft.approximated(
            f"The {_OTHER_CURVES[r.curve]} recruitment curve became {form}, with {how}.",
            "Reference points differ, and so does recruitment in years without compositions.",
        )
    return {"form": form} | ({} if form == "mean" else {"added_ssb": _ADDED_SSB})


def _run(carrier: Carrier, r: Recruitment, own: DeviationVector, weight: float) -> list[Table]:
    """One vector of deviations, unless it is held at 0 and has no bias adjustment."""
    given = [r.given.get(year, 0.0) for year in own.years]
    values, estimated = own.in_par or given, own.phase >= 0
    if not own.years or not (own.bias_adjusted or max(map(abs, values)) > _NOUGHT):
        return []
    keys = [Key("recruitment_deviation", year=year) for year in own.years]
    carrier.vector(keys, estimated, values)
    for key, value in zip(keys, given, strict=True):
        if value and estimated and not carrier.from_par:
            carrier.start(key, value)
    run = span(own.years[0], own.years[-1])
    if own is r.main and r.method == 1 and estimated:
        if len(keys) > 1:
            run["sum_to_zero"] = True
        else:
            carrier.fix(keys[0], 0)
    if weight != 1:
        run["weight"] = weight
    if not own.bias_adjusted:
        run["bias_corrected"] = False
    return [run]


def _bias_adjustment(draft: Draft, r: Recruitment) -> Table:
    *corners, peak = r.ramp.tolist()
    if r.curve == NO_CURVE or peak <= -3 or peak == 0:
        # Under a ramp the log of sigmaR counts as far as each year is adjusted: here, not at all.
        return {"bias_correction": 0.0, "bias_ramp": sorted(corners)}
    if peak < 0:  # -1 and -2 adjust every year in full
        return {"bias_correction": 1.0}
    if peak > 1 or corners != sorted(corners):
        draft.approximated(
            "The bias adjustment's peak is cut to 1, and the years of its ramp are put in order.",
            "Recruitment differs in the years whose adjustment this changes.",
        )
    return {"bias_correction": min(peak, 1.0), "bias_ramp": np.maximum.accumulate(corners).tolist()}


def _spread(draft: Draft, carrier: Carrier, r: Recruitment, runs: list[Table]) -> float:
    sigma = r.parameters[-3]
    if not runs:
        without_effect(sigma)
    elif sigma.estimated and max(r.early.phase, r.main.phase) >= 0:
        draft.settings["likelihood"].setdefault("estimate_sd", []).append("recruitment")
        carrier.carry(Key("recruitment.deviations.sd"), sigma, changes=False)
        return max(sigma.value if carrier.from_par else sigma.initial, _NOUGHT)
    return max(carrier.hold(sigma), _NOUGHT)


def add_recruitment(draft: Draft, carrier: Carrier, control: Control) -> None:
    r, weight = control.recruitment, max(carrier.files.weight(DEVIATIONS), 0)
    runs = _run(carrier, r, r.early, weight) + _run(carrier, r, r.main, weight)
    runs += _run(carrier, r, r.late, max(r.late_lambda, 0))
    table = _curve(draft, carrier, r) | {"sd": _spread(draft, carrier, r, runs), "deviations": runs}
    draft.settings["recruitment"] = table | (_bias_adjustment(draft, r) if runs else {})
    regime, correlation = r.parameters[-2:]
    if regime.changes or regime.value or regime.estimated:
        draft.settings["recruitment"]["shift"] = True
        carrier.carry_held(Key("recruitment_shift"), regime)
        if regime.in_year(draft.years[0] - 1) or regime.estimated:
            draft.dropped(
                "The penalty on a regime shift in the starting equilibrium, SS3's InitEQ_regime.",
                "Only its prior and the data hold that shift.",
            )
    regime.settled = True
    correlation.settled = correlation.value == 0 and not correlation.estimated
    if r.method > 2:
        draft.approximated(
            f"Recruitment deviations of option {r.method} are about the curve, and not about R0.",
            "SS3's values for them mean something else here, and option 4's penalty is missing.",
        )
    if runs:
        draft.dropped(
            f"The bounds on recruitment deviations, {r.bounds[0]:g} and {r.bounds[1]:g}.",
            "None, unless a deviation reaches one.",
        )


def add_first_year(draft: Draft, carrier: Carrier, control: Control, fleets: Fleets) -> None:
    data = carrier.files.data
    rows = equilibrium_catch(data)
    # The control file has a line for each season and fleet with such a catch, in that order.
    cells = sorted({(int(s), int(f)) for s, f in rows[:, 1:3].tolist() if f > 0})
    cells = [(s, f) for s, f in cells if data.fleets[f - 1].kind < SURVEY]
    lines = dict(zip(cells, control.fishing.initial_f, strict=False))
    caught = {
        name: rows[(rows[:, 2] == f) & (rows[:, 1] == season)]
        for (f, season), name in fleets.fisheries.items()
    }
    fished = {name: own for name, own in caught.items() if own[:, 3].sum() > 0}
    which = "in the starting equilibrium that are negative or not of a fishery"
    unused = len(rows) - sum(map(len, fished.values()))
    draft.left_out(unused, "catch", which, "That fleet has no initial F.")
    initial: Table = {"equilibrium": "fished" if fished else "unfished"}
    draft.stock["initial"] = initial
    if not fished:
        return
    initial["fisheries"] = list(fished)
    on_curve = control.recruitment.equilibrium_on_curve and control.recruitment.curve != NO_CURVE
    initial["recruits"] = "on-curve" if on_curve else "unfished"
    for name, own in fished.items():
        f, season = fleets.origin[name], fleets.season[name]
        if line := lines.get((season, f)):  # a rate per year, but Pope's is the season's own
            length = 1 if control.fishing.method == POPE else data.length_of(season)
            carrier.carry(Key(f"{name}.initial_f"), priors.rescaled(line, length, 0))
        counted, weight = 0, carrier.files.weight(EQUILIBRIUM_CATCH, f)
        if weight > 0 and data.fleets[f - 1].kind == CATCHING:
            total = own[:, 3].sum() / fleets.multiplier(f, draft.years[0] - 1)
            sd = fleets.catch_sd(own[-1, 4]) / math.sqrt(weight)
            initial.setdefault("catch", {})[name] = {"catch": float(total), "sd": float(sd)}
            counted = 1
        if len(own) > counted:
            which = f"of {name} in the starting equilibrium, summed with another or not fitted"
            draft.left_out(len(own) - counted, "catch", which, "None in a model of one season.")

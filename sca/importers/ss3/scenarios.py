"""SS3's forecast as a scenario file, and its benchmarks as reference points."""

from collections import defaultdict

import numpy as np

from sca.importers.draft import Draft, Table, span
from sca.importers.ss3 import priors
from sca.importers.ss3.control import POPE
from sca.importers.ss3.fleets import Fleets
from sca.importers.ss3.folder import Files
from sca.importers.ss3.forecast_file import RECRUITMENT, RELATIVE_F, SELECTIVITY, Forecast
from sca.importers.ss3.parameters import Line, Parameter
from sca.importers.ss3.recruitment import BEVERTON_HOLT

_SPR, _MSY, _BIOMASS_TARGET, _RECENT_F, _GIVEN_F = range(1, 6)  # the bases of the forecast's F
_BIOLOGY = (1, 2, 3)  # among the things averaged: M, growth, and weight at length
_DEAD, _RETAINED = 2, 3  # the bases of a catch in biomass
_WITH_F01, _MSY_ANCHOR = 2, 3
_SCALES_WITH_OTHERS, _RANGE_OF_YEARS = 1, 3  # a bycatch fleet's F in the forecast


def _span(years: range) -> Table:
    return span(years[0], years[-1])


def _words(years: range) -> str:
    return f"{years[0]}-{years[-1]}" if len(years) > 1 else str(years[0])


def _benchmarks(draft: Draft, own: Forecast) -> None:
    points = draft.settings["reference_points"]
    if 0 < own.spr_target < 1:
        points["spr_percent"] = [round(100 * own.spr_target, 9)]
    if own.benchmarks == _WITH_F01:  # SS3 then ignores the biomass target
        draft.dropped(
            "The benchmark F0.1, which SS3 finds in place of the F for the biomass target.",
            "The model has no SSB target. To give it one, set reference_points.ssb_target.",
        )
    elif 0 < own.biomass_target < 1 and "recruitment" in draft.settings:
        points["ssb_target"] = {"of": "unfished", "share": own.biomass_target}
    if (limit := own.biomass_limit) and -1 < limit <= 5 and "recruitment" in draft.settings:
        points["ssb_limit"] = {"of": "msy" if limit > 0 else "unfished", "share": abs(limit)}
    kinds = (
        "biology",
        "selectivity",
        "relative F",
        "the shares of recruits",
        "the recruitment curve",
    )
    used = dict(zip(kinds, own.benchmark_years, strict=False))
    if own.benchmark_f_as_forecast:
        used["relative F"] = own.averaged.get(RELATIVE_F, draft.years[-1:])
    if others := [f"{k} of {_words(used[k])}" for k in kinds[:3] if used[k] != draft.years[-1:]]:
        draft.dropped(
            f"The years for benchmarks: {', '.join(others)}.",
            "Reference points use the last year's. For others, see sca equilibrium --years.",
        )
    if any(key.endswith(".recruit_odds") for key in draft.settings["changes"]):
        draft.approximated(
            "Reference points and projections divide recruits by their mean shares over all years.",
            "SS3 takes the shares of the years that its forecast file gives.",
        )
    if own.benchmarks and own.msy_basis != _MSY:
        draft.dropped(
            f"The option for MSY, {own.msy_basis}, by which SS3 reports another F as Fmsy.",
            "MSY is the highest landed yield in equilibrium.",
        )


def _at_biomass_target(draft: Draft, files: Files, own: Forecast) -> Table:
    """Under Beverton-Holt, a share of unfished SSB is reached at one SPR."""
    r = files.control.recruitment if files.control else None
    if own.benchmarks != _WITH_F01 and r and r.curve == BEVERTON_HOLT:
        h, share = max(r.parameters[1].value, 0.2), own.biomass_target
        if 0 < (spr := (1 - h + (5 * h - 1) * share) / (4 * h)) < 1:
            draft.approximated(
                f"The forecast's F for the biomass target became the F for an SPR of {spr:.2%}.",
                f"They are the same at SS3's steepness of {h:.3g}, and differ at any other.",
            )
            return {"f_spr_multiplier": 1.0, "spr_percent": round(100 * spr, 4)}
    draft.approximated(
        "The forecast's F0.1, or its F for the biomass target, became the F for the SPR target.",
        "The projected catches are those of another policy. Edit scenarios.toml.",
    )
    return {"f_spr_multiplier": 1.0}


def _control(draft: Draft, files: Files, own: Forecast) -> Table:
    """How hard to fish, before any buffer."""
    basis = own.msy_basis if own.basis == _MSY and own.msy_basis != 5 else own.basis
    if basis == _BIOMASS_TARGET:
        return _at_biomass_target(draft, files, own)
    if basis == _GIVEN_F:
        draft.approximated(
            f"The forecast's F of {own.f:g} is that at the most selected age.",
            "In SS3 it is the sum of the fleets' fully selected Fs, which is no less.",
        )
        return {"apical_f": max(own.f, 0.0)}
    return {{_SPR: "f_spr_multiplier", _MSY: "f_msy_multiplier"}.get(basis, "f_multiplier"): 1.0}


def _rule(draft: Draft, own: Forecast, policy: Table, years: range) -> None:
    """`years` are those in which the policy holds."""
    if not own.rule or own.loops < 2:
        return
    key, buffers = next(iter(policy)), sorted(own.buffers.items())
    by_year = [([1.0] + [b for first, b in buffers if first <= year])[-1] for year in years]
    values = [policy[key] * max(buffer, 0.0) for buffer in by_year]
    policy[key] = values if len(set(values)) > 1 else values[0]
    top, bottom = 1.0 if own.rule_top < 0 else own.rule_top, own.rule_bottom
    of = "msy" if own.rule_top < 0 or own.rule_anchor == _MSY_ANCHOR else "unfished"
    if bottom < top <= (5 if of == "msy" else 0.999999) and "recruitment" in draft.settings:
        policy["rule"] = {"ssb_trigger": {"of": of, "share": top}}
        if bottom:
            policy["rule"]["ssb_limit"] = {"of": of, "share": bottom}
    else:
        draft.dropped(f"The control rule from {bottom:g} to {top:g}.", "F does not fall with SSB.")
    if own.rule in (1, 3) and "rule" in policy:
        draft.approximated(
            "The forecast's control rule lowers F in a straight line, and not the catch.",
            f"Between {bottom:g} and {top:g} of the rule's base, SS3's F is higher by the factor "
            f"{top:g} / (SSB as a share of that base). Outside that range the two agree.",
        )
    if own.rule in (3, 4) and set(by_year) != {1}:
        draft.approximated(
            "The forecast's buffer multiplies F, and not the catch.",
            "The catch falls by less than the buffer says.",
        )


def _interim(draft: Draft, files: Files, fleets: Fleets, own: Forecast) -> Table:
    """The catches that are given for the first years of the forecast."""
    last, rows = draft.years[-1], own.catches
    rows = rows[(rows[:, 0] > last) & (rows[:, 0] <= last + own.years) & (rows[:, 3] >= 0)]
    fishing = [name for name in fleets.open_years if not fleets.is_idle(name)]
    rows = files.data.seasonal_catch(rows[np.isin(rows[:, 2], [fleets.origin[n] for n in fishing])])
    names = [fleets.fisheries.get((int(f), int(season)), "") for season, f in rows[:, 1:3]]
    given: dict[int, dict[str, float]] = defaultdict(lambda: defaultdict(float))
    for name, (year, _, f, amount, basis) in zip(names, rows.tolist(), strict=True):
        if name in fishing and basis in (_DEAD, _RETAINED):
            given[int(year)][name] += amount / fleets.multiplier(int(f), last)
    year, fixed = last, set(given[last + 1])
    while fixed and fixed <= set(given[year + 1]):
        year += 1
    used = (rows[:, 0] <= year) & np.array([name in fixed for name in names], bool)
    used &= rows[:, 4] <= _RETAINED
    if not used.all():
        draft.dropped(
            f"{(~used).sum()} of the forecast's given catches or Fs. Only catches that run on from "
            "its first year become the interim.",
            "The policy sets the fishing in their place. Add them to scenarios.toml as quotas.",
        )
    if not fixed:
        return {}
    if any(names[i] in fleets.discards for i in np.flatnonzero(used & (rows[:, 4] == _DEAD))):
        draft.approximated(
            "The forecast's given catches are landings. In SS3 they include the dead discards.",
            "More fish die in those years, by the dead discards.",
        )
    # A fishery that was closed in the years of the status quo stays closed in both programs.
    recent = own.averaged.get(RELATIVE_F, [last])
    active = [n for n in fishing if _relative_f(fleets, own, n) or fleets.open_years[n] & {*recent}]
    bycatch = files.data.bycatch[:, 0]
    if rest := [n for n in active if n not in fixed and fleets.origin[n] not in bycatch]:
        draft.approximated(
            f"Until {year}, F stays at the status quo for the fisheries without a given catch: "
            f"{', '.join(rest)}.",
            "SS3 fishes them by the forecast's policy.",
        )
    years = range(last + 1, year + 1)
    return {
        "year": year,
        "catch": {name: [given[y][name] for y in years] for name in fishing if name in fixed},
    }


def _relative_f(fleets: Fleets, own: Forecast, name: str) -> float:
    return own.relative_f.get((fleets.origin[name], fleets.season[name]), 0.0)


def _shares(
    draft: Draft, files: Files, fleets: Fleets, own: Forecast, policy: Table, held: list[str]
) -> None:
    fishing = [name for name, years in fleets.open_years.items() if years and name not in held]
    groups = [own.groups.get(fleets.origin[name]) for name in fishing]
    allocates = (
        len(set(own.groups.values())) > 1 and own.first_capped_year <= draft.years[-1] + own.years
    )
    if allocates and own.loops == 3:
        shares = np.zeros(1)
        if len(own.allocations) and None not in groups and len(set(groups)) == len(groups):
            shares = own.allocations[-1, np.array(groups, int)].clip(0)
        if shares.sum() > 0:
            policy["catch_shares"] = _named(fishing, shares)
            draft.approximated(
                "The forecast's last allocation always holds, as shares of landed biomass.",
                f"SS3 applies its allocations from {own.first_capped_year}, on catch basis "
                f"{own.catch_basis}.",
            )
            return
        draft.dropped("The forecast's allocation among groups of fleets.", "F is shared as before.")
    shares = np.array([_relative_f(fleets, own, name) for name in fishing])
    shares *= [files.data.length_of(fleets.season[name]) for name in fishing]  # SS3's are per year
    if len(fishing) > 1 and shares.sum() > 0 and "f_multiplier" not in policy:
        policy["shares"] = _named(fishing, shares)
        draft.approximated(
            "The forecast's relative Fs became the fisheries' `shares`.",
            "SS3's are of fully selected F, so catches divide otherwise if selectivities differ.",
        )


def _named(names: list[str], shares: np.ndarray) -> dict[str, float]:
    scaled = (shares / shares.sum()).tolist()
    return {name: round(share, 9) for name, share in zip(names, scaled, strict=True)}


def _bycatch(draft: Draft, files: Files, fleets: Fleets) -> list[str]:
    names = []
    for f, _, option, first, last, _ in files.data.bycatch.tolist():
        for name in fleets.fisheries_of(int(f)) if option != _SCALES_WITH_OTHERS else ():
            if fleets.is_idle(name):
                continue
            names.append(name)
            theirs = (
                f"its mean of {first:g}-{last:g}" if option == _RANGE_OF_YEARS else f"{first:g}"
            )
            draft.approximated(
                f"{name} keeps its status quo F in projections. In SS3 its F is {theirs}.",
                "Its kill differs by as much. In reference points its F scales with the others'.",
            )
    return names


def _recruitment(draft: Draft, files: Files, own: Forecast) -> Table:
    # With a negative phase, the forecast's deviations are 0 even in SS3's MCMC.
    spread: Table = (
        {"sd": 0.0} if files.control and files.control.recruitment.late.phase < 0 else {}
    )
    if not spread:
        draft.approximated(
            "Projected recruitment varies at random, as in SS3's MCMC.",
            "At its mode SS3 projects without deviations. For that, set recruitment.sd to 0.",
        )
    multiplier = own.recruitment_multiplier if own.recruitment in (1, 2, 4) else 1
    if own.recruitment == 2 and files.control and multiplier > 0:
        level = priors.exp(files.control.recruitment.parameters[0].value)
        draft.approximated(
            "The forecast's multiple of R0 is the median of projected recruitment, at SS3's R0.",
            "It does not follow the fit's own R0.",
        )
        return {"method": "lognormal", "median": level * multiplier, **spread}
    if multiplier != 1:
        draft.dropped(
            f"The multiplier of {multiplier:g} on the forecast's recruitment.",
            "Projected recruitment is not multiplied. For one below 1, see recruitment.failure.",
        )
    if own.recruitment < 3:
        return spread
    years = own.averaged.get(RECRUITMENT, draft.years[-1:])
    draft.approximated(
        f"Projected recruitment is drawn from that of {_words(years)}.", "SS3 takes their mean."
    )
    return {"method": "resample", "years": _span(years)}


def _without_a_known_f(draft: Draft, fleets: Fleets, years: range) -> str:
    """The fisheries that have no fitted catch or effort in these years, and were never closed."""
    factors = draft.settings["likelihood"].get("factors", {})
    known = {name for name, own in fleets.gears().items() if own.get("f") == "from-catch"}
    for row in draft.rows["catch"]:
        is_fitted = factors.get(f"catch.{row['fleet']}", 1) > 0 and row["catch"] > 0
        if row["year"] in years and (is_fitted or row["catch"] == 0):
            known.add(fleets.table(row["fleet"]).get("fishery") or row["fleet"])
    for row in draft.rows["index"]:
        if row["year"] in years and fleets.surveys[row["fleet"]].get("index_of") == "f":
            known.add(fleets.surveys[row["fleet"]]["fishery"])
    return ", ".join(name for name in draft.settings["fisheries"] if name not in known)


def _any_changes(lines: list[Line]) -> bool:
    return any(isinstance(line, Parameter) and line.changes for line in lines)


def _conditions(draft: Draft, files: Files, fleets: Fleets, own: Forecast) -> Table:
    table: Table = {}
    last = draft.years[-1:]
    recent = own.averaged.get(RELATIVE_F, last)
    if recent != last and (unknown := _without_a_known_f(draft, fleets, recent)):
        draft.dropped(
            f"The forecast's relative F of {_words(recent)}, when no data give the F of {unknown}.",
            "The status quo is each fishery's last year with a known catch.",
        )
    elif recent != last:
        table["status_quo_years"] = _span(recent)
    control = files.control
    of_curves = control.sections["selparm"] if control else []
    curves_vary = bool(control and control.surfaces) or _any_changes(of_curves)
    if curves_vary and own.averaged.get(SELECTIVITY) != recent and own.basis > 0:
        theirs = (
            _words(own.averaged[SELECTIVITY]) if SELECTIVITY in own.averaged else "its parameters"
        )
        draft.approximated(
            f"Projections have the selectivity of {_words(recent)}. SS3's is that of {theirs}.",
            "The forecast differs by as much as those curves do.",
        )
    if biology := [own.averaged[factor] for factor in _BIOLOGY if factor in own.averaged]:
        table["biology_years"] = _span(biology[0])
        draft.approximated(
            f"Projections average all of the biology over {_words(biology[0])}.",
            "SS3 averages only the parts that the forecast file lists, each over its own years.",
        )
    elif files.weights or _any_changes(control.sections["MGparm"] if control else []):
        draft.approximated(
            "Projections have the last year's growth, M and weights.",
            "SS3 takes the forecast years' rows of wtatage.ss, and ends blocks where they end.",
        )
    if others := sorted(set(own.averaged) - {*_BIOLOGY, SELECTIVITY, RELATIVE_F, RECRUITMENT}):
        draft.dropped(f"The forecast's averages of factors {others}.", "The model lacks them.")
    if control and control.fishing.method != POPE:
        table["max_f"] = float(np.clip(control.fishing.max_f, 0.01, 20))
    return table


def add_forecast(draft: Draft, files: Files, fleets: Fleets) -> None:
    if (own := files.forecast) is None:
        return
    draft.differences += own.asides
    _benchmarks(draft, own)
    if own.basis < 0:
        return
    last, interim = draft.years[-1], _interim(draft, files, fleets, own)
    first = interim.get("year", last) + 1
    years = range(first, max(first, last + own.years) + 1)  # a scenario needs a year of its own
    policy, held = _control(draft, files, own), _bycatch(draft, files, fleets)
    _rule(draft, own, policy, years)
    _shares(draft, files, fleets, own, policy, held)
    if own.implementation_sd:
        policy["implementation_sd"] = min(own.implementation_sd, 5.0)
    parts = {"bycatch": held, "recruitment": _recruitment(draft, files, own), "interim": interim}
    draft.scenarios = {"years": years[-1] - last, **_conditions(draft, files, fleets, own)}
    draft.scenarios |= {key: part for key, part in parts.items() if part}
    draft.scenarios["scenarios"] = {"forecast": policy}

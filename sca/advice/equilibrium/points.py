"""Find the equilibrium reference points in each draw, and say why any is missing."""

import numpy as np

from sca.advice import doubts
from sca.advice.doubts import SHIFT, curve_warnings, weight_warnings
from sca.advice.draws import choose_draws, describe
from sca.advice.equilibrium.request import Request
from sca.advice.equilibrium.tables import Quantity, Solved
from sca.advice.recruitment import fit_curve, pairs, unbounded, year_weights
from sca.advice.wording import own_curve
from sca.advice.years import dates, mean_weights, open_years, paired_years
from sca.cores import available_cores
from sca.dynamics.equilibrium import Equilibria, Levels, equilibria
from sca.dynamics.projection import past
from sca.forms.recruitment import Curve
from sca.inputs.checks.advice import Gaps
from sca.inputs.settings import Settings, Span
from sca.inputs.units import weight_scale
from sca.posterior.batches import over_draws
from sca.posterior.design import build_design
from sca.stored.fit import StoredFit

POINTS = ("unfished", "f_current", "f01", "fmax", "f_m", "fmsy", "f95")
CURVE_STEPS = 41


def find_points(fit: StoredFit, request: Request) -> Solved:
    settings, stock, cores = fit.settings, fit.settings.stock, available_cores()
    count = request.draws if fit.method == "map" else len(fit._values(request.draws))
    values, at_mode, has_spread, warnings = choose_draws(fit, count, request.seed, at_mode=1)
    design, span = build_design(fit.model.spec), request.years
    span = span or Span(first=stock.years.last, last=stock.years.last)
    weights = mean_weights(stock, span)
    highest = float(fit._draws("fbar").isel(sex=0).median(("chain", "draw")).max())
    fbars = np.linspace(0.0, np.ceil(3 * highest) / 2 or 1.0, CURVE_STEPS)  # past any fitted F

    own = None if request.stock_recruit else settings.recruitment
    gaps, filled = Gaps.of(fit.model), doubts.with_weights_filled(fit.model, span.values)
    fishing_years = np.tile(np.array(stock.years.values)[:, None], len(settings.fisheries))
    if not request.years:
        fishing_years[-1] = list(gaps.status_quo().values())
    recruits_spawn = np.asarray(not own or settings.recruitment_lag > 0)
    shared = weights, fbars, recruits_spawn, fishing_years - stock.years.first
    weighed = design if filled is fit.model else build_design(filled.spec)

    def solve(curve: Curve) -> Equilibria:
        return over_draws(equilibria, weighed, values, curve, shared=shared, cores=cores)

    years = dates(span)
    notes = [f"Growth, weights, M and selectivity are those of {years}.", describe(fit, count)]
    if stock.lengths:
        notes.append(
            "Lengths at age are those that each F settles at, so the SPR points differ from the "
            "yearly ones, which keep each year's own lengths."
        )
    if settings.discards:
        notes.append("Yield counts landings alone, and F counts dead discards too.")
    curve = Curve(*(np.full(len(values), x) for x in (0.0, 1.0, 0.0)))  # one recruit, always
    if own or request.stock_recruit:
        before = over_draws(past, design, values, shared=(np.asarray(0),), cores=cores)
    if own:
        curve = before.curve
        notes += _own_curve_notes(settings, span)
    elif request.stock_recruit:
        paired = request.recruitment_years or doubts.informed_recruitment_years(fit.model)
        ssb, recruits = pairs(settings, paired, before)
        alpha = None
        if h := request.steepness:
            alpha = np.nan_to_num(solve(curve).points.ssb_per_recruit[:, 0]) * (1 - h) / (4 * h)
        bootstrap = year_weights(np.random.default_rng(request.seed), ssb.shape, at_mode)
        curve, _ = fit_curve(request.stock_recruit, ssb, recruits, bootstrap, alpha)
        if not request.steepness:
            warnings += curve_warnings(curve, at_mode)
        if set(gaps.unseen_recruits) & set((paired or stock.years).values):
            warnings += gaps.of_recruits()
        used = paired_years(settings, paired)
        notes.append(
            f"The {request.stock_recruit.title()} curve is fitted to the recruits of {used[0]}-"
            f"{used[-1]}, and gives median recruitment."
        )
        if settings.recruitment:
            notes.append(f"It takes the place of {own_curve(settings)}.")
    found, with_curve = solve(curve), curve if own or request.stock_recruit else None
    if own and not curve.alpha.any():
        warnings.append(
            "Recruitment in this model does not fall with SSB. Fmsy is therefore Fmax, and is no "
            "guard against recruitment overfishing."
        )
    points, curves = (
        _points(found.points, settings, with_curve),
        _curves(found, settings, with_curve),
    )
    fishing = [
        name for name, opened in open_years(fit.model).items() if set(opened) & set(span.values)
    ]
    warnings += weight_warnings(fit.model, fishing, span) + gaps.of_catches(span.values)
    if with_curve:  # it was fitted to every year's SSB
        others = [year for year in stock.years.values if year not in span.values]
        warnings += gaps.of_weights(others, []) + gaps.of_maturity(others)
    if request.years:
        warnings += gaps.of_curves(gaps.fished(span.values))
    else:
        warnings += gaps.of_curves(
            [pair for pair in gaps.status_quo().items() if pair[0] in fishing]
        )
        warnings += doubts.status_quo_warnings(fit.model)
    warnings += _scale_warnings(points, settings, years)
    if not fishing:
        why = np.full(len(values), f"nothing was fished in {years}, so choose other years")
        points = [Quantity(p.name, np.full(len(values), np.nan), p.unit, why) for p in points]
        warnings.append(f"Nothing was fished in {years}, so there is no selectivity to scale.")
    return Solved(settings, points, curves, fbars, at_mode, has_spread, notes, warnings)


def _scale_warnings(points: list[Quantity], settings: Settings, years: str) -> list[str]:
    """Where a point, typed into a projection's `f`, would not lead to its own equilibrium."""
    first = {point.name: point.values[0] for point in points}  # at the mode, or in one draw
    names = ["fmsy", *settings.reference_points.names, "f01", "fmax", "f95"]
    shifted = [
        name
        for name in names
        if name in first and abs(first[f"fbar_at_{name}"] - first[name]) > SHIFT * first[name]
    ]
    if not shifted:
        return []
    return [
        f"Do not type {', '.join(shifted)} into a projection's `f` or a harvest rule. Each is an "
        f"fbar of the stock of {years}, and the same fishing gives another fbar once the ages and "
        f"sizes have settled. Use an `f_multiplier` of {shifted[0]} over the present F, or an `f` "
        f"of fbar_at_{shifted[0]} from the table."
    ]


def _own_curve_notes(settings: Settings, span: Span) -> list[str]:
    own = settings.recruitment
    assert own
    gives = {0.0: "the median", 1.0: "the mean"}.get(own.bias_correction, "between median and mean")
    covariate = f", with '{own.covariate}' at its mean" if own.covariate else ""
    notes = [
        f"Recruitment is at {own_curve(settings)}{covariate}. This is {gives} of year classes."
    ]
    year = settings.stock.years.first if own.biology_year is None else own.biology_year
    if own.ssb_per_recruit:
        notes.append("Its steepness and unfished recruitment refer to the stated SSB per recruit.")
    elif own.form != "mean" and list(span.values) != [year]:
        notes.append(
            f"Its steepness and unfished recruitment refer to the biology of {year}, and "
            f"ssb_unfished to that of {dates(span)}."
        )
    return notes


def _curves(found: Equilibria, settings: Settings, curve: Curve | None) -> list[Quantity]:
    units, levels = settings.units, found.curves
    per_recruit = levels.yield_per_recruit / weight_scale(units)
    curves = [
        Quantity("yield_per_recruit", per_recruit, units.weight),
        Quantity("spr", levels.ssb_per_recruit / found.points.ssb_per_recruit[:, :1]),
    ]
    if curve:
        curves += [
            Quantity("yield", np.where(np.isinf(levels.ssb), np.inf, levels.catch), units.biomass),
            Quantity("ssb", levels.ssb, units.biomass),
            Quantity("recruitment", levels.recruitment, units.numbers),
        ]
    return curves


def _points(levels: Levels, settings: Settings, curve: Curve | None) -> list[Quantity]:
    units, rows = settings.units, len(levels.fbar)
    names = [*POINTS, *settings.reference_points.names]
    at = {name: Levels(*(x[:, i] for x in levels)) for i, name in enumerate(names)}
    unfished = at["unfished"].ssb_per_recruit
    reasons = {
        "f_current": "nothing was fished",
        **{
            name: f"no F takes SPR down to {name[1:]}%, as too many spawners escape the gear"
            for name in settings.reference_points.names
        },
        "f01": "the slope of yield per recruit never falls to a tenth of its first",
        "fmax": "yield per recruit is highest as F grows without limit",
        "f_m": "the gear takes none of the fbar ages",
    }
    # For each point and row: why it would be missing, and where it would then lie.
    gaps = {name: (np.full(rows, why), np.full(rows, np.inf)) for name, why in reasons.items()}
    if curve:
        cases = [at["unfished"].recruitment == 0, unbounded(curve)]
        whys = ["the stock cannot replace itself even unfished", "recruitment never levels off"]
        gaps["fmsy"] = gaps["f95"] = (
            np.select(cases, whys, "yield is highest as F grows without limit"),
            np.select(cases, [-np.inf, np.nan], np.inf),
        )

    points = []
    for name, (why, beyond) in gaps.items():
        exists = np.isfinite(at[name].fbar)
        if curve and name in ("fmsy", "f95"):
            exists &= ~unbounded(curve)
        own = Levels(*(np.where(exists, x, np.nan) for x in at[name]))
        f, per_recruit = np.where(exists, own.fbar, beyond), own.yield_per_recruit
        points += [
            Quantity(name, f, "per year", why),
            Quantity(
                f"yield_per_recruit_at_{name}", per_recruit / weight_scale(units), units.weight, why
            ),
            Quantity(f"fbar_at_{name}", own.settled_fbar, "per year", why),
            Quantity(f"spr_at_{name}", own.ssb_per_recruit / unfished, "", why),
        ]
        if name != "f_current":
            above = np.where(np.isnan(f), np.nan, at["f_current"].fbar > f)
            points.append(Quantity(f"p_f_above_{name}", above, "", why))
        if name == "fmsy":
            # A stock that dies out yields less than any other, and one without limit more.
            side = np.select([beyond < 0, np.isnan(beyond)], [-np.inf, np.inf], np.nan)
            points += [
                Quantity(label, np.where(exists, amount, side), units.biomass, why)
                for label, amount in (("msy", own.catch), ("ssb_msy", own.ssb))
            ]
    if curve:
        points.append(Quantity("ssb_unfished", at["unfished"].ssb, units.biomass, gaps["fmsy"][0]))
    return points

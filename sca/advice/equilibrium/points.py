"""Find the equilibrium reference points in each draw, and say why any is missing."""

from collections.abc import Callable

import numpy as np

from sca.advice import doubts
from sca.advice.doubts import SHIFT
from sca.advice.draws import Draws, choose_draws, describe
from sca.advice.equilibrium.areas import area_notes, points_by_area
from sca.advice.equilibrium.request import Request
from sca.advice.equilibrium.tables import Quantity, Solved
from sca.advice.recruitment import (
    each_series,
    fit_curve,
    fitted_past,
    pairs,
    side_by_side,
    unbounded,
    year_weights,
)
from sca.advice.wording import own_curve, unreached
from sca.advice.years import biology_span, dates, mean_weights, open_years, paired_years
from sca.cores import available_cores
from sca.dynamics.equilibrium import Equilibria, Levels, equilibria
from sca.forms.recruitment import Curve
from sca.inputs.checks.advice import Gaps
from sca.inputs.model import Model
from sca.inputs.settings import Settings, Span
from sca.inputs.units import ssb_unit, weight_scale
from sca.posterior.batches import over_draws
from sca.posterior.design import build_design
from sca.stored.fit import StoredFit

POINTS = ("unfished", "f_current", "f01", "fmax", "f_m", "fmsy", "f95")
CURVE_STEPS = 41
Solver = Callable[[Curve | None], Equilibria]


def find_points(fit: StoredFit, request: Request) -> Solved:
    model, settings = fit.model, fit.settings
    count = request.draws if fit._at_mode else len(fit._values(request.draws))
    draws = choose_draws(fit, count, request.seed, at_mode=1)
    span = biology_span(settings.stock, request.years)
    highest = float(fit._draws("fbar").isel(sex=0).median(("chain", "draw")).max())
    fbars = np.linspace(0.0, np.ceil(3 * highest) / 2 or 1.0, CURVE_STEPS)  # past any fitted F
    solve = _solver(model, request, draws.values, fbars)

    curve: Curve | None
    if request.stock_recruit:
        curve, notes, warnings = _fitted_curve(model, request, draws, solve)
    elif settings.recruitment:
        curve, notes, warnings = _own_curve(model, span, draws)
    else:
        curve, notes, warnings = None, [], []
    found = solve(curve)
    points, curves = _points(found.points, settings, curve), _curves(found, settings, curve)

    years, opened = dates(span), open_years(model)
    fishing = [name for name in opened if set(opened[name]) & set(span.values)]
    warnings = draws.warnings + warnings + _gap_warnings(model, request, fishing, curve)
    warnings += _scale_warnings(points, settings, years)
    mode_or_all = draws.values[: draws.at_mode or None]
    if curve:
        warnings += doubts.multiplier_warnings(model, mode_or_all, span.values)
    if not fishing:
        missing = np.full(len(draws.values), np.nan)
        why = np.full(len(draws.values), f"nothing was fished in {years}, so choose other years")
        points = [point._replace(values=missing, reasons=why) for point in points]
        warnings.append(f"Nothing was fished in {years}, so there is no selectivity to scale.")
    notes = _notes(fit, years, count) + notes + area_notes(settings, years, curve is not None)
    names = [*POINTS, *settings.reference_points.names]
    by_area = points_by_area(found.by_area, names, points, settings, curve is not None)
    at_mode, has_spread = draws.at_mode, draws.has_spread
    return Solved(settings, points, curves, fbars, at_mode, has_spread, notes, warnings, by_area)


def _solver(model: Model, request: Request, values: np.ndarray, fbars: np.ndarray) -> Solver:
    """Finds each draw's equilibria on a curve; without one, those of a single recruit."""
    settings, stock = model.settings, model.settings.stock
    span = biology_span(stock, request.years)
    design = build_design(doubts.with_weights_filled(model, span.values).spec)
    fishing_years = np.tile(np.array(stock.years.values)[:, None], len(settings.fisheries))
    if not request.years:
        fishing_years[-1] = list(Gaps.of(model).status_quo().values())
    on_own_curve = settings.recruitment and not request.stock_recruit
    recruits_spawn = np.asarray(not on_own_curve or settings.recruitment_lag > 0)
    shared = mean_weights(stock, span), fbars, recruits_spawn, fishing_years - stock.years.first
    one_recruit = Curve(*(np.full(len(values), x) for x in (0.0, 1.0, 0.0)))

    def solve(curve: Curve | None) -> Equilibria:
        rows = values, curve or one_recruit
        return over_draws(equilibria, design, *rows, shared=shared, cores=available_cores())

    return solve


def _fitted_curve(
    model: Model, request: Request, draws: Draws, solve: Solver
) -> tuple[Curve, list[str], list[str]]:
    """A curve fitted to each draw's SSB and recruits, with its notes and warnings."""
    settings, gaps, method = model.settings, Gaps.of(model), request.stock_recruit
    assert method
    span = request.recruitment_years or doubts.informed_recruitment_years(model)
    past = fitted_past(build_design(model.spec), draws.values)
    each = [pairs(settings, span, part) for part in each_series(past)]
    alpha, steepness = None, request.steepness
    if steepness:
        unfished = np.nan_to_num(solve(None).points.ssb_per_recruit[:, 0])
        alpha = unfished * (1 - steepness) / (4 * steepness)
    bootstrap = year_weights(np.random.default_rng(request.seed), each[0][0].shape, draws.at_mode)
    curve = side_by_side(past, [fit_curve(method, *own, bootstrap, alpha)[0] for own in each])

    warnings = [] if steepness else doubts.curve_warnings(curve, draws.at_mode)
    if set(gaps.unseen_recruits) & set((span or settings.stock.years).values):
        warnings += gaps.of_recruits()
    used = paired_years(settings, span)
    notes = [
        f"The {method.title()} curve is fitted to the recruits of {used[0]}-{used[-1]}, and gives "
        "median recruitment."
    ]
    if settings.recruitment:
        notes.append(f"It takes the place of {own_curve(settings)}.")
    return curve, notes, warnings


def _own_curve(model: Model, span: Span, draws: Draws) -> tuple[Curve, list[str], list[str]]:
    """The curve that the model itself has, with its notes and warnings."""
    settings, own = model.settings, model.settings.recruitment
    curve, warnings = fitted_past(build_design(model.spec), draws.values).curve, []
    assert own and curve
    if not curve.alpha.any():
        # Fmax divides the recruits as they were, and Fmsy as the areas' own levels do.
        like = "near Fmax" if settings.stock.recruitment_by_area else "Fmax"
        warnings.append(
            f"Recruitment in this model does not fall with SSB. Fmsy is therefore {like}, and is "
            "no guard against recruitment overfishing."
        )
    gives = {0.0: "the median", 1.0: "the mean"}.get(
        own.correction_ahead, "between median and mean"
    )
    covariate = f", with '{own.covariate}' at its mean" if own.covariate else ""
    notes = [
        f"Recruitment is at {own_curve(settings)}{covariate}. This is {gives} of year classes."
    ]
    if own.shift:
        notes.append("The curve is taken without `recruitment_shift`.")
    year = settings.stock.years.first if own.biology_year is None else own.biology_year
    if own.ssb_per_recruit:
        notes.append("Its steepness and unfished recruitment refer to the stated SSB per recruit.")
    elif own.form != "mean" and list(span.values) != [year]:
        notes.append(
            f"Its steepness and unfished recruitment refer to the biology of {year}, and "
            f"ssb_unfished to that of {dates(span)}."
        )
    return curve, notes, warnings


def _notes(fit: StoredFit, years: str, count: int) -> list[str]:
    notes = [f"Growth, weights, M and selectivity are those of {years}.", describe(fit, count)]
    if fit.settings.growth and not fit.settings.growth.form:
        notes.append(
            "Lengths at age are those that each F settles at, so the SPR points differ from the "
            "yearly ones, which keep each year's own lengths."
        )
    if fit.settings.random_effects.survival:
        notes.append("Survival has no process error here, so each point is that of a steady stock.")
    varies = fit.settings.random_effects.natural_mortality
    if varies or fit.settings.stock.natural_mortality.covariate:
        notes.append(f"M varies in this model, and keeps the value that it had in {years}.")
    if fit.settings.discards:
        notes.append("Yield counts landings alone, and F counts dead discards too.")
    return notes


def _gap_warnings(
    model: Model, request: Request, fishing: list[str], curve: Curve | None
) -> list[str]:
    """Gaps in the data behind the chosen years, and the fisheries that were open in them."""
    gaps, stock = Gaps.of(model), model.settings.stock
    span = biology_span(stock, request.years)
    found = doubts.weight_warnings(model, fishing, span) + gaps.of_catches(span.values)
    if curve:  # it was fitted to every year's SSB
        others = [year for year in stock.years.values if year not in span.values]
        found += gaps.of_weights(others, []) + gaps.of_maturity(others)
    if request.years:
        return found + gaps.of_curves(gaps.fished(span.values))
    present = [(name, year) for name, year in gaps.status_quo().items() if name in fishing]
    return found + gaps.of_curves(present) + doubts.status_quo_warnings(model)


def _scale_warnings(points: list[Quantity], settings: Settings, years: str) -> list[str]:
    """Where a point, typed into a projection's `f`, would not lead to its own equilibrium."""
    first = {point.name: point.values[0] for point in points}  # at the mode, or in one draw
    names = ["fmsy", *settings.reference_points.names, "f01", "fmax", "f95"]
    shifted = []
    for name in names:
        if name in first and abs(first[f"fbar_at_{name}"] - first[name]) > SHIFT * first[name]:
            shifted.append(name)
    if not shifted:
        return []
    return [
        f"Do not type {', '.join(shifted)} into a projection's `f` or a harvest rule. Each is an "
        f"fbar of the stock of {years}, and the same fishing gives another fbar once the ages and "
        f"sizes have settled. Use an `f_multiplier` of {shifted[0]} over the present F, or an `f` "
        f"of fbar_at_{shifted[0]} from the table."
    ]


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
            Quantity("ssb", levels.ssb, ssb_unit(units)),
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
        **{name: unreached(name) for name in settings.reference_points.names},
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
                Quantity(label, np.where(exists, amount, side), unit, why)
                for label, amount, unit in (
                    ("msy", own.catch, units.biomass),
                    ("ssb_msy", own.ssb, ssb_unit(units)),
                )
            ]
    if curve:
        points.append(
            Quantity("ssb_unfished", at["unfished"].ssb, ssb_unit(units), gaps["fmsy"][0])
        )
    return points

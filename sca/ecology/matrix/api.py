"""Analyse a Leslie matrix, project a stunted stock, and compare ways to thin it."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from sca.ecology.cases import Changes, Origin, Source, check_seed, read_case
from sca.ecology.fits import describe_fit, open_stored
from sca.ecology.matrix.analysis import Analysis, analyse
from sca.ecology.matrix.projection import project, uncrowded_lengths
from sca.ecology.matrix.rates import Spread, fit_rates, stated_rates
from sca.ecology.matrix.settings import LeslieCase
from sca.ecology.matrix.thinning import check_scenarios, scenario_tables
from sca.ecology.result import Result
from sca.errors import InputError, Problems

if TYPE_CHECKING:
    from sca.stored.fit import StoredFit


def leslie(
    model: Source = None,
    *,
    fit: StoredFit | str | Path | None = None,
    seed: int = 0,
    settings: Changes = None,
) -> Result:
    """Run what the file holds: a matrix, a projection and its scenarios.

    With neither `model` nor `fit`, the white perch case. With `fit`, a matrix is built from each
    posterior draw and the file's `from_fit` table. `settings` changes dotted keys.
    """
    check_seed(seed)
    source = {} if model is None and fit is not None else model
    case, origin = read_case(LeslieCase, source, "white-perch", settings)
    problems = Problems()
    if fit is not None and not case.from_fit:
        problems.error(
            origin.key("from_fit"),
            "is required with a fit, which knows nothing of eggs. Give from_fit.first_year_survival"
            " and from_fit.eggs_at_age or from_fit.eggs_at_length.",
        )
    elif fit is None and not (case.matrix or case.projection):
        problems.error(origin.name, "nothing to run. Add [matrix] or [projection], or give a fit.")
    check_scenarios(case, origin, problems)
    problems.raise_if_any()

    result = Result(case.title or "Leslie matrix", case.note, notices=problems.notices)
    spread = Spread(case.uncertainty, origin, seed)
    if fit is not None and case.from_fit:
        stored = open_stored(fit)
        chosen = case.from_fit.years
        years = chosen.values if chosen else stored.settings.stock.years.values[-1:]
        drawn = analyse(*fit_rates(stored, case.from_fit, years, spread, problems))
        describe_fit(result, stored, years)
        if stored._at_mode:
            result.notices.append("This fit stopped at the mode, so there are no intervals.")
        if case.matrix or case.uncertainty.survival_cv:
            result.notices.append("The fit replaces [matrix] and uncertainty.survival_cv.")
        if case.projection:
            result.warnings.append("The projection uses the file's rates, not the fit's.")
        _add_matrix(result, drawn, drawn)
    elif case.matrix:
        rates = stated_rates(case.matrix, origin)
        centre = analyse(*rates)
        _add_matrix(result, centre, analyse(*spread.around(rates)) if spread.any else centre)
    if case.projection:
        _add_projection(result, case, origin, seed)
    return result


def _interval(centre: np.ndarray, draws: np.ndarray) -> dict[str, np.ndarray]:
    with np.errstate(invalid="ignore"):
        ends = np.quantile(draws, [0.025, 0.975], axis=0)
    if len(draws) == 1:
        ends[:] = np.nan
    return {"estimate": np.median(centre, axis=0), "lower": ends[0], "upper": ends[1]}


def _add_matrix(result: Result, centre: Analysis, drawn: Analysis) -> None:
    overall = pd.DataFrame(
        {"quantity": name} | _interval(values, drawn.overall[name])
        for name, values in centre.overall.items()
    )
    by_age = []
    for name, values in centre.by_age.items():
        labels = {"quantity": name, "age": range(values.shape[1])}
        by_age.append(pd.DataFrame(labels | _interval(values, drawn.by_age[name])))
    result.tables |= {"growth_rate": overall, "at_age": pd.concat(by_age, ignore_index=True)}
    result.figures["elasticities"] = "The matrix by age, with 95% intervals where there are draws."
    result._shown["growth_rate"] = "The matrix as a whole, with 95% intervals."
    rate, rates = overall.iloc[0], drawn.overall["growth_rate"]
    finding = f"The stock changes by a factor of {rate['estimate']:.4f} a year"
    if len(rates) > 1:
        finding += (
            f" (95% interval {rate['lower']:.3f} to {rate['upper']:.3f}; "
            f"above 1 in {np.mean(rates > 1):.0%} of {len(rates):,} draws)"
        )
    age = np.median(centre.by_age["loop_elasticity"], axis=0).argmax()
    result._findings.append(f"{finding}. The largest loop runs through age {age}.")


def _add_projection(result: Result, case: LeslieCase, origin: Origin, seed: int) -> None:
    stock, plan = case.projection, case.management
    assert stock
    with np.errstate(over="ignore", invalid="ignore"):
        paths = project(stock)
    if not (np.isfinite(paths.biomass) & (paths.biomass > 0)).all():
        raise InputError(
            f"{origin.key('projection')}: biomass overflows or vanishes. Check the units of "
            "`eggs` and `weight`, or give fewer `years`."
        )
    series = {name: values[0] for name, values in paths._asdict().items()}
    result.tables["projection"] = pd.DataFrame({"year": range(1, stock.years + 1)} | series)
    result.figures["stunting"] = "Biomass and the length of the oldest age, with no management."
    result._findings.append(
        f"Left alone, fish of age {stock.last_age} reach a length of {paths.length[0, -1]:.4g} in "
        f"year {stock.years}, against {uncrowded_lengths(stock)[-1]:.4g} with no crowding."
    )
    if not (case.scenarios and plan):
        return
    result.tables |= scenario_tables(case, seed)
    period = f"in year {plan.years.last + 1} over that in year {plan.years.first}"
    result.figures["thinning"] = f"Length of the oldest age {period}: means and 95% ranges."
    result.figures["recovery"] = "Each scenario at its highest level and success: mean, 95% range."
    result._shown["scenarios"] = (
        f"Length and biomass {period}, and the chance that the length ratio reaches "
        f"{plan.target_length_ratio:g}."
    )
    drift = paths.length[0, plan.years.last] / paths.length[0, plan.years.first - 1]
    if abs(drift - 1) > 0.01:
        result.warnings.append(
            f"With no management the length ratio is {drift:.3f}: the stock has not settled, and "
            "every scenario's ratio includes that drift. Start management later."
        )
    outcomes = result.tables["scenarios"]
    if emptied := outcomes["scenario"][outcomes["biomass_ratio_lower"] == 0].unique().tolist():
        result.warnings.append(
            f"These can leave no fish of age 1 or over: {', '.join(emptied)}. The length is then "
            "that which a survivor would have reached."
        )
    for name, scenario in case.scenarios.items():
        deaths = scenario.natural_deaths
        if deaths is not None and not np.allclose(1 - deaths, stock.survival):
            result.warnings.append(
                f"Scenario '{name}' has natural deaths of {deaths:g}, which do not match the "
                "projection's survival, so it changes the stock even with no removals."
            )

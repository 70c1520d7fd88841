"""Fit, rank and project hypotheses of density dependence, or simulate a survey under one."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
import pandas as pd

from sca import limits
from sca.ecology.cases import AVERAGE, Changes, Origin, Source, check_seed, read_case
from sca.ecology.density.fitting import fit_hypothesis
from sca.ecology.density.parameters import parameters_of, why_unsupported
from sca.ecology.density.population import run
from sca.ecology.density.ranking import rank
from sca.ecology.density.settings import HypothesesCase
from sca.ecology.density.stock import Stock, build_stock, read_rates
from sca.ecology.density.survey import read_survey
from sca.ecology.density.tables import add_tables, by_year_and_age
from sca.ecology.fits import describe_fit, open_stored
from sca.ecology.result import Result
from sca.errors import InputError, Problems, suggest
from sca.inputs.checks.advice import Gaps

if TYPE_CHECKING:
    from sca.stored.fit import StoredFit

TableLike: TypeAlias = pd.DataFrame | str | Path | None
ESTIMATES_WARNING = (
    "These numbers at age are an assessment's estimates, not data. They are smooth, their errors "
    "are correlated, and they carry its assumptions about mortality, so the weights overstate the "
    "evidence. Use them to suggest hypotheses, not to test them."
)


def hypotheses(
    model: Source = None,
    *,
    data: TableLike = None,
    fit: StoredFit | str | Path | None = None,
    vital_rates: TableLike = None,
    seed: int = 0,
    settings: Changes = None,
) -> Result:
    """Fit each hypothesis to catch per effort at age, rank them by AICc, and project them.

    With no `model`, the 29 of Thayer (2002), on a simulated series. `data`, or the numbers at age
    of a `fit`, replaces the file's series. `settings` changes dotted keys.
    """
    check_seed(seed)
    if data is not None and fit is not None:
        raise InputError("data and fit: give one of them, since each is a series to fit.")
    replaced = data is not None or fit is not None
    case, origin = read_case(HypothesesCase, model, "saginaw", settings)
    borrowed = replaced and model is None
    if replaced:  # these describe the file's own series
        blank: dict[str, Any] = {"note": "", "simulated": False, "published": None}
        if borrowed:
            blank["title"] = ""
        case = case.model_copy(update={k: v for k, v in blank.items() if k not in (settings or {})})
    if fit is not None or (borrowed and vital_rates is None):
        case = _unless_stated(case, survival_from="data")
    problems = Problems()
    title = case.title or "Hypotheses of density dependence"
    result = Result(title, case.note, case.simulated, notices=problems.notices)
    if borrowed:
        whose = "lengths, fecundity, " if vital_rates is None else ""
        result.warnings.append(
            f"Some values are those of yellow perch in Saginaw Bay: {whose}the perturbation, the "
            "bounds on growth and the fixed survivals at age 0. For another stock, copy the file "
            "with `sca ecology init saginaw DIR` and edit it."
        )

    rates = read_rates(case, origin, vital_rates, problems)
    if fit is not None:
        stored = open_stored(fit)
        numbers = stored._summary("numbers_at_age")["estimate"].isel(sex=0)
        series, name = numbers.transpose("year", "age").to_pandas(), "The fit"
        case = _unless_stated(case, plus_group=stored.settings.stock.plus_group)
        describe_fit(result, stored, stored.settings.stock.years.values)
        result.warnings = _assumed_by(stored) + result.warnings
        problems.notice(name, f"its numbers at age are used for the sex '{numbers['sex'].item()}'.")
        if stored.settings.stock.areas:
            problems.notice(name, "its areas are summed, so each hypothesis is of the whole stock.")
    elif data is not None or case.data:
        source = origin.folder / case.data if data is None else data
        series, plus_group = read_survey(source, case.century, problems)
        case = _unless_stated(case, plus_group=plus_group)
        name = "The series" if isinstance(source, pd.DataFrame) else str(source)
    else:
        raise InputError(f"{origin.key('data')}: is required. Name a table of year, age and cpue.")
    stock = build_stock(case, series, rates, name, problems)
    _check(case, stock, origin, problems)
    n = case.sample_size or int(np.isfinite(stock.observed).any(1).sum())
    other = case.published
    published = rank(origin.folder / other.table, other.sample_size) if other else None

    fits, paths = {}, {}
    for label in _supported(case, stock, origin, result):
        own = case.hypotheses[label]
        perturbation = case.perturbation if own.perturbation else None
        fits[label] = found = fit_hypothesis(own, stock, perturbation, case.starts, seed)
        paths[label] = run(own, stock, perturbation, found.values, case.projection_years)[..., 0]
    add_tables(result, case, stock, fits, paths, n)
    if published is not None:
        result.tables["published_ranking"] = published
        result._shown["published_ranking"] = (
            "The ranking that follows from the published RSS. It is not of the series fitted here."
        )
    return result


def _assumed_by(fit: StoredFit) -> list[str]:
    """What the assessment built into its numbers, where a hypothesis would only find it again."""
    settings, warnings = fit.settings, [ESTIMATES_WARNING]
    if curve := settings.recruitment:
        towards = "a constant level" if curve.form == "mean" else f"a {curve.form.title()} curve"
        warnings.append(
            f"The assessment drew recruitment towards {towards}, which favours the hypotheses "
            "that resemble it. A fit without [recruitment] would not."
        )
    elif settings.random_effects.recruitment:
        warnings.append(
            "The assessment drew each year's recruitment towards that of the year before, which "
            "smooths the series that the hypotheses are fitted to."
        )
    if settings.stock.initial.equilibrium:
        warnings.append(
            "Every hypothesis starts from the first year, whose ages the assessment took from an "
            "equilibrium."
        )
    return warnings + Gaps.of(fit.model).of_recruits()


def _unless_stated(case: HypothesesCase, **defaults: Any) -> HypothesesCase:
    unstated = {key: value for key, value in defaults.items() if key not in case.model_fields_set}
    return case.model_copy(update=unstated)


def _check(case: HypothesesCase, stock: Stock, origin: Origin, problems: Problems) -> None:
    if AVERAGE in case.hypotheses:
        problems.error(origin.key(f"hypotheses.{AVERAGE}"), "that name is taken. Choose another.")
    if not case.perturbation and any(own.perturbation for own in case.hypotheses.values()):
        problems.error(origin.key("perturbation"), "a hypothesis needs it. Add it, with its year.")
    reset = case.perturbation.numbers if case.perturbation else None
    if reset is not None and len(reset) != len(stock.ages):
        problems.error(
            origin.key("perturbation.numbers"),
            f"give one for each of ages {stock.ages[0]} to {stock.ages[-1]}.",
        )
    if any(own.growth for own in case.hypotheses.values()) and not case.fecundity.exponent:
        problems.error(origin.key("fecundity.exponent"), "growth acts through it. Add it.")
    for name, own in case.hypotheses.items():
        if own.growth and own.growth.older_increment > stock.length.max() > 0:
            problems.error(
                origin.key(f"hypotheses.{name}.growth"),
                f"a year's increment of {own.growth.older_increment:g} is above every length. "
                "Give lengths in mm, or state older_increment and a2 in their unit.",
            )
    problems.raise_if_any()


def _supported(case: HypothesesCase, stock: Stock, origin: Origin, result: Result) -> list[str]:
    """The hypotheses that this series can test. The rest are named in a warning."""
    by_reason: dict[str | None, list[str]] = {}
    for name, own in case.hypotheses.items():
        by_reason.setdefault(why_unsupported(own, stock, case.perturbation), []).append(name)
    supported = by_reason.pop(None, [])
    left_out = [f"Left out because {why}: {', '.join(names)}." for why, names in by_reason.items()]
    if not supported:
        raise InputError(f"{origin.name}: no hypothesis suits the series. {' '.join(left_out)}")
    result.warnings += left_out
    return supported


def simulate_survey(
    model: Source = None,
    *,
    hypothesis: str | int,
    parameters: Mapping[str, float],
    start: Sequence[float],
    years: range,
    cv: float = 0.2,
    seed: int = 0,
    vital_rates: TableLike = None,
    settings: Changes = None,
) -> pd.DataFrame:
    """A table of year, age and cpue under one hypothesis, with unbiased lognormal noise.

    `parameters` are named as in a result's table, and `start` is the first year's value at each
    age of the vital rates, which must give survival.
    """
    check_seed(seed)
    changes = {**(settings or {}), "survival_from": "table"}
    case, origin = read_case(HypothesesCase, model, "saginaw", changes)
    problems, name = Problems(), str(hypothesis)
    rates = read_rates(case, origin, vital_rates, problems)
    if name not in case.hypotheses:
        problems.error(f"hypothesis '{name}'", f"is unknown. {suggest(name, case.hypotheses)}")
    if len(start) != len(rates) or not all(0 <= value < np.inf for value in start):
        problems.error("start", f"give {len(rates)} numbers, none negative: one for each age.")
    if not isinstance(years, range) or years.step != 1 or not 0 < len(years) <= limits.MAX_YEARS:
        problems.error("years", f"give up to {limits.MAX_YEARS} years, as in range(1971, 2002).")
    if not 0 <= cv < np.inf:
        problems.error("cv", "must be 0 or more.")
    problems.raise_if_any()
    level = pd.DataFrame(np.tile(start, (len(years), 1)), years, rates.index)
    stock = build_stock(case, level, rates, "start", problems)
    _check(case, stock, origin, problems)
    own = case.hypotheses[name]
    if why := why_unsupported(own, stock, case.perturbation):
        raise InputError(f"hypothesis '{name}': cannot be simulated, because {why}.")
    perturbation = case.perturbation if own.perturbation else None
    needed = parameters_of(own, stock, perturbation)
    values = {p.name: np.nan if p.free else p.bounds[0] for p in needed}
    for key in parameters.keys() - values.keys():
        problems.error(f"parameter '{key}'", f"is not in this hypothesis. {suggest(key, values)}")
    values |= parameters
    for key in [key for key, value in values.items() if not 0 <= value < np.inf]:
        problems.error(f"parameter '{key}'", "needs a value, 0 or more.")
    problems.raise_if_any()

    unseen = stock.observed.copy()
    unseen[1:] = np.nan
    one_set = {key: np.array([value], float) for key, value in values.items()}
    truth = run(own, stock._replace(observed=unseen), perturbation, one_set)[..., 0]
    sd = np.sqrt(np.log1p(cv**2))
    noise = np.random.default_rng(seed).lognormal(-(sd**2) / 2, sd, truth.shape)
    return by_year_and_age(stock.years, stock.ages, cpue=truth * noise)

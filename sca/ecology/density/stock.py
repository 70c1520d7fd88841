"""What all hypotheses share: the series, and the rates that hold unless one replaces them."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from sca import limits
from sca.ecology.cases import Origin
from sca.ecology.density.settings import HypothesesCase
from sca.errors import InputError, Problems
from sca.reading import read_table

MIN_YEARS = 5


class Stock(NamedTuple):
    years: range
    ages: range  # from 1 or older
    observed: np.ndarray  # year, age; NaN where unknown
    survival: np.ndarray  # age; the last is 0 unless it is a plus group
    eggs: np.ndarray  # age; female eggs of a female, mature or not
    length: np.ndarray  # age; NaN where not given
    exponent: float  # of eggs against length
    plus_group: bool


def read_rates(
    case: HypothesesCase,
    origin: Origin,
    given: pd.DataFrame | str | Path | None,
    problems: Problems,
) -> pd.DataFrame:
    """Survival, length and eggs, indexed by age from 1 or older."""
    if given is None and not case.vital_rates:
        raise InputError(f"{origin.key('vital_rates')}: is required. Name a table by age.")
    source = origin.folder / case.vital_rates if given is None else given
    table = read_table(source, expected=("age", "survival", "eggs_per_female"))
    length_column = "length_mm" if "length_mm" in table.columns else "length"
    curve, listed = case.fecundity, "eggs_per_female" in table.columns
    ages = table.integers("age", problems, required=True, plus=True, minimum=0)
    rates = pd.DataFrame(
        {
            "survival": table.numbers("survival", problems, minimum=0, maximum=1),
            "length": table.numbers(length_column, problems, required=not listed, minimum=0),
        }
    )
    needed = curve.maturity_twice or not listed
    mature = table.numbers("proportion_mature", problems, required=needed, minimum=0, maximum=1)
    if listed:
        rates["eggs"] = table.numbers("eggs_per_female", problems, required=True, minimum=0)
    elif curve.coefficient and curve.exponent:
        rates["eggs"] = mature * curve.coefficient * rates["length"] ** curve.exponent
    else:
        problems.error(
            table.name,
            "there is no column 'eggs_per_female'. Add it, or give fecundity.coefficient and "
            "fecundity.exponent.",
        )
    problems.raise_if_any()
    rates["eggs"] *= curve.female_share * (mature if curve.maturity_twice else 1)
    rates = rates.set_axis(ages.astype(int)).sort_index().loc[1:]
    if not 2 <= len(rates) <= limits.MAX_AGES or (np.diff(rates.index) != 1).any():
        raise InputError(f"{table.place(column='age')}: give two or more ages, each once, no gaps.")
    return rates


def build_stock(
    case: HypothesesCase, series: pd.DataFrame, rates: pd.DataFrame, name: str, problems: Problems
) -> Stock:
    """`series` has years in rows and ages in columns, and `name` stands for it in messages."""
    held = series.columns
    ages = range(max(held.min(), rates.index[0]), min(held.max(), rates.index[-1]) + 1)
    if len(ages) < 2:
        raise InputError(f"{name}: shares under two ages with the vital rates. Check both tables.")
    used = series.reindex(columns=ages)
    if case.plus_group:
        older = series.loc[:, ages[-1] :]
        used[ages[-1]] = older.sum(axis=1, skipna=False) if older.shape[1] else np.nan
    if unused := [age for age in held if age < ages[0] or (age > ages[-1] and not case.plus_group)]:
        problems.notice(name, f"not fitted: age {', '.join(map(str, unused))}.")
    if rates["eggs"].drop(ages).any():
        problems.notice(name, f"only ages {ages[0]} to {ages[-1]} are modelled, and lay eggs.")
    observed, rates = used.to_numpy(float), rates.loc[list(ages)]

    if np.isnan(observed[0]).any():
        problems.error(
            name,
            f"age {ages[np.isnan(observed[0]).argmax()]} has no value in {series.index[0]}, where "
            "every model starts. Write 0 if none were caught, or begin at a complete year.",
        )
    elif not observed[0].any():
        problems.error(name, f"{series.index[0]} has no fish to start from. Begin at a later year.")
    if np.isfinite(observed).any(1).sum() < MIN_YEARS:
        problems.error(name, f"has under {MIN_YEARS} years of values. Give a longer series.")
    if not rates["eggs"].any():
        problems.error(name, f"ages {ages[0]} to {ages[-1]} lay no eggs. Check the vital rates.")
    problems.raise_if_any()
    if unknown := np.isnan(observed).sum():
        problems.notice(name, f"{unknown} year-and-age cells have no value: unknown, not 0.")

    survival = rates["survival"].to_numpy(copy=True)
    if case.survival_from == "data" or (not case.survival_from and np.isnan(survival).all()):
        survival = _survival_ratios(observed, case.plus_group)
        listed = ", ".join(f"{rate:.3g}" for rate in survival)
        problems.notice(name, f"survival from age {ages[0]}, as ratios in the series: {listed}.")
    if not case.plus_group:
        survival[-1] = 0
    elif survival[-1] == 0 and case.survival_from != "data":
        raise InputError(
            f"{name}: age {ages[-1]} is a plus group, but its survival is 0. Correct the vital "
            'rates, or set survival_from = "data".'
        )
    if np.isnan(survival).any():
        raise InputError(
            f"{name}: survival at age {ages[np.isnan(survival).argmax()]} is unknown. Give it in "
            'the vital rates with survival_from = "table", or leave out the ages with no fish.'
        )
    return Stock(
        range(series.index[0], series.index[-1] + 1),
        ages,
        observed,
        survival,
        rates["eggs"].to_numpy(),
        rates["length"].to_numpy(),
        case.fecundity.exponent or np.nan,
        case.plus_group,
    )


def _survival_ratios(observed: np.ndarray, plus_group: bool) -> np.ndarray:
    """Catch per effort a year older over that before, each summed over years.

    They carry any change of catchability with age, so they can be above 1.
    """
    before, after = observed[:-1, :-1].copy(), observed[1:, 1:]
    if plus_group:
        before[:, -1] += observed[:-1, -1]
    paired = np.isfinite(before + after)
    total = before.sum(0, where=paired)
    ratios = after.sum(0, where=paired) / np.where(total > 0, total, np.nan)
    return np.append(ratios, ratios[-1] if plus_group else 0.0)

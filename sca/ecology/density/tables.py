"""The tables of a set of fitted hypotheses, and what a reader must be told about them."""

import numpy as np
import pandas as pd

from sca.ecology.cases import AVERAGE
from sca.ecology.density.fitting import Fitted
from sca.ecology.density.ranking import with_weights
from sca.ecology.density.settings import HypothesesCase
from sca.ecology.density.stock import Stock
from sca.ecology.result import Result


def by_year_and_age(years: range, ages: range, **columns: np.ndarray) -> pd.DataFrame:
    rows = pd.MultiIndex.from_product([years, ages], names=["year", "age"])
    return pd.DataFrame({name: x.ravel() for name, x in columns.items()}, rows).reset_index()


def _stack(tables: dict[str, pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(tables, names=["hypothesis"]).reset_index(level=0).reset_index(drop=True)


def add_tables(
    result: Result,
    case: HypothesesCase,
    stock: Stock,
    fits: dict[str, Fitted],
    numbers: dict[str, np.ndarray],
    n: int,
) -> None:
    """`numbers` are each hypothesis's by year and age, the projection's years included."""
    ranking = with_weights(
        pd.DataFrame({"hypothesis": name, "k": f.k, "rss": f.rss} for name, f in fits.items()), n
    )
    order = ranking["hypothesis"]
    ranking["converged"] = [fits[name].converged for name in order]
    ranking["starts_agreeing"] = [fits[name].starts_agreeing for name in order]
    ranking["description"] = [case.hypotheses[name].description for name in order]
    parameters = pd.DataFrame(
        {
            "hypothesis": name,
            "parameter": p.name,
            "estimate": fit.values[p.name][0],
            "fixed": not p.free,
            "at_bound": p.name in fit.at_bound,
        }
        for name, fit in fits.items()
        for p in fit.parameters
    )
    shares = {
        name: numbers[name] * w for name, w in zip(order, ranking["akaike_weight"], strict=True)
    }
    numbers = numbers | {AVERAGE: np.sum(list(shares.values()), axis=0)}
    last = len(stock.years)
    fitted = {
        name: by_year_and_age(stock.years, stock.ages, observed=stock.observed, fitted=own[:last])
        for name, own in numbers.items()
    }
    result.tables |= {"ranking": ranking, "parameters": parameters, "fitted": _stack(fitted)}
    result.figures = {
        "weights": "Akaike weights of the best hypotheses, up to twelve.",
        "abundance": "All ages together: the series, the best hypotheses and the weighted average.",
        "fit_at_age": "The series (points), and the best hypothesis, at each age.",
    }
    result._shown["ranking"] = f"The hypotheses, best first, with a sample size of {n}."
    if case.projection_years:
        ahead = range(stock.years.stop, stock.years.stop + case.projection_years)
        projected = {
            name: by_year_and_age(ahead, stock.ages, projected=own[last:])
            for name, own in numbers.items()
        }
        result.tables["projection"] = _stack(projected)
        slight = order[ranking["akaike_weight"] < 0.05]
        total = numbers[AVERAGE][-1].sum()
        if runaway := [name for name in slight if shares[name][-1].sum() > total / 2]:
            result.warnings.append(
                f"Most of the weighted projection for {ahead[-1]} comes from hypothesis "
                f"{runaway[0]}, which has little support and grows fast. Project fewer years."
            )
    _describe(result, ranking, stock, case.starts)


def _describe(result: Result, ranking: pd.DataFrame, stock: Stock, starts: int) -> None:
    oldest = f"{stock.ages[-1]}+" if stock.plus_group else stock.ages[-1]
    result._findings.append(
        f"{len(ranking)} hypotheses were fitted to ages {stock.ages[0]} to {oldest} "
        f"in {stock.years[0]} to {stock.years[-1]}."
    )
    for row in ranking.head(3).itertuples():
        about = f" ({row.description})" if row.description else ""
        result._findings.append(
            f"Rank {row.rank}: hypothesis {row.hypothesis}{about}, weight {row.akaike_weight:.3f}."
        )

    def named(rows: pd.Series) -> str:
        return ", ".join(ranking["hypothesis"][rows])

    if stalled := named(~ranking["converged"]):
        result.converged = False
        result.warnings.append(
            f"The search did not converge for: {stalled}. Their ranks may be too low. Give more "
            "`starts`, or narrow their parameters' bounds."
        )
    if saturated := named(ranking["saturated"]):
        supported = ranking["akaike_weight"][ranking["saturated"]].sum() > 0.001
        told = result.warnings if supported else result.notices
        told.append(f"Too many parameters for AICc, whose denominator is taken as 1: {saturated}.")
    lone = named(ranking["starts_agreeing"] == 1)
    if starts > 1 and lone:
        result.notices.append(
            f"Only one start found the best fit of: {lone}. More `starts` may find a better one."
        )
    spread = np.nansum((stock.observed - np.nanmean(stock.observed, axis=0)) ** 2)
    if ranking["rss"][0] > spread:
        result.warnings.append(
            "Even the best hypothesis fits worse than each age's mean. The weights compare poor "
            "models, and are no evidence for any of them."
        )

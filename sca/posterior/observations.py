"""The rows of the likelihood as the arrays that the equations take."""

import numpy as np
import pandas as pd

from sca.dynamics import design as d
from sca.inputs.ageing import recording
from sca.inputs.model import Model
from sca.inputs.schedules import centred_covariate
from sca.inputs.tables.rows import RANGE
from sca.posterior.noise import row_sd
from sca.posterior.rows import Rows, observed_counts, offsets

PINNED = 0.1  # of its own standard error: how near zero the mean of deviations that sum to it lies


def _estimated(positions: np.ndarray | pd.Series) -> np.ndarray | None:
    return np.asarray(positions) if (positions >= 0).any() else None


def observations(model: Model, rows: Rows) -> d.Observations:
    settings, stock = model.settings, model.settings.stock
    totals, means, walks = rows.totals, rows.length_at_age, rows.walks
    n_ages, n_steps = len(stock.ages.values), len(model._parameters) - 1
    walk_sd, walk_at = np.zeros(n_steps), np.full(n_steps, -1)
    walk_sd[walks["before"]], walk_at[walks["before"]] = row_sd(walks), walks["dispersion"]
    by_row = [getattr(rows, term)["dispersion"] for term in d.Dispersions._fields[:-1]]

    def cells(rows: pd.DataFrame) -> np.ndarray:
        year, fleet = _years_and_fleets(model, rows)
        return _with_sex(model, year * len(settings.fleets) + fleet, rows)

    return d.Observations(
        totals=d.Totals(
            cells(totals),
            np.log(totals["observed"].to_numpy(float)),
            row_sd(totals),
            (totals["weight"] > 0).to_numpy(float),
        ),
        lengths=_compositions(model, "lengths", rows.lengths, cells(rows.lengths)),
        ages=_compositions(model, "ages", rows.ages, cells(rows.ages)),
        length_at_age=d.MeanLengths(
            cells(means) * n_ages + means["age"].to_numpy(int) - stock.ages.first,
            means["mean_length"].to_numpy(float),
            (means["count"] * means["weight"]).to_numpy(float),
        ),
        age_at_length=_age_at_length(model, rows.age_at_length),
        recording=recording(settings, model._tables["ageing_error"]),
        walk_sd=walk_sd,
        dispersions=d.Dispersions._make(map(_estimated, [*by_row, walk_at])),
    )


def _years_and_fleets(model: Model, rows: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    year = rows["year"].to_numpy(int) - model.settings.stock.years.first
    return year, pd.Index(list(model.settings.fleets)).get_indexer(rows["fleet"])


def _with_sex(model: Model, cells: np.ndarray, rows: pd.DataFrame) -> np.ndarray:
    sexes = pd.Index(dict.fromkeys([*model.settings.stock.sexes, "both"]))
    return cells * len(sexes) + sexes.get_indexer(rows["sex"])


def _compositions(model: Model, term: str, rows: pd.DataFrame, cells: np.ndarray) -> d.Compositions:
    size = (rows["sample_size"] * rows["weight"]).to_numpy(float)
    counts = observed_counts(model, term, rows)
    counts *= (size / counts.sum(1))[:, None]
    return d.Compositions(cells, counts, offsets(model, term, rows))


def _age_at_length(model: Model, rows: pd.DataFrame) -> d.AgeAtLength | None:
    if rows.empty or (bins := model.settings.stock.lengths) is None:
        return None
    hauls, haul = np.unique(_years_and_fleets(model, rows), axis=1, return_inverse=True)
    ranges, own = np.unique(rows[RANGE].to_numpy(), axis=0, return_inverse=True)
    edges = np.array(bins.edges)[:, None]
    cells = _with_sex(model, haul.ravel(), rows) * len(ranges) + own.ravel()
    return d.AgeAtLength(
        hauls[0],
        hauls[1],
        ((ranges[:, 0] <= edges) & (edges <= ranges[:, 1])).astype(float),
        _compositions(model, "age_at_length", rows, cells),
    )


def stock_recruit(model: Model, rows: pd.DataFrame) -> d.StockRecruit | None:
    settings, first = model.settings, model.settings.stock.years.first
    if (curve := settings.recruitment) is None:
        return None
    index = {parameter.key.name: i for i, parameter in enumerate(model._parameters)}
    names, years = (curve.level, "steepness", "covariate_effect"), rows["year"].to_numpy() - first
    parents = years - settings.recruitment_lag
    standard_error = np.sqrt((rows["sd"] ** 2 / rows["weight"]).sum()) / len(rows)
    return d.StockRecruit(
        positions=np.array([index.get(name, -1) for name in names]),
        biology_year=np.asarray(0 if curve.biology_year is None else curve.biology_year - first),
        ssb_per_recruit=np.asarray(curve.ssb_per_recruit) if curve.ssb_per_recruit else None,
        lag=np.asarray(settings.recruitment_lag),
        years=years,
        # Parents from before the first year are taken to have been like that year's older fish.
        parent_years=np.maximum(parents, 0),
        recruits_spawn=((parents >= 0) & (parents < years)).astype(float),
        covariate=centred_covariate(settings, model._tables["covariates"])
        if curve.covariate
        else np.zeros(len(rows)),
        sd=row_sd(rows),
        bias_correction=np.asarray(curve.bias_correction),
        sum_sd=np.asarray(curve.sum_to_zero * PINNED * standard_error),
        log_recruitment=np.asarray(curve.add_log_recruitment * rows["weight"].iloc[0]),
    )

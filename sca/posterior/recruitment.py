"""The stock-recruit curve and its deviations, as the arrays that the equations take."""

import numpy as np
import pandas as pd

from sca.dynamics import design as d
from sca.inputs.parameters.parameter import Key, latest_year
from sca.inputs.parameters.random_effects import recruitment_correlation
from sca.inputs.schedules import covariate_centre
from sca.inputs.specification import Specification
from sca.posterior.fields import covariate
from sca.posterior.observations import as_noise
from sca.posterior.rows import row_sd

PINNED = 0.1  # of its own standard error: how near zero the mean of deviations that sum to it lies


def stock_recruit(spec: Specification, rows: pd.DataFrame) -> d.StockRecruit | None:
    settings, first = spec.settings, spec.settings.stock.years.first
    curve = settings.recruitment
    if curve is None:
        return None
    names, years = (curve.level, "steepness", "covariate_effect"), rows["year"].to_numpy() - first
    parents = years - settings.recruitment_lag
    standard_error = np.sqrt((rows["sd"] ** 2 / rows["weight"]).sum()) / len(rows)
    acting = d.Covariate(np.zeros(len(rows)), None)
    if curve.covariate:
        centre = covariate_centre(settings, spec.tables["covariates"])
        acting = covariate(spec, curve.covariate, first + years - curve.covariate_lag, centre)
    regimes = [latest_year([first + years[0], *curve.regimes], year) for year in first + years]
    regime_at = [spec.positions.get(Key("recruitment_regime", year=year), -1) for year in regimes]
    rho, all_fish = recruitment_correlation(settings), curve.early_spawners == "all-fish"
    return d.StockRecruit(
        positions=np.array([spec.positions.get(Key(name), -1) for name in names]),
        biology_year=np.asarray(0 if curve.biology_year is None else curve.biology_year - first),
        ssb_per_recruit=np.asarray(curve.ssb_per_recruit) if curve.ssb_per_recruit else None,
        lag=np.asarray(settings.recruitment_lag),
        years=years,
        # Parents from before the first year are taken to have been like that year's older fish.
        parent_years=np.maximum(parents, 0),
        recruits_spawn=(((parents >= 0) | all_fish) & (parents < years)).astype(float),
        covariate=acting,
        noise=as_noise(row_sd(rows), rows["sd_at"].to_numpy()),
        bias_correction=np.asarray(curve.bias_correction),
        sum_sd=np.asarray(PINNED * standard_error if curve.sum_to_zero else 0.0),
        log_recruitment=np.asarray(rows["weight"].iloc[0] if curve.add_log_recruitment else 0.0),
        early_recruits_spawn=np.asarray(all_fish),
        regime_at=np.array(regime_at) if curve.regimes else None,
        year_rho_at=np.asarray(spec.positions[rho]) if rho else None,
        scored=rows["scored"].to_numpy(float) if rho else None,
    )

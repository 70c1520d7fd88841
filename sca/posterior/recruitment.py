"""The stock-recruit curve and its deviations, as the arrays that the equations take."""

import numpy as np
import pandas as pd

from sca.dynamics import design as d
from sca.forms.recruitment import RECRUITMENT_FORMS
from sca.inputs.parameters.parameter import Key, latest_year
from sca.inputs.parameters.random_effects import recruitment_correlation
from sca.inputs.schedules import covariate_centre
from sca.inputs.settings import Stock, StockRecruit
from sca.inputs.specification import Specification
from sca.posterior.fields import covariate
from sca.posterior.groups import find
from sca.posterior.observations import as_noise
from sca.posterior.rows import row_sd

PINNED = 0.1  # of its own standard error: how near zero the mean of deviations that sum to it lies


def recruit_positions(spec: Specification, key: Key) -> np.ndarray:
    """The position of one parameter of recruitment, or of each area's. It is -1 for none."""
    stock = spec.settings.stock
    keys = [key._replace(name=prefix + key.name) for prefix in stock.recruit_prefixes]
    found = [find(spec, own) for own in keys]
    return np.array(found if stock.recruitment_by_area else found[0])


def pinned_sd(rows: pd.DataFrame) -> float:
    """Of the mean of these years' deviations, where they sum to zero."""
    return PINNED * (np.sqrt((rows["sd"] ** 2 / rows["weight"]).sum()) / len(rows))


def stock_recruit(spec: Specification, rows: pd.DataFrame) -> d.StockRecruit | None:
    settings, first = spec.settings, spec.settings.stock.years.first
    curve = settings.recruitment
    if curve is None:
        return None
    rows = rows[: len(settings.recruitment_years)]  # the same in every area
    years = rows["year"].to_numpy() - first
    parents = years - settings.recruitment_lag
    acting = d.Covariate(np.zeros(len(rows)), None)
    if curve.covariate:
        centre = covariate_centre(settings, spec.tables["covariates"])
        acting = covariate(spec, curve.covariate, first + years - curve.covariate_lag, centre)
    regimes = [latest_year([first + years[0], *curve.regimes], year) for year in first + years]
    regime_at = [spec.positions.get(Key("recruitment_regime", year=year), -1) for year in regimes]
    rho, all_fish = recruitment_correlation(settings), curve.early_spawners == "all-fish"
    level_at = recruit_positions(spec, Key(curve.level))
    shape_at = [recruit_positions(spec, Key(x)) for x in RECRUITMENT_FORMS[curve.form].parameters]
    shifted = range(first - 1, settings.stock.years.last + 1)
    shift_at = [find(spec, Key("recruitment_shift", year=year)) for year in shifted]
    return d.StockRecruit(
        level_at=level_at,
        shape_at=np.array(shape_at, int).reshape(len(shape_at), *level_at.shape),
        effect_at=np.asarray(spec.positions.get(Key("covariate_effect"), -1)),
        biology_year=np.asarray(0 if curve.biology_year is None else curve.biology_year - first),
        ssb_per_recruit=np.asarray(curve.ssb_per_recruit) if curve.ssb_per_recruit else None,
        lag=np.asarray(settings.recruitment_lag),
        years=years,
        # Parents from before the first year are taken to have been like that year's older fish.
        parent_years=np.maximum(parents, 0),
        recruits_spawn=(((parents >= 0) | all_fish) & (parents < years)).astype(float),
        covariate=acting,
        noise=as_noise(row_sd(rows), rows["sd_at"].to_numpy()),
        bias_correction=np.array([curve.correction_in(year) for year in first + years]),
        sum_sd=np.asarray(pinned_sd(rows) if curve.sum_to_zero else 0.0),
        log_recruitment=np.asarray(rows["weight"].iloc[0] if curve.add_log_recruitment else 0.0),
        early_recruits_spawn=np.asarray(all_fish),
        regime_at=np.array(regime_at) if curve.regimes else None,
        year_rho_at=np.asarray(spec.positions[rho]) if rho else None,
        scored=rows["scored"].to_numpy(float) if rho else None,
        deviations=None if curve.deviations is None else _deviations(spec, curve),
        shift_at=np.array(shift_at) if curve.shift else None,
        added_ssb=np.asarray(curve.added_ssb),
    )


def _year_classes(stock: Stock) -> range:
    return range(stock.years.first - len(stock.ages.values) + 1, stock.years.last + 1)


def early_deviations(spec: Specification) -> tuple[int, ...]:
    """The places among the year classes of the deviations that precede the first year."""
    stock, curve = spec.settings.stock, spec.settings.recruitment
    early = [year for year in (curve.deviation_runs if curve else ()) if year < stock.years.first]
    return tuple(_year_classes(stock).index(year) for year in early)


def _deviations(spec: Specification, curve: StockRecruit) -> d.Deviations:
    years, runs = _year_classes(spec.settings.stock), curve.deviation_runs
    keys = [Key("recruitment_deviation", year=year) for year in years]
    correction = np.array([curve.correction_in(year) for year in years])
    # A ramp stands for how well each deviation is known, and so for how much it says of the SD.
    counted = correction * [year in runs and runs[year].counts_for_sd for year in years]
    centred = [np.isin(years, run.values) for run in curve.deviations or [] if run.sum_to_zero]
    return d.Deviations(
        at=np.array([recruit_positions(spec, key) for key in keys]).T,
        centred=np.array(centred, float).reshape(-1, len(years)),
        correction=correction,
        weight=np.array([runs[year].weight if year in runs else 0.0 for year in years]),
        sd_weight=counted if curve.bias_ramp else np.ones(len(years)),
    )

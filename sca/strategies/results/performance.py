"""The measures of performance. Each is a mean over replicates, and so has a standard error."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd
import xarray as xr

from sca.advice.scenarios.parties import Allocation
from sca.inputs.units import ssb_unit
from sca.strategies.plans.checks import ALL_MODELS, has_catchability
from sca.strategies.plans.reading import Checked
from sca.strategies.running import Tried

COLUMNS = ["procedure", "operating_model", "term", "quantity", "part"]
COLUMNS += ["estimate", "mc_error", "difference", "difference_mc_error", "unit"]

Name = tuple[str, str, str]  # a quantity, its part and its unit


def _share(above: xr.DataArray, below: xr.DataArray) -> xr.DataArray:
    return above / below.where(below > 0)


def _measures(
    rows: xr.Dataset, years: range, checked: Checked, procedure: str
) -> Iterator[tuple[Name, xr.DataArray]]:
    """By replicate, over these years. NaN in a replicate that has no such thing to measure."""
    units, own = checked.fit.settings.units, rows.sel(year=list(years))
    landed, biomass = own["catch"].sum("fishery"), units.biomass or ""
    yield ("yield", "", biomass), landed.mean("year")
    # The step into a term counts, but not that from the fit or an interim into the first advice.
    advised = rows["catch"].sum("fishery").sel(year=list(checked.advised))
    steps = abs(advised.diff("year")).reindex(year=list(years))
    yield ("yield_variation", "", ""), _share(steps.mean("year"), landed.mean("year"))
    yield ("ssb", "", ssb_unit(units)), own["ssb"].mean("year")
    yield ("p_ssb_below", "", ""), own["ssb_below"].mean("year")
    yield ("p_ssb_ever_below", "", ""), own["ssb_below"].any("year")
    yield ("p_overfishing", "", ""), own["overfishing"].mean("year")
    yield ("p_closure", "", ""), own["closed"].mean("year")
    yield ("p_capped", "", ""), own["capped"].mean("year")
    yield from _of_parts(own, checked, procedure)

    fbar = own["fbar"].isel(sex=0, drop=True)
    yield ("ssb_bias", "", ""), _share(own["ssb_estimate"], own["ssb"]).mean("year") - 1
    yield ("fbar_bias", "", ""), _share(own["fbar_estimate"], fbar).mean("year") - 1
    revised = _share(own["ssb_estimate"], own["ssb_last_estimate"])
    yield ("ssb_retrospective", "", ""), revised.mean("year") - 1
    yield ("p_failed", "", ""), _share(own["failed"].sum("year"), own["assessed"].sum("year"))


def _of_parts(
    own: xr.Dataset, checked: Checked, procedure: str
) -> Iterator[tuple[Name, xr.DataArray]]:
    model, settings = checked.fit.model, checked.fit.settings
    for name in settings.fisheries:
        in_numbers, unit = settings.measure(name) == "numbers", settings.fleet_unit(name)
        landed = own["catch_numbers" if in_numbers else "catch"].sel(fishery=name, drop=True)
        yield ("fishery_yield", name, unit), landed.mean("year")
        rate = _share(landed, own["effort"].sel(fishery=name, drop=True)).mean("year")
        per = "effort" if has_catchability(model, name) else "F"
        yield ("catch_rate", name, f"{unit} per unit of {per}".strip()), rate
    for area in settings.stock.areas:
        there = own.sel(area=area, drop=True)
        landed = there["catch_by_area"].sum("fishery").mean("year")
        yield ("area_yield", area, settings.units.biomass or ""), landed
        yield ("area_ssb", area, ssb_unit(settings.units)), there["ssb_by_area"].mean("year")
    allocation = checked.plan.allocation or Allocation()
    parties = checked.plan.procedures[procedure].parties or allocation.parties or {}
    measure, factor, unit = allocation.conversion(settings.units)
    total = factor * own["catch" if measure == "biomass" else "catch_numbers"].sum("fishery")
    for party, share in parties.items():
        yield ("party_yield", party, unit), total.mean("year") * share / sum(parties.values())


def by_replicate(
    tried: Mapping[str, Tried], years: range, checked: Checked, procedure: str
) -> dict[str, dict[Name, np.ndarray]]:
    """By operating model, with their weighted mean first."""
    each = {}
    for truth, own in tried.items():
        rows = own.rows.isel(draw=slice(own.at_mode, None))
        measured = _measures(rows, years, checked, procedure)
        each[truth] = {name: values.to_numpy().astype(float) for name, values in measured}
    weights = np.array([[checked.truths[truth].keys.weight] for truth in each])
    pooled = {}
    for name in next(iter(each.values())):
        values = np.array([own[name] for own in each.values()])
        counted = (weights * ~np.isnan(values)).sum(0)
        pooled[name] = np.nansum(weights * values, 0) / np.where(counted > 0, counted, np.nan)
    return {ALL_MODELS: pooled} | (each if len(each) > 1 else {})


def mean_and_error(values: np.ndarray) -> tuple[float, float]:
    known = values[~np.isnan(values)]
    error = known.std(ddof=1) / np.sqrt(len(known)) if len(known) > 1 else np.nan
    return (float(known.mean()) if len(known) else np.nan), float(error)


def performance_table(trials: Mapping[str, Mapping[str, Tried]], checked: Checked) -> pd.DataFrame:
    """A `difference` is from the first procedure, within each replicate."""
    rows, first = [], {}
    for procedure, tried in trials.items():
        for term, years in checked.terms.items():
            for truth, measures in by_replicate(tried, years, checked, procedure).items():
                for name, values in measures.items():
                    if procedure == next(iter(trials)):
                        first[truth, term, name] = values
                    if np.isnan(values).all():
                        continue
                    gain = mean_and_error(values - first.get((truth, term, name), np.nan))
                    where = procedure, truth, term, *name[:2]
                    rows.append([*where, *mean_and_error(values), *gain, name[2]])
    return pd.DataFrame(rows, columns=COLUMNS)

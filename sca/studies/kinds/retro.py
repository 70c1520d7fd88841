"""Retrospective peels, with Mohn's rho and the hindcast skill of each index."""

import numpy as np
import pandas as pd

from sca.errors import InputError
from sca.inference.options import Options
from sca.inputs.model import Model
from sca.inputs.schedules import fecundity, natural_mortality, schedule
from sca.inputs.sources import Source
from sca.studies.changed_models.lags import lags, years_without_f
from sca.studies.changed_models.means import known_ssb_per_recruit
from sca.studies.changed_models.peels import FEWEST_YEARS, peel
from sca.studies.changed_models.surveys_at_age import totals_at_age
from sca.studies.results import Manifest, Results, describe
from sca.studies.runs import BASELINE, CONVERGED, Run, from_columns, to_columns

MASE_FLOOR = 0.1  # of the naive error, in the adjusted MASE
COMPARED = ["estimate", "full", "change_percent"]


def plan(
    model: Model, peels: int, options: Options, keep_lags: bool = True
) -> tuple[list[Run], Manifest]:
    years = model.settings.stock.years
    most = len(years.values) - FEWEST_YEARS
    if peels > most:
        raise InputError(
            f"peels: is {peels}. A peel keeps at least {FEWEST_YEARS} of this stock's "
            f"{len(years.values)} years, so give at most {max(most, 0)}."
        )
    runs = [Run(BASELINE, model, options, {"last_year": years.last})]
    for k in range(1, peels + 1):
        last = years.last - k
        peeled = peel(model, k, keep_lags)
        runs.append(Run(f"to {last}", peeled, options, {"last_year": last}, extra="hindcast"))
    f_lag = years_without_f(model) if keep_lags else 0
    notes = _lag_notes(model, f_lag) if keep_lags else []
    doubts = _biology_doubts(model, years.last - peels)
    index = to_columns(_predictable_index(model, runs[-1].model))
    return runs, describe("retro", runs, index=index, f_lag=f_lag, notes=notes, doubts=doubts)


def _predictable_index(model: Model, shortest: Model) -> pd.DataFrame:
    """An index that is not fitted has no catchability to be predicted with. Nor can a year that
    missed some ages be held against a prediction of them all."""
    index = model.spec.tables["index"][["fleet", "year", "sex", "index"]]
    missed = {(row.fleet, row.year) for row in model.spec.tables["missed_ages"].itertuples()}
    keep = []
    for fleet, year, sex, _ in index.to_numpy():
        fitted = Source("index", fleet, sex).weight(model.settings) > 0
        keep.append(fitted and (fleet, year) not in missed)
    totals = totals_at_age(model, shortest)
    return (
        pd.concat([index.loc[keep], totals], ignore_index=True) if len(totals) else index.loc[keep]
    )


def _lag_notes(model: Model, f_lag: int) -> list[str]:
    notes = []
    if late := [f"{table} of {fleet} ({lag})" for (table, fleet), lag in lags(model).items()]:
        notes.append(
            "These series end before the model does, and end as many years early in each peel: "
            f"{', '.join(late)}. With --no-keep-lags each peel keeps all its years of them."
        )
    if f_lag:
        notes.append("F is compared in each peel's last year with a known catch.")
    return notes


def _biology_doubts(model: Model, earliest: int) -> list[str]:
    """The curve is defined by one year's biology, which a peel that ends sooner does not have."""
    curve, stock = model.settings.recruitment, model.settings.stock
    if curve is None or curve.biology_year is None or curve.biology_year <= earliest:
        return []
    if known_ssb_per_recruit(model):  # each peel states it
        return []
    growth = model.settings.growth
    changes = bool(growth and any(growth.walk_sd.model_dump().values()))
    varies = model.settings.random_effects.natural_mortality or stock.natural_mortality.covariate
    changes |= varies is not None
    changes |= any(earliest < year <= curve.biology_year for year in stock.mortality_periods)
    rows = slice(earliest - stock.years.first, curve.biology_year - stock.years.first + 1)
    schedules, routes = model.spec.tables["schedules"], model.settings.movement
    places = [stock.as_in(group) for group in stock.groups]
    stated = [
        by_year(own, schedules) for own in places for by_year in (natural_mortality, fecundity)
    ]
    stated += [schedule(own.share, stock, schedules) for own in routes.values() if own.share]
    changes |= any((values[rows] != values[rows][:1]).any() for values in stated)
    for key, entry in model.spec.by_year.items():
        if key.name.endswith("movement_odds") and earliest <= (key.year or 0) < curve.biology_year:
            changes |= entry != model.spec.by_year[key._replace(year=curve.biology_year)]
    if not changes:
        return []
    return [
        f"The unfished stock has the biology of {curve.biology_year}. A peel that ends sooner "
        "takes its own last year's, which differs, so the same steepness and unfished recruitment "
        "give another curve. To keep one curve throughout, set recruitment.biology_year to "
        f"{earliest} or earlier."
    ]


def tables(results: Results) -> dict[str, pd.DataFrame]:
    hindcasts = _hindcasts(results, _peels(results))
    return results.whole_and_by_area(_errors) | {"hindcast": hindcasts, "mase": _mase(hindcasts)}


def _peels(results: Results) -> pd.DataFrame:
    ends = [member.labels["last_year"] for member in results.manifest.members]
    return results.runs[["run", "status"]].assign(year=ends).iloc[1:]


def _errors(results: Results) -> dict[str, pd.DataFrame]:
    wanted = results.quantities("ssb", "fbar", "recruitment", "abundance", "biomass")
    table = _peels(results).merge(wanted, how="cross")
    table.loc[table["quantity"] == "fbar", "year"] -= results.manifest.details.get("f_lag", 0)
    table = results.against_baseline(table).rename(columns={"baseline": "full"})
    table = table[["run", "status", "quantity", "sex", "year", *COMPARED]]

    sound = (table["status"] == CONVERGED) & (results.records[0].status == CONVERGED)
    errors = table.assign(every=table["change_percent"] / 100)
    rho = (
        errors.assign(sound=errors["every"].where(sound))
        .groupby(["quantity", "sex"], sort=False, as_index=False)
        .agg(rho=("sound", "mean"), peels=("sound", "count"), rho_all=("every", "mean"))
    )
    return {"retro": table, "mohns_rho": rho}


def _hindcasts(results: Results, peels: pd.DataFrame) -> pd.DataFrame:
    """Each observation in the year after a peel, beside the last one before it."""
    cell = ["fleet", "sex", "year"]
    index = from_columns(results.manifest.details["index"]).rename(columns={"index": "observed"})
    index = index.astype({"fleet": str, "sex": str, "year": int}).sort_values("year", kind="stable")
    index["previous"] = index.groupby(["fleet", "sex"])["observed"].shift()
    table = peels.assign(year=peels["year"] + 1).merge(index.dropna(), on="year")
    predicted = results.stacked("hindcast", [*cell, "predicted"]).drop(columns="status")
    predicted = predicted.astype({"fleet": str, "sex": str, "year": int, "predicted": float})
    table = table.merge(predicted, "left", on=["run", *cell])
    return table[["run", "status", *cell, "observed", "predicted", "previous"]]


def _mase(hindcasts: pd.DataFrame) -> pd.DataFrame:
    def ratio(rows: pd.DataFrame, floor: float = 0.0) -> float:
        error = np.log(rows["predicted"] / rows["observed"]).abs().mean()
        naive = max(np.log(rows["previous"] / rows["observed"]).abs().mean(), floor)
        return error / naive if len(rows) and naive else np.nan

    found = []
    for source, own in hindcasts.groupby(["fleet", "sex"], sort=False):
        every = own.dropna(subset="predicted")
        sound = every[every["status"] == CONVERGED]
        found.append((*source, ratio(sound), ratio(sound, MASE_FLOOR), len(sound), ratio(every)))
    columns = ["fleet", "sex", "mase", "mase_adjusted", "years", "mase_all"]
    return pd.DataFrame(found, columns=columns)

"""Where a fitted stock stands against its SPR reference points, in every year."""

import math

import numpy as np
import pandas as pd

from sca.advice.doubts import vague_recruits
from sca.advice.wording import unreached
from sca.inputs.checks.advice import Gaps
from sca.inputs.settings import Settings
from sca.stored.fit import StoredFit
from sca.stored.fit_file import DELTA_METHOD_GROUP


def uninformed(settings: Settings) -> str:
    if settings.f_at_age.keys() == settings.fisheries.keys():
        return "a catch is unknown, so this rests on F's random walk and the surveys"
    return "a catch is unknown or has no weight, so this rests on the prior"


def overfishing_probability(fit: StoredFit, point: str) -> np.ndarray:
    """The chance by year that F exceeded a point such as `f35`.

    Where the point is missing, no F would take SPR that low, so this F did not.
    """
    ratio = fit._draws(f"f_over_{point}")
    if not fit._at_mode:
        return (ratio > 1).mean(("chain", "draw")).to_numpy()
    mode, log_sd = ratio.to_numpy()[0, 0], fit._group(DELTA_METHOD_GROUP)[ratio.name].to_numpy()
    with np.errstate(divide="ignore", invalid="ignore"):
        chance = np.array([math.erfc(-z / math.sqrt(2)) / 2 for z in np.log(mode) / log_sd])
    return np.where(np.isnan(mode), 0.0, chance)


def _reasons(fit: StoredFit, point: str) -> list[str]:
    missing = fit._draws(point).isnull().mean(("chain", "draw")).to_numpy()
    fished = (fit._draws("f_at_age").isel(sex=0) > 0).any(("chain", "draw", "age")).to_numpy()
    reasons = []
    for share, was_fished in zip(missing, fished, strict=True):
        if share == 0:
            reasons.append("")
        elif not was_fished:
            reasons.append("nothing was fished")
        elif share == 1:
            reasons.append(unreached(point))
        else:
            reasons.append(f"in {share:.1%} of draws {unreached(point)}")
    return reasons


def status_warnings(fit: StoredFit) -> list[str]:
    """What the last year's figures rest on that no data inform."""
    recruits = fit._summary("recruitment")
    log_sd = np.log((recruits["upper"] / recruits["lower"]).to_numpy()) / (2 * 1.96)
    return Gaps.of(fit.model).standing() + vague_recruits(fit.model, np.nan_to_num(log_sd))


def status_table(fit: StoredFit, prob: float = 0.95) -> pd.DataFrame:
    series = fit.timeseries(prob).assign(note="")

    def rows(quantity: str) -> pd.DataFrame:
        return series[series["quantity"] == quantity]

    parts = [rows("ssb_per_recruit"), rows("spr")]
    for point in fit.settings.reference_points.names:
        reasons = _reasons(fit, point)
        parts += [rows(name).assign(note=reasons) for name in (point, f"f_over_{point}")]
        chance = rows(point).assign(quantity=f"p_f_above_{point}", lower=np.nan, upper=np.nan)
        parts.append(chance.assign(estimate=overfishing_probability(fit, point)))
    table = pd.concat(parts, ignore_index=True)
    catch = Gaps.of(fit.model).catch
    doubtful = table["year"].isin(catch.loc[~catch["informed"], "year"])
    doubt = uninformed(fit.settings)
    table.loc[doubtful, "note"] = (table["note"] + f"; {doubt}").str.removeprefix("; ")
    return table

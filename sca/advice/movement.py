"""The shares of a fitted stock that move between its areas, with their intervals."""

import numpy as np
import pandas as pd

from sca.advice.standing import standing_of
from sca.stored.fit import StoredFit
from sca.stored.summaries import levels


def fitted_movement(fit: StoredFit, prob: float = 0.95, stays: bool = False) -> pd.DataFrame:
    from sca.posterior.movement_shares import movement_table

    standing, quantiles = standing_of(fit), levels(prob)

    def ends(shares: np.ndarray) -> dict[str, np.ndarray]:
        if standing.sampled:
            found = np.quantile(shares, quantiles, axis=0)
            return dict(zip(("estimate", "lower", "upper"), found, strict=True))
        certain = standing.has_spread & (np.abs(shares - shares[0]) < 1e-14).all(0)
        by_odds = standing.shares(shares, prob)
        return {end: np.where(certain, shares[0], x) for end, x in by_odds.items()} | {
            "estimate": shares[0]
        }

    table = movement_table(fit.model.spec, standing.levels.values, ends, stays)
    if not standing.sampled:
        # Odds held at a bound give no interval, which is not the same as one of no width.
        held = tuple(fit.diagnostics["at_bound"])
        for name, route in fit.settings.movement.items():
            if any(key.startswith(f"{name}.movement_odds") for key in held):
                rows = [name in routes.split(" + ") for routes in table["route"]]
                table.loc[(table["source"] == route.source) & rows, ["lower", "upper"]] = np.nan
    return table

"""What a set of residuals says: their quantiles, their correlations, and what is wrong."""

import numpy as np
import pandas as pd
from scipy import special

from sca.pages.text import listed
from sca.report.data_fits.compositions import OUTLIER
from sca.report.exhibit import joined
from sca.report.residuals import ALARM, FEWEST, HALF_WIDTH, faults

MOST_LAG = 5
LEAST_CORRELATION = 0.15  # among thousands of residuals, a smaller one is real and yet harmless
# The years, and the ages or length bins, between the two residuals of a pair at a lag of 1.
DIRECTIONS = {"over years": (1, 0), "within a year": (0, 1), "along cohorts": (1, 1)}


def known(table: pd.DataFrame) -> list[tuple[str, pd.DataFrame]]:
    """Each source's rows that have a residual."""
    return list(table.dropna(subset="residual").groupby("source", sort=False))


def quantiles(table: pd.DataFrame) -> pd.DataFrame:
    """Each source's residuals in order, beside the median and 95% range of a normal sample's."""
    parts = []
    for source, own in known(table):
        count, rank = len(own), np.arange(1, len(own) + 1)
        ends = {
            name: special.ndtri(special.betaincinv(rank, count + 1 - rank, level))
            for name, level in (("expected", 0.5), ("lower", 0.025), ("upper", 0.975))
        }
        parts.append(pd.DataFrame({"source": source, "residual": np.sort(own["residual"]), **ends}))
    return joined(parts)


def _cells(rows: pd.DataFrame) -> tuple[np.ndarray, bool]:
    """Residuals by series, year and age or length, with NaN in the gaps; and whether by age."""
    by_age = rows["age"].notna().all()
    if by_age or "length" not in rows:
        size = rows["age"].fillna(0).to_numpy(int)
    else:
        size = pd.factorize(rows["length"].fillna(0), sort=True)[0]
    # Ages at length have a series for each length.
    within = rows.filter(["length", "last_length"] if by_age else [])
    within = within.assign(all=0, **rows.filter(["measure", "cohort", "season", "area"]))
    year = rows["year"].fillna(0).to_numpy(int)
    # So has a second sample of one year.
    cell = within.assign(year=year, size=size)
    within["all"] = cell.groupby(list(cell), dropna=False).cumcount()
    series = within.groupby(list(within), dropna=False).ngroup().to_numpy()
    at = series, year - year.min(), size - size.min()
    cells = np.full([own.max() + 1 for own in at], np.nan)
    cells[at] = rows["residual"]
    return cells, by_age


def correlations(table: pd.DataFrame) -> pd.DataFrame:
    """Of all pairs that lie a lag apart. 95% of independent sets stay within `limit`."""
    found = []
    for source, own in known(table):
        cells, by_age = _cells(own)
        cells -= np.nanmean(cells)
        variance, (_, years, sizes) = np.nanmean(cells**2), cells.shape
        for direction, (across, up) in DIRECTIONS.items():
            for lag in range(1, MOST_LAG + 1) if by_age or not (across and up) else ():
                i, j = lag * across, lag * up
                if i >= years or j >= sizes or not variance > 0:
                    break
                products = cells[:, i:, j:] * cells[:, : years - i, : sizes - j]
                if (pairs := int(np.isfinite(products).sum())) >= FEWEST:
                    correlation = np.clip(np.nanmean(products) / variance, -1, 1)
                    found.append((source, direction, lag, pairs, correlation))
    table = pd.DataFrame(found, columns=["source", "direction", "lag", "pairs", "correlation"])
    return table.assign(limit=HALF_WIDTH / np.sqrt(table["pairs"].astype(float)))


def outlier_flags(table: pd.DataFrame) -> list[str]:
    found = []
    for source, own in known(table[table["residual"].abs() > OUTLIER]):
        years = sorted(set(own["year"].dropna()))
        when = f" in {listed(years)}" if years else ""
        found.append(f"{source}: residuals beyond {OUTLIER:g}{when}.")
    return found


def size_flags(table: pd.DataFrame) -> list[str]:
    found = {source: faults(own["residual"].to_numpy(), by="model") for source, own in known(table)}
    return [f"{source}: {listed(own)}." for source, own in found.items() if own]


def correlation_flags(table: pd.DataFrame) -> list[str]:
    limit = np.maximum(ALARM / np.sqrt(table["pairs"]), LEAST_CORRELATION)
    high = table[(table["lag"] == 1) & (table["correlation"].abs() > limit)]
    found = []
    for source, own in high.groupby("source", sort=False):
        ways = listed(f"{row.direction} ({row.correlation:.2f})" for row in own.itertuples())
        found.append(f"{source}: neighbouring residuals are correlated {ways}.")
    return found


def summary(table: pd.DataFrame) -> pd.DataFrame:
    found = table.groupby("source", sort=False)["residual"].agg(["count", "mean", "std"])
    found = found.assign(**{c: found[c].map("{:z.2f}".format, "ignore") for c in ("mean", "std")})
    return found.reset_index().set_axis(["Source", "Residuals", "Mean", "SD"], axis="columns")

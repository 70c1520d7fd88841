"""Age and length samples beside what the model expects of them, as tables."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from sca.inference.rows import SAMPLE, observed_counts
from sca.inference.summaries import levels
from sca.report.evidence import Evidence
from sca.report.residuals import DATA_NAMES, faults, one_step_ahead
from sca.report.text import listed

PIT_BINS = 10


class Samples(NamedTuple):
    rows: pd.DataFrame
    sizes: np.ndarray  # bin: the age, or the midpoint of the lengths
    fish: np.ndarray  # sample: the effective sample size; the stated one where the weight is 0
    observed: np.ndarray  # sample, bin: shares
    expected: np.ndarray  # draw, sample, bin: shares
    offset: np.ndarray  # sample, bin: the likelihood's; 0 beyond a fleet's last age
    recorded: np.ndarray  # sample, bin: false beyond a fleet's last age

    def as_fitted(self, shares: np.ndarray) -> np.ndarray:
        """The shares of the multinomial that the likelihood amounts to."""
        shares = np.maximum(shares, 0) + self.offset
        return shares / shares.sum(-1, keepdims=True)

    def by_bin(self, name: str, **columns: np.ndarray) -> pd.DataFrame:
        table = self.rows[SAMPLE].merge(pd.DataFrame({name: self.sizes}), how="cross")
        table = table.assign(**{column: values.ravel() for column, values in columns.items()})
        return table[self.recorded.ravel()].reset_index(drop=True)


def samples(evidence: Evidence, term: str) -> Samples:
    settings, stock, rows = evidence.settings, evidence.stock, getattr(evidence.rows, term)
    if term == "lengths" and stock.lengths:
        sizes, offset = np.array(stock.lengths.midpoints), settings.likelihood.length_offset
        recorded = np.ones((len(rows), len(sizes)), bool)
    else:
        sizes, offset = np.array(stock.ages.values), settings.likelihood.age_offset
        recorded = sizes <= rows["fleet"].map(settings.last_age).to_numpy(int)[:, None]
    counts = observed_counts(evidence.fit.model, term, rows)
    return Samples(
        rows,
        sizes,
        (rows["sample_size"] * rows["weight"].where(rows["weight"] > 0, 1.0)).to_numpy(float),
        counts / counts.sum(1, keepdims=True),
        getattr(evidence.derived.expected, term),
        offset * recorded,
        recorded,
    )


def means(evidence: Evidence, term: str) -> pd.DataFrame:
    """Mean age or length of each sample. The residual is that of Francis's weighting."""
    if getattr(evidence.rows, term).empty:
        return pd.DataFrame()
    own = samples(evidence, term)
    shares, observed = evidence.centre(own.expected), own.observed @ own.sizes
    variance = shares @ own.sizes**2 - (shares @ own.sizes) ** 2
    residual = (observed - shares @ own.sizes) / np.sqrt(variance / own.fish)
    return own.rows[SAMPLE].assign(
        **evidence.ends(own.expected @ own.sizes),
        observed=observed,
        residual=np.where(own.rows["weight"] > 0, residual, np.nan),
    )


def compositions(evidence: Evidence, term: str) -> pd.DataFrame:
    """Shares by bin. `lower` and `upper` hold 95% of new samples of the same effective size."""
    if getattr(evidence.rows, term).empty:
        return pd.DataFrame()
    own, rng = samples(evidence, term), np.random.default_rng(0)
    spread = evidence.spread(own.as_fitted(own.expected))
    ends = np.full((2, *own.observed.shape), np.nan)
    if len(spread):
        fish = np.maximum(np.round(own.fish), 1).astype(int)
        ends = np.quantile(rng.multinomial(fish, spread) / fish[:, None], levels(0.95)[1:], axis=0)
    return own.by_bin(
        term[:-1],
        estimate=evidence.centre(own.expected),
        lower=ends[0],
        upper=ends[1],
        observed=own.observed,
        sample_size=np.broadcast_to(
            (own.rows["sample_size"] * own.rows["weight"]).to_numpy()[:, None], own.observed.shape
        ),
    )


def residuals(evidence: Evidence, term: str) -> pd.DataFrame:
    """Of the samples that were fitted, with each residual's PIT."""
    rows = getattr(evidence.rows, term)
    if not (fitted := rows["weight"].to_numpy() > 0).any():
        return pd.DataFrame()
    if term == "length_at_age":
        expected = evidence.derived.expected
        error = rows["mean_length"] - evidence.centre(expected.length_at_age)
        sd = evidence.centre(expected.length_at_age_sd) / np.sqrt(rows["count"] * rows["weight"])
        table = rows[[*SAMPLE, "age"]].assign(residual=error / sd)[fitted]
    else:
        own = samples(evidence, term)
        shares = own.as_fitted(evidence.centre(own.expected))
        found = one_step_ahead(own.observed * own.fish[:, None], shares, np.random.default_rng(0))
        table = own.by_bin(term[:-1], residual=np.where(fitted[:, None], found, np.nan))
    table = table.dropna(subset="residual").reset_index(drop=True)
    return table.assign(pit=special.ndtr(table["residual"]))


def all_residuals(evidence: Evidence) -> dict[str, pd.DataFrame]:
    return {term: residuals(evidence, term) for term in ("ages", "lengths", "length_at_age")}


def pit_histograms(evidence: Evidence) -> pd.DataFrame:
    parts, edges = [], np.linspace(0, 1, PIT_BINS + 1)
    for term, table in evidence.once(all_residuals).items():
        for fleet, own in table.groupby("fleet", sort=False) if len(table) else ():
            z = own["residual"]
            part = {"fleet": fleet, "data": DATA_NAMES[term], "from": edges[:-1], "to": edges[1:]}
            part |= {"share": np.histogram(own["pit"], edges)[0] / len(own), "count": len(own)}
            part |= {"mean": z.mean(), "sd": z.std(), "fault": listed(faults(z.to_numpy()))}
            parts.append(pd.DataFrame(part))
    return pd.concat(parts, ignore_index=True) if parts else pd.DataFrame()

"""Age and length samples beside what the model expects of them, as tables."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from sca.inputs.settings import Stock
from sca.inputs.tables.rows import RANGE, SAMPLE
from sca.pages.text import listed
from sca.posterior.noise import effective_size
from sca.posterior.rows import (
    BINNED,
    SAMPLE_KEYS,
    fitted_weight,
    observed_counts,
    offsets,
    recorded_bins,
)
from sca.report.evidence import Evidence
from sca.report.names import DATA_NAMES
from sca.report.noise import fitted_theta
from sca.report.residuals import faults, one_step_ahead, whole_fish
from sca.stored.summaries import levels

PIT_BINS = 10


class Samples(NamedTuple):
    rows: pd.DataFrame
    labels: pd.DataFrame  # the columns that tell them apart
    binned: str  # "age" or "length"
    sizes: np.ndarray  # bin: the age, or the midpoint of the lengths
    fish: np.ndarray  # sample: its size after its weight; the stated one where the weight is 0
    theta: np.ndarray  # sample: its median or mode; 0 for a multinomial
    observed: np.ndarray  # sample, bin: shares
    expected: np.ndarray  # draw, sample, bin: shares
    thetas: np.ndarray  # draw, sample
    offset: np.ndarray  # sample, bin: the likelihood's; 0 where nothing is recorded
    recorded: np.ndarray  # sample, bin: false for an age that is pooled away, or never read

    def as_fitted(self, shares: np.ndarray) -> np.ndarray:
        """The shares of the multinomial that the likelihood amounts to."""
        shares = np.maximum(shares, 0) + self.offset
        return shares / shares.sum(-1, keepdims=True)

    def by_bin(self, **columns: np.ndarray) -> pd.DataFrame:
        """Each column by sample and bin, or by sample alone."""
        table = self.labels.merge(pd.DataFrame({self.binned: self.sizes}), how="cross")
        for name, values in columns.items():
            table[name] = values.ravel() if values.ndim == 2 else values.repeat(len(self.sizes))
        return table[self.recorded.ravel()].reset_index(drop=True)

    def size_columns(self) -> dict[str, np.ndarray]:
        used = (self.rows["weight"] > 0).to_numpy()
        found = {"sample_size": used * self.fish}
        if self.theta.any():
            found["effective_size"] = used * effective_size(self.fish, self.theta)
        return found


def at_midpoints(table: pd.DataFrame, stock: Stock) -> pd.DataFrame:
    """Name the first and last bin of each age-at-length sample as all other lengths are here."""
    half = stock.lengths.width / 2 if stock.lengths else 0
    return table.assign(**{column: table[column] + half for column in RANGE if column in table})


def samples(evidence: Evidence, term: str) -> Samples:
    model, stock, rows = evidence.fit.model, evidence.stock, getattr(evidence.rows, term)
    bins = stock.lengths if term == "lengths" else None
    counts = observed_counts(model, term, rows)
    return Samples(
        rows=rows,
        labels=at_midpoints(rows[SAMPLE_KEYS[term]], stock),
        binned=BINNED[term],
        sizes=np.array(bins.midpoints if bins else stock.ages.values),
        fish=(rows["sample_size"] * fitted_weight(rows)).to_numpy(float),
        theta=fitted_theta(evidence, rows),
        observed=counts / counts.sum(1, keepdims=True),
        expected=getattr(evidence.derived.expected, term),
        thetas=getattr(evidence.derived.spread, term),
        offset=offsets(model, term, rows),
        recorded=recorded_bins(model, term, rows),
    )


def _new_samples(evidence: Evidence, own: Samples) -> np.ndarray:
    """The shares in a new sample of the same size from each draw: draw, sample, bin."""
    from sca.posterior.simulation import draw_counts

    drawn = evidence.spread(np.dstack([own.as_fitted(own.expected), own.thetas]))
    counts = draw_counts(own.fish, drawn[..., :-1], drawn[..., -1], np.random.default_rng(0))
    return counts / counts.sum(-1, keepdims=True)


def _band(drawn: np.ndarray) -> dict[str, np.ndarray]:
    ends = np.full((2, *drawn.shape[1:]), np.nan)
    if len(drawn):
        ends = np.quantile(drawn, levels(0.95)[1:], axis=0)
    return {"lower": ends[0], "upper": ends[1]}


def means(evidence: Evidence, term: str) -> pd.DataFrame:
    """Mean age or length of each sample. The residual is that of Francis's weighting."""
    if getattr(evidence.rows, term).empty:
        return pd.DataFrame()
    own = samples(evidence, term)
    shares, observed = evidence.centre(own.expected), own.observed @ own.sizes
    variance = shares @ own.sizes**2 - (shares @ own.sizes) ** 2
    error = np.sqrt(variance / effective_size(own.fish, own.theta))
    return own.labels.assign(
        **evidence.ends(own.expected @ own.sizes),
        observed=observed,
        residual=np.where(own.rows["weight"] > 0, (observed - shares @ own.sizes) / error, np.nan),
    )


def compositions(evidence: Evidence, term: str) -> pd.DataFrame:
    """Shares by bin. `lower` and `upper` hold 95% of new samples of the same size."""
    if getattr(evidence.rows, term).empty:
        return pd.DataFrame()
    own = samples(evidence, term)
    return own.by_bin(
        estimate=evidence.centre(own.expected),
        **_band(_new_samples(evidence, own)),
        observed=own.observed,
        **own.size_columns(),
    )


def mean_ages_at_length(evidence: Evidence) -> pd.DataFrame:
    """A row for each sample. `lower` and `upper` hold 95% of new samples of the same size."""
    if evidence.rows.age_at_length.empty:
        return pd.DataFrame()
    own = samples(evidence, "age_at_length")
    return own.labels.assign(
        estimate=evidence.centre(own.expected) @ own.sizes,
        **_band(_new_samples(evidence, own) @ own.sizes),
        observed=own.observed @ own.sizes,
        **own.size_columns(),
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
        own, rng = samples(evidence, term), np.random.default_rng(0)
        counts = own.observed * own.fish[:, None]
        counts = whole_fish(counts, rng) if term == "age_at_length" else counts
        shares = own.as_fitted(evidence.centre(own.expected))
        found = one_step_ahead(counts, shares, rng, own.theta)
        table = own.by_bin(residual=np.where(fitted[:, None], found, np.nan))
    table = table.dropna(subset="residual").reset_index(drop=True)
    return table.assign(pit=special.ndtr(table["residual"]))


def all_residuals(evidence: Evidence) -> dict[str, pd.DataFrame]:
    terms = ("ages", "lengths", "length_at_age", "age_at_length")
    return {term: residuals(evidence, term) for term in terms}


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

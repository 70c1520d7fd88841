"""Age and length samples beside what the model expects of them, as tables."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from sca.forms.likelihoods import LogisticNormal
from sca.inputs.data_kinds import DATA_KINDS, composition_kinds
from sca.inputs.settings import Stock
from sca.inputs.tables.rows import RANGE
from sca.pages.text import listed
from sca.posterior.rows import by_likelihood, effective_size, extras, sample_fish
from sca.report.evidence import Evidence
from sca.report.exhibit import histogram, joined
from sca.report.residuals import (
    equivalent_theta,
    error_bars,
    faults,
    is_logistic_normal,
    of_log_ratios,
    one_step_ahead,
    whole_fish,
)
from sca.stored.summaries import levels

PIT_BINS = 10


class Samples(NamedTuple):
    rows: pd.DataFrame
    labels: pd.DataFrame  # the columns that tell them apart
    binned: str  # "age" or "length"
    sizes: np.ndarray  # bin: the age, or the midpoint of the lengths
    fish: np.ndarray  # sample: its size after its weight; the stated one where the weight is 0
    effective: np.ndarray  # sample: the size of a multinomial one that would vary as much
    observed: np.ndarray  # sample, bin: shares
    expected: np.ndarray  # draw, sample, bin: shares
    offset: np.ndarray  # sample, bin: the likelihood's; 0 where nothing is recorded
    recorded: np.ndarray  # sample, bin: false for an age that is pooled away, or never read

    def as_fitted(self, shares: np.ndarray) -> np.ndarray:
        """The shares of the multinomial that the likelihood amounts to."""
        shares = np.maximum(shares, 0) + self.offset
        return shares / shares.sum(-1, keepdims=True)

    @property
    def theta(self) -> np.ndarray:
        return np.where(self.by_ratios, 0.0, equivalent_theta(self.effective, self.fish))

    @property
    def by_ratios(self) -> np.ndarray:
        """The logistic-normal samples, whose effective size is too rough a guide to use."""
        return is_logistic_normal(self.rows)

    @property
    def missing(self) -> np.ndarray:
        """The empty bins of those."""
        return self.by_ratios[:, None] & (self.observed == 0)

    def by_bin(self, **columns: np.ndarray) -> pd.DataFrame:
        """Each column by sample and bin, or by sample alone."""
        table = self.labels.merge(pd.DataFrame({self.binned: self.sizes}), how="cross")
        for name, values in columns.items():
            table[name] = values.ravel() if values.ndim == 2 else values.repeat(len(self.sizes))
        return table[self.recorded.ravel()].reset_index(drop=True)

    def size_columns(self) -> dict[str, np.ndarray]:
        used = (self.rows["weight"] > 0).to_numpy()
        found = {"sample_size": np.where(used, self.fish, 0.0)}
        if ((self.rows["extra_at"] >= 0) & ~self.by_ratios).any():
            effective = np.where(self.by_ratios, np.nan, self.effective)
            found["effective_size"] = np.where(used, effective, 0.0)
        return found


def at_midpoints(table: pd.DataFrame, stock: Stock) -> pd.DataFrame:
    """Name the first and last bin of each age-at-length sample as all other lengths are here."""
    half = stock.lengths.width / 2 if stock.lengths else 0
    return table.assign(**{column: table[column] + half for column in RANGE if column in table})


def samples(evidence: Evidence, term: str) -> Samples:
    kind, stock, rows = composition_kinds()[term], evidence.stock, evidence.rows[term]
    given = evidence.settings, evidence.fit.model.spec.tables, rows
    bins = stock.lengths if kind.binned == "length" else None
    counts = kind.counts(*given)
    return Samples(
        rows=rows,
        labels=at_midpoints(rows[list(kind.keys)], stock),
        binned=kind.binned,
        sizes=np.array(bins.midpoints if bins else stock.ages.values),
        fish=sample_fish(rows),
        effective=effective_size(rows, evidence.estimates(rows, "extra_at", 0.0)),
        observed=counts / counts.sum(1, keepdims=True),
        expected=evidence.expected(term),
        offset=kind.offsets(*given) * by_likelihood(rows, lambda own: own.takes_offset)[:, None],
        recorded=kind.recorded(*given),
    )


def _new_samples(evidence: Evidence, own: Samples) -> np.ndarray:
    """The shares in a new sample of the same size from each draw: draw, sample, bin."""
    from sca.posterior.simulation import draw_counts

    extra = extras(own.rows, evidence.values)
    drawn = evidence.spread(np.dstack([own.as_fitted(own.expected), extra]))
    counts = draw_counts(own.rows, drawn[..., :-1], drawn[..., -1], np.random.default_rng(0))
    return counts / counts.sum(-1, keepdims=True)


def _band(drawn: np.ndarray) -> dict[str, np.ndarray]:
    ends = np.full((2, *drawn.shape[1:]), np.nan)
    if len(drawn):
        ends = np.quantile(drawn, levels(0.95)[1:], axis=0)
    return {"lower": ends[0], "upper": ends[1]}


def means(evidence: Evidence, term: str) -> pd.DataFrame:
    """Mean age or length of each sample. The residual is that of Francis's weighting."""
    if evidence.rows[term].empty:
        return pd.DataFrame()
    own = samples(evidence, term)
    shares, observed = evidence.centre(own.expected), own.observed @ own.sizes
    variance = shares @ own.sizes**2 - (shares @ own.sizes) ** 2
    error = np.sqrt(variance / own.effective)
    if own.by_ratios.any():
        seen = np.where(own.missing, 0.0, own.expected)
        own = own._replace(expected=seen / seen.sum(-1, keepdims=True))
        shares = evidence.centre(own.expected)
        error = np.where(own.by_ratios, _logistic_normal_error(evidence, own, shares), error)
    return own.labels.assign(
        **evidence.ends(own.expected @ own.sizes),
        observed=observed,
        residual=np.where(own.rows["weight"] > 0, (observed - shares @ own.sizes) / error, np.nan),
        **error_bars(observed, np.where(own.rows["weight"] > 0, error, np.nan)),
    )


def _logistic_normal_error(evidence: Evidence, own: Samples, shares: np.ndarray) -> np.ndarray:
    """The standard error of a sample's mean, from how it moves with each log ratio."""
    slopes = shares * (own.sizes - (shares @ own.sizes)[:, None])
    scored = LogisticNormal.log_ratios(np, own.observed, shares)[1]
    sd = evidence.estimates(own.rows, "extra_at", 0.0) / np.sqrt(own.fish)
    return sd * np.sqrt((scored * slopes**2).sum(1))


def compositions(evidence: Evidence, term: str) -> pd.DataFrame:
    """Shares by bin. `lower` and `upper` hold 95% of new samples of the same size."""
    if evidence.rows[term].empty:
        return pd.DataFrame()
    own = samples(evidence, term)
    return own.by_bin(
        estimate=evidence.centre(own.expected),
        **_band(_new_samples(evidence, own)),
        observed=np.where(own.missing, np.nan, own.observed),
        **own.size_columns(),
    )


def mean_ages_at_length(evidence: Evidence) -> pd.DataFrame:
    """A row for each sample. `lower` and `upper` hold 95% of new samples of the same size."""
    if evidence.rows["age_at_length"].empty:
        return pd.DataFrame()
    own = samples(evidence, "age_at_length")
    return own.labels.assign(
        estimate=evidence.centre(own.expected) @ own.sizes,
        **_band(_new_samples(evidence, own) @ own.sizes),
        observed=own.observed @ own.sizes,
        **own.size_columns(),
    )


def residuals(evidence: Evidence, term: str) -> pd.DataFrame:
    """Of the samples that were fitted, with each residual's PIT. Random effects have their own."""
    rows = evidence.rows[term]
    fitted = rows["weight"].to_numpy() > 0
    if not fitted.any() or evidence.has_states:
        return pd.DataFrame()
    if term not in composition_kinds():
        table = rows[list(DATA_KINDS[term].keys)].assign(residual=evidence.residuals(term))[fitted]
    else:
        own, rng = samples(evidence, term), np.random.default_rng(0)
        counts = own.observed * own.fish[:, None]
        counts = whole_fish(counts, rng) if term == "age_at_length" else counts
        shares = own.as_fitted(evidence.centre(own.expected))
        found = one_step_ahead(counts, shares, rng, own.theta)
        if own.by_ratios.any():
            scale = evidence.estimates(rows, "extra_at", 0.0)
            ratios = of_log_ratios(own.observed * own.fish[:, None], shares, scale)
            found = np.where(own.by_ratios[:, None], ratios, found)
        table = own.by_bin(residual=np.where(fitted[:, None], found, np.nan))
    table = table.dropna(subset="residual").reset_index(drop=True)
    return table.assign(pit=special.ndtr(table["residual"]))


def all_residuals(evidence: Evidence) -> dict[str, pd.DataFrame]:
    """Of all data but the yearly totals, ages first."""
    terms = dict.fromkeys(["ages", *DATA_KINDS])
    return {term: residuals(evidence, term) for term in terms if term not in ("catch", "index")}


def pit_histograms(evidence: Evidence) -> pd.DataFrame:
    parts, edges = [], np.linspace(0, 1, PIT_BINS + 1)
    for term, table in evidence.once(all_residuals).items():
        if table.empty:
            continue
        for fleet, own in table.groupby("fleet", sort=False):
            z, shares = own["residual"], histogram(own["pit"].to_numpy(), edges)
            part = pd.DataFrame({"fleet": fleet, "data": DATA_KINDS[term].label, **shares})
            fault = listed(faults(z.to_numpy()))
            parts.append(part.assign(count=len(own), mean=z.mean(), sd=z.std(), fault=fault))
    return joined(parts)

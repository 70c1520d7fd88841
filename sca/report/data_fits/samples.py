"""Age and length samples beside what the model expects of them, as tables."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from sca.forms.likelihoods import LogisticNormal
from sca.inputs.data_kinds import DATA_KINDS, Compositions, composition_kinds
from sca.inputs.data_kinds.compositions import halves
from sca.inputs.settings import Settings, Stock
from sca.inputs.tables.rows import RANGE, SAMPLE, labels_in
from sca.pages.text import listed
from sca.posterior.rows import by_likelihood, effective_size, extras, sample_fish
from sca.report.evidence import Evidence
from sca.report.exhibit import histogram, joined
from sca.report.residuals import (
    equivalent_theta,
    error_bars,
    faults,
    in_whole_fish,
    is_logistic_normal,
    of_log_ratios,
    one_step_ahead,
)
from sca.stored.summaries import levels

PIT_BINS = 10


class Samples(NamedTuple):
    rows: pd.DataFrame
    labels: pd.DataFrame  # the columns that tell them apart
    binned: str  # "age" or "length"
    sizes: np.ndarray  # sample, bin: the age, or the midpoint of the lengths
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

    def mean(self, shares: np.ndarray) -> np.ndarray:
        """The mean age or length of each sample. `shares`: [draw,] sample, bin."""
        return np.einsum("...sb,sb->...s", shares, self.sizes)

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
        table, count = (
            bin_labels(self.rows, self.labels, self.binned, self.sizes),
            self.sizes.shape[1],
        )
        for name, values in columns.items():
            table[name] = values.ravel() if values.ndim == 2 else values.repeat(count)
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
    if (bins := stock.lengths) is None:
        return table
    ends = [column for column in RANGE if column in table]
    return table.assign(**{x: np.interp(table[x], bins.edges, bins.midpoints) for x in ends})


def bin_labels(
    rows: pd.DataFrame, labels: pd.DataFrame, binned: str, sizes: np.ndarray
) -> pd.DataFrame:
    """A row for each sample and bin. The bins of a joint sample have their own sex."""
    table = labels.iloc[np.arange(len(rows)).repeat(sizes.shape[1])].reset_index(drop=True)
    if halves(rows) == 2:
        sexes = np.tile(np.repeat(["female", "male"], sizes.shape[1] // 2), len(rows))
        table["sex"] = table["sex"].mask(rows["joint"].to_numpy().repeat(sizes.shape[1]), sexes)
    return table.assign(**{binned: sizes.ravel()})


def rounded_at_random(kind: Compositions, settings: Settings, rows: pd.DataFrame) -> np.ndarray:
    """The samples that are apt to have fewer fish than bins: see `whole_fish`."""
    added = ~np.isnan(kind.rule(settings, rows, "added_share"))
    return added | rows["joint"].to_numpy() | (kind.name == "age_at_length")


def drawn_apart(table: pd.DataFrame, column: str = "fleet") -> pd.DataFrame:
    """A second sample of one year and sex gets a panel of its own, and so on."""
    ranged = "last_length" in table
    same = [table[key] for key in (*SAMPLE, "measure", *RANGE * ranged) if key in table]
    if "age" not in table and (ranged or "length" not in table):  # each row is a sample
        nth = table.groupby(same).cumcount() + 1
    elif labels := labels_in(table):
        nth = table.groupby(labels).ngroup().groupby(same).rank(method="dense").astype(int)
    else:
        return table
    named = table[column].where(nth == 1, table[column] + ", sample " + nth.astype(str))
    return table.assign(**{column: named})


def samples(evidence: Evidence, term: str) -> Samples:
    kind, stock, rows = composition_kinds()[term], evidence.stock, evidence.rows[term]
    given = evidence.settings, evidence.fit.model.spec.tables, rows
    counts = kind.counts(*given)
    return Samples(
        rows=rows,
        labels=at_midpoints(rows[kind.keys_in(rows)], stock),
        binned=kind.binned,
        sizes=kind.sizes(evidence.settings, rows),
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
    shares, observed = evidence.centre(own.expected), own.mean(own.observed)
    variance = own.mean(shares * own.sizes) - own.mean(shares) ** 2
    error = np.sqrt(variance / own.effective)
    if own.by_ratios.any():
        seen = np.where(own.missing, 0.0, own.expected)
        own = own._replace(expected=seen / seen.sum(-1, keepdims=True))
        shares = evidence.centre(own.expected)
        error = np.where(own.by_ratios, _logistic_normal_error(evidence, own, shares), error)
    return own.labels.assign(
        **evidence.ends(own.mean(own.expected)),
        observed=observed,
        residual=np.where(own.rows["weight"] > 0, (observed - own.mean(shares)) / error, np.nan),
        **error_bars(observed, np.where(own.rows["weight"] > 0, error, np.nan)),
    )


def _logistic_normal_error(evidence: Evidence, own: Samples, shares: np.ndarray) -> np.ndarray:
    """The standard error of a sample's mean, from how it moves with each log ratio."""
    slopes = shares * (own.sizes - own.mean(shares)[:, None])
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
        estimate=own.mean(evidence.centre(own.expected)),
        **_band(own.mean(_new_samples(evidence, own))),
        observed=own.mean(own.observed),
        **own.size_columns(),
    )


def residuals(evidence: Evidence, term: str) -> pd.DataFrame:
    """Of the samples that were fitted, with each residual's PIT. Random effects have their own."""
    rows = evidence.rows[term]
    fitted = rows["weight"].to_numpy() > 0
    if not fitted.any() or evidence.has_states:
        return pd.DataFrame()
    if term not in composition_kinds():
        table = rows[DATA_KINDS[term].keys_in(rows)].assign(residual=evidence.residuals(term))[
            fitted
        ]
    else:
        own, rng = samples(evidence, term), np.random.default_rng(0)
        at_random = rounded_at_random(composition_kinds()[term], evidence.settings, rows)
        counts = in_whole_fish(own.observed * own.fish[:, None], at_random, rng)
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

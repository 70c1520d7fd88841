"""A model's data and processes as independent standard normal errors, row by row."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd

from sca.forms.arrays import TINY
from sca.forms.likelihoods import LogisticNormal
from sca.inputs.data_kinds import DATA_KINDS, Compositions
from sca.inputs.parameters.parameter import Key
from sca.inputs.specification import Specification
from sca.posterior.rows import by_likelihood, effective_size, extras, likelihood_rows, observed
from sca.report import residuals
from sca.report.data_fits.samples import at_midpoints, bin_labels, rounded_at_random
from sca.report.names import area_prefixes

if TYPE_CHECKING:
    from sca.dynamics.design import Design
    from sca.dynamics.likelihood import Term

Terms = dict[str, "Term"]  # each array leads with an axis of parameter vectors


class Part(NamedTuple):
    labels: pd.DataFrame  # by row
    errors: Callable[[Terms], np.ndarray]  # parameter vector, row


def of_data(
    spec: Specification, values: np.ndarray, terms: Terms, rng: np.random.Generator
) -> list[Part]:
    """For all that was fitted. `terms` are those of `values` alone."""
    rows, parts = likelihood_rows(spec), []
    if len(rows["covariate"]):
        labels = rows["covariate"][["fleet", "year", "sex"]].assign(data="covariate")
        parts.append(Part(labels, lambda terms: np.asarray(terms["covariate"].innovation)))
    for term, kind in DATA_KINDS.items():
        if not (rows[term]["weight"] > 0).any():
            continue
        if isinstance(kind, Compositions):
            parts.append(_samples(spec, kind, values, terms, rng))
        else:
            parts.append(_measurements(rows[term], term, values))
    return parts


def _measurements(rows: pd.DataFrame, term: str, values: np.ndarray) -> Part:
    fitted, extra = (rows["weight"] > 0).to_numpy(), extras(rows, values)

    def errors(terms: Terms) -> np.ndarray:
        own = terms[term]
        if own.innovation is not None:  # they are correlated over ages
            return np.asarray(own.innovation)[:, fitted]
        given = rows["observed"].to_numpy(), own.expected, own.sd, extra
        return by_likelihood(rows, lambda likelihood: likelihood.residual(*given))[:, fitted]

    return Part(rows.loc[fitted, DATA_KINDS[term].keys_in(rows)].assign(data=term), errors)


def _samples(
    spec: Specification,
    kind: Compositions,
    values: np.ndarray,
    terms: Terms,
    rng: np.random.Generator,
) -> Part:
    """A count is not normal. Its error is its normal quantile, which moves as its mean does."""
    term, rows, stock = kind.name, likelihood_rows(spec)[kind.name], spec.settings.stock
    counts, extra = observed(spec, term, rows), extras(rows, values)
    offset, fish = kind.offsets(spec.settings, spec.tables, rows), counts.sum(1)
    by_ratios = residuals.is_logistic_normal(rows)[:, None]
    theta = residuals.equivalent_theta(effective_size(rows, extra), fish)

    def shares_of(terms: Terms) -> np.ndarray:
        shares = np.maximum(np.asarray(terms[term].expected), 0) + offset
        return shares / shares.sum(-1, keepdims=True)

    shares = shares_of(terms)[0]
    at_random = rounded_at_random(kind, spec.settings, rows)
    whole = np.round(residuals.in_whole_fish(counts, at_random, rng))
    theta = np.where(by_ratios[:, 0], 0.0, theta)
    quantile = residuals.one_step_ahead(whole, shares, rng, theta)
    steepness = _steepness(whole, shares, theta * fish)
    kept = np.where(
        by_ratios, LogisticNormal.log_ratios(np, counts, shares)[1], ~np.isnan(quantile)
    )
    kept &= kind.recorded(spec.settings, spec.tables, rows) & (rows[["weight"]] > 0).to_numpy()

    def errors(terms: Terms) -> np.ndarray:
        found = quantile - steepness * (_log_odds(shares_of(terms)) - _log_odds(shares))
        if by_ratios.any():
            ratios = residuals.of_log_ratios(counts, np.asarray(terms[term].expected), extra)
            found = np.where(by_ratios, ratios, found)
        return found[:, kept]

    labels = at_midpoints(rows[kind.keys_in(rows)], stock)
    labels = bin_labels(rows, labels, kind.binned, kind.sizes(spec.settings, rows))
    return Part(labels[kept.ravel()].assign(data=term), errors)


def _from_here_on(by_bin: np.ndarray) -> np.ndarray:
    return by_bin[..., ::-1].cumsum(-1)[..., ::-1]


def _log_odds(shares: np.ndarray) -> np.ndarray:
    """That a fish is in a bin and not in a later one."""
    later = np.roll(_from_here_on(shares), -1, axis=-1)
    later[..., -1] = 0.0
    return np.log(shares + TINY) - np.log(later + TINY)


def _steepness(counts: np.ndarray, shares: np.ndarray, concentration: np.ndarray) -> np.ndarray:
    """The SDs by which a bin's count, given the earlier bins, moves with its log odds."""
    left, room = _from_here_on(counts), _from_here_on(shares) + TINY
    chance, own = shares / room, concentration[:, None] * room
    inflation = np.where(own > 0, (np.maximum(left, 1) + own) / (1 + own), 1.0)  # beta-binomial
    return np.sqrt(left * chance * (1 - chance) / inflation)


def of_processes(spec: Specification) -> list[Part]:
    """`fleet` names each random effect or walk, and `at` is the position of the row's value."""
    rows, parts = likelihood_rows(spec), []

    def add(term: str, labels: pd.DataFrame, at: np.ndarray, root: np.ndarray | float = 1) -> None:
        if len(labels):
            labels = labels.filter(["fleet", "year", "sex", "age", "at"])
            parts.append(Part(labels, lambda got: root * np.asarray(got[term].innovation)[:, at]))

    curve = spec.settings.recruitment
    runs = curve.deviation_runs if curve else {}
    name = "recruitment_deviation" if runs else "recruitment"
    for term in filter(rows.__contains__, ("early_recruitment", "recruitment")):
        own = rows[term][rows[term]["scored"]] if term == "recruitment" else rows[term]
        prefixes = area_prefixes(own)
        keys = [Key(x + name, year=year) for x, year in zip(prefixes, own["year"], strict=True)]
        labels = own.assign(
            fleet=[f"{prefix}recruitment" for prefix in prefixes],
            at=[spec.positions[key] for key in keys],
        )
        root = np.sqrt([runs[year].weight if runs else 1.0 for year in own["year"]])
        add(term, labels, own.index.to_numpy(), root)
    if curve and curve.sum_to_zero:
        n_series = len(spec.settings.stock.recruit_prefixes)
        parts[0] = parts[0]._replace(errors=partial(_about_their_mean, n_series=n_series))

    # Each parameter of a curve is a series of its own.
    fields = rows["process"]
    of_curve = fields["parameter"].str.endswith("_deviation")
    fields = fields.assign(fleet=fields["parameter"].where(of_curve, fields["fleet"]))
    add("process", fields, fields.index.to_numpy())
    steps = rows["walk"]
    add("walk", steps.assign(at=steps["before"] + 1), steps["before"].to_numpy())
    return parts


def _mean_deviation(terms: Terms, n_series: int) -> np.ndarray:
    """Of each series of recruits: the stock's, or each area's."""
    own = terms["recruitment"]
    deviations = np.asarray(own.innovation) * np.asarray(own.sd)
    return deviations.reshape(len(deviations), n_series, -1).mean(-1)


def _about_their_mean(terms: Terms, n_series: int) -> np.ndarray:
    own = terms["recruitment"]
    innovation = np.asarray(own.innovation)
    mean = _mean_deviation(terms, n_series).repeat(innovation.shape[1] // n_series, axis=1)
    return innovation - mean / np.asarray(own.sd)


def of_pinned_mean(design: "Design") -> list[Part]:
    """Recruitment deviations that sum to zero have their mean held near it."""
    sd = float(design.stock_recruit.sum_sd) if design.stock_recruit else 0.0
    n_series = design.structure.n_areas if design.structure.recruits_by_area else 1
    return [Part(pd.DataFrame(), lambda terms: _mean_deviation(terms, n_series) / sd)] if sd else []


def errors_of(parts: list[Part], terms: Terms) -> np.ndarray:
    """By parameter vector and row, for all the parts end to end."""
    with np.errstate(all="ignore"):  # of the bins and rows that are then left out
        none = np.zeros((len(terms["walk"].score), 0))
        return np.hstack([none, *(part.errors(terms) for part in parts)])

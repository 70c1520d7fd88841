"""How data scatter about their prediction. A new likelihood is a class and a line in LIKELIHOODS.

A measurement is one number with an SD. A composition is a sample of fish counted into bins. Each
method works on many rows at once, and `extra` is the likelihood's own parameter, if it has one.
"""

from abc import ABC, abstractmethod
from types import ModuleType

import numpy as np

from sca.forms.arrays import TINY, Numbers, special
from sca.forms.distributions import Default, lognormal
from sca.forms.registry import Registry


class Likelihood:
    name: str  # as in the model file
    parameter: tuple[str, Default] | None = None  # the name and default of `extra`


class OfMeasurements(Likelihood, ABC):
    of_log = False  # whether it is a density of the observation's log

    @abstractmethod
    def score(
        self, xp: ModuleType, observed: Numbers, expected: Numbers, sd: Numbers, extra: Numbers
    ) -> Numbers:
        """The negative log likelihood, less `constant`."""

    def constant(self, observed: np.ndarray) -> np.ndarray:
        """What the negative log likelihood has beyond `score`, which no parameter changes."""
        return np.zeros(len(observed))

    @abstractmethod
    def draw(
        self, rng: np.random.Generator, expected: np.ndarray, sd: np.ndarray, extra: np.ndarray
    ) -> np.ndarray:
        """New observations."""

    @abstractmethod
    def residual(
        self, observed: np.ndarray, expected: np.ndarray, sd: np.ndarray, extra: np.ndarray
    ) -> np.ndarray:
        """Standard normal under the right model."""


class OfCompositions(Likelihood, ABC):
    """`counts` are the sample size times the observed shares, by sample and bin."""

    takes_offset = True  # whether the model's offset is added to the predicted shares

    @abstractmethod
    def score(self, xp: ModuleType, counts: Numbers, shares: Numbers, extra: Numbers) -> Numbers:
        """The negative log likelihood, less `constant`. `shares` include any offset."""

    def constant(self, counts: np.ndarray, offset: np.ndarray) -> np.ndarray:
        """What the negative log likelihood has beyond `score`, which no parameter changes."""
        return np.zeros(len(counts))

    def draw_shares(
        self, rng: np.random.Generator, fish: np.ndarray, shares: np.ndarray, extra: np.ndarray
    ) -> np.ndarray:
        """The shares from which the fish of a new sample are then drawn at random."""
        return shares

    def draw_counts(
        self, rng: np.random.Generator, fish: np.ndarray, shares: np.ndarray
    ) -> np.ndarray:
        """A new sample, from the shares that `draw_shares` gave."""
        return rng.multinomial(np.maximum(np.round(fish), 1).astype(int), shares)

    def effective_size(self, fish: np.ndarray, extra: np.ndarray) -> np.ndarray:
        """The size of a multinomial sample whose shares would vary as much."""
        return fish * np.ones_like(extra)


def normal_score(xp: ModuleType, error: Numbers, sd: Numbers) -> Numbers:
    return (error / sd) ** 2 / 2 + xp.log(sd)


class Normal(OfMeasurements):
    name = "normal"

    def score(
        self, xp: ModuleType, observed: Numbers, expected: Numbers, sd: Numbers, extra: Numbers
    ) -> Numbers:
        return normal_score(xp, observed - expected, sd)

    def constant(self, observed: np.ndarray) -> np.ndarray:
        return np.full(len(observed), np.log(2 * np.pi) / 2)

    def draw(
        self, rng: np.random.Generator, expected: np.ndarray, sd: np.ndarray, extra: np.ndarray
    ) -> np.ndarray:
        return np.abs(rng.normal(expected, sd))  # no table takes a negative number

    def residual(
        self, observed: np.ndarray, expected: np.ndarray, sd: np.ndarray, extra: np.ndarray
    ) -> np.ndarray:
        return (observed - expected) / sd


class Lognormal(Normal):
    """The prediction is the median."""

    name = "lognormal"
    of_log = True

    def score(
        self, xp: ModuleType, observed: Numbers, expected: Numbers, sd: Numbers, extra: Numbers
    ) -> Numbers:
        return normal_score(xp, xp.log(observed) - xp.log(expected), sd)

    def draw(
        self, rng: np.random.Generator, expected: np.ndarray, sd: np.ndarray, extra: np.ndarray
    ) -> np.ndarray:
        return expected * np.exp(rng.normal(0, sd))

    def residual(
        self, observed: np.ndarray, expected: np.ndarray, sd: np.ndarray, extra: np.ndarray
    ) -> np.ndarray:
        return np.log(observed / expected) / sd


class LognormalMean(Lognormal):
    """The prediction is the mean, as under WHAM's bias correction of observations."""

    name = "lognormal-mean"

    def score(
        self, xp: ModuleType, observed: Numbers, expected: Numbers, sd: Numbers, extra: Numbers
    ) -> Numbers:
        return super().score(xp, observed, expected * xp.exp(-(sd**2) / 2), sd, extra)

    def draw(
        self, rng: np.random.Generator, expected: np.ndarray, sd: np.ndarray, extra: np.ndarray
    ) -> np.ndarray:
        return super().draw(rng, expected * np.exp(-(sd**2) / 2), sd, extra)

    def residual(
        self, observed: np.ndarray, expected: np.ndarray, sd: np.ndarray, extra: np.ndarray
    ) -> np.ndarray:
        return super().residual(observed, expected * np.exp(-(sd**2) / 2), sd, extra)


def _log_orderings(counts: np.ndarray) -> np.ndarray:
    gammaln = special(np).gammaln
    return gammaln(counts.sum(1) + 1) - gammaln(counts + 1).sum(1)


class Multinomial(OfCompositions):
    name = "multinomial"

    def score(self, xp: ModuleType, counts: Numbers, shares: Numbers, extra: Numbers) -> Numbers:
        return -(counts * xp.log(shares + TINY)).sum(-1)

    def constant(self, counts: np.ndarray, offset: np.ndarray) -> np.ndarray:
        # With their offsets the shares sum to more than 1, which would flatter the fit.
        return counts.sum(1) * np.log1p(offset.sum(1)) - _log_orderings(counts)


class DirichletMultinomial(OfCompositions):
    """The linear form, whose `extra` is theta. It nears the multinomial as theta grows."""

    name = "dirichlet-multinomial"
    parameter = "theta", Default(1.0, lognormal(1.0, 1.8))

    def score(self, xp: ModuleType, counts: Numbers, shares: Numbers, extra: Numbers) -> Numbers:
        gammaln, fish = special(xp).gammaln, counts.sum(-1)
        total = xp.where(fish > 0, extra * fish, 1.0)
        shares = shares + TINY
        each = xp.where(counts > 0, (total / shares.sum(-1))[..., None] * shares, 1.0)
        by_bin = gammaln(counts + each) - gammaln(each)
        return gammaln(fish + total) - gammaln(total) - by_bin.sum(-1)

    def constant(self, counts: np.ndarray, offset: np.ndarray) -> np.ndarray:
        return -_log_orderings(counts)

    def draw_shares(
        self, rng: np.random.Generator, fish: np.ndarray, shares: np.ndarray, extra: np.ndarray
    ) -> np.ndarray:
        # A gamma draw of small shape underflows, so its log is drawn instead.
        shape = np.maximum((extra * fish)[..., None] * shares, 1e-300)
        log = np.log(rng.gamma(shape + 1)) - rng.exponential(size=shape.shape) / shape
        return special(np).softmax(log, axis=-1)

    def effective_size(self, fish: np.ndarray, extra: np.ndarray) -> np.ndarray:
        return (1 + extra * fish) / (1 + extra)


class LogisticNormal(OfCompositions):
    """WHAM's, which treats an empty bin as missing.

    The log of each bin's share over that of the last bin with fish is normal. The SD is `extra`
    over the square root of the sample size.
    """

    name = "logistic-normal"
    # The search starts high: random effects can fit the shares exactly, at a scale of 0.
    parameter = "scale", Default(10.0, lognormal(3.0, 1.0))
    takes_offset = False

    @staticmethod
    def log_ratios(xp: ModuleType, counts: Numbers, shares: Numbers) -> tuple[Numbers, Numbers]:
        """The error of each log ratio, and where there is one."""
        seen = counts > 0
        later = xp.cumsum(seen[..., ::-1], axis=-1)[..., ::-1]
        error = xp.log(xp.where(seen, counts, 1.0)) - xp.log(xp.where(seen, shares + TINY, 1.0))
        of_last = xp.where(seen & (later == 1), error, 0.0).sum(-1, keepdims=True)
        scored = seen & (later > 1)
        return xp.where(scored, error - of_last, 0.0), scored

    def score(self, xp: ModuleType, counts: Numbers, shares: Numbers, extra: Numbers) -> Numbers:
        error, scored = self.log_ratios(xp, counts, shares)
        sd = extra / xp.sqrt(counts.sum(-1))
        return (error**2).sum(-1) / (2 * sd**2) + scored.sum(-1) * xp.log(sd)

    def constant(self, counts: np.ndarray, offset: np.ndarray) -> np.ndarray:
        shares, ratios = counts / counts.sum(1, keepdims=True), (counts > 0).sum(1) - 1
        return np.log(np.where(counts > 0, shares, 1.0)).sum(1) + ratios * np.log(2 * np.pi) / 2

    def draw_shares(
        self, rng: np.random.Generator, fish: np.ndarray, shares: np.ndarray, extra: np.ndarray
    ) -> np.ndarray:
        scored = self.log_ratios(np, shares, shares)[1]
        noise = rng.normal(size=shares.shape) * (extra / np.sqrt(fish))[..., None]
        drawn = shares * np.exp(np.where(scored, noise, 0.0))
        return drawn / drawn.sum(-1, keepdims=True)

    def draw_counts(
        self, rng: np.random.Generator, fish: np.ndarray, shares: np.ndarray
    ) -> np.ndarray:
        return fish[..., None] * shares  # it has no further error from counting fish

    def effective_size(self, fish: np.ndarray, extra: np.ndarray) -> np.ndarray:
        """Only a guide: the size at which a bin with a tenth of the fish varies as much."""
        return 10 * fish / extra**2


LIKELIHOODS = Registry[Likelihood](
    Lognormal(), Normal(), LognormalMean(), Multinomial(), DirichletMultinomial(), LogisticNormal()
)

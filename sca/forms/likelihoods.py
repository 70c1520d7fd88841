"""How data scatter about their prediction. A new likelihood is a class and a line in LIKELIHOODS.

A measurement is one number with an SD. A composition is a sample of fish counted into bins. Each
method works on many rows at once, and `extra` is the likelihood's own parameter, if it has one.
"""

from abc import ABC, abstractmethod
from functools import cache
from types import ModuleType

import numpy as np

from sca.forms.arrays import TINY, Numbers, special
from sca.forms.distributions import Default, lognormal
from sca.forms.registry import Registry

_WITH_FREEDOM = " with degrees of freedom "


class Likelihood:
    name: str  # as in the model file
    parameter: tuple[str, Default] | None = None  # the name and default of `extra`


class OfMeasurements(Likelihood, ABC):
    of_log = False  # whether it is a density of the observation's log
    has_log_sd = True  # false if its term leaves out the log of an SD that is not estimated
    reach = 1.959964  # the SDs on either side that hold 95% of its errors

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

    def baseline(self, counts: np.ndarray, offset: np.ndarray) -> np.ndarray:
        """What the objective has beyond `score` for samples with an `added_share`."""
        return self.constant(counts, offset)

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


class DampedLognormal(Lognormal):
    """Stock Synthesis's for catch: a tenth of the observation is added on both sides.

    A prediction near zero then costs only so much, which helps a search from a poor start.
    """

    name = "damped-lognormal"
    has_log_sd = False
    reach = 1.1 * Lognormal.reach

    def score(
        self, xp: ModuleType, observed: Numbers, expected: Numbers, sd: Numbers, extra: Numbers
    ) -> Numbers:
        return super().score(xp, 1.1 * observed, expected + 0.1 * observed, sd, extra)

    def constant(self, observed: np.ndarray) -> np.ndarray:
        return super().constant(observed) + np.log(1.1)  # near the prediction its SD is 1.1 sd

    def draw(
        self, rng: np.random.Generator, expected: np.ndarray, sd: np.ndarray, extra: np.ndarray
    ) -> np.ndarray:
        ratio = np.minimum(np.exp(rng.normal(0, sd)), 10.0)  # no observation gives 11 or more
        return expected * ratio / (1.1 - 0.1 * ratio)

    def residual(
        self, observed: np.ndarray, expected: np.ndarray, sd: np.ndarray, extra: np.ndarray
    ) -> np.ndarray:
        return super().residual(1.1 * observed, expected + 0.1 * observed, sd, extra)


class StudentT(OfMeasurements):
    """`sd` is its scale. The model file states the degrees of freedom: see `student_t`."""

    def __init__(self, name: str, of_log: bool, freedom: float = np.nan) -> None:
        self.name, self.of_log, self.freedom = name, of_log, freedom

    @property
    def reach(self) -> float:  # type: ignore[override]
        return float(special(np).stdtrit(self.freedom, 0.975))

    def _error(self, xp: ModuleType, observed: Numbers, expected: Numbers) -> Numbers:
        return xp.log(observed) - xp.log(expected) if self.of_log else observed - expected

    def score(
        self, xp: ModuleType, observed: Numbers, expected: Numbers, sd: Numbers, extra: Numbers
    ) -> Numbers:
        z = self._error(xp, observed, expected) / sd
        return (self.freedom + 1) / 2 * xp.log1p(z**2 / self.freedom) + xp.log(sd)

    def constant(self, observed: np.ndarray) -> np.ndarray:
        width = special(np).betaln(self.freedom / 2, 0.5) + np.log(self.freedom) / 2
        return np.full(len(observed), width)

    def draw(
        self, rng: np.random.Generator, expected: np.ndarray, sd: np.ndarray, extra: np.ndarray
    ) -> np.ndarray:
        error = sd * rng.standard_t(self.freedom, np.broadcast(expected, sd).shape)
        return expected * np.exp(error) if self.of_log else np.abs(expected + error)

    def residual(
        self, observed: np.ndarray, expected: np.ndarray, sd: np.ndarray, extra: np.ndarray
    ) -> np.ndarray:
        z = np.asarray(self._error(np, observed, expected) / sd)
        tail = special(np).stdtr(self.freedom, -np.abs(z))  # the lower one keeps its digits
        return -np.sign(z) * special(np).ndtri(np.maximum(tail, TINY))


class NegativeBinomial(OfMeasurements):
    """Of counts, whose variance is their mean x (1 + `extra`). At 0 it is Poisson.

    It takes no SD, and so is not among the likelihoods that a model file may choose.
    """

    name = "negative-binomial"
    parameter = "overdispersion", Default(1.0, lognormal(1.0, 1.0))
    FLOOR = 1e-6  # added to each mean, so that one stray fish cannot stop a search
    LEAST = 1e-6  # below this the log-gamma functions lose their digits, and Poisson serves

    def _size(self, xp: ModuleType, expected: Numbers, extra: Numbers) -> tuple[Numbers, ...]:
        mean, spread = expected + self.FLOOR, xp.maximum(extra, self.LEAST)
        return mean, spread, mean / spread

    def score(
        self, xp: ModuleType, observed: Numbers, expected: Numbers, sd: Numbers, extra: Numbers
    ) -> Numbers:
        gammaln, (mean, spread, size) = special(xp).gammaln, self._size(xp, expected, extra)
        wider = gammaln(size) - gammaln(observed + size) - observed * xp.log(spread)
        wider = wider + (size + observed) * xp.log1p(spread)
        return xp.where(extra < self.LEAST, mean - observed * xp.log(mean), wider)

    def constant(self, observed: np.ndarray) -> np.ndarray:
        return special(np).gammaln(observed + 1)

    def draw(
        self, rng: np.random.Generator, expected: np.ndarray, sd: np.ndarray, extra: np.ndarray
    ) -> np.ndarray:
        spread = np.maximum(extra, self.LEAST)
        mean = np.where(extra < self.LEAST, expected, rng.gamma(expected / spread, spread))
        return rng.poisson(mean).astype(float)

    def residual(
        self, observed: np.ndarray, expected: np.ndarray, sd: np.ndarray, extra: np.ndarray
    ) -> np.ndarray:
        """A quantile from within the step that the count makes; for each row, always the same."""
        _, spread, size = self._size(np, expected, extra)
        betainc, count = special(np).betainc, np.round(observed)
        within = np.random.default_rng(0).random(len(count))

        def tails(least: np.ndarray) -> np.ndarray:
            """The chances of fewer fish than this, and of as many or more."""
            some = np.maximum(least, 1)
            fewer = np.where(least > 0, betainc(size, some, 1 / (1 + spread)), 0.0)
            more = np.where(least > 0, betainc(some, size, spread / (1 + spread)), 1.0)
            return np.array([fewer, more])

        below, above = (1 - within) * tails(count) + within * tails(count + 1)
        smaller = np.maximum(np.minimum(below, above), TINY)  # which keeps its digits
        return np.sign(above - below) * special(np).ndtri(smaller)


NEGATIVE_BINOMIAL = NegativeBinomial()


@cache
def student_t(form: str, freedom: float) -> StudentT:
    """Always the same object, so that a refit reuses the compiled program."""
    return StudentT(f"{form}{_WITH_FREEDOM}{freedom!r}", form == "log-t", freedom)


def likelihood_named(name: str) -> Likelihood:
    if name == NEGATIVE_BINOMIAL.name:
        return NEGATIVE_BINOMIAL
    form, _, freedom = name.partition(_WITH_FREEDOM)
    return student_t(form, float(freedom)) if freedom else LIKELIHOODS[name]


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

    def baseline(self, counts: np.ndarray, offset: np.ndarray) -> np.ndarray:
        """A perfect fit then scores 0."""
        fish = counts.sum(1)
        perfect = special(np).xlogy(counts, counts / fish[:, None]).sum(1)
        return fish * np.log1p(offset.sum(1)) + perfect


class DirichletMultinomial(OfCompositions):
    """The linear form, whose `extra` is theta. It nears the multinomial as theta grows."""

    name = "dirichlet-multinomial"
    parameter = "theta", Default(1.0, lognormal(1.0, 1.8))

    def concentration(self, fish: Numbers, extra: Numbers) -> Numbers:
        return extra * fish

    def score(self, xp: ModuleType, counts: Numbers, shares: Numbers, extra: Numbers) -> Numbers:
        gammaln, fish = special(xp).gammaln, counts.sum(-1)
        total = xp.where(fish > 0, self.concentration(fish, extra), 1.0)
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
        shape = np.maximum(self.concentration(fish, extra)[..., None] * shares, 1e-300)
        log = np.log(rng.gamma(shape + 1)) - rng.exponential(size=shape.shape) / shape
        return special(np).softmax(log, axis=-1)

    def effective_size(self, fish: np.ndarray, extra: np.ndarray) -> np.ndarray:
        return (1 + extra * fish) / (1 + extra)


class SaturatingDirichlet(DirichletMultinomial):
    """`extra` is beta, the effective size that ever larger samples approach."""

    name = "saturating-dirichlet"
    parameter = "beta", Default(50.0, lognormal(50.0, 1.8))

    def concentration(self, fish: Numbers, extra: Numbers) -> Numbers:
        return extra + 0 * fish

    def effective_size(self, fish: np.ndarray, extra: np.ndarray) -> np.ndarray:
        return fish * (1 + extra) / (fish + extra)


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
    Lognormal(),
    Normal(),
    LognormalMean(),
    DampedLognormal(),
    StudentT("t", of_log=False),
    StudentT("log-t", of_log=True),
    Multinomial(),
    DirichletMultinomial(),
    SaturatingDirichlet(),
    LogisticNormal(),
)

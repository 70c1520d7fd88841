"""Regressions and 95% intervals. SciPy is loaded at the first fit, after the input is checked."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from sca.biology.result import NOT_CONVERGED, TOO_SMALL, Unfit

Triple = tuple[Any, Any, Any]  # estimate, lower, upper


def interval(estimate: Any, se: Any, df: Any = np.inf) -> Triple:
    from scipy.special import stdtrit

    half = stdtrit(np.minimum(df, 1e9), 0.975) * se
    return estimate, estimate - half, estimate + half


def positive_interval(estimate: Any, se: Any, df: Any = np.inf) -> Triple:
    """Symmetric on the log scale."""
    _, lower, upper = interval(0, se / estimate, df)
    return estimate, estimate * np.exp(lower), estimate * np.exp(upper)


def share_interval(part: Any, whole: Any) -> Triple:
    """Clopper and Pearson's."""
    from scipy.special import betaincinv

    lower = np.where(part > 0, betaincinv(part, whole - part + 1, 0.025), 0.0)
    upper = np.where(part < whole, betaincinv(part + 1, whole - part, 0.975), 1.0)
    return part / whole, lower[()], upper[()]


def moments(position: np.ndarray, values: np.ndarray, count: np.ndarray) -> Triple:
    """The number, mean and SD in each class, where a row stands for `count` fish."""
    n = np.bincount(position, count)
    mean = np.bincount(position, count * values) / n
    return n, mean, np.sqrt(np.bincount(position, count * (values - mean[position]) ** 2) / (n - 1))


def chi_square_p(statistic: float, df: int) -> float:
    from scipy.special import chdtrc

    return float(chdtrc(df, max(statistic, 0)))


def logistic_curve(x: Any) -> Any:
    return 0.5 + 0.5 * np.tanh(x / 2)


def spread_of(gradient: np.ndarray, covariance: np.ndarray) -> Any:
    """The standard error of each linear combination in the rows of `gradient`."""
    return np.sqrt(np.maximum(((gradient @ covariance) * gradient).sum(-1), 0))


def invert(information: np.ndarray) -> np.ndarray:
    """The covariance, where the data determine every parameter."""
    scale = np.sqrt(np.diag(information))
    scaled = information / np.outer(scale, scale)
    if not np.isfinite(scaled).all() or np.linalg.cond(scaled) > 1e12:
        raise Unfit(NOT_CONVERGED, "the data do not determine every parameter")
    return np.linalg.inv(scaled) / np.outer(scale, scale)


def with_intercept(*columns: Any) -> np.ndarray:
    return np.column_stack([np.ones(len(columns[0])), *columns])


class Line(NamedTuple):
    coefficients: np.ndarray
    covariance: np.ndarray
    df: float
    sigma: float
    r2: float
    residuals: np.ndarray

    def coefficient(self, i: int, sign: int = 1) -> Triple:
        return interval(sign * self.coefficients[i], self.covariance[i, i] ** 0.5, self.df)

    def p_value(self, i: int) -> float:
        from scipy.special import stdtr

        return 2 * stdtr(self.df, -abs(self.coefficients[i]) / self.covariance[i, i] ** 0.5)

    def predict(self, design: np.ndarray, *, new: bool = False) -> Triple:
        """The mean's interval, or with `new` that of one more observation."""
        se = np.hypot(spread_of(design, self.covariance), self.sigma * new)
        return interval(design @ self.coefficients, se, self.df)


def linear(design: np.ndarray, y: np.ndarray, count: np.ndarray | None = None) -> Line:
    """Least squares, each row standing for `count` equal observations."""
    count = np.ones(len(y)) if count is None else count
    df = count.sum() - design.shape[1]
    if df < 1:
        raise Unfit(TOO_SMALL, f"needs {design.shape[1] + 1} observations, has {count.sum():g}")
    unscaled = invert(design.T @ (design * count[:, None]))
    coefficients = np.linalg.lstsq(design * count[:, None] ** 0.5, y * count**0.5)[0]
    residuals = y - design @ coefficients
    rss, total = count @ residuals**2, count @ (y - np.average(y, weights=count)) ** 2
    r2 = 1 - rss / total if total > 0 else np.nan
    return Line(coefficients, unscaled * rss / df, df, (rss / df) ** 0.5, r2, residuals)


class Logistic(NamedTuple):
    coefficients: np.ndarray
    covariance: np.ndarray
    log_likelihood: float


def logistic(design: np.ndarray, successes: np.ndarray, trials: np.ndarray) -> Logistic:
    """Binomial maximum likelihood. The caller rules out data with no overlap."""
    from scipy.optimize import minimize

    total = trials.sum()
    # Orthonormal columns make the search indifferent to the unit and origin of length.
    basis = np.linalg.cholesky(invert(design.T @ (design * trials[:, None]) / total))
    turned = design @ basis

    def loss(b: np.ndarray) -> tuple[float, np.ndarray]:
        logit = turned @ b
        value = trials @ np.logaddexp(0, logit) - successes @ logit
        return value / total, turned.T @ (trials * logistic_curve(logit) - successes) / total

    def curvature(b: np.ndarray) -> np.ndarray:
        p = logistic_curve(turned @ b)
        return turned.T @ (turned * (trials * p * (1 - p))[:, None]) / total

    start = np.zeros(design.shape[1])
    best = minimize(loss, start, jac=True, hess=curvature, method="trust-exact", tol=1e-10)
    covariance = invert(curvature(best.x) * total)
    step = covariance @ best.jac * total
    if np.abs(step).max() > 1e-3 * (1 + np.abs(best.x).max()):
        raise Unfit(NOT_CONVERGED, "the likelihood has no maximum")
    return Logistic(basis @ best.x, basis @ covariance @ basis.T, -best.fun * total)


def least_squares(residuals: Callable[[np.ndarray], np.ndarray], *starts: Any) -> Any:
    """SciPy's result from the best of the starts."""
    from scipy import optimize

    fits = [
        optimize.least_squares(residuals, start, xtol=1e-12, ftol=1e-12, gtol=1e-12, max_nfev=300)
        for start in map(np.asarray, starts)
        if np.isfinite(start).all() and np.isfinite(residuals(start)).all()
    ]
    best = min((fit for fit in fits if fit.success), key=lambda fit: fit.cost, default=None)
    # A start that ran out of steps at a better fit shows that the settled one is not the best.
    if best is None or any(fit.cost < 0.999 * best.cost - 1e-12 for fit in fits):
        raise Unfit(NOT_CONVERGED, "the search did not settle")
    return best


def gradient_of(function: Callable[[np.ndarray], Any], at: np.ndarray) -> np.ndarray:
    """Central differences, for parameters of order 1: a row for each of the function's values."""
    steps = 1e-5 * np.eye(len(at))
    return np.column_stack([np.ravel(function(at + h) - function(at - h)) / 2e-5 for h in steps])

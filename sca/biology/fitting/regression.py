"""Regressions and 95% intervals. The libraries load at the first fit, after input is checked."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from sca.biology.fitting.status import NOT_CONVERGED, TOO_SMALL, Unfit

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


def linear(design: np.ndarray, y: np.ndarray, count: np.ndarray | None = None) -> Any:
    """statsmodels' least squares, each row standing for `count` equal observations."""
    from statsmodels.regression.linear_model import WLS

    count = np.ones(len(y)) if count is None else count
    terms = design.shape[1]
    if count.sum() < terms + 1:
        raise Unfit(TOO_SMALL, f"needs {terms + 1} observations, has {count.sum():g}")
    invert(design.T @ (design * count[:, None]))  # statsmodels would pick one of many equal fits
    model = WLS(y, design, weights=count, hasconst=True)
    model.df_resid = count.sum() - terms
    return model.fit(method="qr")  # the default loses a term whose unit is very large


def coefficient(fit: Any, i: int, sign: int = 1) -> Triple:
    return interval(sign * fit.params[i], fit.bse[i], fit.df_resid)


def predict(fit: Any, design: np.ndarray, *, new: bool = False) -> Triple:
    """The mean's interval, or with `new` that of one more observation."""
    prediction = fit.get_prediction(design)
    se = prediction.se_obs if new else prediction.se_mean
    return interval(prediction.predicted_mean, se, fit.df_resid)


def logistic(design: np.ndarray, successes: np.ndarray, trials: np.ndarray) -> Any:
    """statsmodels' binomial regression. The caller rules out data with no overlap."""
    from statsmodels.genmod.families import Binomial
    from statsmodels.genmod.generalized_linear_model import GLM

    invert(design.T @ (design * trials[:, None]))
    model = GLM(successes / trials, design, Binomial(), var_weights=trials)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # it takes a curve through every point for no overlap
        fit = model.fit(tol_criterion="params", atol=1e-10, rtol=1e-9)
    if not fit.converged:
        raise Unfit(NOT_CONVERGED, "the likelihood has no maximum")
    return fit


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

"""The fixed effects that minimise the marginal objective, and the uncertainty of all effects."""

from concurrent.futures import Executor
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from sca.errors import InputError
from sca.inference.marginal.band import band_of, find_reach
from sca.inference.marginal.derivatives import compile_products
from sca.inference.marginal.fixed_effects import best_fixed_effects
from sca.inference.marginal.laplace import Marginal, Settled
from sca.inference.mode.delta_method import NormalApproximation, approximate
from sca.inference.mode.search import Mode, holding
from sca.inputs.specification import Specification
from sca.posterior.density import Density, Gradient, gradient_function
from sca.posterior.pointwise import left_out_constant
from sca.posterior.prior_rows import is_deviation
from sca.posterior.priors import build_priors
from sca.posterior.transforms import build_transform

WARM_UP_STEPS = 1000


class MarginalFit(NamedTuple):
    mode: Mode  # its coordinates are of all effects, and its Hessian of the fixed ones alone
    normal: NormalApproximation  # of all effects
    marginal: Marginal
    settled: Settled
    following: np.ndarray  # fixed effect, coordinate


def marked(spec: Specification, attribute: str) -> np.ndarray:
    """The coordinates of the parameters that have a mark, such as `is_random`."""
    return np.flatnonzero([getattr(p, attribute) for p in spec.parameters if not p.fixed])


def _random_effects(spec: Specification, exact: bool) -> tuple[np.ndarray, np.ndarray]:
    """Their coordinates and their years."""
    free, first = [p for p in spec.parameters if not p.fixed], spec.settings.stock.years.first
    random = marked(spec, "is_random")
    # The errors of missing cells crowd into a few years, and would widen every block.
    others = [i for i in random if free[i].process != "missing"]
    if others and not exact:
        random = np.array(others)
    years = [free[i].key.year for i in random]
    return random, np.array([first if year is None else year for year in years])


def _warm_up(spec: Specification, joint: Gradient, start: np.ndarray) -> np.ndarray:
    """Toward the joint mode with the SDs held, which takes no derivatives but the first."""
    free, at = np.setdiff1d(np.arange(len(start)), marked(spec, "of_spread")), start.copy()
    held = holding(joint, start, free)

    def objective(x: np.ndarray) -> tuple[float, np.ndarray]:
        # A weak pull to the start keeps a parameter that this mode leaves loose off its bounds.
        (value, slope), away = held(x), x - start[free]
        if not np.isfinite(value + slope.sum()):
            return 1e30, away
        return value + away @ away / 8, slope + away / 4

    options = {"maxiter": WARM_UP_STEPS}
    at[free] = minimize(objective, start[free], jac=True, method="L-BFGS-B", options=options).x
    return at


def fit_marginal(
    spec: Specification,
    density: Density,
    start: np.ndarray,
    aside: Executor,
    exact: bool = True,
    cores: int = 1,
) -> MarginalFit:
    """The model must have a random effect. `aside` compiles while the search sets out.

    Unless `exact`, the result is only good enough to start a sampler with.
    """
    aside.submit(compile_products, density)
    joint, (random, years) = gradient_function(density), _random_effects(spec, exact)
    at, reach, evaluations = _warm_up(spec, joint, start), 0, 0
    # The band is measured again at the end, where a link that was too faint to see may not be.
    while (needed := find_reach(joint, at, random, years)) > reach:
        band, reach = band_of(random, years, needed, density.size), needed
        marginal = Marginal(density, band, at, cores)
        first = marginal.settle(at[band.fixed])
        if first is None:
            raise InputError(_no_minimum(spec))
        mode = Mode(at[:0], first.objective, 0.0, np.zeros((0, 0)), 1)
        if len(band.fixed):
            spreads = np.isin(band.fixed, marked(spec, "of_spread"))
            mode = best_fixed_effects(marginal, first, spreads, exact)
        settled = marginal.settle(mode.coordinates) or marginal.best or first
        at, evaluations = settled.coordinates, evaluations + mode.evaluations
        if len(band.places) == 1:
            break

    mode = replace(mode, coordinates=at, evaluations=evaluations)
    normal = approximate(mode, density.transform, spec.parameters, among=band.fixed)
    following = marginal.following(settled).paths
    covariance = marginal.random_covariance(settled) + following.T @ normal.covariance @ following
    return MarginalFit(mode, normal._replace(covariance=covariance), marginal, settled, following)


def _no_minimum(spec: Specification) -> str:
    return (
        f"{spec.settings.title}: the data do not determine the random effects at the starting "
        "values. Without default priors, every age needs data for its first year's numbers and "
        "its F. Keep the default priors, or let ages share an F."
    )


def marginal_nll(
    spec: Specification, density: Density, at: np.ndarray, fit: MarginalFit | None
) -> float:
    """The negative log likelihood of the data alone, with all its constants; NaN if improper.

    The spread about an equilibrium start is written as a prior, but is part of the model.
    """
    bare = [
        p if p.key.name == "initial_deviation" or is_deviation(p) else replace(p, stated=False)
        for p in (replace(own, soft=None) for own in spec.parameters)
    ]
    constant = left_out_constant(spec) + sum(map(is_deviation, bare)) * np.log(2 * np.pi) / 2
    transform = build_transform(bare, False, sampling=False, integrating=True)
    density = density._replace(priors=build_priors(bare, False), transform=transform)
    if fit is None:
        return gradient_function(density)(at)[0] + constant
    band = fit.marginal.band
    found = Marginal(density, band, at).settle(at[band.fixed])
    # The transform leaves this constant out of its Jacobian.
    stretch = np.log((transform.width * transform.pace)[transform.width > 0][band.random]).sum()
    return float(found.objective - stretch + constant) if found else np.nan

"""NUTS from the mode: warm up, then draw until the chains converge or the cap is reached."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from sca.inference.nuts.chains import Chains, join, statistics_of
from sca.inference.nuts.convergence import MAX_DIVERGENT_SHARE, Convergence
from sca.inference.nuts.geometry import Geometry
from sca.inference.nuts.kernel import Draws, Statistics
from sca.inference.nuts.starts import Rival, chain_starts
from sca.inference.options import Options
from sca.inference.progress import Progress
from sca.posterior.density import Density, Gradient

MAX_RETUNINGS = 3
RETUNING_DRAWS = 50
SMALLER_STEP = 0.6
LOOK_EVERY = 250  # draws, so that a step that is plainly too long is dropped early


class Sample(NamedTuple):
    coordinates: np.ndarray  # chain, draw, coordinate
    statistics: Statistics
    convergence: Convergence
    warmup: int  # draws a chain that were not kept
    retunings: int
    gradient_evaluations: int


def _warm_up(chains: Chains, draws: int, target: float, from_curvature: bool) -> None:
    """Learn the geometry in windows, then the step size. Without a sound Hessian, more windows."""
    shares = [0.35, 0.45] if from_curvature else [0.05, 0.05, 0.1, 0.2, 0.45]
    windows = [max(1, int(share * draws)) for share in shares]
    for size in windows:
        chains.learn_geometry(chains.draw(size, min(target, 0.8)))
        chains.set_step_size(chains.tuned_step_size())
    rest = max(draws - sum(windows), 2)
    chains.draw(rest // 2, target)
    chains.set_step_size(step_size := chains.tuned_step_size())
    # So few draws leave that step too short. The share that is rejected goes as its square.
    last = chains.draw(rest - rest // 2)
    rejected = max(1 - statistics_of(last).acceptance_rate.mean(), 1e-6)
    chains.set_step_size(step_size * np.clip(np.sqrt((1 - target) / rejected), 0.6, 1.5))
    chains.shorten_paths(last)


def _retune(chains: Chains, draws: Draws, target: float) -> None:
    """After divergences: a geometry from all the draws so far, and a step that is surely finer."""
    step_size = SMALLER_STEP * float(statistics_of(draws).step_size[0, -1])
    chains.learn_geometry(draws)
    chains.set_step_size(step_size)
    last = chains.draw(RETUNING_DRAWS, target)
    chains.set_step_size(min(step_size, chains.tuned_step_size()))
    chains.shorten_paths(last)


def sample(
    density: Density,
    geometry: Geometry,
    gradient: Gradient,
    rivals: list[Rival],
    judge: Callable[[np.ndarray, np.ndarray], Convergence],
    options: Options,
    progress: Progress,
    from_curvature: bool,
) -> Sample:
    """`judge` takes the coordinates and which draws diverged."""
    n, rng = options.n_chains, np.random.default_rng(options.seed)
    starts = chain_starts(density, geometry, gradient, rivals, n, rng)
    keys = rng.integers(2**32, size=(n, 2), dtype=np.uint32)
    chains = Chains(density, geometry, starts, keys, options, progress.advance)
    warmup = options.warmup if from_curvature else 5 * options.warmup
    progress.stage("Warming up", n * warmup)
    _warm_up(chains, warmup, options.target_accept, from_curvature)

    first, cap = options.draw_limits
    goal, retunings = first, 0
    kept: list[Draws] = []
    progress.stage("Sampling", n * goal)
    while True:
        count = sum(part.z.shape[1] for part in kept)
        kept.append(chains.draw(min(LOOK_EVERY, goal - count)))
        count += kept[-1].z.shape[1]
        diverging = np.hstack([statistics_of(part).diverging for part in kept]) > 0
        too_many = diverging.sum() >= MAX_DIVERGENT_SHARE * n * goal
        if too_many and cap > first and retunings < MAX_RETUNINGS:
            # All draws so far become warm-up: those kept always come from one fixed kernel.
            _retune(chains, join(kept), options.target_accept)
            warmup += count + RETUNING_DRAWS
            retunings, goal, kept = retunings + 1, first, []
            progress.stage("Sampling, finer steps", n * goal)
        elif count == goal:
            draws = join(kept)
            progress.stage("Checking convergence")
            convergence = judge(draws.coordinates, diverging)
            if convergence.mixed or goal == cap or n == 1:
                break
            goal = min(cap, goal + max(LOOK_EVERY, goal // 2))
            progress.stage("Sampling further", n * (goal - count))
    statistics, evaluations = statistics_of(draws), chains.gradient_evaluations
    return Sample(draws.coordinates, statistics, convergence, warmup, retunings, evaluations)

"""Parameter vectors from the normal approximation at a mode."""

import numpy as np

from sca.stored.fit import StoredFit

SMALL = 1e-4  # a share of a draw's distance from the mode, over which SSB is a straight line


def normal_draws(fit: StoredFit, count: int, seed: int = 0) -> np.ndarray:
    drawn, spec = fit._normal_values(count, seed), fit.model.spec
    curve = spec.settings.recruitment
    if not (curve and curve.deviations is not None and spec.settings.solved_fisheries):
        return drawn
    if not any(p.key.name == curve.level and not p.fixed for p in spec.parameters):
        return drawn

    from sca.posterior.levelling import levelled

    near = fit._normal_values(count, seed, SMALL)
    return levelled(spec, fit._values()[0], drawn, near, SMALL)

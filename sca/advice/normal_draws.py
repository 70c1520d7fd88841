"""Parameter vectors from the normal approximation at a mode."""

from weakref import WeakKeyDictionary

import numpy as np

from sca.advice.once import lock_of
from sca.stored.fit import StoredFit

SMALL = 1e-4  # a share of a draw's distance from the mode, over which SSB is a straight line


_levelled: WeakKeyDictionary[StoredFit, dict[int, np.ndarray]] = WeakKeyDictionary()  # by seed


def normal_draws(fit: StoredFit, count: int, seed: int = 0) -> np.ndarray:
    drawn, spec = fit._normal_values(count, seed), fit.model.spec
    curve = spec.settings.recruitment
    if not (curve and curve.deviations is not None and spec.settings.solved_fisheries):
        return drawn
    if not any(p.key.name == curve.level and not p.fixed for p in spec.parameters):
        return drawn

    from sca.posterior.levelling import levelled

    # More draws from one seed begin with the same ones, which need not be levelled again.
    with lock_of(normal_draws):
        known = _levelled.get(fit, {}).get(seed, drawn[:0])
        if count > len(known):
            near = fit._normal_values(count, seed, SMALL)[len(known) :]
            more = levelled(spec, fit._values()[0], drawn[len(known) :], near, SMALL)
            known = np.vstack([known, more])
            _levelled[fit] = {seed: known}
    return known[:count].copy()

"""The sampler's help with tight catches, in a stock with platoons, two curves and solved rates."""

import jax
import numpy as np
import pytest
import solved_stocks

from sca.dynamics.derived import derive
from sca.inference.nuts.tight_catches import find_tight_catches, follow_catches
from sca.posterior.density import build_density
from sca.posterior.transforms import first_point, to_values


@pytest.mark.long
def test_the_catch_that_the_sampler_follows_is_the_models_own():
    more = {"fisheries.hooks.f": "estimated", "fisheries.hooks.age_selectivity": "logistic"}
    model, _ = solved_stocks.stock("platoons", **more)
    density = build_density(model.spec)
    at = first_point(density.transform, model.spec.parameters, {})
    catches = find_tight_catches(density)
    assert catches.tight.sum(0).tolist() == [0, 11, 0]  # the hooks, when they were open
    log_catch = jax.jit(follow_catches)(density, catches._replace(tight=0 * catches.tight), at, at)[
        1
    ]
    predicted = jax.jit(derive)(density.design, to_values(density.transform, at)).predicted
    fished = catches.tight[:, 1] > 0
    expected = predicted[:, 1].sum(-1)
    np.testing.assert_allclose(np.exp(log_catch[:, 1])[fished], expected[fished], rtol=1e-6)

"""The assessment model in pure JAX. It knows nothing of files, pandas or samplers.

Axes run year, fleet, season, sex, age, length. An axis of size 1 holds for all of its values, and a
stock without lengths has one bin that holds every fish. Areas lie along the axis of sex: see
`groups`. Fleets are an axis, fisheries first, and never a Python loop: each operation costs compile
time, whatever its size.
"""

import jax

# Likelihoods of large samples lose whole units in float32.
jax.config.update("jax_enable_x64", True)

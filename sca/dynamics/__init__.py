"""The assessment model in pure JAX. It knows nothing of files, pandas or samplers.

Axes run fleet, year, sex, age, length. An axis of size 1 holds for all of its values, and a stock
without lengths has one bin that holds every fish.
"""

import jax

# Likelihoods of large samples lose whole units in float32.
jax.config.update("jax_enable_x64", True)

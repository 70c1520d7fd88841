"""What the model expects of each row of one kind of data, and with what SD."""

import jax.numpy as jnp
from jaxtyping import Float

from sca.dynamics.arrays import Array, Values
from sca.dynamics.data import Data, DataForm, Parts
from sca.dynamics.errors_at_age import linked_sd
from sca.dynamics.term import sd_of
from sca.forms.arrays import TINY
from sca.forms.predictions import Predictions
from sca.forms.samples import combine_sexes

ByRow = Float[Array, " row"]


def expectation(
    form: DataForm, data: Data, values: Values, seen: Predictions
) -> tuple[Float[Array, " row *bin"], ByRow | None]:
    """A number and its SD for each measurement, or each sample's shares and None."""
    predicted = form.predict(jnp, data.lookups, seen)
    expected, factor = jnp.asarray(predicted.value), jnp.asarray(predicted.sd_factor)
    if data.noise is None:
        return _shares(data, expected), None
    if data.parts is not None:
        count = len(data.used)
        expected = _averaged(data.parts, expected, count)
        factor = factor[:count] if factor.ndim else factor  # the first parts are the rows' own
    sd = sd_of(data.noise, values) * factor
    if data.variance_power_at is not None:
        sd = linked_sd(data, values, expected, sd)
    return expected, sd


def _averaged(parts: Parts, each: Float[Array, " part"], count: int) -> ByRow:
    def mean(of: Array) -> Array:
        return jnp.zeros(count).at[parts.slot].add(parts.share * of)

    if parts.of_log is None:
        return mean(each)
    return jnp.where(parts.of_log, jnp.exp(mean(jnp.log(each + TINY))), mean(each))


def _shares(data: Data, fish: Float[Array, "_part _bin"]) -> Float[Array, "row bin"]:
    if data.parts is not None:
        slots = jnp.zeros(data.observed.shape).reshape(-1, fish.shape[1])
        fish = slots.at[data.parts.slot].add(data.parts.share[:, None] * fish)
        fish = fish.reshape(data.observed.shape)
    return combine_sexes(jnp, fish, data.combined) / (fish.sum(-1, keepdims=True) + TINY)


def with_tails_folded(data: Data, shares: Float[Array, "row bin"]) -> Float[Array, "row bin"]:
    if data.folded_into is None:
        return shares
    return jnp.zeros_like(shares).at[jnp.arange(len(shares))[:, None], data.folded_into].add(shares)

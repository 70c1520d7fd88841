"""MSY alone, on the model's own curve.

`equilibria` finds the same point among many others, from slopes. Every fit's status needs this one,
and a search that needs no slopes compiles in a fraction of the time.
"""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Float

from sca.dynamics.arrays import Array, Flag, Index, Scalar, Values
from sca.dynamics.design import Design
from sca.dynamics.equilibrium import GRID, Levels, settling
from sca.dynamics.spawning import fitted_curve
from sca.dynamics.unpacking import unpack

OFFSETS = np.arange(-5.0, 6.0)  # of the log Fs that one round tries, in steps from its centre
NARROWINGS = 4  # each to a fifth, which leaves steps of 0.2% in F


class Msy(NamedTuple):
    """`ssb` and `fbar` are NaN where yield has no peak."""

    ssb_unfished: Scalar
    ssb: Scalar
    fbar: Scalar
    dies_out: Flag  # the stock cannot replace itself even unfished
    unfished_by_area: Float[Array, " area"] | None = None  # SSB


def find_msy(design: Design, values: Values, weights: Float[Array, " year"]) -> Msy:
    """`weights` gives each fitted year's part in the mean biology and fishing."""
    own = design.stock_recruit
    assert own is not None
    curve = fitted_curve(design, values, unpack(design, values)[1])
    at, *_, in_areas = settling(design, values, curve, weights, own.lag > 0)

    def narrow(search: tuple, round_: Index) -> tuple:
        centre, step = search
        logs = centre + step * OFFSETS
        levels = at(jnp.append(0.0, jnp.exp(logs)))
        catch = levels.catch[1:]
        before, middle, after = catch[:-2], catch[1:-1], catch[2:]
        best = jnp.argmax(jnp.where((middle >= before) & (middle > after), middle, -1.0))
        # The top of a parabola through the three highest points moves smoothly with the draw.
        bend = before[best] - 2 * middle[best] + after[best]
        shift = step * (before[best] - after[best]) / (2 * bend)
        centre = logs[best + 1] + jnp.where((round_ >= NARROWINGS) & (bend < 0), shift, 0.0)
        return (centre, step / 5), levels

    first_step = np.log(GRID[-1]) / OFFSETS[-1]
    rounds: Levels
    _, rounds = lax.scan(narrow, (0.0, first_step), jnp.arange(NARROWINGS + 2))
    peak = -1, 1 + len(OFFSETS) // 2  # the last round's centre
    bounded = jnp.all((curve.beta > 0) | (curve.gamma > 0))
    exists = bounded & (rounds.catch[peak] > rounds.catch[0, -1] * (1 + 1e-9))
    return Msy(
        ssb_unfished=jnp.where(bounded, rounds.ssb[0, 0], jnp.nan),
        ssb=jnp.where(exists, rounds.ssb[peak], jnp.nan),
        fbar=jnp.where(exists, rounds.fbar[peak], jnp.nan),
        dies_out=rounds.recruitment[0, 0] == 0,
        unfished_by_area=None if design.areas is None else in_areas(jnp.zeros(1)).ssb[0],
    )

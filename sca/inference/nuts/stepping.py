"""A leapfrog step that is cut into shorter ones where the posterior turns sharply.

A stock that nearly runs out of fish, or an F that meets its cap, puts a steep wall beside a
posterior that is otherwise gentle. One step size for both would have to suit the wall. So a step
that changes the energy too much is taken again in halves, quarters and so on (Bou-Rabee, Carpenter,
Kleppe and Liu 2025, "The within-orbit adaptive leapfrog no-U-turn sampler").

The draws are exact only if the way back would be cut in the same way. That is checked, and where
it would not be, the path ends there, as it does at a U-turn.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import lax

from sca.dynamics.arrays import AnyArray as Array

MOST_ERROR = 1.0  # in the energy, over one step
MOST_HALVINGS = 6  # a step that fails even then is a divergence
UNKNOWN = 1e30  # the potential of a chain's start, from which any step is taken


class Phase(NamedTuple):
    z: Array
    momentum: Array
    potential: Array
    gradient: Array


class Step(NamedTuple):
    end: Phase
    gradients: Array  # that were worked out
    diverged: Array
    one_way: Array  # the step back would not retrace it


class _Search(NamedTuple):
    step: Step
    halvings: Array  # of the next trial
    going_back: Array


def take_step(slope_at: Callable[[Array], tuple[Array, Array]], start: Phase, size: Array) -> Step:
    """One loop makes the trials forward and back, so that the model is compiled only once."""

    def trial(search: _Search) -> _Search:
        step, halvings, going_back = search
        origin = _either(going_back, step.end, start)
        end = _leapfrog(slope_at, origin, jnp.where(going_back, -size, size), 1 << halvings)
        error = jnp.abs(_energy(end) - _energy(origin))
        accurate = (error <= MOST_ERROR) | (origin.potential == UNKNOWN)
        step = Step(
            end=_either(going_back, step.end, end),
            gradients=step.gradients + (1 << halvings),
            diverged=~going_back & ~accurate & (halvings == MOST_HALVINGS),
            one_way=going_back & accurate,
        )
        going_back |= accurate
        return _Search(step, halvings + jnp.where(going_back, -1, 1), going_back)

    def unfinished(search: _Search) -> Array:
        return (search.halvings >= 0) & ~search.step.diverged & ~search.step.one_way

    no, none = jnp.zeros((), bool), jnp.zeros((), int)
    return lax.while_loop(unfinished, trial, _Search(Step(start, none, no, no), none, no)).step


def _leapfrog(slope_at: Callable, start: Phase, size: Array, parts: Array) -> Phase:
    length = size / parts

    def once(_: Array, now: Phase) -> Phase:
        momentum = now.momentum - length / 2 * now.gradient
        z = now.z + length * momentum
        potential, gradient = slope_at(z)
        return Phase(z, momentum - length / 2 * gradient, potential, gradient)

    return lax.fori_loop(0, parts, once, start)


def _energy(phase: Phase) -> Array:
    return phase.potential + (phase.momentum**2).sum() / 2


def _either(first: Array, one: Phase, other: Phase) -> Phase:
    return jax.tree.map(lambda a, b: jnp.where(first, a, b), one, other)

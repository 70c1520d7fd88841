"""A set of chains that advance side by side and learn one geometry together."""

import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import jax
import numpy as np

from sca.inference.nuts import kernel
from sca.inference.nuts.geometry import Geometry
from sca.inference.nuts.kernel import BATCH, Chain, Draws, Statistics, restart_averaging
from sca.inference.nuts.learning import relearn
from sca.inference.nuts.resonance import off_resonance
from sca.inference.nuts.stepping import UNKNOWN
from sca.inference.options import Options
from sca.posterior.compiling import Program, compiled
from sca.posterior.density import Density

NEARLY_NORMAL = 0.2  # the mean square of gradient less position, which is 0 for a standard normal
FEWEST_DOUBLINGS = 4  # with shorter paths, one long tail often calls for more draws
LONG_ENOUGH = 2.2  # a path's length in SDs. A draw lies a little over half of it from the last


def statistics_of(draws: Draws) -> Statistics:
    return Statistics(*np.moveaxis(draws.statistics, -1, 0))


def join(parts: list[Draws]) -> Draws:
    """End to end, along the axis of draws."""
    return jax.tree.map(lambda *arrays: np.concatenate(arrays, axis=-2), *parts)


def _stack(parts: list) -> tuple:
    return jax.tree.map(lambda *arrays: np.stack(arrays), *parts)


def _pick(stacked: Chain, i: int) -> Chain:
    return jax.tree.map(lambda array: np.asarray(array[i]), stacked)


def _new_chain(z: np.ndarray, key: np.ndarray) -> Chain:
    # Any point is better than one of this potential, so the first step is always taken and brings
    # the true potential and gradient with it. No second program is needed to find them.
    step_size = 0.5 * len(z) ** -0.25
    return Chain(
        z,
        np.asarray(UNKNOWN),
        0 * z,
        key,
        np.asarray(step_size),
        restart_averaging(step_size),
        np.asarray(kernel.MAX_TREE_DEPTH),
    )


def compile_chains(
    density: Density, geometry: Geometry, chains: int, device: str, vectorised: bool
) -> Program:
    chain = _new_chain(geometry.mode, np.zeros(2, np.uint32))
    program = kernel.advance_together if vectorised else kernel.advance
    example = _stack([chain] * chains) if vectorised else chain
    return compiled(
        program, density, geometry, example, np.int64(0), np.zeros(()), device=device, often=True
    )


class Chains:
    """On the CPU each chain is a thread. A compiled program runs outside Python's lock, so they
    use a core each, whether or not JAX was imported before we were."""

    def __init__(
        self,
        density: Density,
        geometry: Geometry,
        starts: np.ndarray,
        keys: np.ndarray,
        options: Options,
        on_draws: Callable[[int], None],
    ) -> None:
        self.geometry = geometry
        self.states = [_new_chain(z, key) for z, key in zip(starts, keys, strict=True)]
        self.gradient_evaluations = 0
        self._options, self._on_draws = options, on_draws
        where = len(starts), options.device, options.in_one_program
        self._program = compile_chains(density, geometry, *where).given(density)

    def draw(self, count: int, target: float = 0.0) -> Draws:
        """Draws by chain, then draw. A `target` acceptance rate tunes each chain's step size."""
        program, stop = self._program.given(self.geometry), threading.Event()
        vectorised = self._options.in_one_program

        def run(state: Chain) -> tuple[Chain, Draws]:
            parts = []
            for done in range(0, count, BATCH):
                if stop.is_set():
                    raise InterruptedError
                size = min(BATCH, count - done)
                state, draws = jax.device_get(program(state, np.int64(size), np.float64(target)))
                parts.append(Draws(*(rows[..., :size, :] for rows in draws)))
                self._on_draws(size * len(self.states) if vectorised else size)
            return state, join(parts)

        if vectorised:
            together, draws = run(Chain(*_stack(self.states)))
            self.states = [_pick(together, i) for i in range(len(self.states))]
        else:
            with ThreadPoolExecutor(self._options.chain_cores) as pool:
                try:
                    results = list(pool.map(run, self.states))
                finally:
                    stop.set()  # on Ctrl-C, end the others at their next batch
            self.states = [state for state, _ in results]
            draws = Draws(*_stack([own for _, own in results]))
        self.gradient_evaluations += int(statistics_of(draws).n_gradients.sum())
        return draws

    def tuned_step_size(self) -> float:
        """The median of the chains' averaged step sizes, after draws made with a target."""
        return float(np.exp(np.median([state.averaging[1] for state in self.states])))

    def set_step_size(self, size: float) -> None:
        if self.geometry.states is not None:
            size = off_resonance(size)
        self.states = [
            state._replace(step_size=np.asarray(size), averaging=restart_averaging(size))
            for state in self.states
        ]

    def shorten_paths(self, draws: Draws) -> None:
        """End each path at a quarter turn or so, if these draws were nearly standard normal.

        NUTS would go on to a half turn or more. That costs twice as much, and mostly mirrors a draw
        about the centre, which tells little more of the tails.
        """
        doublings = kernel.MAX_TREE_DEPTH
        if np.mean((draws.gradient - draws.z) ** 2) < NEARLY_NORMAL:
            enough = np.ceil(np.log2(1 + LONG_ENOUGH / self.states[0].step_size))
            doublings = int(np.clip(enough, FEWEST_DOUBLINGS, doublings))
        self.states = [x._replace(most_doublings=np.asarray(doublings)) for x in self.states]

    def learn_geometry(self, draws: Draws) -> None:
        if not (size := len(self.geometry.centre)):
            return
        skip = draws.z.shape[1] // 10
        z, gradient = (x[:, skip:, :size].reshape(-1, size) for x in (draws.z, draws.gradient))
        self.geometry, carry_over = relearn(self.geometry, z, gradient)
        for i, state in enumerate(self.states):
            z, gradient = state.z.copy(), state.gradient.copy()
            z[:size], gradient[:size], shift = carry_over(z[:size], gradient[:size])
            self.states[i] = state._replace(
                z=z, gradient=gradient, potential=np.asarray(state.potential + shift)
            )

"""How a fit is run."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from sca.cores import available_cores
from sca.inputs.model_file import checked, normalise
from sca.inputs.settings import Section, Settings

FIRST_DRAWS = 1000
MAX_DRAWS = 8000

Method = Literal["nuts", "map", "laplace"]


class Options(Section):
    method: Method = "nuts"
    default_priors: bool = True
    start: dict[str, float] | None = None  # by the parameters' full names
    seed: Annotated[int, Field(ge=0, lt=2**63)] = 0
    chains: Annotated[int, Field(ge=1, le=4096)] | None = None
    draws: Annotated[int, Field(ge=4, le=1_000_000)] | None = None
    max_draws: Annotated[int, Field(ge=4, le=1_000_000)] | None = None
    warmup: Annotated[int, Field(ge=10, le=1_000_000)] = 200
    target_accept: Annotated[float, Field(gt=0.1, lt=1)] = 0.85
    device: Literal["cpu", "gpu"] = "cpu"
    vectorised: bool | None = None
    cores: Annotated[int, Field(ge=1)] | None = None

    @model_validator(mode="after")
    def _cap_above_draws(self) -> Self:
        if self.draws and self.max_draws and self.max_draws < self.draws:
            raise ValueError("max_draws is less than draws. Raise it, or leave it out")
        return self

    def for_model(self, settings: Settings) -> Self:
        """A state-space model's joint mode has its SDs at zero, so its mode is the marginal one."""
        if self.method == "map" and settings.is_state_space:
            return self.model_copy(update={"method": "laplace"})
        return self

    @property
    def n_chains(self) -> int:
        return self.chains or (16 if self.device == "gpu" else 4)

    @property
    def chain_cores(self) -> int:
        return min(self.cores or available_cores(), self.n_chains)

    @property
    def in_one_program(self) -> bool:
        return self.device == "gpu" if self.vectorised is None else self.vectorised

    @property
    def draw_limits(self) -> tuple[int, int]:
        """Draws a chain at first, and at most. A number that was asked for is kept to."""
        cap = self.max_draws or self.draws or MAX_DRAWS
        return self.draws or min(FIRST_DRAWS, cap), cap


def check_options(**given: Any) -> Options:
    return checked(Options, normalise(given), "fit options")

"""The methods of a fit that give advice."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Literal

import pandas as pd

from sca.advice.api import project
from sca.advice.equilibrium import Equilibrium, check_request
from sca.advice.projection import Projection
from sca.advice.status import status_table
from sca.stored.fit import StoredFit


class AdvisedFit(StoredFit):
    def reference_points(self, prob: float = 0.95) -> pd.DataFrame:
        """By year: SSB per recruit, SPR, F35% and its kin, F over each, and the chance of more."""
        return status_table(self, prob)

    def equilibrium(
        self,
        years: int | Sequence[int] | None = None,
        *,
        stock_recruit: Literal["ricker", "beverton-holt"] | None = None,
        recruitment_years: Sequence[int] | None = None,
        steepness: float | None = None,
        draws: int = 1000,
        seed: int = 0,
    ) -> Equilibrium:
        """Yield per recruit, F0.1, Fmax and F = M; with a stock-recruit curve, MSY and F95.

        Growth, weights, M and selectivity are averaged over `years`: one year, or `(first, last)`.
        Left out, it is the last year. The curve is the model's own, if it has one. `stock_recruit`
        fits another, to the recruits of `recruitment_years`.
        """
        request = check_request(
            self.model,
            years=years,
            stock_recruit=stock_recruit,
            recruitment_years=recruitment_years,
            steepness=steepness,
            draws=draws,
            seed=seed,
        )

        from sca.advice.points import find_points

        return find_points(self, request)

    def project(self, scenarios: str | Path | Mapping[str, Any]) -> Projection:
        """Carry each draw through the scenarios of a TOML file, or of a dictionary like one."""
        return project(self, scenarios)

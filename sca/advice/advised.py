"""The methods of a fit that give advice."""

import pandas as pd

from sca.advice.status import status_table
from sca.inference.stored import StoredFit


class AdvisedFit(StoredFit):
    def reference_points(self, prob: float = 0.95) -> pd.DataFrame:
        """By year: SSB per recruit, SPR, F35% and its kin, F over each, and the chance of more."""
        return status_table(self, prob)

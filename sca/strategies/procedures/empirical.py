"""Procedures that go straight from data to a quota: an index rule, or a user's function."""

from collections.abc import Callable, Mapping
from numbers import Real
from typing import Any

import numpy as np

from sca.errors import InputError
from sca.inputs.settings import Settings
from sca.strategies.decisions import Decision, Quotas, Total
from sca.strategies.logbook import Logbook
from sca.strategies.plans.checks import MIXED_MEASURES, total_measure
from sca.strategies.plans.keys import IndexRule, Procedure
from sca.strategies.procedures.observed import Data, Ledger


class FollowsIndex:
    """The rule as a function. Its first call fixes any reference that the plan leaves out."""

    def __init__(self, rule: IndexRule) -> None:
        self.rule, self.reference, self.quota = rule, rule.reference, rule.quota

    def __call__(self, data: Data) -> float:
        rule, table = self.rule, data.table("index")
        index = table[table["fleet"] == rule.survey].groupby("year")["index"].sum().to_numpy()
        recent = index[-rule.years :].mean()
        cut = min(recent / rule.limit, 1.0) if rule.limit else 1.0
        if rule.follows == "trend":
            earlier = index[: -rule.years][-(rule.earlier_years or rule.years) :].mean()
            assert isinstance(data.last_quota, float)
            return data.last_quota * (recent / earlier) ** rule.gain * cut
        self.reference = self.reference or recent
        self.quota = data.last_quota if self.quota is None else self.quota  # type: ignore[assignment]
        return self.quota * (recent / self.reference) ** rule.gain * cut


class Empirical:
    """One replicate's use of such a function."""

    def __init__(
        self,
        function: Callable[[Data], Any],
        procedure: Procedure,
        ledger: Ledger,
        directed: list[str],
    ) -> None:
        self.function, self.limit, self.ledger = function, procedure.max_change, ledger
        self.directed, self.measure = directed, total_measure(procedure, ledger.model)
        self._by_fishery: dict[str, float] | None = None  # the last quota, if it was so given

    def decide(self, t: int, logbook: Logbook, last_quota: np.ndarray) -> Decision:
        year, last = self.ledger.first_year + t, float(last_quota[int(self.measure == "numbers")])
        in_force = self._by_fishery or (None if np.isnan(last) else last)
        try:
            given = self.function(Data(self.ledger, logbook, year, in_force))
        except Exception as error:
            raise InputError(
                f"its function failed in {year}: {type(error).__name__}: {error}. Mend it, or let "
                "it return None where it cannot give a quota."
            ) from None
        if given is None:
            return Decision(None, failure="The function gave no quota.")
        if isinstance(given, Mapping):
            quotas = self._each(given, year, self.ledger.model.settings)
            self._by_fishery = dict(given)
            return Decision(quotas, np.full(2, np.nan))
        if self.measure is None:
            raise InputError(f"its function gave one quota in {year}, but {MIXED_MEASURES}")
        total, self._by_fishery = _amount(given, year), None
        if self.limit and last > 0:  # no share of a closure would ever reopen the fishery
            lowest = 0.0 if self.limit.down is None else last * (1 - self.limit.down)
            highest = np.inf if self.limit.up is None else last * (1 + self.limit.up)
            total = min(max(total, lowest), highest)
        return Decision(Total(total), np.full(2, total))

    def _each(self, given: Mapping, year: int, settings: Settings) -> Quotas:
        if set(given) != set(self.directed):
            raise InputError(
                f"its function gave quotas for {', '.join(map(repr, given))} in {year}. Give one "
                f"for each of {', '.join(map(repr, self.directed))}, or one number for all."
            )
        if self.limit:
            raise InputError("`max_change` limits a total. Let the function give one number.")
        names = list(settings.fisheries)
        return Quotas(
            np.array([_amount(given.get(name, 0.0), year) for name in names]),
            np.array([settings.measure(name) == "biomass" for name in names]),
            np.full(len(names), np.nan),
        )


def _amount(given: Any, year: int) -> float:
    if isinstance(given, bool) or not isinstance(given, Real) or not 0 <= float(given) < np.inf:
        raise InputError(
            f"its function gave {given!r:.60} in {year}. Let it return a quota of 0 or more, a "
            "dictionary of them by fishery, or None where it has none."
        )
    return float(given)

"""All that a round of advice found, as the documents and the terminal read it."""

from collections.abc import Sequence

import pandas as pd

from sca.advising import tables
from sca.advising.assessment import Assessment
from sca.advising.own_text import OwnText
from sca.advising.plan import TOTAL, Plan


class Findings:
    def __init__(
        self, plan: Plan, assessments: Sequence[Assessment], past: pd.DataFrame, text: OwnText
    ) -> None:
        self.plan, self.assessments, self.text = plan, assessments, text
        options, by_area, history = {}, {}, {}
        for own in assessments:
            table = own.options["catch_options"]
            options[own.stock.name] = table.assign(advised=table["scenario"] == own.stock.advice)
            if (table := own.options.get("catch_options_by_area")) is not None:
                by_area[own.stock.name] = table.assign(
                    advised=table["scenario"] == own.stock.advice
                )
            history[own.stock.name] = own.history
        self.tables = {
            "advice": tables.advice_table(assessments, plan),
            "catch_options": tables.by_stock(options),
            "past_advice": past,
            "history": tables.by_stock(history),
        }
        if by_area:
            self.tables["catch_options_by_area"] = tables.by_stock(by_area)

    @property
    def unit(self) -> str:
        """That of the catch, as it reads after a number. It is empty if no model names one."""
        return "" if self.plan.unit == "biomass" else self.plan.unit

    def catches(self, stock: str) -> pd.DataFrame:
        """The advised catch of a stock, or of `TOTAL`, by party. The whole comes last."""
        table = self.tables["advice"]
        return table[(table["stock"] == stock) & (table["quantity"] == "catch")].set_index("party")

    def catch(self, stock: str) -> float:
        """Of all its parties."""
        return self.catches(stock).loc[TOTAL, "estimate"]

    def in_areas(self, stock: str, quantity: str, year: int) -> pd.DataFrame:
        """A stock's rows of one quantity, by area. Empty without areas."""
        table = self.tables["advice"]
        chosen = (table["stock"] == stock) & (table["quantity"] == f"{quantity}_by_area")
        rows = table[chosen & (table["year"] == year)]
        return rows.set_index("area") if len(rows) else rows

    def record(self, stock: str) -> pd.DataFrame:
        """A stock's advised catch and its landings, for all parties, in each year so far."""
        parts = [self.tables[name] for name in ("past_advice", "advice")]
        table = pd.concat([part for part in parts if len(part)])
        table = table[(table["stock"] == stock) & (table["party"] == TOTAL)]
        table = table[table["quantity"].isin(["catch", "landings"])]
        return table.drop_duplicates(["year", "quantity"], keep="last").sort_values("year")

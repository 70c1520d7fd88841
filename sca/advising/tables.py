"""`advice.csv`, the advice of past years, and the total over stocks."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from sca.advising.assessment import Assessment
from sca.advising.folders import PastYear
from sca.advising.plan import TOTAL, Plan
from sca.stored.summaries import levels
from sca.studies.updating import carried
from sca.studies.updating.history import ENDS

KEYS = ["stock", "year", "party", "quantity"]
COLUMNS = [*KEYS, *ENDS, "unit"]
STATUS = ("ssb", "ssb_limit", "p_overfished", "fbar", "f_limit", "p_overfishing")
NO_INTERVAL = (np.nan, np.nan)
TOTAL_DRAWS = 20_000


def shares_of(assessment: Assessment) -> dict[str, float]:
    """Each party's share of the advised catch, and then the whole."""
    table = assessment.options["allocation"]
    own = table[table["scenario"] == assessment.stock.advice]
    return dict(zip(own["party"], own["share"], strict=True)) | {TOTAL: 1.0}


def _advised_catch(assessment: Assessment) -> np.ndarray:
    """Its estimate and interval, in the plan's unit."""
    totals = assessment.options["totals"].set_index("scenario")
    return totals.loc[assessment.stock.advice, ENDS].to_numpy(float)


def _stock_rows(assessment: Assessment, plan: Plan) -> list[list]:
    year, option, catch = plan.year, assessment.advised, _advised_catch(assessment)
    of_ssb = option.get("ssb_unit", option["unit"])
    units = {"ssb": of_ssb, "ssb_limit": of_ssb, "fbar": "per year", "f_limit": "per year"}
    rows = []
    for party, share in shares_of(assessment).items():
        rows.append([year, party, "catch", *(share * catch), plan.unit])

    def add(year: int, quantity: str, ends: Sequence[float], unit: str) -> None:
        rows.append([year, TOTAL, quantity, *ends, unit])

    add(year, "catch_change_percent", (option["catch_change_percent"], *NO_INTERVAL), "%")
    add(year, "fbar", option[["fbar", "fbar_lower", "fbar_upper"]], "per year")
    add(year, "p_f_above_limit", (option["p_f_above_limit"], *NO_INTERVAL), "")
    add(year + 1, "ssb", option[["ssb_next", "ssb_next_lower", "ssb_next_upper"]], of_ssb)
    add(year + 1, "p_ssb_below_limit", (option["p_ssb_next_below_limit"], *NO_INTERVAL), "")
    last = assessment.estimates["last_year"].set_index("quantity")
    for quantity in STATUS:
        add(last.loc[quantity, "year"], quantity, last.loc[quantity, ENDS], units.get(quantity, ""))
    for row in assessment.options["landings"].itertuples():
        add(row.year, "landings", (row.landings, *NO_INTERVAL), option["unit"])
    return [[assessment.stock.name, *row] for row in rows]


def _area_catches(assessment: Assessment) -> pd.DataFrame:
    """By area. The estimates add up to the advised catch, as medians of the parts need not.

    A quota that was set for an area stays as it is, and the other areas make up the difference.
    """
    table = assessment.options["area_totals"]
    table = table[table["scenario"] == assessment.stock.advice].set_index("area")[ENDS]
    is_set = np.isclose(table["lower"], table["upper"], rtol=1e-6)
    free = table.loc[~is_set, "estimate"].sum()
    if free > 0:
        rest = _advised_catch(assessment)[0] - table.loc[is_set, "estimate"].sum()
        table.loc[~is_set, "estimate"] *= rest / free
    return table


def _area_rows(assessment: Assessment, plan: Plan) -> list[list]:
    """Their quantities have names of their own, so that a sum of `catch` counts nothing twice."""
    option = assessment.advised
    of_ssb = option.get("ssb_unit", option["unit"])
    units = {"ssb": of_ssb, "ssb_limit": of_ssb, "fbar": "per year", "f_limit": "per year"}
    options = assessment.options["catch_options_by_area"]
    options = options[options["scenario"] == assessment.stock.advice].set_index("area")
    rows = []

    def add(year: int, quantity: str, area: str, ends: Sequence[float], unit: str) -> None:
        rows.append([assessment.stock.name, year, TOTAL, f"{quantity}_by_area", *ends, unit, area])

    for area, catch in _area_catches(assessment).iterrows():
        own = options.loc[area]
        add(plan.year, "catch", area, catch, plan.unit)
        add(plan.year, "fbar", area, own[["fbar", "fbar_lower", "fbar_upper"]], "per year")
        add(
            plan.year + 1,
            "ssb",
            area,
            own[["ssb_next", "ssb_next_lower", "ssb_next_upper"]],
            of_ssb,
        )
    last = assessment.estimates["last_year_by_area"]
    for _, row in last[last["quantity"].isin(STATUS)].iterrows():
        add(row["year"], row["quantity"], row["area"], row[ENDS], units.get(row["quantity"], ""))
    return rows


def _total_rows(assessments: Sequence[Assessment], plan: Plan) -> list[list]:
    """The advised catches add. Their intervals do not, so the draws are added in their place.

    The stocks were fitted apart, so any draw of one goes with any draw of another. They are paired
    at random, since fits with the same seed would otherwise err together.
    """
    rng = np.random.default_rng(0)
    estimates: dict[str, float] = {}
    draws: dict[str, np.ndarray] = {}
    for assessment in assessments:
        own = assessment.options["draws"][assessment.stock.advice].to_numpy(float)
        paired = rng.permutation(np.resize(own, len(own) * (1 + TOTAL_DRAWS // len(own))))
        for party, share in shares_of(assessment).items():
            estimates[party] = estimates.get(party, 0.0) + share * _advised_catch(assessment)[0]
            draws[party] = draws.get(party, 0.0) + share * paired[:TOTAL_DRAWS]
    rows = []
    for party in sorted(estimates, key=lambda party: party == TOTAL):
        _, lower, upper = np.quantile(draws[party], levels(0.95))
        rows.append([TOTAL, plan.year, party, "catch", estimates[party], lower, upper, plan.unit])
    return rows


def advice_table(assessments: Sequence[Assessment], plan: Plan) -> pd.DataFrame:
    rows = [row for assessment in assessments for row in _stock_rows(assessment, plan)]
    if len(assessments) > 1:
        rows += _total_rows(assessments, plan)
    table = pd.DataFrame(rows, columns=COLUMNS)
    divided = [own for own in assessments if own.stock.model.settings.stock.areas]
    if by_area := [row for assessment in divided for row in _area_rows(assessment, plan)]:
        parts = table.assign(area=TOTAL), pd.DataFrame(by_area, columns=[*COLUMNS, "area"])
        table = pd.concat(parts, ignore_index=True)
    return table.astype({"year": int} | dict.fromkeys(ENDS, float))


def past_advice(plan: Plan, last: PastYear | None) -> pd.DataFrame:
    """The catches advised in earlier years, and the landings. Those in the plan prevail."""
    parts = []
    for name in ("past_advice.csv", "advice.csv"):
        if last is not None and (last.documents / "tables" / name).is_file():
            parts.append(carried.advice_in(last.documents / "tables" / name))
    for stock in plan.stocks:
        rows = [
            [stock.name, year, TOTAL, "catch", catch, *NO_INTERVAL, plan.unit]
            for year, catch in stock.past_advice.items()
        ]
        parts.append(pd.DataFrame(rows, columns=COLUMNS))
    parts = [part[COLUMNS] for part in parts if len(part)]
    if not parts:
        return pd.DataFrame(columns=COLUMNS)
    table = pd.concat(parts).drop_duplicates(KEYS, keep="last")
    table = table[table["quantity"].isin(["catch", "landings"])]
    return table.sort_values("year", kind="stable", ignore_index=True)


def by_stock(tables: dict[str, pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(tables, names=["stock"]).reset_index("stock").reset_index(drop=True)

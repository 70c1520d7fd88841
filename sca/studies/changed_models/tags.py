"""Tags in a model that has lost some of its years, fleets or rows."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from sca.inputs.model import Model
from sca.inputs.tables.tag_cells import possible_cells, with_counts


def without_rows(table: pd.DataFrame, chosen: Any) -> pd.DataFrame:
    """Any table of data less some rows. A recapture that had no row would be fitted as a zero."""
    if "recaptured" in table:
        return table.assign(recaptured=table["recaptured"].mask(chosen))
    return table[~chosen]


def still_awaited(model: Model) -> pd.DataFrame:
    """The known recaptures of the fisheries whose cells in the last year are left empty."""
    settings, tables = model.settings, model.spec.tables
    if tables["tag_recaptures"].empty:
        return tables["tag_recaptures"]
    cells = with_counts(
        possible_cells(settings, tables).query("followed"), tables["tag_recaptures"]
    )
    known = cells["recaptured"].notna()
    late = cells.loc[~known & (cells["year"] == settings.stock.years.last), "fleet"]
    return cells[known & cells["fleet"].isin(late)]


def end_tags(raw: dict[str, Any], tables: Mapping[str, pd.DataFrame]) -> None:
    """Leave `[tags]` only what it says of the releases and fisheries that remain."""
    if tables["tag_releases"].empty:
        raw.pop("tags", None)
    elif isinstance(rates := raw.get("tags", {}).get("reporting"), dict):
        left = {*raw["fisheries"], *(own.get("split_from") for own in raw["fisheries"].values())}
        raw["tags"]["reporting"] = {name: rate for name, rate in rates.items() if name in left}

"""What fleets and their data are called, so that no one takes discards or landings for catch."""

import pandas as pd

from sca.inputs.data_kinds import DATA_KINDS
from sca.inputs.settings import Settings


def fate(settings: Settings, fleet: str) -> str:
    """'discards', 'landings' for a fishery that has discards, and otherwise nothing."""
    if fleet in settings.discards:
        return "discards"
    return "landings" * any(own.fishery == fleet for own in settings.discards.values())


def fleet_label(settings: Settings, fleet: str, shown: str | None = None) -> str:
    """The fleet behind some data. `shown` stands for a name that is too long."""
    word, shown = fate(settings, fleet), shown or fleet
    return shown if word in shown.lower() else f"{shown} ({word})"


def _data_name(settings: Settings, fleet: str, term: str) -> str:
    if term == "catch" and fate(settings, fleet):
        return "totals"
    return DATA_KINDS[term].label if term in DATA_KINDS else term


def source_label(settings: Settings, fleet: str, term: str, shown: str | None = None) -> str:
    return f"{fleet_label(settings, fleet, shown)} {_data_name(settings, fleet, term)}"


def labelled(table: pd.DataFrame, settings: Settings) -> pd.DataFrame:
    """A table of data with its columns `fleet` and `data` as a reader should see them."""
    if "fleet" not in table:
        return table
    if "data" in table:
        pairs = zip(table["fleet"], table["data"], strict=True)
        table = table.assign(data=[_data_name(settings, *pair) for pair in pairs])
    return table.assign(
        fleet=table["fleet"].map({fleet: fleet_label(settings, fleet) for fleet in settings.fleets})
    )


def source_name(fleet: str, sex: str) -> str:
    return fleet if sex == "both" else f"{fleet}, {sex}s"

"""Checks of the keys under `length_samples` and `age_samples`."""

from collections.abc import Mapping

import pandas as pd

from sca import limits
from sca.errors import Report
from sca.inputs.settings import Settings


def check_sample_rules(settings: Settings, name: str, error: Report) -> None:
    stock, fleet = settings.stock, settings.fleets[name]
    for binned in ("length", "age"):
        own, key = fleet.sample_rules(binned), f"{settings.fleet_key(name)}.{binned}_samples"
        if own.joint_sexes and len(stock.sexes) == 1:
            error(f"{key}.joint_sexes", "the stock has no sexes. Remove this, or add them.")
        if own.combine_sexes_below is not None and not own.joint_sexes:
            error(f"{key}.combine_sexes_below", "this is for joint_sexes = true. Add that.")
    _lengths(settings, name, error)
    if bins := fleet.age_samples.bins:
        key = f"{settings.fleet_key(name)}.age_samples.bins"
        if bins[0] < stock.ages.first or bins[-1] > stock.ages.last:
            error(key, f"give ages from {stock.ages.first} to {stock.ages.last}.")
        if fleet.last_age is not None:
            error(key, "the last bin takes the place of `last_age`. Remove that key.")


def _lengths(settings: Settings, name: str, error: Report) -> None:
    own, stock = settings.fleets[name].length_samples, settings.stock.lengths
    key = f"{settings.fleet_key(name)}.length_samples"
    if stock is None:
        if own.model_fields_set:
            error(key, "the stock has no lengths. Add stock.lengths and [growth], or remove this.")
        return
    if own.bins and len(own.bins) > limits.MAX_BINS:
        error(f"{key}.bins", f"there may be {limits.MAX_BINS} at most. Make them wider.")
    elif own.bins and (own.bins[-1] > stock.last or own.bins[1] <= stock.first):
        error(
            f"{key}.bins",
            f"some lie beyond the stock's, {stock.first:g} to {stock.last:g}, where no fish is "
            "predicted. Remove those, as the end bins take the tails, or widen stock.lengths.",
        )
    if own.shortest >= (own.bins or stock.edges)[-1]:
        error(f"{key}.shortest", "this leaves only the last bin. Lower it.")


def check_age_bins(settings: Settings, tables: Mapping[str, pd.DataFrame], error: Report) -> None:
    """These tables name single ages, which a wider bin would pool without a word."""
    for table in ("observed_at_age", "missed_ages"):
        for name in dict.fromkeys(tables[table]["fleet"]):
            if settings.fleets[name].age_samples.bins:
                error(
                    f"{settings.fleet_key(name)}.age_samples.bins",
                    f"a fleet with rows in {table} cannot have these. Use `ages` and `last_age`.",
                )

"""Series that end before the model does, as a catch does when the survey is a year ahead."""

import numpy as np
import pandas as pd

from sca.inputs.data_kinds import DATA_KINDS
from sca.inputs.data_kinds.catch import is_closed
from sca.inputs.model import Model
from sca.inputs.parameters.parameter import Key
from sca.inputs.sources import Source
from sca.studies.changed_models.tags import still_awaited, without_rows

LONGEST_CATCH_LAG = 2  # years. A catch that is unknown for longer is no longer being counted


def lags(model: Model) -> dict[tuple[str, str], int]:
    """The years by which each series is late, by table and fleet.

    A yearly series is late if it lacks just the last year, or no more years than some catch does.
    One that stopped sooner, that skips years, or whose fishery is closed, is not.
    """
    settings, catch = model.settings, model.spec.tables["catch"]
    last = settings.stock.years.last
    # A fixed F stands in for that year's catch, and a peel has only its catch in place of that.
    fixed = {p.key for p in model.spec.parameters if p.fixed}
    found, at_age = {}, model.spec.tables["observed_at_age"].dropna()
    for fleet in settings.fisheries:
        own = catch[catch["fleet"] == fleet]
        known, aged = own["catch"].notna(), at_age.loc[at_age["fleet"] == fleet, "year"]
        if len(aged):  # its totals may be there only to show that it was open
            known &= Source("catch", fleet, "both").weight(settings) > 0
        lag = last - own.loc[known | is_closed(own) | own["year"].isin(aged), "year"].max()
        if 0 < lag <= LONGEST_CATCH_LAG and Key(f"{fleet}.f", year=last) not in fixed:
            found["catch", fleet] = int(lag)
    longest = max(found.values(), default=1)

    closed = set(catch.loc[is_closed(catch) & (catch["year"] == last), "fleet"])
    closed |= {name for name, own in settings.discards.items() if own.fishery in closed}
    for table in DATA_KINDS:
        rows = at_age if table == "observed_at_age" else model.spec.tables[table]
        if table == "tag_recaptures":
            rows = still_awaited(model)
        for fleet, years in rows.groupby("fleet")["year"]:
            lag, yearly = last - years.max(), years.max() - 1 in set(years)
            yearly |= table == "observed_at_age" and found.get(("catch", str(fleet))) == lag
            if 0 < lag <= longest and yearly and fleet not in closed:
                found[table, str(fleet)] = int(lag)
    return found


def years_without_f(model: Model) -> int:
    """How many of the last years have a fishery with neither a catch nor an effort."""
    late = lags(model)
    return max((late.get(("catch", fleet), 0) for fleet in _without_effort(model)), default=0)


def _without_effort(model: Model) -> set[str]:
    catch = model.spec.tables["catch"]
    last = catch[catch["year"] == model.settings.stock.years.last]
    return set(last.loc[last["effort"].isna(), "fleet"])


def without_late_data(
    tables: dict[str, pd.DataFrame], model: Model, last: int
) -> dict[str, pd.DataFrame]:
    """The tables of a peel to `last`, less what would not have come in by then."""
    tables = dict(tables)
    for (name, fleet), lag in lags(model).items():
        table = tables[name].copy()
        late = (table["fleet"] == fleet) & (table["year"] > last - lag)
        if name == "catch" and fleet in model.settings.fisheries:
            unknown = ["catch", "sd"]
            if fleet in _without_effort(model):
                unknown.append("effort")
            table.loc[late & ~is_closed(table), unknown] = np.nan
            tables[name] = table
        else:
            tables[name] = without_rows(table, late)
    return tables

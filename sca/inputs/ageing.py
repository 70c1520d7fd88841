"""How each fleet's readers turn true ages into recorded ones."""

import math

import numpy as np
import pandas as pd

from sca.inputs.settings import AgeingError, Discards, Settings


def recording(settings: Settings, matrices: pd.DataFrame) -> np.ndarray:
    """The share of each true age given each recorded age: year, fleet, true age, recorded age.

    Ages are pooled at a fleet's last after they are read. The year axis has size 1 if it can.
    """
    stock, ages = settings.stock, np.array(settings.stock.ages.values)
    years = np.array(stock.years.values if settings.ageing_error_varies else [stock.years.first])
    found = np.tile(np.eye(len(ages)), (len(years), len(settings.fleets), 1, 1))
    for f, (name, fleet) in enumerate(settings.fleets.items()):
        for entry in sorted(fleet.ageing_error, key=lambda entry: entry.years is not None):
            chosen = np.isin(years, entry.years.values if entry.years else years)
            found[chosen, f] = _matrix(entry, ages, matrices)
        found[:, f] = found[:, f] @ (bin_of_age(settings, name, ages)[:, None] == ages)
    return found * ages_seen(settings)[..., None]


def bin_of_age(settings: Settings, fleet: str, ages: np.ndarray) -> np.ndarray:
    """The age under which a fleet counts each reading. The end bins take the tails."""
    if (bins := settings.fleets[fleet].age_samples.bins) is None:
        return np.minimum(ages, settings.last_age(fleet))
    return np.array(bins)[np.maximum(np.searchsorted(bins, ages, "right") - 1, 0)]


def readings(
    settings: Settings, matrices: pd.DataFrame, rows: pd.DataFrame
) -> tuple[np.ndarray, np.ndarray]:
    """The distinct matrices, as in `recording`, that these rows have, and which is each row's.

    A row that names its `ageing_error` has that in place of its fleet's.
    """
    usual, ages = recording(settings, matrices), np.array(settings.stock.ages.values)
    if "taken_by" in rows:  # the parts of a sample that is averaged over years are read as it was
        rows = rows.assign(fleet=rows["taken_by"], year=rows["taken_in"])
    year, fleet = years_and_fleets(settings, rows)
    named = rows["ageing_error"].to_numpy() if "ageing_error" in rows else np.full(len(rows), "")
    cells = pd.MultiIndex.from_arrays([np.minimum(year, len(usual) - 1), fleet, named])
    cell, distinct = cells.factorize()
    found, seen = np.zeros((len(distinct), len(ages), len(ages))), ages_seen(settings)
    for i, (y, f, matrix) in enumerate(distinct):
        found[i] = usual[y, f]
        if matrix:
            pooling = bin_of_age(settings, list(settings.fleets)[f], ages)[:, None] == ages
            found[i] = _matrix(AgeingError(matrix=matrix), ages, matrices) @ pooling
            found[i] *= seen[f, :, None]
    first: dict[bytes, int] = {}
    same = [first.setdefault(own.tobytes(), i) for i, own in enumerate(found)]
    kept, which = np.unique(np.array(same, int), return_inverse=True)
    return found[kept], which[cell]


def ages_seen(settings: Settings) -> np.ndarray:
    """By fleet and age: false outside a fleet's own `ages`, or its fishery's for discards."""
    whole, fleets = settings.stock.ages, settings.fleets.values()
    gears = [settings.fisheries[f.fishery] if isinstance(f, Discards) else f for f in fleets]
    return np.array([np.isin(whole.values, (gear.ages or whole).values) for gear in gears])


def ages_missed(settings: Settings, missed: pd.DataFrame) -> np.ndarray:
    """By year, fleet and age: true where the `missed_ages` table says so."""
    ages, fleets = np.array(settings.stock.ages.values), list(settings.fleets)
    found = np.zeros((len(settings.stock.years.values), len(fleets), len(ages)), bool)
    for fleet, year, age in missed[["fleet", "year", "age"]].itertuples(index=False):
        pooled = np.minimum(ages, settings.last_age(fleet))
        found[year - settings.stock.years.first, fleets.index(fleet), pooled == age] = True
    return found


def ages_taken(settings: Settings, missed: pd.DataFrame) -> np.ndarray | None:
    """The factor on selectivity by year, fleet, sex, age and length, or None if it is all 1."""
    seen = ages_seen(settings)[None]
    if len(missed):
        seen = seen & ~ages_missed(settings, missed)
    return None if seen.all() else seen[:, :, None, :, None].astype(float)


def recorded_ages(settings: Settings, matrices: pd.DataFrame, rows: pd.DataFrame) -> np.ndarray:
    """By row and age: whether that row's fleet can record the age in that row's year."""
    if rows.empty:
        return np.zeros((0, len(settings.stock.ages.values)), bool)
    distinct, which = readings(settings, matrices, rows)
    given = (distinct.sum(1) > 0)[which]
    for name, fleet in settings.fleets.items():
        # The added share gives a bin that no reading reaches a chance of holding a fish.
        if fleet.age_samples.bins and fleet.age_samples.added_share:
            own = (rows["fleet"] == name).to_numpy()
            given[own] = np.isin(settings.stock.ages.values, fleet.age_samples.bins)
    return given


def years_and_fleets(settings: Settings, rows: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """Each row's place on those two axes of the predictions."""
    year = rows["year"].to_numpy(int) - settings.stock.years.first
    return year, pd.Index(list(settings.fleets)).get_indexer(rows["fleet"])


def normal_shares(z: np.ndarray) -> np.ndarray:
    """The share of a normal distribution between edges, given in SDs. The ends take the tails."""
    below = np.vectorize(math.erfc, otypes=[float])(-z / math.sqrt(2)) / 2
    return np.diff(below, prepend=0.0, append=1.0)


def _matrix(entry: AgeingError, ages: np.ndarray, matrices: pd.DataFrame) -> np.ndarray:
    if entry.sd is None:
        rows, shares = matrices[matrices["matrix"] == entry.matrix], np.zeros((len(ages),) * 2)
        shares[rows["true_age"] - ages[0], rows["age"] - ages[0]] = rows["share"]
        return shares / shares.sum(1, keepdims=True)
    # A reading is normal about the true age, and rounded.
    return normal_shares((ages[:-1] + 0.5 - ages[:, None]) / np.reshape(entry.sd, (-1, 1)))

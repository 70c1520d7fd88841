"""Raising aged fish to all the fish measured, which undoes ageing by a quota for each length."""

from dataclasses import replace

import numpy as np
import pandas as pd

from sca.biology.ageing.keys import MAX_BORROWED, lenders
from sca.biology.fitting.regression import chi_square_p
from sca.biology.records import Records, length_class, roles
from sca.errors import Problems

# Raising adds noise. Where the raising factors have a CV under this, it has little bias to remove.
_UNEVEN_CV = 0.5


def raise_catch(records: Records, amount: str) -> None:
    """Share the `amount` of the unaged rows among the aged rows of the same length class."""
    fish = _measured(records, amount)
    if fish is None:
        return
    raised = records.frame[amount].copy()
    for _, sample in fish.groupby("sample"):
        aged, measured, position = _by_class(sample)
        is_aged = sample["age"].notna().to_numpy()
        if measured[aged == 0].sum() > MAX_BORROWED * measured.sum():
            raised[sample.index] = np.nan
            continue
        factor = measured @ lenders(aged, True, np.unique(sample["class"])) / _or_one(aged)
        raised[sample.index] = sample["amount"] * np.where(is_aged, factor[position], 0)
    unkeyed = raised.isna() & records.frame[amount].notna()
    records.frame = records.frame.assign(**{amount: raised})
    records.leave_out(
        unkeyed,
        f"of samples with over {MAX_BORROWED:.0%} of their fish at lengths where none was aged. "
        "Give those ages with age-length-key, and use its table here",
    )
    shared_out = fish.index[fish["age"].isna()]
    records.frame = records.frame.drop(shared_out, errors="ignore")
    records.notice("the aged fish were raised to all measured fish by an age-length key.")


def undo_quota(records: Records, *, each_age: bool = False) -> None:
    """Where the chance of being aged depends much on length, reweight the aged fish by a key."""
    fish = _measured(records, "count")
    if fish is None:
        return
    factor = pd.Series(1.0, records.frame.index)
    chi_square, df = 0.0, 0
    for _, sample in fish.groupby("sample"):
        aged, measured, position = _by_class(sample)
        share = aged.sum() / measured.sum()
        if 0 < share < 1:
            chi_square += ((aged - share * measured) ** 2 / (measured * share * (1 - share))).sum()
            df += len(aged) - 1
            average = measured[aged > 0].sum() / aged.sum()
            factor[sample.index] = (measured / _or_one(aged) / average)[position]
    if df == 0 or chi_square_p(chi_square, df) > 0.01:
        return
    frame = records.frame
    count = frame["count"].where(frame["age"].notna())
    if (count * (factor - 1) ** 2).sum() / count.sum() < _UNEVEN_CV**2:
        records.notice("the share of fish aged varies a little with length. They were not raised.")
        return
    # Unequal weights hold less information, so each fit's fish are scaled to an effective number.
    fits = [frame["group"], np.floor(frame["age"])] if each_age else [frame["group"]]
    raised = count * factor
    scale = raised.groupby(fits).transform("sum") / (raised * factor).groupby(fits).transform("sum")
    records.frame = frame.assign(count=(raised * scale).fillna(frame["count"]))
    records.notice(
        "fish were chosen for ageing by their length, so they were raised to all measured fish by "
        "an age-length key. n is their effective number."
    )


def _measured(records: Records, amount: str) -> pd.DataFrame | None:
    """The measured fish with their length `class` and `sample`; None if no key is called for."""
    frame = records.frame
    unaged = frame["age"].isna() & (frame[amount] > 0)
    if not unaged.any() or frame["age"].isna().all():
        return None
    length = _column(records, "length")
    if length[unaged].isna().all() or records.has_mean_lengths:
        records.notice(
            f"{frame[amount][unaged].sum():,.6g} fish have no age and no length of their own. "
            "The aged fish were taken as a random sample. If the lengths are in another column, "
            "name it with --column length=NAME (columns= in Python)."
        )
        return None
    fish = pd.DataFrame({"length": length, "age": frame["age"], "amount": frame[amount]})
    fish = fish[(fish["length"] > 0) & (fish["amount"] > 0)]
    width = replace(records, frame=fish).class_width(None, 10, None)

    # A key for each year and group, but not by labels that only aged fish have, such as sex.
    labels = [_column(records, "year")]
    for key in records.groups:
        label = frame["group"].map(records.groups[key])
        if label[unaged].notna().mean() > 0.5:
            labels.append(label)
    sample = frame.groupby(labels, dropna=False).ngroup()
    return fish.assign(sample=sample, **{"class": length_class(fish["length"], width)})


def _column(records: Records, role: str) -> pd.Series:
    """A role's numbers, which the method itself may not need. Of two columns, the fuller."""
    if role in records.frame:
        return records.frame[role]
    table, problems = records.table, Problems()
    found = [records.named[role]] if role in records.named else roles.candidates(table, role)
    if not found:
        return pd.Series(np.nan, records.frame.index)
    records.found[role] = min(found, key=lambda column: table.empty(column).sum())
    table.require([records.found[role]], problems)
    values = table.numbers(records.found[role], problems)
    problems.raise_if_any()
    return records.frame["row"].map(values)


def _by_class(sample: pd.DataFrame) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The fish aged and the fish measured in each length class, and each row's class."""
    _, position = np.unique(sample["class"], return_inverse=True)
    aged = np.bincount(position, sample["amount"] * sample["age"].notna())
    return aged, np.bincount(position, sample["amount"]), position


def _or_one(aged: np.ndarray) -> np.ndarray:
    return np.where(aged > 0, aged, 1)

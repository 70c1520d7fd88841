"""AICc and Akaike weights from residual sums of squares."""

from pathlib import Path

import numpy as np
import pandas as pd

from sca.errors import InputError, Problems
from sca.reading import read_table


def rank(table: pd.DataFrame | str | Path, sample_size: int) -> pd.DataFrame:
    """Rank a table of `hypothesis` (or `model`), `k` and `rss`, best first.

    AICc divides by n - K - 1. Where that is under 1 the row is marked `saturated`, and 1 is used,
    as in Thayer (2002).
    """
    if not hasattr(sample_size, "__index__") or sample_size < 3:
        raise InputError(f"sample_size: is {sample_size!r}. Give a whole number, 3 or more.")
    read, problems = read_table(table, expected=("k", "rss")), Problems()
    only_model = "model" in read.columns and "hypothesis" not in read.columns
    names = read.labels("model" if only_model else "hypothesis", problems, required=True)
    k = read.integers("k", problems, required=True, minimum=0)
    rss = read.numbers("rss", problems, required=True, minimum=0)
    if not len(read):
        problems.error(read.name, "has no rows. Give one for each hypothesis.")
    problems.raise_if_any()
    fits = pd.DataFrame({"hypothesis": names, "k": k.astype(int), "rss": rss})
    return with_weights(fits, sample_size)


def with_weights(table: pd.DataFrame, n: int) -> pd.DataFrame:
    k = table["k"]
    deviance = n * np.log(table["rss"].clip(lower=np.finfo(float).tiny))
    aicc = deviance + 2 * k + 2 * k * (k + 1) / (n - k - 1).clip(lower=1)
    support = np.exp((aicc.min() - aicc) / 2)
    ranked = table.assign(
        minus_2_log_lik=deviance,
        aic=deviance + 2 * k,
        aicc=aicc,
        delta_aicc=aicc - aicc.min(),
        akaike_weight=support / support.sum(),
        saturated=k >= n - 1,
    ).sort_values("aicc", kind="stable", ignore_index=True)
    ranked.insert(0, "rank", ranked.index + 1)
    return ranked

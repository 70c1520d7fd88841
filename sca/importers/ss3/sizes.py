"""SS3's mean body sizes and mean lengths at age."""

from collections import defaultdict

import numpy as np

from sca.importers.draft import Draft
from sca.importers.ss3.ageing import recorded_ages
from sca.importers.ss3.fleets import NOT_FITTED
from sca.importers.ss3.rows import Row, fitted, keep, least_sd
from sca.importers.ss3.samples import Samples, by_sex, note_unread, with_a_sampler
from sca.importers.ss3.weighting import MEAN_SIZE, SIZE_AT_AGE

_MEASURES = {1: "length", 2: "weight"}
_CV_ADJUSTMENT, _COUNT_ADJUSTMENT = 3, 6
_FIRST_MEAN = 7  # the column


def add_mean_sizes(draft: Draft, samples: Samples) -> None:
    files, fleets, what = samples.files, samples.fleets, "mean body size"
    rows = fitted(draft, files, files.data.mean_sizes, what, weight=None)
    rows = with_a_sampler(draft, fleets, rows, 3, what)
    df = files.data.mean_size_df
    usable = [bool(r.values[4] in _MEASURES and r.values[5] > 0 and df > 0) for r in rows]
    which = "that are 0 or less, of mean age, or without degrees of freedom"
    for row in keep(draft, rows, usable, what, which, "They inform nothing."):
        partition, kind, mean, cv = row.values[3:].tolist()
        name, measure = fleets.sampler(row.values, int(partition)), _MEASURES[int(kind)]
        cv += files.adjustment(_CV_ADJUSTMENT, row.f, 0)
        sd = mean * least_sd(draft, f"{name}'s mean size", np.array([cv]))[0]
        label = samples.label("mean_size", name, row.year, measure)
        draft.add("mean_size", name, row.year, measure=measure, mean=mean, sd=sd, **label)
        samples.weighting.source(f"mean_size.{name}", MEAN_SIZE, row.f, "t", df)
        if files.weights and measure == "weight":
            draft.approximated(
                f"{name}'s mean weight is predicted from wtatage.ss.",
                "SS3 predicts it from the growth curve and weight at length.",
            )


def _measured(samples: Samples, row: Row) -> dict[tuple[str, int], np.ndarray]:
    """The sum of the lengths and the number of fish, by sex and age."""
    data, factor = samples.data, samples.files.adjustment(_COUNT_ADJUSTMENT, row.f, 1)
    halves = np.split(row.values[_FIRST_MEAN:], 2)
    means, counts = (by_sex(row.values[3], half, data.n_sexes) for half in halves)
    sums: dict[tuple[str, int], np.ndarray] = defaultdict(lambda: np.zeros(2))
    for sex in means:
        for age, mean, n in zip(recorded_ages(data), means[sex], counts[sex], strict=True):
            if mean > 0 and n > 0 and factor > 0:
                sums[sex, int(age)] += n * factor * np.array([mean, 1])
    return sums


def add_length_at_age(draft: Draft, samples: Samples) -> None:
    data, what = samples.data, "mean size at age"
    rows = fitted(draft, samples.files, data.size_at_age, what, weight=None)
    if (data.size_at_age[:, 1] < 0).any():
        draft.approximated(
            f"Super-periods of {what} are compared with the one year that holds their data.",
            "They differ from SS3's if growth or selectivity changes within a period.",
        )
    rows = with_a_sampler(draft, samples.fleets, rows, 4, what)
    usable = [bool(row.values[5] > 0 and row.values[6] >= 0) for row in rows]
    why = "that are weights, or are switched off"
    rows = keep(draft, rows, usable, what, why, "They do not inform growth.")
    means = slice(_FIRST_MEAN, _FIRST_MEAN + data.n_sexes * len(data.aged.bins))
    note_unread(draft, rows, means, data.n_sexes, what)
    with_fish = [bool(_measured(samples, row)) for row in rows]
    for row in keep(draft, rows, with_fish, what, "with no fish", NOT_FITTED):
        bins = np.unique(recorded_ages(data)).tolist()
        name = samples.fleets.sampler(row.values, int(row.values[4]))
        if samples.fleets.table(name).get("age_samples", {"bins": bins})["bins"] != bins:
            name = samples.fleets.sampler(row.values, int(row.values[4]), "mean_lengths")
        samples.fleets.table(name).setdefault("age_samples", {"bins": bins})
        cells = {"ageing_error": int(row.values[5])} | samples.label(what, name, row.year)
        for (sex, age), (total, count) in _measured(samples, row).items():
            own = {"sex": sex, "age": age, "mean_length": total / count, "count": count}
            draft.add("length_at_age", name, row.year, **own, **cells)
        samples.weighting.source(f"length_at_age.{name}", SIZE_AT_AGE, row.f)

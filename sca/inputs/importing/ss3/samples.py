"""SS3's length and age compositions and mean lengths at age."""

from collections import defaultdict

import numpy as np

from sca.inputs import limits
from sca.inputs.importing.draft import Draft
from sca.inputs.importing.ss3.data_file import Compositions, DataFile
from sca.inputs.importing.ss3.folder import Files

_FACTORS = {"lengths": 4, "ages": 5, "length_at_age": 6}  # the variance adjustments' codes


def leave_out(draft: Draft, rows: np.ndarray, out: np.ndarray, why: str, effect: str) -> np.ndarray:
    if out.any():
        draft.dropped(f"{out.sum()} row(s) of {why}.", effect)
    return rows[~out]


def fitted(draft: Draft, rows: np.ndarray, what: str) -> np.ndarray:
    """The rows that SS3 fits."""
    out = ~np.isin(rows[:, 0], draft.years) | (rows[:, 2] <= 0)
    why = f"{what} with a negative fleet or a year outside the model's"
    if (rows[:, 1] < 0).any():
        draft.approximated(
            f"Super-periods of {what} are compared with the one year that holds their data.",
            "Slight, unless the stock changed much within a period.",
        )
    return leave_out(draft, rows, out, why, "None: SS3 does not fit them either.")


def length_bins(data: DataFile) -> np.ndarray:
    """Even bins as narrow as the data's narrowest, or none if there are no samples to fit."""
    bins, rows = data.lengths.bins, data.lengths.rows
    used = np.isin(rows[:, 0], data.years) & (rows[:, 2] > 0) & (rows[:, 4] != 1) & (rows[:, 5] > 0)
    if len(bins) < 2 or not used.any():
        return np.empty(0)
    width = max(round(np.diff(bins).min(), 6), (bins[-1] - bins[0]) / (limits.MAX_BINS - 2))
    return np.round(bins[0] + width * np.arange(int((bins[-1] - bins[0]) / width + 1e-6) + 1), 9)


def _spread(draft: Draft, what: str, given: np.ndarray, ours: np.ndarray) -> np.ndarray:
    """The share of each given bin that falls in each of ours. The end bins take the tails."""
    upper = np.append(given[1:], given[-1] + 1e-6)
    below = np.clip((ours[1:] - given[:, None]) / (upper - given)[:, None], 0, 1).round(9)
    shares = np.diff(below, prepend=0, append=1)
    if (shares.max(1) < 1).any():
        draft.approximated(
            f"The bins of {what} are uneven. Fish in a wide bin are spread evenly over it.",
            "Slight where wide bins hold few fish; otherwise it flattens that part of a sample.",
        )
    return shares


def _sexes(code: float, values: np.ndarray) -> dict[str, np.ndarray]:
    """`values` has a row for each of the stock's sexes."""
    if len(values) == 1 or code == 0:
        return {"both": values[0]}
    halves = {"female": values[0], "male": values[1]}
    return {sex: halves[sex] for sex in (["female"], ["male"], list(halves))[int(code) - 1]}


def _size(draft: Draft, files: Files, table: str, fleet: int, size: float, o: np.ndarray) -> float:
    control = files.control
    size = max(
        size * (control.adjustments.get((_FACTORS[table], fleet), 1) if control else 1), o[6]
    )
    if not o[4]:
        return size
    name = files.data.fleets[fleet - 1].name
    if control is None or o[4] not in (1, 2) or not 1 <= o[5] <= len(control.dirichlet):
        draft.approximated(
            f"The {table} of {name} are multinomial, at their input sample sizes.",
            "They have more weight than under SS3's likelihood. Tune them with sca reweight.",
        )
        return size
    value = np.exp(control.dirichlet[int(o[5]) - 1])
    draft.approximated(
        f"The Dirichlet-multinomial {table} of {name} are multinomial, at the effective sample "
        f"sizes that its parameter's initial value, {value:.3g}, gives.",
        "Their weight is not estimated. Slight if that value is the estimate.",
    )
    return (1 + value * size) / (1 + value) if o[4] == 1 else size * (1 + value) / (size + value)


def _usable(draft: Draft, rows: np.ndarray, what: str, names: dict[int, str]) -> np.ndarray:
    rows = fitted(draft, rows, what)
    rows = leave_out(
        draft, rows, rows[:, 4] == 1, f"{what} of discards", "Small fish are less well known."
    )
    closed = {(r["fleet"], r["year"]) for r in draft.rows["catch"] if r["catch"] == 0}
    out = [row[2] not in names or (names[row[2]], row[0]) in closed for row in rows]
    why = f"{what} from a fleet that is left out, or has no catch that year"
    rows = leave_out(draft, rows, np.array(out, bool), why, "Those samples inform nothing.")
    if (rows[:, 4] == 2).any():
        draft.approximated(
            f"Samples of retained {what} stand for the whole catch.",
            "Selectivity is of retained fish.",
        )
    return rows


def _compositions(
    draft: Draft,
    files: Files,
    table: str,
    given: Compositions,
    rows: np.ndarray,
    bins: np.ndarray,
    names: dict[int, str],
) -> None:
    """`rows` end with the sample size and the bins."""
    start = rows.shape[1] - files.data.n_sexes * len(given.bins)
    empty = (rows[:, start - 1] <= 0) | (rows[:, start:] < 0).any(1) | ~rows[:, start:].any(1)
    why = f"{table} with no fish, no sample size or negative cells"
    rows = leave_out(draft, rows, empty, why, "None, if they are placeholders.")
    if not len(rows):
        return
    shares = _spread(draft, table, given.bins, bins)
    pooled: dict[tuple[int, float, str], list[np.ndarray]] = defaultdict(list)
    for row in rows:
        fleet, values = int(row[2]), row[start:].reshape(files.data.n_sexes, -1)
        size = _size(draft, files, table, fleet, row[start - 1], given.options[fleet])
        parts = _sexes(row[3], values)
        total = sum(part.sum() for part in parts.values())
        for sex, part in parts.items():
            if part.any() and size > 0:
                pooled[fleet, row[0], sex].append(part @ shares * size / total)
    for (fleet, year, sex), samples in pooled.items():
        counts = np.sum(samples, axis=0)
        draft.sample(table, names[fleet], year, bins, counts, counts.sum(), sex)

    if any(len(samples) > 1 for samples in pooled.values()):
        draft.approximated(
            f"Samples of {table} from one fleet, year and sex are pooled by sample size.",
            "Differences between seasons are lost.",
        )
    if files.data.n_sexes == 2 and (rows[:, 3] == 3).any():
        draft.approximated(
            f"Each two-sex sample of {table} became one for each sex, sharing its sample size.",
            "The sex ratio is no longer fitted. Slight, unless the sexes die at different rates.",
        )
    options = np.array([given.options[int(fleet)] for fleet in set(rows[:, 2])])
    offset = float(np.median(options[:, 1]))
    draft.settings["likelihood"][f"{table[:-1]}_offset"] = offset
    draft.approximated(
        f"The constant for {table}, {offset:g} for every fleet, is added to predicted shares "
        "only. Tails are not compressed, and small males are not pooled with females.",
        "Slight: it changes the weight of nearly empty bins.",
    )


def add_lengths(draft: Draft, files: Files, bins: np.ndarray, names: dict[int, str]) -> None:
    given = files.data.lengths
    rows = _usable(draft, given.rows, "lengths", names)
    if len(bins):
        _compositions(draft, files, "lengths", given, rows, bins, names)
        draft.approximated(
            f"The population has the data's length bins, {bins[0]:g} to {bins[-1]:g}, not its own.",
            "Fish beyond them take the end bins' weight, maturity and selectivity. Biomass is "
            "too low if many outgrow the last bin.",
        )
    elif len(rows):
        draft.dropped(f"{len(rows)} row(s) of lengths, in one bin or of size 0.", "None.")


def _conditional(data: DataFile, rows: np.ndarray) -> np.ndarray:
    """Whether each row of ages is of a part of the length range only."""
    bins = data.lengths.bins if data.length_range_method == 2 else data.population_bins
    first, last = 1, len(bins)
    if data.length_range_method == 3 and len(bins):
        first, last = bins[0], bins[-1]
    return (rows[:, 6] > first) | ((rows[:, 7] > 0) & (rows[:, 7] < last))


def last_age(data: DataFile) -> int:
    return int(min(data.aged.bins[-1], data.ages[-1])) if len(data.aged.bins) else data.ages[-1]


def add_ages(draft: Draft, files: Files, names: dict[int, str]) -> None:
    data, given = files.data, files.data.aged
    rows = leave_out(
        draft,
        rows := _usable(draft, given.rows, "ages", names),
        _conditional(data, rows),
        "ages at length",
        "Can be large: they inform growth and year classes. Whole age samples can replace them.",
    )
    if not len(rows):
        return
    _compositions(draft, files, "ages", given, rows, np.arange(last_age(data) + 1), names)
    if given.bins[0] > 0:
        draft.approximated(
            f"SS3 counts younger fish in the first age bin, {given.bins[0]:g}. Here they are "
            "predicted apart, and none is observed.",
            "None if no fleet with age samples takes them; otherwise it lowers their selectivity.",
        )
    errors = data.ageing_errors[np.isin(np.arange(len(data.ageing_errors)) + 1, rows[:, 5])]
    biased = (errors[:, 0] != -1) & (np.abs(errors[:, 0] - 0.5 - np.array(data.ages)) > 0.01)
    if biased.any() or (np.abs(errors[:, 1]) > 0.1).any():
        draft.dropped(
            f"Ageing error ({len(errors)} definition(s)). Ages are taken as exact.",
            "Strong year classes look weaker and weak ones stronger; any bias shifts mortality.",
        )


def add_length_at_age(draft: Draft, files: Files, names: dict[int, str]) -> None:
    data, control = files.data, files.control
    rows = _usable(draft, data.size_at_age, "mean size at age", names)
    out = (rows[:, 5] < 0) | ("lengths" not in draft.stock) | (rows[:, 6] < 0)
    why = "mean size at age that are weights, switched off, or in a model without lengths"
    rows = leave_out(draft, rows, out, why, "They no longer inform growth.")
    sums: dict[tuple[str, float, str, int], np.ndarray] = defaultdict(lambda: np.zeros(2))
    for row in rows:
        factor = control.adjustments.get((6, int(row[2])), 1) if control else 1
        means, counts = (_sexes(row[3], part) for part in row[7:].reshape(2, data.n_sexes, -1))
        for sex in means:
            for age, mean, count in zip(data.aged.bins, means[sex], counts[sex], strict=True):
                if mean > 0 and count * factor > 0:
                    key = (names[row[2]], row[0], sex, int(min(age, data.ages[-1])))
                    sums[key] += count * factor * np.array([mean, 1])
    for (name, year, sex, age), (total, count) in sums.items():
        cells = {"sex": sex, "age": age, "mean_length": total / count, "count": count}
        draft.add("length_at_age", name, year, **cells)
    if sums:
        draft.approximated(
            "Mean lengths at age are of true ages, each bin's first, at the fleet's one timing.",
            "Slight, unless ageing error is large or the age bins are wide.",
        )

"""SS3's length and age compositions, ages at length, and mean lengths at age."""

from collections import defaultdict

import numpy as np

from sca import limits
from sca.importers.draft import Draft
from sca.importers.ss3.ageing import Readings, recorded_ages
from sca.importers.ss3.data_file import DataFile
from sca.importers.ss3.fleets import NOT_FITTED, Fleets, fitted
from sca.importers.ss3.folder import Files
from sca.importers.ss3.parameters import VALUE
from sca.importers.ss3.weighting import Weighting

_WORDS = {"lengths": "lengths", "ages": "ages", "age_at_length": "ages at length"}


def _length_ranges(data: DataFile, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The lengths that each row of ages lies between, which are infinite at an open end."""
    edges = data.lengths.bins if data.length_range_method == 2 else data.population_bins
    if not len(edges):
        return np.full(len(rows), -np.inf), np.full(len(rows), np.inf)
    ends = rows[:, 6:8]
    numbers = np.searchsorted(edges, ends + 1e-6) if data.length_range_method == 3 else ends
    low, high = np.clip(numbers, 1, len(edges)).astype(int).T
    high = np.where(ends[:, 1] <= 0, len(edges), np.maximum(high, low))
    bounds = np.concatenate([[-np.inf], edges[1:], [np.inf]])
    return bounds[low - 1], bounds[high]


def length_bins(data: DataFile) -> np.ndarray:
    """Even bins as narrow as the data's narrowest, or none if no sample needs them."""

    def used(rows: np.ndarray) -> np.ndarray:
        return np.isin(rows[:, 0], data.years) & (rows[:, 2] > 0)

    lengths, aged = data.lengths.rows, data.aged.rows
    measured = (used(lengths) & (lengths[:, 5] > 0)).any()
    bins = data.lengths.bins if measured or not len(data.population_bins) else data.population_bins
    at_length = (used(aged) & np.isfinite(_length_ranges(data, aged)).any(0)).any()
    means = (used(data.size_at_age) & (data.size_at_age[:, 5] > 0)).any()
    if len(bins) < 2 or not (measured or at_length or means):
        return np.empty(0)
    width = max(round(np.diff(bins).min(), 6), (bins[-1] - bins[0]) / (limits.MAX_BINS - 2))
    return np.round(bins[0] + width * np.arange(int((bins[-1] - bins[0]) / width + 1e-6) + 1), 9)


def _spread(draft: Draft, given: np.ndarray, ours: np.ndarray) -> np.ndarray:
    """The share of each given bin that falls in each of ours. The end bins take the tails."""
    upper = np.append(given[1:], given[-1] + 1e-6)
    below = np.clip((ours[1:] - given[:, None]) / (upper - given)[:, None], 0, 1).round(9)
    shares = np.diff(below, prepend=0, append=1)
    if (shares.max(1) < 1).any():
        draft.approximated(
            "The bins of lengths are uneven. Fish in a wide bin are spread evenly over it.",
            "Slight where wide bins hold few fish; otherwise it flattens that part of a sample.",
        )
    return shares


def _selecting_one_age(files: Files) -> list[int]:
    own = files.control.age_patterns if files.control else []
    ranges = {f: pattern for f, pattern in enumerate(own, 1) if pattern.number == 11}
    return [f for f in ranges if len({p.line[VALUE] for p in ranges[f].parameters}) == 1]


def _sexes(code: float, values: np.ndarray) -> dict[str, np.ndarray]:
    """`values` has a row for each of the stock's sexes."""
    if len(values) == 1 or code == 0:
        return {"both": values[0]}
    if code == 3:
        return {"female": values[0], "male": values[1]}
    return {"female": values[0]} if code == 1 else {"male": values[1]}


class Samples:
    """Writes the four tables, and gathers what their likelihoods and ageing errors need."""

    def __init__(self, draft: Draft, files: Files, fleets: Fleets, bins: np.ndarray) -> None:
        self.draft, self.files, self.fleets, self.bins = draft, files, fleets, bins
        self.weighting = Weighting(draft, files)
        self.readings: Readings = defaultdict(lambda: defaultdict(float))

    def _usable(self, rows: np.ndarray, what: str) -> np.ndarray:
        rows, fleets = fitted(self.draft, rows, what), self.fleets
        out = [
            not fleets.takes_samples(f, partition)
            or (partition == 1 and year not in fleets.open_years[f])
            for year, f, partition in rows[:, [0, 2, 4]].astype(int).tolist()
        ]
        why = "from a fleet that is left out, or of discards that the model does not have"
        return self.draft.without(rows, np.array(out, bool), what, why, "They inform nothing.")

    def _of_own_sex(self, rows: np.ndarray, cells: np.ndarray, what: str) -> np.ndarray:
        """`cells` by row, with 0 in the half that the row's sex code makes SS3 ignore."""
        if self.files.data.n_sexes == 1:
            return cells
        read = np.column_stack([rows[:, 3] != 2, rows[:, 3] >= 2]).repeat(cells.shape[1] // 2, 1)
        if ignored := ((cells > 0) & ~read).any(1).sum():
            self.draft.dropped(
                f"In {ignored} of the rows of {what}, the fish that the sex code leaves out.",
                "None: SS3 ignores them too. Code 0 reads the females' half alone.",
            )
        return np.where(read, cells, 0)

    def _with_fish(self, rows: np.ndarray, what: str, size: int) -> np.ndarray:
        """`size` is the column of the sample size, which the bins follow."""
        rows = self._usable(rows, what)
        counts = self._of_own_sex(rows, rows[:, size + 1 :], what)
        empty = (rows[:, size] <= 0) | (counts < 0).any(1) | ~counts.any(1)
        why = "with no fish, no sample size or negative cells"
        return self.draft.without(rows, empty, what, why, "None, if they are placeholders.")

    def _add(
        self, table: str, rows: np.ndarray, shares: np.ndarray, ranges: np.ndarray | None = None
    ) -> None:
        """`shares` take the file's bins to ours. `ranges` are each row's first and last length."""
        draft, data, words = self.draft, self.files.data, _WORDS[table]
        start = rows.shape[1] - data.n_sexes * len(shares)
        pooled: dict[tuple, list[np.ndarray]] = defaultdict(list)
        unweighted = 0
        for i, row in enumerate(rows):
            year, f, partition = row[[0, 2, 4]].astype(int).tolist()
            parts = _sexes(row[3], row[start:].reshape(data.n_sexes, -1))
            total = sum(part.sum() for part in parts.values())
            name = self.fleets.sampler(f, year, partition)
            if (size := self.weighting.size(table, name, f, partition, row[start - 1])) <= 0:
                unweighted += 1
                continue
            if table != "lengths":
                self.readings[name, year][int(row[5])] += size
            for sex, part in parts.items():
                if part.any():
                    key = (name, year, sex, *(() if ranges is None else ranges[i]))
                    pooled[key].append(part / total @ shares * size)
        for (name, year, sex, *ends), samples in pooled.items():
            counts = np.sum(samples, axis=0)
            labels = self.bins if table == "lengths" else np.arange(len(counts))
            kept = counts > 0 if ends else np.ones(len(counts), bool)
            lengths = dict(zip(("length", "last_length"), ends, strict=False))
            size = counts.sum()
            draft.sample(table, name, year, labels[kept], counts[kept], size, sex, **lengths)

        draft.left_out(unweighted, words, "whose variance adjustment is 0 or less", "None.")
        if repeats := sum(len(samples) - 1 for samples in pooled.values()):
            draft.approximated(
                f"Repeated samples of {words} in one fleet, year and sex ({repeats} in all) are "
                "pooled by size.",
                "Any differences between seasons are lost.",
            )
        if data.n_sexes == 2 and (rows[:, 3] == 3).any():
            draft.approximated(
                f"Each two-sex sample of {words} became one for each sex, sharing its sample size.",
                "The sex ratio is not fitted. Slight, unless the sexes die at different rates.",
            )

    def add_lengths(self) -> None:
        draft, given, bins = self.draft, self.files.data.lengths, self.bins
        rows = self._with_fish(given.rows, "lengths", 5)
        if len(rows) and len(bins) and len(given.bins) > 1:
            self._add("lengths", rows, _spread(draft, given.bins, bins))
            draft.approximated(
                f"The population has the data's length bins, {bins[0]:g} to {bins[-1]:g}.",
                "Fish beyond them take the end bins' weight, maturity and selectivity. Biomass is "
                "too low if many outgrow the last bin.",
            )
        else:
            draft.left_out(len(rows), "lengths", "that are all in one bin", "None.")

    def add_ages(self) -> None:
        data, bins = self.files.data, self.bins
        rows = self._with_fish(data.aged.rows, "ages", 8)
        known = np.isin(rows[:, 2], _selecting_one_age(self.files))
        why, effect = "from a fleet that selects one age only", "None: they tell nothing new."
        rows = self.draft.without(rows, known, "ages", why, effect)
        if not len(rows):
            return
        recorded = recorded_ages(data)
        shares = (recorded[:, None] == np.arange(recorded[-1] + 1)).astype(float)
        low, high = _length_ranges(data, rows)
        first = np.searchsorted(bins[1:], low + 1e-6)
        last = np.maximum(np.searchsorted(bins[1:], high - 1e-6), first)
        whole = (first == 0) & (last >= len(bins) - 1)
        self._add("ages", rows[whole], shares)
        if not whole.all():
            ranges = bins[np.column_stack([first, last])[~whole]]
            self._add("age_at_length", rows[~whole], shares, ranges)
        ends = np.concatenate([low, high])
        if not np.isin(ends[np.isfinite(ends)].round(6), bins[1:].round(6)).all():
            self.draft.approximated(
                "The length range of some ages at length is widened to whole model bins.",
                "Slight, unless many of those fish lie in the end bins, which take the tails.",
            )

    def add_length_at_age(self) -> None:
        draft, data = self.draft, self.files.data
        what = "mean size at age"
        rows = self._usable(data.size_at_age, what)
        out = (rows[:, 5] < 0) | (not len(self.bins)) | (rows[:, 6] < 0)
        why = "that are weights, switched off, or in a model without lengths"
        rows = draft.without(rows, out, what, why, "They no longer inform growth.")
        all_means, all_counts = np.split(rows[:, 7:], 2, axis=1)
        all_means = self._of_own_sex(rows, all_means, what)
        factors = [self.files.adjustment(6, f, 1) for f in rows[:, 2].astype(int)]
        all_counts = all_counts * np.reshape(factors, (-1, 1)).clip(0)
        measured = (all_means > 0) & (all_counts > 0)
        draft.left_out((~measured.any(1)).sum(), what, "with no fish", NOT_FITTED)
        if alone := ((all_means > 0) & ~measured)[measured.any(1)].sum():
            draft.dropped(f"{alone} mean length(s) at age with a sample size of 0.", NOT_FITTED)
        sums: dict[tuple[str, int, str, int], np.ndarray] = defaultdict(lambda: np.zeros(2))
        for row, *cells in zip(rows, all_means, all_counts, strict=True):
            year, f, partition = row[[0, 2, 4]].astype(int).tolist()
            means, counts = (_sexes(row[3], part.reshape(data.n_sexes, -1)) for part in cells)
            for sex in means:
                for age, mean, n in zip(recorded_ages(data), means[sex], counts[sex], strict=True):
                    if mean > 0 and n > 0:
                        name = self.fleets.sampler(f, year, partition)
                        sums[name, year, sex, age] += n * np.array([mean, 1])
                        self.readings[name, year][int(row[5])] += 0  # compositions come first
        if repeats := measured.sum() - len(sums):
            draft.approximated(
                f"Repeated mean lengths of one fleet, year, sex and age ({repeats} in all) are "
                "averaged by sample size.",
                "Any growth between their months is lost.",
            )
        for (name, year, sex, age), (total, count) in sums.items():
            own = {"sex": sex, "age": age, "mean_length": total / count, "count": count}
            draft.add("length_at_age", name, year, **own)

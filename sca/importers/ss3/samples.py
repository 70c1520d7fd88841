"""SS3's compositions: lengths, generalised sizes, ages and ages at length."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from sca.importers.draft import Draft, Table
from sca.importers.ss3.ageing import recorded_ages
from sca.importers.ss3.data_file import DISCARDED, DataFile, SizeMethod
from sca.importers.ss3.fleets import Fleets
from sca.importers.ss3.rows import Row, add_period, fitted, keep
from sca.importers.ss3.weighting import AGES, LENGTHS, SIZES, Weighting

GENERALISED = "generalised size compositions"
_SIZE_ADJUSTMENTS = {LENGTHS: 4, AGES: 5, SIZES: 7}
_JOINT, _LEAST_SIZE = 3, 0.001
_NUMBERS, _CM, _INCHES = 2, 3, 4  # of generalised sizes


class Layout(NamedTuple):
    """How one kind of composition is binned and fitted."""

    what: str
    component: int
    edges: np.ndarray  # of the file's bins, moved within the population's
    size: int  # the column of the sample size, which the bins follow
    method: int = 0  # of generalised sizes
    shortest: float | None = None


def length_ranges(data: DataFile, rows: np.ndarray) -> np.ndarray:
    """The first and last population bin, from 0, that each row of ages covers."""
    edges, ends = data.population_bins, rows[:, 6:8].copy()
    if not len(edges):
        return np.zeros(ends.shape, int)
    if data.length_range_method == 2 and len(theirs := data.lengths.bins):
        ends[ends[:, 1] <= 0, 1] = len(theirs)
        ends = theirs[np.clip(ends, 1, len(theirs)).astype(int) - 1] + 1e-9
    numbers = ends if data.length_range_method == 1 else np.searchsorted(edges, ends + 1e-6)
    low, high = np.clip(numbers, 1, len(edges)).astype(int).T - 1
    return np.column_stack([low, np.where(ends[:, 1] <= 0, len(edges) - 1, np.maximum(high, low))])


def is_at_length(data: DataFile, rows: np.ndarray) -> np.ndarray:
    return (length_ranges(data, rows) != (0, max(len(data.population_bins) - 1, 0))).any(1)


def by_sex(code: float, values: np.ndarray, n_sexes: int) -> dict[str, np.ndarray]:
    """The halves of a row that its sex code has SS3 read."""
    halves = values.reshape(n_sexes, -1)
    if n_sexes == 1 or code == 0:
        return {"both": halves[0]}
    if code == _JOINT:
        return {"female": halves[0], "male": halves[1]}
    return {"female": halves[0]} if code == 1 else {"male": halves[1]}


def note_unread(draft: Draft, rows: list[Row], cells: slice, n_sexes: int, what: str) -> None:
    def is_lost(row: Row) -> bool:
        read = by_sex(row.values[3], row.values[cells], n_sexes).values()
        return sum((half > 0).sum() for half in read) < (row.values[cells] > 0).sum()

    if lost := sum(map(is_lost, rows)):
        draft.dropped(
            f"In {lost} of the rows of {what}, the fish that the sex code leaves out.",
            "None: SS3 ignores them too. Code 0 reads the females' half alone.",
        )


def with_a_sampler(
    draft: Draft, fleets: Fleets, rows: list[Row], column: int, what: str
) -> list[Row]:
    """`column` is that of the partition."""
    usable = [row.values[column] != DISCARDED or fleets.has_discards(row.f) for row in rows]
    which = "of discards that the model does not have"
    return keep(draft, rows, usable, what, which, "They inform nothing.")


def _joint(edges: np.ndarray, combined: int) -> Table:
    """In the first `combined` bins, males join the females."""
    beyond = np.append(edges, edges[-1] + 1)[np.clip(combined, 0, len(edges))].item()
    return {"joint_sexes": True} | ({"combine_sexes_below": beyond} if combined > 0 else {})


class Samples:
    def __init__(
        self, draft: Draft, fleets: Fleets, weighting: Weighting, edges: np.ndarray
    ) -> None:
        self.draft, self.fleets, self.weighting, self.edges = draft, fleets, weighting, edges
        self.files, self.data = weighting.files, weighting.files.data
        self._options: dict[tuple[str, str], tuple] = {}  # by fleet and key
        self._seen: Counter[tuple] = Counter()

    def label(self, *key: object) -> Table:
        """Tells apart the samples that have all else in common."""
        self._seen[key] += 1
        return {"sample": f"sample {self._seen[key]}"} if self._seen[key] > 1 else {}

    def _with_fish(self, rows: np.ndarray, layout: Layout) -> list[Row]:
        draft, what, cells = self.draft, layout.what, slice(layout.size + 1, None)
        own = fitted(draft, self.files, rows, what, weight=layout.size)
        own = with_a_sampler(draft, self.fleets, own, 4, what)
        note_unread(draft, own, cells, self.data.n_sexes, what)

        def has_fish(row: Row) -> bool:
            read = np.array([*by_sex(row.values[3], row.values[cells], self.data.n_sexes).values()])
            return bool(row.values[layout.size] > 0 and read.any() and (read >= 0).all())

        why = "with no fish, no sample size or negative cells"
        return keep(
            draft, own, list(map(has_fish, own)), what, why, "None, if they are placeholders."
        )

    def _settings(self, layout: Layout, options: np.ndarray) -> Table:
        """The keys of `length_samples` or `age_samples`, but for those of joint samples."""
        tail, added, _, compressed = options[:4].tolist()
        edges = np.unique(layout.edges[: max(len(layout.edges) - max(int(compressed), 0), 1)])
        table = {"bins": edges.tolist(), "added_share": max(added, 0.0)}
        if tail >= 0:
            table["tail_share"] = tail
        if layout.shortest is not None:
            table["shortest"] = layout.shortest
        return table

    def sampler(self, row: Row, key: str, table: Table, options: tuple, purpose: str = "") -> str:
        """A fleet has one set of options for its lengths and one for its ages."""
        partition = int(row.values[4])
        for own in (purpose, f"{purpose or 'samples'}_part_{partition}"):
            name = self.fleets.sampler(row.values, partition, own)
            if self._options.setdefault((name, key), options) == options:
                break
        self.fleets.table(name).setdefault(key, dict(table))
        return name

    def _add(
        self, table: str, row: Row, layout: Layout, options: np.ndarray, **ends: float
    ) -> None:
        key, values = "length_samples" if table == "lengths" else "age_samples", row.values
        settings, (kind, number, least) = self._settings(layout, options), options[4:].tolist()
        # A fishery's samples are of its catch, whereas SS3 leaves F out of a period's mean.
        purpose = "_".join(
            [f"sizes_{layout.method}"] * bool(layout.method) + ["periods"] * bool(row.period)
        )
        name = self.sampler(row, key, settings, tuple(options[:6]), purpose)
        halves = by_sex(values[3], values[layout.size + 1 :], self.data.n_sexes)
        if len(halves) > 1:
            self.fleets.table(name)[key] |= _joint(layout.edges, int(options[2]))
        size = values[layout.size] * self.files.adjustment(
            _SIZE_ADJUSTMENTS[layout.component], row.f, 1
        )
        size = max(size, _LEAST_SIZE if kind and table == "lengths" else least, _LEAST_SIZE)
        bins = np.array(settings["bins"])
        at = np.searchsorted(bins, layout.edges, "right") - 1
        total = sum(half.sum() for half in halves.values())
        cells = ends | self.label(table, name, row.year, *ends.values())
        if table != "lengths":
            cells["ageing_error"] = int(values[5])
        for sex, half in halves.items():
            counts = np.bincount(at, half, len(bins)) * size / total
            kept = (counts > 0) | (np.arange(len(bins)) == 0) if ends else np.ones(len(bins), bool)
            self.draft.sample(table, name, row.year, bins[kept], counts[kept], size, sex, **cells)
            if options[3] >= 1 and (half > 0).sum() < 2:
                self.draft.approximated(
                    f"{name}'s last bins of {layout.what} are pooled in every sample.",
                    "SS3 does not pool them for a sex that has fish in one bin or none.",
                )
        add_period(self.draft, table, name, row)
        self.weighting.source(f"{table}.{name}", layout.component, row.f, method=layout.method)
        self.weighting.dirichlet(f"{table}.{name}", int(kind), int(number))

    def _within(self, bins: np.ndarray, first: float, last: float, what: str) -> np.ndarray:
        if (bins > last).any() or (bins[1:] <= first).any():
            self.draft.approximated(
                f"The bins of {what} beyond the population's are pooled with its end bins.",
                "The fit cannot tell those fish apart.",
            )
        return np.clip(bins, first, last)

    def add_lengths(self) -> None:
        given = self.data.lengths
        rows = self._with_fish(given.rows, Layout("lengths", LENGTHS, given.bins, 5))
        if len(given.bins) < 2:
            self.draft.left_out(len(rows), "lengths", "that are all in one bin", "None.")
        elif rows:
            bins = self._within(given.bins, self.edges[0], self.edges[-1], "lengths")
            for row in rows:
                options = given.options[row.f, int(row.values[4])]
                self._add("lengths", row, Layout("lengths", LENGTHS, bins, 5), options)

    def add_sizes(self, number: int, method: SizeMethod) -> None:
        if not is_of_lengths(method):
            which = f"of method {number}, which are of biomass or by weight"
            self.draft.left_out(len(method.rows), GENERALISED, which, "They inform nothing.")
            return
        bins = np.abs(method.bins) * (2.54 if method.scale == _INCHES else 1)
        sound = np.isin(method.rows[:, 3], range(4)) & np.isin(method.rows[:, 4], range(3))
        why = "with an unknown sex or partition"
        given = self.draft.without(method.rows, ~sound, GENERALISED, why, "They inform nothing.")
        if not (rows := self._with_fish(given, Layout(GENERALISED, SIZES, bins, 5))):
            return
        shortest = None
        if method.bins[0] > 0:  # smaller fish are left out, but for the bin that ends on that edge
            shortest = float(self.edges[max(np.searchsorted(self.edges, bins[0]) - 1, 0)])
        bins = self._within(bins, self.edges[0], self.edges[-1], GENERALISED)
        options = np.array([-1, method.constant, 0, 0, method.likelihood, method.parameter, 0])
        for row in rows:
            self._add(
                "lengths", row, Layout(GENERALISED, SIZES, bins, 5, number, shortest), options
            )

    def add_ages(self) -> None:
        data = self.data
        layout = Layout("ages", AGES, recorded_ages(data), 8)
        if not (rows := self._with_fish(data.aged.rows, layout)):
            return
        self._within(data.aged.bins, -1, data.ages[-1], "ages")
        values = np.array([row.values for row in rows])
        ranges, at_length = length_ranges(data, values), is_at_length(data, values)
        for row, bins, is_part in zip(rows, ranges, at_length, strict=True):
            options = data.aged.options[row.f, int(row.values[4])]
            if is_part:
                at = np.searchsorted(self.edges, data.population_bins[bins] + 1e-6) - 1
                first, last = self.edges[at].tolist()
                self._add("age_at_length", row, layout, options, length=first, last_length=last)
            else:
                self._add("ages", row, layout, options)


def is_of_lengths(method: SizeMethod) -> bool:
    rising = len(method.bins) > 1 and (np.diff(np.abs(method.bins)) > 0).all()
    return bool(method.units == _NUMBERS and method.scale in (_CM, _INCHES) and rising)

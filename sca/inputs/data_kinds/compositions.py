"""What samples of ages and of lengths share: their bins, and what is done before they are fitted.

All samples of a kind lie on one axis of bins, of which each uses those that it has `recorded`.
If any sample is of both sexes jointly the axis is doubled, and its second half is for the males
of those samples.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from sca.forms.samples import combine_sexes
from sca.inputs.ageing import ages_missed, recorded_ages, years_and_fleets
from sca.inputs.data_kinds.kind import DataKind, Tables
from sca.inputs.sample_bins import fold_tails, length_axis, length_bins, moved
from sca.inputs.settings import Settings
from sca.inputs.tables.samples import joins_sexes


class Fitted(NamedTuple):
    """Each is by sample and bin."""

    counts: np.ndarray
    offset: np.ndarray  # what the likelihood adds to each predicted share
    folded_into: np.ndarray | None  # the bin that its fish are moved to; None if no tail is folded


class Compositions(DataKind):
    """Each sample has a `sample_size`, and a `count` for each age or length."""

    binned: str  # "age" or "length"
    likelihood = "multinomial"

    def observations(self, table: pd.DataFrame) -> pd.DataFrame:
        keys = self.keys_in(table)
        return table.drop_duplicates(keys)[[*keys, "sample_size"]]

    def fitted_rows(self, settings: Settings, tables: Tables) -> pd.DataFrame:
        """The two sexes of a `joint` sample are one row, whose sex is "both".

        `halves` is 2 in every row if any is joint, so that a part of the rows has the same axis.
        """
        rows = self.observations(tables[self.name])
        joint, male = joins_sexes(settings, self.binned, rows), (rows["sex"] == "male").to_numpy()
        if joint.any():
            others = [key for key in self.keys_in(rows) if key != "sex"]
            joint = joint & rows.assign(joint=joint).duplicated([*others, "joint"], keep=False)
            joint = joint.to_numpy()
            rows = rows.assign(sex=rows["sex"].where(~joint, "both"))
        rows = rows.assign(joint=joint, halves=1 + joint.any())[~(joint & male)]
        return rows.assign(least_size=self.rule(settings, rows, "least_sample_size"))

    def rule(self, settings: Settings, samples: pd.DataFrame, key: str) -> np.ndarray:
        """Each sample's value of a key of `length_samples` or `age_samples`, or else NaN."""
        fleets = settings.fleets.values()
        stated = np.array([getattr(own.sample_rules(self.binned), key) for own in fleets], float)
        return stated[years_and_fleets(settings, samples)[1]]

    def bins(self, settings: Settings) -> list:
        """The ages, or the lower edges of the lengths."""
        return list(settings.stock.ages.values) if self.binned == "age" else length_axis(settings)

    def sizes(self, settings: Settings, samples: pd.DataFrame) -> np.ndarray:
        """By sample and bin: the age, or the midpoint of the lengths in its fleet's own bin."""
        axis = self.bins(settings)
        by_fleet = np.tile(axis, (len(settings.fleets), 1))
        if self.binned == "length":
            own = [length_bins(settings, name) for name in settings.fleets]
            by_fleet = np.array([np.interp(axis, bins.edges, bins.midpoints) for bins in own])
        return np.tile(by_fleet[years_and_fleets(settings, samples)[1]], halves(samples))

    def by_sex(self, samples: pd.DataFrame) -> pd.DataFrame:
        """The samples as their table has them. `half` counts the halves of all the samples."""
        rows = samples.assign(half=np.arange(len(samples)) * halves(samples))
        if halves(samples) == 1:
            return rows
        males = rows[rows["joint"]].assign(sex="male", half=lambda own: own["half"] + 1)
        rows["sex"] = rows["sex"].where(~rows["joint"], "female")
        return pd.concat([rows, males]).sort_values("half")

    def as_counted(self, settings: Settings, tables: Tables, samples: pd.DataFrame) -> np.ndarray:
        """The `count` column by sample and bin."""
        table, bins, parts = tables[self.name], self.bins(settings), self.by_sex(samples)
        keys = self.keys_in(table)
        wanted = pd.MultiIndex.from_frame(parts[keys])
        part = wanted.get_indexer(pd.MultiIndex.from_frame(table[keys]))
        column, found = np.searchsorted(bins, table[self.binned]), part >= 0
        counts = np.zeros((len(samples) * halves(samples), len(bins)))
        counts[parts["half"].to_numpy()[part[found]], column[found]] = table["count"][found]
        return counts.reshape(len(samples), halves(samples) * len(bins))

    def countable(self, settings: Settings, tables: Tables, samples: pd.DataFrame) -> np.ndarray:
        """By sample and bin: false for a bin that is not its fleet's, or an age never read."""
        if self.binned == "length":
            axis = self.bins(settings)
            own = [np.isin(axis, length_bins(settings, name).edges) for name in settings.fleets]
            found = np.array(own)[years_and_fleets(settings, samples)[1]]
        else:
            missed = ages_missed(settings, tables["missed_ages"])
            found = recorded_ages(settings, tables["ageing_error"], samples)
            found &= ~missed[years_and_fleets(settings, samples)]
        if halves(samples) == 1:
            return found
        return np.hstack([found, found & samples[["joint"]].to_numpy()])

    def combined(self, settings: Settings, samples: pd.DataFrame) -> np.ndarray | None:
        """By sample and bin of one half: where the males join the females. None for nowhere."""
        below = self.rule(settings, samples, "combine_sexes_below")
        found = np.array(self.bins(settings)) < below[:, None]
        return found if halves(samples) == 2 and found.any() else None

    def counts(self, settings: Settings, tables: Tables, samples: pd.DataFrame) -> np.ndarray:
        """By sample and bin, once any sexes are combined."""
        counts = self.as_counted(settings, tables, samples)
        return combine_sexes(np, counts, self.combined(settings, samples))

    def recorded(self, settings: Settings, tables: Tables, samples: pd.DataFrame) -> np.ndarray:
        """By sample and bin: those that can then hold fish."""
        found = self.countable(settings, tables, samples)
        if (combined := self.combined(settings, samples)) is not None:
            found[:, combined.shape[1] :] &= ~combined
        return found

    def offsets(self, settings: Settings, tables: Tables, samples: pd.DataFrame) -> np.ndarray:
        """What is added to the predicted shares alone: nothing in a fleet with an added share."""
        stated, added = settings.likelihood, self.rule(settings, samples, "added_share")
        offset = stated.length_offset if self.binned == "length" else stated.age_offset
        return offset * np.isnan(added)[:, None] * self.recorded(settings, tables, samples)

    def as_fitted(
        self,
        settings: Settings,
        tables: Tables,
        samples: pd.DataFrame,
        counts: np.ndarray | None = None,
    ) -> Fitted:
        """The table's counts, or these others, with tails folded and any share added.

        Only the likelihood has these. Where a tail ends depends on the sample itself, so that a
        residual taken after folding would be biased.
        """
        counts = self.counts(settings, tables, samples) if counts is None else counts
        kept, into = self.recorded(settings, tables, samples), None
        tail = self.rule(settings, samples, "tail_share")
        if not np.isnan(tail).all():
            into = fold_tails(counts / counts.sum(1, keepdims=True), kept, tail, halves(samples))
            counts, kept = moved(counts, into), kept & (into == np.arange(into.shape[1]))
        added = np.nan_to_num(self.rule(settings, samples, "added_share"))[:, None]
        offset = (self.offsets(settings, tables, samples) + added) * kept
        return Fitted(counts + added * kept * counts.sum(1, keepdims=True), offset, into)

    def with_new_counts(
        self, settings: Settings, tables: Tables, samples: pd.DataFrame, counts: np.ndarray
    ) -> pd.DataFrame:
        """The table that holds simulated counts."""
        bins, parts = pd.DataFrame({self.binned: self.bins(settings)}), self.by_sex(samples)
        counts, countable = (
            by_bin.reshape(-1, len(bins))[parts["half"]].ravel()
            for by_bin in (counts, self.countable(settings, tables, samples))
        )
        table = parts[[*self.keys_in(samples), "sample_size"]].merge(bins, how="cross")
        return table.assign(count=counts)[countable]


def halves(samples: pd.DataFrame) -> int:
    return int(samples["halves"].iloc[0]) if "halves" in samples and len(samples) else 1

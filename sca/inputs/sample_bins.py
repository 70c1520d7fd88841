"""The bins of a fleet's samples, where they are not simply the stock's."""

import numpy as np

from sca.errors import InputError
from sca.inputs.settings import Bins, Settings

_ROUNDING = 1e-12  # a share that equals the threshold does not exceed it


def length_bins(settings: Settings, fleet: str) -> Bins:
    """A fleet's own, or else the stock's."""
    assert settings.stock.lengths is not None
    own = settings.fleets[fleet].length_samples.bins
    return Bins.model_validate({"edges": own}) if own else settings.stock.lengths


def length_axis(settings: Settings) -> list[float]:
    """The lower edges of the stock's bins, and any others that a fleet has."""
    if settings.stock.lengths is None:
        return [0.0]
    own = (edge for fleet in settings.fleets.values() for edge in fleet.length_samples.bins or [])
    return sorted({*settings.stock.lengths.edges, *own})


def length_sorting(settings: Settings, fleet: str) -> np.ndarray:
    """The share of each of the stock's bins that a fleet counts at each edge of `length_axis`.

    Fish are spread evenly over a bin of the stock. The fleet's end bins take the tails.
    """
    stock, axis, own = settings.stock.lengths, length_axis(settings), length_bins(settings, fleet)
    assert stock is not None
    shortest = settings.fleets[fleet].length_samples.shortest
    cuts = np.maximum([shortest, *own.edges[1:], np.inf], shortest)
    below = (cuts - np.array(stock.edges)[:, None]) / np.array(stock.widths)[:, None]
    found = np.zeros((stock.count, len(axis)))
    found[:, np.searchsorted(axis, own.edges)] = np.diff(below.round(9).clip(0, 1))
    return found


def refuse_finer_bins(old: Settings, new: Settings) -> None:
    """A fleet's samples that are already pooled into its own bins cannot be taken apart again."""
    for name in old.fleets.keys() & new.fleets.keys():
        before, after = old.fleets[name], new.fleets[name]
        finer = []
        if before.age_samples.bins or after.age_samples.bins:
            had, wanted = (
                own.fleets[name].age_samples.bins or range(own.last_age(name) + 1)
                for own in (old, new)
            )
            finer += ["age"] * any(age not in had for age in wanted[1:])
        if old.stock.lengths and new.stock.lengths:
            edges = set(length_bins(new, name).edges[1:]) - set(length_bins(old, name).edges)
            own_bins = before.length_samples.bins or after.length_samples.bins
            finer += ["length"] * bool(own_bins and edges)
        if finer:
            raise InputError(
                f"key '{new.fleet_key(name)}.{finer[0]}_samples.bins': this fleet's samples are "
                "already pooled into other bins, and cannot be split. Load the files again: "
                "sca.load(path, settings={...})."
            )


def fold_tails(shares: np.ndarray, usable: np.ndarray, most: np.ndarray, halves: int) -> np.ndarray:
    """By sample and bin, the bin that it joins when each tail is folded until it exceeds `most`.

    Each half of a sample has its own tails. It is left alone if `most` is NaN, or if it has fish
    in fewer than two bins.
    """
    shares, usable = (x.reshape(len(x), halves, -1) for x in (shares, usable))
    places, most = np.arange(shares.shape[-1]), most[:, None, None]
    limit = most + _ROUNDING * (most > 0)
    folds = ~np.isnan(most) & ((shares > 0).sum(-1, keepdims=True) > 1)
    last_usable = np.where(usable, places, 0).max(-1, keepdims=True)
    first = np.minimum((shares.cumsum(-1) <= limit).sum(-1, keepdims=True), last_usable)
    last = places[-1] - (shares[..., ::-1].cumsum(-1) <= limit).sum(-1, keepdims=True)
    into = np.where(folds & usable, places.clip(first, np.maximum(last, first)), places)
    return (into + len(places) * np.arange(halves)[:, None]).reshape(len(into), -1)


def moved(by_bin: np.ndarray, into: np.ndarray) -> np.ndarray:
    found = np.zeros_like(by_bin)
    np.add.at(found, (np.arange(len(into))[:, None], into), by_bin)
    return found

"""Warnings for three defaults that existing model files keep, where they matter in a fit."""

import numpy as np
import pandas as pd

from sca.dynamics.derived import Derived
from sca.inputs.model import Model
from sca.inputs.settings import Settings
from sca.inputs.sources import Source

CATCH_GAP = 0.05  # between the catch and the deaths from fishing
FBAR_GAP = 0.25  # between Fbar weighted by numbers and the plain mean of the same ages
OFFSET_SHARE = 0.2  # of an age's mean share, which the fit then understates by about as much


def old_default_warnings(model: Model, derived: Derived) -> list[str]:
    """`derived` has one draw, the mode."""
    settings, ages = model.settings, model.spec.tables["ages"]
    sources = zip(ages["fleet"], ages["sex"], strict=True)
    weights = np.array([Source("ages", fleet, sex).weight(settings) for fleet, sex in sources])
    warnings = fbar_warning(settings, derived.numbers_at_age[0, :, 0], derived.f_at_age[0, :, 0])
    if derived.catch_over_deaths is not None:
        warnings += catch_equation_warning(settings, derived.catch_over_deaths[0])
    own_share = [
        name for name, fleet in settings.fleets.items() if fleet.age_samples.added_share is not None
    ]
    return warnings + age_offset_warning(
        settings, ages[(weights > 0) & ~ages["fleet"].isin(own_share)]
    )


def catch_equation_warning(settings: Settings, catch_over_deaths: np.ndarray) -> list[str]:
    """`catch_over_deaths` is by year, at the mode."""
    gaps = np.nan_to_num(catch_over_deaths - 1)
    worst = int(np.abs(gaps).argmax())
    if abs(gaps[worst]) < CATCH_GAP:
        return []
    side = "below" if gaps[worst] < 0 else "above"
    return [
        f'With catch_equation = "length", the catch of {settings.stock.years.first + worst} is '
        f"{abs(gaps[worst]):.0%} {side} the deaths from fishing, so F and biomass are biased. "
        'Write catch_equation = "age" under [stock] to make them equal.'
    ]


def fbar_warning(settings: Settings, numbers: np.ndarray, f: np.ndarray) -> list[str]:
    """`numbers` and `f` are the spawning sex's by year and age, at the mode."""
    points, fished = settings.reference_points, f.max(1) > 0
    every_age = points.fbar_ages in (None, settings.stock.ages)
    if points.fbar_weighting != "numbers" or not every_age or not fished.any():
        return []
    numbers, f = numbers[fished], f[fished]
    ratio = (numbers * f).sum(1) / numbers.sum(1) / f.mean(1)
    if np.abs(ratio - 1).max() < FBAR_GAP:
        return []
    return [
        "F is averaged over all ages and weighted by numbers, so it moves with the strength of "
        f"the youngest year classes: it is {ratio.min():.2f} to {ratio.max():.2f} times the plain "
        "mean. Under [reference_points], set fbar_ages to the fully fished ages and write "
        'fbar_weighting = "equal".'
    ]


def age_offset_warning(settings: Settings, ages: pd.DataFrame) -> list[str]:
    """`ages` has the fitted rows of the table of that name."""
    offset, sample = settings.likelihood.age_offset, ["fleet", "year", "sex"]
    sample += [column for column in ("sample", "ageing_error") if column in ages]
    shares = ages.assign(share=ages["count"] / ages.groupby(sample)["count"].transform("sum"))
    samples = ages.drop_duplicates(sample).groupby("fleet").size()
    mean = shares.groupby(["fleet", "age"])["share"].sum().div(samples, level="fleet")
    swamped = mean[(mean > 0) & (OFFSET_SHARE * mean < offset)]
    if swamped.empty:
        return []
    fleet, age = swamped.idxmin()
    return [
        f"age_offset is {offset:g}, near or above the mean share of some ages, such as "
        f"{swamped.min():.2g} at age {age} in {fleet}. The fit then expects too few of those fish, "
        "which can bias SSB. Write age_offset = 1e-6 under [likelihood]."
    ]

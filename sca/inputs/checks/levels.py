"""Checks that a stated limit or target is one that this model can estimate."""

from sca.errors import Report
from sca.inputs.settings import FLevel, Settings, SsbLevel

PAIRS = (("ssb_limit", "ssb_target"), ("f_target", "f_limit"))  # the lower, then the higher


def check_level(
    level: SsbLevel | FLevel | None, settings: Settings, key: str, error: Report
) -> None:
    """For a level in a model file or in a scenario file."""
    if level is None:
        return
    years, percent = settings.stock.years, level.spr_percent
    if level.of == "msy" and not settings.has_curve:
        proxy = "ssb35" if isinstance(level, SsbLevel) else "f35"
        error(
            key,
            "MSY needs a stock-recruit curve, and this model has none. Add [recruitment] with "
            f'form = "beverton-holt" or "ricker", or write of = "{proxy}".',
        )
    if percent is not None and percent not in settings.reference_points.status_percents:
        error(
            key,
            f"'{level.of}' is not among this model's SPR points. Add {percent:g} to "
            "reference_points.spr_percent.",
        )
    if isinstance(level, SsbLevel) and level.year is not None and level.year not in years.values:
        error(f"{key}.year", f"{level.year} was not fitted. Give {years.first} to {years.last}.")


def check_levels(settings: Settings, error: Report) -> None:
    points = settings.reference_points
    for name, level in points.stated.items():
        check_level(level, settings, f"reference_points.{name}", error)
        if level.value == 0:
            error(f"reference_points.{name}", "is 0. Give a number above 0, or remove it.")
    for lower, higher in PAIRS:
        low, high = getattr(points, lower), getattr(points, higher)
        if low and high and is_above(low, high):
            error(f"reference_points.{lower}", f"is above {higher}. Swap them.")


def is_above(one: SsbLevel | FLevel, other: SsbLevel | FLevel) -> bool:
    """Only levels of one kind can be compared before the fit."""
    if one.value is not None and other.value is not None:
        return one.value > other.value
    return one.share > other.share and one.model_copy(update={"share": other.share}) == other

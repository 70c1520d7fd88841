"""The factor that turns numbers x weight into biomass."""

from sca.errors import Problems
from sca.inputs.settings import Units

_POUND = 0.45359237
_MULTIPLES = {"hundred": 1e2, "thousand": 1e3, "1000": 1e3, "million": 1e6, "billion": 1e9}
_FISH = dict.fromkeys(["", "fish", "individual", "number", "one", "unit", "count", "1"], 1.0)
_KILOGRAMS = (
    dict.fromkeys(["g", "gram"], 1e-3)
    | dict.fromkeys(["kg", "kilogram"], 1.0)
    | dict.fromkeys(["t", "mt", "tonne", "metric ton", "metric tonne"], 1e3)
    | dict.fromkeys(["kt", "kilotonne"], 1e6)
    | dict.fromkeys(["lb", "pound"], _POUND)
    | dict.fromkeys(["oz", "ounce"], _POUND / 16)
)


def _size(unit: str, known: dict[str, float]) -> float | None:
    """Read names such as 'kg', 'thousands' or 'millions of pounds'."""
    words = [w.removesuffix("s") for w in unit.lower().replace(",", "").split() if w != "of"]
    multiple = _MULTIPLES[words.pop(0)] if words and words[0] in _MULTIPLES else 1.0
    base = known.get(" ".join(words))
    return None if base is None or not unit.strip() else multiple * base


def conversion(old: str, new: str) -> float | None:
    """What turns an amount of fish or of biomass in one unit into another. None if unknown."""
    if old.strip().lower() == new.strip().lower():
        return 1.0
    for known in (_KILOGRAMS, _FISH):
        old_size, new_size = _size(old, known), _size(new, known)
        if old_size and new_size:
            return old_size / new_size
    return None


def kilograms_in(unit: str) -> float | None:
    """None for a unit that is not a known weight."""
    return _size(unit, _KILOGRAMS)


def fish_in(unit: str) -> float | None:
    """None for a unit that is not a known count."""
    return _size(unit, _FISH)


def ssb_unit(units: Units) -> str:
    """Spawning output may be a count of eggs, and not a biomass."""
    return units.ssb or units.biomass


def weight_scale(units: Units, problems: Problems | None = None) -> float:
    """Biomass of one unit of numbers whose fish each weigh one unit of weight.

    It is 1 for thousands, kg and t, and is taken as 1 where a unit is absent or unknown.
    """
    numbers = _size(units.numbers, _FISH)
    weight, biomass = _size(units.weight, _KILOGRAMS), _size(units.biomass, _KILOGRAMS)
    if numbers and weight and biomass:
        scale = numbers * weight / biomass
        if problems and abs(scale - 1) > 1e-12:
            problems.notice(
                "units", f"numbers x weight is multiplied by {scale:g} to give {units.biomass}."
            )
        return scale
    if problems and (units.numbers or units.weight or units.biomass):
        problems.notice(
            "units",
            "numbers, weight and biomass are not all units known here, so numbers x weight is "
            "taken to be in the unit of biomass. Known: fish, thousands, millions; g, kg, t, lb.",
        )
    return 1.0

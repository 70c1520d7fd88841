"""A sheet's own unit against the model's."""

import math
import re

from sca.errors import Problems
from sca.inputs.sheets.headers import name_and_unit
from sca.inputs.sheets.keys import Use
from sca.inputs.units import conversion, fish_in, kilograms_in
from sca.reading import Table

_BRACKETED = re.compile(r"[(\[]([^()\[\]]+)[)\]]")
_AFTER_IN = re.compile(
    r"(?:\bin|,) ((?:[\w']+ of )?[\w']+(?: fish| tons| tonnes)?)\s*(?=$|[.,;:(])"
)
_THOUSANDS = re.compile(r"(?<![\d,])(?:[x\xd7] ?1,?000|['\u2019]?000)(?:'?s)?\b")
# "Numbers" says that fish are counted, but not whether in ones or thousands.
_COUNTED = re.compile(r"(numbers?|nos?\.?|n|#)( of fish)?")
_NAMES = {  # the unit in which each measure's sizes are, and those that a model may be given
    "numbers": ("fish", ("fish", "hundreds", "thousands", "millions", "billions")),
    "biomass": (
        "kg",
        ("g", "kg", "t", "kt", "oz", "lb", "thousand lb", "million lb", "million kg"),
    ),
}
_KNOWN = {"numbers": "fish, thousands or millions", "biomass": "g, kg, t or lb"}


def _read(unit: str) -> tuple[str, float | None] | None:
    """Whether a unit is of numbers or biomass, and its size in fish or kilograms."""
    unit = _THOUSANDS.sub("thousand", unit.lower().strip("()[]. ").removeprefix("in "))
    if _COUNTED.fullmatch(unit):
        return "numbers", None
    if size := kilograms_in(unit):
        return "biomass", size
    if re.search(r"fish|individual|hundred|thousand|[mb]illion|1,?000", unit) and fish_in(unit):
        return "numbers", fish_in(unit)
    return None


def _written(table: Table, columns: list[str]) -> list[str]:
    """The units in these columns' headers or under them, or else in the title."""
    headers = [table.header(column) for column in columns]
    own = [name_and_unit(header)[1] for header in headers]
    own += [table.units.get(header, "") for header in headers]
    last_words = [header.rpartition("_")[2] for header in headers]  # Lbs, catch_kg
    own += [word for word in last_words if word != "fish"]
    titled = [u for line in table.title for u in _BRACKETED.findall(line) + _AFTER_IN.findall(line)]
    return [unit for unit in own if _read(unit)] or [unit for unit in titled if _read(unit)]


def stated_unit(table: Table, columns: list[str]) -> tuple[str, str]:
    """'numbers' or 'biomass', and the unit. Each is empty where the sheet does not say."""
    found = [own for unit in _written(table, columns) if (own := _read(unit))]
    if not found:
        return "", ""
    measure, size = next((own for own in found if own[1]), found[0])
    base, names = _NAMES[measure]
    for name in names:
        if size and math.isclose(conversion(name, base) or 0, size):
            return measure, name
    return measure, ""


def factor(
    table: Table, columns: list[str], use: Use, measure: str, model_unit: str, problems: Problems
) -> float:
    """What turns the sheet's values into the model's unit. A contradiction is an error."""
    ours = fish_in(model_unit) if measure == "numbers" else kilograms_in(model_unit)
    if (stated := use.keys.unit) is not None:
        found = _read(stated)
        if stated == model_unit:
            return 1.0
        if found is None or found[0] != measure or found[1] is None:
            problems.error(
                f"{use.key}.unit", f"'{stated}' is no unit of {measure}. Write {_KNOWN[measure]}."
            )
        elif ours is None:
            problems.error(
                f"{use.key}.unit",
                f"'{stated}' cannot be converted until [units] has the model's own unit. Write "
                f"{_KNOWN[measure]} there.",
            )
        else:
            scale = found[1] / ours
            if scale != 1:
                problems.notice(
                    table.name, f"{stated} were multiplied by {scale:g} to give {model_unit}."
                )
            return scale
        return 1.0

    _check(table, _written(table, columns), use.key, measure, model_unit, problems)
    return 1.0


def _check(
    table: Table, written: list[str], key: str, measure: str, model_unit: str, problems: Problems
) -> None:
    """A title may name several units, and it is enough that one of them is the model's."""
    ours = fish_in(model_unit) if measure == "numbers" else kilograms_in(model_unit)
    read = {unit: found for unit in written if (found := _read(unit))}
    alike = {unit: size for unit, (kind, size) in read.items() if kind == measure}
    sized = {unit: size for unit, size in alike.items() if size}
    if read and not alike:
        problems.error(
            table.name,
            f"the sheet says '{written[0]}', but the model takes these values as {measure}. "
            f'Correct one. If the sheet\'s label is wrong, add {key}.unit = "{model_unit}".',
        )
    elif ours and sized and not any(math.isclose(size, ours) for size in sized.values()):
        unit = next(iter(sized)).strip("()[]")
        problems.error(
            table.name,
            f"the sheet says '{unit}', but the model's unit is '{model_unit}'. To convert the "
            f'values, add {key}.unit = "{unit}".',
        )

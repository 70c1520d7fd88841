"""What a column can stand for, the names that it usually has, and how its cells are read."""

import math
import re
from collections.abc import Mapping
from typing import Any

import pandas as pd

from sca.errors import Problems, suggest
from sca.reading import Table, normalise

MILLIMETRES = {"mm": 1.0, "cm": 10.0, "m": 1000.0, "in": 25.4}
GRAMS = {"g": 1.0, "kg": 1000.0, "t": 1e6, "lb": 453.59237, "oz": 453.59237 / 16}

# A role's own name always serves too, and any name may end in a unit, as in `tl_mm` or `TL (mm)`.
USUAL_NAMES = {
    "length": "len total_length fork_length standard_length tl fl tlen flen lencap mean_length",
    "weight": "wt wgt mass round_weight rwt",
    "age": "ages agecap",
    "sex": "gender",
    "mature": "maturity mat",
    "count": "frequency freq n_fish",
    "year": "yr year4",
    "year_class": "yearclass yrclass cohort",
    "fleet": "gear",
    "mesh": "mesh_size",
    "effort": "",
    "catch": "cpue",
    "density": "cpue abundance",
    "annulus": "",
    "radius": "rad",
    "edge": "edge_radius radcap total_radius",
    "stock": "spawners ssb stock_cpue",
    "recruits": "recruitment",
    "quality": "quality_cpue",
    "linf": "",
    "k": "k_per_year",
    "temperature": "temp",
    "z": "",
    "mode": "modal_length",
    "spread": "sigma",
}
# These could mean something else, so they serve only where no column has a usual name.
SHORT_NAMES = {
    "length": "l lgth lngth lt",
    "weight": "w wght weigh body_weight total_weight",
    "stock": "s sb spawning_stock spawning_biomass",
    "recruits": "r rec recs recruit",
}
_UNIT_WORDS = {"inch": "in", "inches": "in", "grams": "g", "lbs": "lb"}
_ENDING = re.compile(
    rf"(.+?)[_.(\[]+({'|'.join([*MILLIMETRES, *GRAMS, *_UNIT_WORDS, 'years', 'yr'])})[.)\]]?"
)
_SIGNED = ("z", "z_lower", "z_upper", "skewness", "temperature")
_POSITIVE = ("length", "mesh", "effort", "radius", "edge", "linf", "k", "mode", "spread", "slope")
_WHOLE = ("year", "year_class", "annulus")
_MAX_AGE = 300
_WORDS: dict[str, dict[str, Any]] = {
    "sex": {
        **dict.fromkeys(["f", "female", "females", "fem", "\u2640"], "female"),
        **dict.fromkeys(["m", "male", "males", "\u2642"], "male"),
        **dict.fromkeys(["both", "b", "all", "combined", "pooled", "mixed"], "both"),
        **dict.fromkeys(["unsexed", "i", "immature", "juvenile", "undetermined"]),
    },
    "mature": {
        **dict.fromkeys(["1", "mature", "m", "mat", "yes", "y", "true", "t"], 1.0),
        **dict.fromkeys(["0", "immature", "i", "imm", "no", "n", "false", "f"], 0.0),
    },
}
_UNKNOWN = dict.fromkeys(["unknown", "u", "unk", "?"])
_CODING = {"sex": ("male", "female"), "mature": ("immature", "mature")}


def split_unit(column: str) -> tuple[str, str | None]:
    """A column's name without its unit, and that unit."""
    if match := _ENDING.fullmatch(column):
        return match[1].replace(".", "_"), _UNIT_WORDS.get(match[2], match[2])
    return column.replace(".", "_"), None


def usual_names(role: str) -> list[str]:
    return [role, *USUAL_NAMES.get(role, "").split()]


def has_role(column: str) -> bool:
    return any(split_unit(column)[0] in usual_names(role) for role in USUAL_NAMES)


def are_mean_lengths(found: Mapping[str, str]) -> bool:
    return found.get("length", "").startswith("mean")


def candidates(table: Table, role: str) -> list[str]:
    """The columns that could be this role's. Its own name outranks the others."""
    for names in ([role], usual_names(role), SHORT_NAMES.get(role, "").split()):
        found = [column for column in table.columns if split_unit(column)[0] in names]
        if found:
            return found
    return []


def read_role(
    table: Table, role: str, column: str, codes: Mapping[Any, str] | None, problems: Problems
) -> pd.Series:
    if role in _WORDS:
        return _read_words(table, role, column, codes, problems)
    if role in ("fleet", "form", "status"):
        return table.labels(column, problems)
    if role in _WHOLE:
        return table.integers(column, problems, minimum=0, maximum=100_000).astype(float)
    values = table.numbers(
        column,
        problems,
        plus=role == "age",
        minimum=-math.inf if role in _SIGNED else 0,
        maximum=_MAX_AGE if role == "age" else 1e15,
    )
    if role in _POSITIVE:
        zero = table.rows[values == 0]
        table.report(problems, zero, column, "cannot be 0. Leave the cell empty if it is unknown.")
    return values


def check_codes(codes: Mapping[str, Mapping[Any, str]], problems: Problems) -> None:
    for role, own in codes.items():
        if role not in _WORDS or not isinstance(own, Mapping):
            problems.error("codes", f"'{role}' cannot be coded so. Give codes for sex or mature.")
            continue
        allowed = [*_CODING[role], "unknown"]
        for meaning in own.values():
            if normalise(meaning) not in allowed:
                hint = suggest(str(meaning), allowed)
                problems.error("codes", f"'{meaning}' is not a meaning for {role}. {hint}")


def _read_words(
    table: Table, role: str, column: str, codes: Mapping[Any, str] | None, problems: Problems
) -> pd.Series:
    known = _WORDS[role] | _UNKNOWN
    if codes:  # they replace the usual abbreviations, so that an unlisted 0 or M is never guessed
        spelled = {word: known[word] for word in (*_CODING[role], "unknown")}
        known = spelled | {_word(code): known[normalise(word)] for code, word in codes.items()}
    labels = table.labels(column, problems)
    words = {label: _word(label) for label in labels.dropna().unique()}
    first, second = _CODING[role]
    if strange := [label for label, word in words.items() if word not in known]:
        rows = table.rows[labels.isin(strange)]
        problems.error(
            table.place(rows[0], column),
            f"{', '.join(repr(label[:20]) for label in strange[:8])} cannot be read as {first} or "
            f"{second} ({len(rows):,} rows). Correct the cells, or say what each code means, as "
            f"in --codes {role}:1={first},2={second},9=unknown (codes= in Python).",
        )
    values = labels.map({label: known.get(word) for label, word in words.items()})
    return values.astype(float if role == "mature" else object)


def _word(cell: Any) -> str:
    return re.sub(r"^(\d+)[.,]0+$", r"\1", normalise(cell))

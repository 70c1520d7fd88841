"""The headers that agencies use, and the columns that they stand for."""

import re
from collections.abc import Collection, Mapping

from sca.errors import Problems, suggest
from sca.inputs.sheets.keys import Use
from sca.reading import Table, normalise

USUAL = {
    "fleet": ("fishery", "gear", "survey", "fleet_name"),
    "year": ("yr", "fishing_year", "survey_year", "calendar_year"),
    "catch": ("harvest", "landings", "yield", "total_catch", "total_harvest", "total_landings"),
    "effort": ("total_effort", "fishing_effort"),
    "index": ("cpue", "cpe", "catch_rate", "abundance_index", "relative_abundance"),
    "sample_size": ("ess", "neff", "n_eff", "effn", "eff_n", "effective_n", "nsamp", "samplesize",
                    "effective_sample_size"),
    "count": ("number", "numbers", "frequency", "freq", "proportion"),
    "age": (),
    "length": (),
    "mean_length": (),
}  # fmt: skip
# Effort (km), Effort [km], and Effort..km. as R rewrites the first.
_WITH_UNIT = re.compile(r"(.+?)_?(?:\((.*)\)|\[(.*)\]|\.\.(.+)\.|,_(.+))")
FOOTNOTE_MARKS = "*\u2020\u2021"


def name_and_unit(header: str) -> tuple[str, str]:
    """'effort_(km)' gives 'effort' and 'km'."""
    header = header.rstrip(FOOTNOTE_MARKS + "_")
    match = _WITH_UNIT.fullmatch(header)
    if match is None:
        return header.replace(".", "_"), ""
    unit = next(group for group in match.groups()[1:] if group is not None)
    return match[1].replace(".", "_"), re.sub(r"[_.]+", " ", unit).strip()


def find_column(table: Table, header: str) -> str | None:
    """The column that a model file means, which it may name without its unit."""
    wanted = normalise(header)
    if wanted in table.columns:
        return wanted
    found = [column for column in table.columns if name_and_unit(column)[0] == wanted]
    return found[0] if len(found) == 1 else None


def need_column(table: Table, header: str, key: str, problems: Problems) -> str | None:
    column = find_column(table, header)
    if column is None:
        hint = suggest(normalise(header), table.columns)
        problems.error(table.name, f"there is no column '{header}', which {key} names. {hint}")
    return column


def with_our_names(
    table: Table, wanted: Collection[str], use: Use, taken: Collection[str], problems: Problems
) -> Table:
    """Rename the columns that the model file maps, then those that have a usual header."""
    ignored = [need_column(table, name, f"{use.key}.ignore", problems) for name in use.keys.ignore]
    table = table.without([column for column in ignored if column])
    stated = {}
    for ours, header in use.keys.columns.items():
        if ours not in wanted:
            problems.error(f"{use.key}.columns.{ours}", f"unknown column. {suggest(ours, wanted)}")
        elif column := need_column(table, header, f"{use.key}.columns", problems):
            if column in stated:
                problems.error(f"{use.key}.columns", f"'{header}' is named twice. Remove one.")
            stated[column] = ours
    table = table.renamed(stated)
    reserved = {find_column(table, header) for header in [*taken, *use.keys.named_columns]}
    usual = _usual(table, wanted, reserved, use.key, problems)
    if usual:
        readings = ", ".join(f"'{column}' as {ours}" for column, ours in usual.items())
        problems.notice(table.name, f"these columns were read by their usual meaning: {readings}.")
    return table.renamed(usual)


def _usual(
    table: Table, wanted: Collection[str], reserved: set[str | None], key: str, problems: Problems
) -> Mapping[str, str]:
    free = [column for column in table.columns if column not in wanted and column not in reserved]
    names = {}
    for ours in wanted:
        if ours in table.columns or ours not in USUAL:
            continue
        found = [column for column in free if name_and_unit(column)[0] in (ours, *USUAL[ours])]
        if len(found) == 1:
            names[found[0]] = ours
        elif found:
            problems.error(
                table.name,
                f"{' or '.join(map(repr, found))} could be the {ours}. Choose one in the model "
                f'file: {key}.columns = {{ {ours} = "{found[0]}" }}.',
            )
    return names

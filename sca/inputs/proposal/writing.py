"""From a workbook or a folder of tables to the text of a model file."""

import os
from pathlib import Path

from sca.errors import InputError, first_few
from sca.inputs.proposal.draft import Draft, as_comment
from sca.inputs.proposal.fleets import Fleets
from sca.inputs.proposal.sheets import Sheet, says, survey_sheets
from sca.inputs.proposal.stock import add_stock
from sca.inputs.sheets.layout import label_key
from sca.inputs.units import conversion

OPENING = (
    "Proposed by `sca init` from the names and headers of your sheets, which stay where they are. "
    "Read every line. GUESS marks one that the sheets only suggest. PLACEHOLDER marks one whose "
    "value is made up. Then run `sca check . -o check`, and look at what was read."
)
PLACEHOLDERS = (
    "Every check, fit and report warns of the keys in this list. Take each one out when it has "
    "your own value."
)


def propose(source: Path, folder: Path) -> str:
    """The text of a model file that will lie in `folder`."""
    sheets, unused = survey_sheets(source)
    draft = Draft()
    named = source.resolve().parent if source.resolve().name == "data" else source.resolve()
    draft.guess((), "title", named.stem, "the stock's name.")
    if any(says("simulated|made up", line) for sheet in sheets for line in sheet.table.title):
        draft.state((), "simulated", True, "As a sheet's title says.")
    draft.state((), "data", _path_from(folder, source))
    _choose_area(draft, sheets)
    fleets = Fleets(draft)
    fleets.add(sheets)
    if not draft.names("fisheries"):
        names = first_few([f"'{name}'" for name in (*unused, *(s.name for s in sheets))], 30)
        raise InputError(
            f"{source}: no sheet was recognised as a catch, among {names or 'none'}. Give its "
            "sheet a column Year and a name such as 'Catch' or 'gillnet catch at age', or start "
            "from `sca init new`."
        )
    add_stock(draft, sheets, fleets)
    offset = "Added to each predicted share. Keep it far below the share of your rarest age."
    draft.state(("likelihood",), "age_offset", 1e-6, offset)
    weighting = (
        "So that a strong year class does not move the mean F. Add fbar_ages to choose its ages."
    )
    draft.state(("reference_points",), "fbar_weighting", "equal", weighting)
    if draft.placeholders:
        draft.state((), "placeholders", draft.placeholders, PLACEHOLDERS)

    for sheet in sheets:
        if sheet.name not in fleets.used and not sheet.is_usual:
            unused[sheet.name] = "has data that were not matched to a fleet, or that another gives"
    lines = as_comment(OPENING)
    for name, reason in unused.items():
        lines += as_comment(f"Not used: '{name}' {reason}.")
    return "\n".join(lines) + "\n" + draft.text()


def _path_from(folder: Path, source: Path) -> str:
    """Relative where it can be, so that the two can be moved together."""
    source, folder = source.resolve(), folder.resolve()
    if len(source.parts) < 2 or source.parts[:2] != folder.parts[:2]:
        return source.as_posix()
    return Path(os.path.relpath(source, folder)).as_posix()


def _choose_area(draft: Draft, sheets: list[Sheet]) -> None:
    """A model is for one management unit, so the rest of the proposal sees only its rows."""
    divided = [s for s in sheets if s.area and s.has("year") and len(s.labels(s.area)) > 1]
    divided = [sheet for sheet in divided if sheet.role == "catch"]
    # A column Unit may hold kg and lb.
    divided = [s for s in divided if not any(map(_is_measure, s.labels(str(s.area))))]
    if not divided:
        return
    column = str(divided[0].area)
    chosen, *others = divided[0].labels(column)
    comment = f"a model is for one {column}. The others are {first_few(others, 20)}."
    draft.guess(("tables",), "where", {column: chosen}, comment)
    for sheet in sheets:
        if sheet.area == column:
            own = sheet.table.test(column, lambda cell: label_key(cell) == label_key(chosen))
            sheet.table = sheet.table.select(own)
    sheets[:] = [sheet for sheet in sheets if len(sheet.table)]


def _is_measure(label: str) -> bool:
    return not label.isdigit() and bool(conversion(label, "kg") or conversion(label, "fish"))

"""Tables whose rows carry a name that the model file refers to."""

from collections.abc import Collection

import numpy as np

from sca.errors import Problems, suggest
from sca.inputs.settings import Settings
from sca.inputs.tables.columns import SUPPORTING
from sca.inputs.tables.rows import Rows


def uses(kind: str, settings: Settings) -> dict[str, str]:
    """The name that each key of the model file gives, of those that this table must hold."""
    if kind == "covariates":
        return {key: name for key, (name, _) in settings.covariate_uses.items()}
    if kind == "ageing_error":
        return settings.matrix_uses
    return settings.schedule_uses if kind == "schedules" else {}


def check_named(
    kind: str,
    settings: Settings,
    given: list[str],
    problems: Problems,
    elsewhere: Collection[str] = (),
) -> None:
    for key, name in uses(kind, settings).items():
        if name not in given and name not in elsewhere:
            otherwise = "write the values here" if kind == "schedules" else "remove this key"
            fix = suggest(name, given) if given else f"Add it there, or {otherwise}."
            column = SUPPORTING[kind].columns[0]
            problems.error(key, f"the {kind} table has no {column} '{name}'. {fix}")


def read_names(kind: str, rows: Rows, in_tables: Collection[str] = ()) -> np.ndarray:
    """Each row's name, spelt as the model file or another table spells it.

    All that the model file names must be there.
    """
    used = sorted({*uses(kind, rows.settings).values(), *in_tables}) if rows.settings else []
    column = SUPPORTING[kind].columns[0]
    names = rows.table.labels(column, rows.problems, required=True, known=used, others=True)
    if rows.settings:
        given = list(names.dropna().unique())
        check_named(kind, rows.settings, given, rows.problems)
        if idle := ", ".join(f"'{name}'" for name in given if name not in used):
            rows.notice(f"the model file does not name these, so they have no effect: {idle}.")
    return names.to_numpy(dtype=object)

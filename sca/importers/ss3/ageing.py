"""SS3's ageing-error definitions, as matrices that also pool ages into the data's bins."""

import numpy as np

from sca.importers.draft import Draft
from sca.importers.ss3.carrying import Carrier
from sca.importers.ss3.data_file import DataFile
from sca.importers.ss3.fleets import Fleets
from sca.inputs.ageing import normal_shares

AGED_TABLES = ("ages", "age_at_length", "length_at_age")
_DIGITS = 12


def recorded_ages(data: DataFile) -> np.ndarray:
    """The age that stands for each bin: its first."""
    return np.minimum(data.aged.bins, data.ages[-1]).astype(int)


def _from_parameters(p: np.ndarray, ages: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """From a start age, bias and SD each run between two values, bending by a power."""

    def along(first: float, last: float, bend: float) -> np.ndarray:
        gone = -np.expm1(-bend * (ages - p[0])) if bend else ages - p[0]
        return first + (last - first) * gone / gone[-1]

    young = ages < np.floor(p[0])
    bias = np.where(young, 0, along(*p[1:4]))
    return ages + 0.5 + bias, np.where(young, p[4] * (ages + 0.5) / (p[0] + 0.5), along(*p[4:]))


def _matrix(draft: Draft, carrier: Carrier, definition: int) -> np.ndarray:
    """By true age and recorded age. The end bins take the tails."""
    data, control, ages = carrier.files.data, carrier.files.control, np.array(draft.ages)
    mean, sd = ages + 0.5, np.zeros(len(ages))
    if not 1 <= definition <= len(data.ageing_errors):
        draft.assumed(
            f"Exact ages for ageing error {definition}, which is not defined.", "Unknown."
        )
    elif (given := data.ageing_errors[definition - 1])[1, 0] >= 0:
        mean, sd = np.where(given[0] <= -1, mean, given[0]), given[1]
    elif control is None:
        draft.assumed(f"Exact ages for ageing error {definition}.", "It needs the control file.")
    else:
        mean, sd = _from_parameters(np.array([carrier.hold(p) for p in control.ageing]), ages)
    z = (data.aged.bins[1:] - mean[:, None]) / np.maximum(sd, 1e-9)[:, None]
    return (normal_shares(z) @ (recorded_ages(data)[:, None] == ages)).round(_DIGITS)


def add_ageing_error(draft: Draft, carrier: Carrier, fleets: Fleets) -> None:
    """The rows hold SS3's numbers in `ageing_error`. One that a whole fleet shares is its own."""
    rows = [row for table in AGED_TABLES for row in draft.rows[table]]
    if not rows:
        return
    ages, first_ages = np.array(draft.ages), recorded_ages(carrier.files.data)
    exact = first_ages[np.maximum(np.searchsorted(first_ages, ages, "right") - 1, 0), None] == ages
    names: dict[int, str | None] = {}
    for definition in sorted({row["ageing_error"] for row in rows}):
        matrix = _matrix(draft, carrier, definition)
        names[definition] = None if (matrix == exact).all() else f"definition_{definition}"
        for (true, age), share in np.ndenumerate(matrix if names[definition] else np.empty((0, 0))):
            if share:
                cell = {"true_age": true, "age": age, "share": share}
                draft.rows["ageing_error"].append({"matrix": names[definition], **cell})
    used: dict[str, set[str | None]] = {}
    for row in rows:
        used.setdefault(row["fleet"], set()).add(names[row["ageing_error"]])
    for row in rows:
        name = names[row.pop("ageing_error")]
        if name and len(used[row["fleet"]]) > 1:
            row["ageing_error"] = name
    for fleet, own in used.items():
        if len(own) == 1 and None not in own:
            fleets.table(fleet)["ageing_error"] = [{"matrix": own.pop()}]

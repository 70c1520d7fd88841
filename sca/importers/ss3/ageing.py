"""SS3's ageing-error definitions, as matrices that also pool ages into the data's bins."""

from collections import defaultdict
from itertools import groupby

import numpy as np

from sca.importers.draft import Draft, Table, span
from sca.importers.ss3.data_file import DataFile
from sca.importers.ss3.folder import Files
from sca.importers.ss3.parameters import PHASE, VALUE
from sca.inputs.ageing import normal_shares
from sca.inputs.tables.rows import spans

_LEAST_SHARE = 1e-9

# The sample size under each definition, by fleet and year.
Readings = dict[tuple[str, int], dict[int, float]]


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


def _matrix(draft: Draft, files: Files, definition: int) -> np.ndarray:
    """By true age and recorded age. The end bins take the tails."""
    data, control, ages = files.data, files.control, np.array(draft.ages)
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
        mean, sd = _from_parameters(control.ageing[:, VALUE], ages)
        if (control.ageing[:, PHASE] >= 0).any():
            draft.approximated(
                f"Ageing error {definition} is held at its initial values.",
                "Slight if those are the estimates.",
            )
    z = (data.aged.bins[1:] - mean[:, None]) / np.maximum(sd, 1e-9)[:, None]
    shares = normal_shares(z).round(9)
    # A bin that no age reaches may still hold a fish, which SS3's constant absorbs.
    shares[-1, ~shares.any(0)] = _LEAST_SHARE
    return (shares @ (recorded_ages(data)[:, None] == ages)).round(9)


def add_ageing_error(draft: Draft, files: Files, readings: Readings) -> dict[str, Table]:
    """Returns the keys for each fleet that has aged fish."""
    if not readings:
        return {}
    ages, last = np.array(draft.ages), int(recorded_ages(files.data)[-1])
    exact = np.minimum(ages, last)[:, None] == ages
    used = sorted({definition for own in readings.values() for definition in own})
    matrices = {definition: _matrix(draft, files, definition) for definition in used}
    by_fleet: dict[str, dict[int, int]] = defaultdict(dict)
    mixed: dict[str, list[int]] = defaultdict(list)
    for (name, year), sizes in sorted(readings.items()):
        by_fleet[name][year] = chosen = max(sizes, key=sizes.__getitem__)
        if not all(np.allclose(matrices[other], matrices[chosen]) for other in sizes):
            mixed[name].append(year)
    for name, years in mixed.items():
        draft.approximated(
            f"{name} uses more than one ageing error in {spans(years)}. That of the year's "
            "largest age samples serves for all, mean lengths at age included.",
            "The others are read with too much or too little error, which can bias growth.",
        )

    keys: dict[str, Table] = {}
    named = set()
    for name, by_year in by_fleet.items():
        keys[name] = {"last_age": last} if last < ages[-1] else {}
        runs = [(chosen, list(run)) for chosen, run in groupby(by_year, by_year.__getitem__)]
        for chosen, run in runs:
            if (matrices[chosen] != exact).any():
                when = {"years": span(run[0], run[-1])} if len(runs) > 1 else {}
                entry = {"matrix": f"definition_{chosen}", **when}
                keys[name].setdefault("ageing_error", []).append(entry)
                named.add(chosen)
    for chosen in sorted(named):
        for (true, age), share in np.ndenumerate(matrices[chosen]):
            if share:
                cell = {"true_age": true, "age": age, "share": share}
                draft.rows["ageing_error"].append({"matrix": f"definition_{chosen}", **cell})
    return keys

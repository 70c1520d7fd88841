"""A model for a data file that comes without its control file. Its biology is invented."""

import numpy as np

from sca.importers.draft import Draft, fixed_curve
from sca.importers.ss3.ageing import AGED_TABLES
from sca.importers.ss3.divisions import state_for_each
from sca.importers.ss3.empirical import empirical_biology
from sca.importers.ss3.fleets import Fleets
from sca.importers.ss3.folder import Files
from sca.importers.ss3.mortality import PLACEHOLDER_M

_WEIGHT = {"a": 1e-5, "b": 3.0}
_CV = 0.1


def _biology(draft: Draft, files: Files, edges: np.ndarray) -> np.ndarray:
    """A fish that fills the length bins. Returns maturity at age."""
    ages, stock = np.array(draft.ages), draft.stock
    bins = files.data.lengths.bins if len(files.data.lengths.bins) > 1 else edges
    linf, k = 0.8 * bins[-1] if len(bins) > 1 else 50.0, 3 / len(ages)
    stock["natural_mortality"] = PLACEHOLDER_M
    if len(edges):
        draft.settings["growth"] = {"length_cv": _CV}
        if not any(draft.rows[table] for table in AGED_TABLES):
            for name, value in (("recruit_length", linf / 10), ("linf", linf), ("k", k)):
                draft.fix(name, value)
    if files.weights:
        values, mature = empirical_biology(draft, files, None, 1.0)
        state_for_each(draft, [], [values])
        return mature
    weights = _WEIGHT["a"] * (linf * (1 - 0.9 * np.exp(-k * ages))) ** _WEIGHT["b"]
    mature = (ages >= max(len(ages) // 4, 1)).astype(float)
    stock["weight"], stock["maturity"] = (
        _WEIGHT if len(edges) else weights.tolist(),
        mature.tolist(),
    )
    return mature


def _first_year(draft: Draft, files: Files) -> None:
    before = (files.data.catch[:, 0] == -999) & (files.data.catch[:, 3] != 0)
    why = "in the equilibrium before the first year"
    draft.left_out(int(before.sum()), "catch", why, "It is not fitted.")
    how = "are estimated freely at each age"
    if not any(row["year"] < draft.years[0] + 5 for row in draft.rows["ages"]):
        draft.stock["initial"] = {"last_free_age": int("areas" in draft.stock)}  # each needs one
        how = "fall from that year's recruitment at one estimated rate, the plus group included"
    draft.approximated(
        f"The first year's numbers {how}. SS3's starting equilibrium is not used.",
        "Only the data say how large the stock was at first.",
    )


def add_placeholders(draft: Draft, files: Files, fleets: Fleets, edges: np.ndarray) -> np.ndarray:
    """Returns maturity at age."""
    draft.settings["note"] += " ITS BIOLOGY IS A PLACEHOLDER, as there was no control file."
    draft.assumed(
        f"There is no control file, so M is {PLACEHOLDER_M:g}, selectivity is "
        "logistic (or 1 without samples) and, unless wtatage.ss gives them, growth, weight "
        "(0.00001 x length cubed) and maturity are invented.",
        "The results mean nothing until you replace these, or import again with --control.",
    )
    if fleets.areas:
        draft.assumed(
            "No fish move between the areas, and each area's share of the recruits is estimated.",
            "Only the control file says how SS3 links them.",
        )
    _first_year(draft, files)
    owners: dict[int, str] = {}
    for name in sorted(fleets.gears(), key=fleets.is_idle):
        f, table = fleets.origin[name], fleets.table(name)
        if owners.setdefault(f, name) != name:
            table["selectivity"] = {"form": "shared", "same_as": owners[f]}
            continue
        table["selectivity"] = fixed_curve(np.ones(len(draft.ages)))
        for kind in ("age", "length"):
            if any(fleets.origin[row["fleet"]] == f for row in draft.rows[f"{kind}s"]):
                table["selectivity"] = {"form": "logistic", "over": kind}
    return _biology(draft, files, edges)

"""ASAP's three selectivity options, and its blocks."""

from collections import Counter
from itertools import groupby

import numpy as np

from sca.inputs.importing.asap.dat_file import BY_AGE, LOGISTIC, Curve, DatFile, Penalty
from sca.inputs.importing.asap.penalties import state
from sca.inputs.importing.draft import Draft, Table, fixed_curve, span
from sca.inputs.settings import CURVE_PARAMETERS


def own_rows(curve: Curve) -> np.ndarray:
    """Every curve has rows for all three options. Only the chosen one's count."""
    if curve.option == BY_AGE:
        return curve.rows[:-6]
    return curve.rows[-6:-4] if curve.option == LOGISTIC else curve.rows[-4:]


def is_estimated(curve: Curve) -> bool:
    return bool((own_rows(curve)[:, 1] > 0).any())


def at_guesses(curve: Curve) -> np.ndarray:
    guess = own_rows(curve)[:, 0]
    if curve.option == BY_AGE:
        return guess
    ages = np.arange(1, len(curve.rows) - 5)
    values = 1 / (1 + np.exp((guess[0] - ages) / guess[1]))
    if curve.option != LOGISTIC:
        values /= 1 + np.exp((ages - guess[2]) / guess[3])
    return values / values.max()


def _by_age(draft: Draft, prefix: str, rows: np.ndarray, seen: range) -> Table:
    held = {a: rows[a - 1, 0] if a in seen else 0.0 for a in draft.ages}
    free = [a for a in seen if rows[a - 1, 1] > 0]
    full = [a for a in seen if a not in free and held[a] == 1]
    if not full and free:
        full = [max(free, key=lambda a: held[a])]
        draft.approximated(
            f"No age of {prefix} is fixed at 1, so age {full[0]}, with the highest guess, is.",
            "No other age can exceed it. If one ends at 1 in the fit, name that one as `full`.",
        )
    for age in free:
        if age not in full:
            penalty = Penalty(*rows[age - 1, 2:])
            state(draft, f"{prefix}.selectivity[{age}]", held[age], True, penalty)
    return draft.by_age(prefix, full, {a: v for a, v in held.items() if a not in free})


def _curve(draft: Draft, prefix: str, curve: Curve, seen: range, hold: bool) -> Table:
    rows = own_rows(curve)
    if hold or not is_estimated(curve):
        return fixed_curve(at_guesses(curve) * np.isin(draft.ages, seen))
    if curve.option == BY_AGE:
        return _by_age(draft, prefix, rows, seen)
    form = "logistic" if curve.option == LOGISTIC else "double-logistic"
    if seen != draft.ages:
        draft.approximated(
            f"The {form} curve of {prefix} covers only ages {seen[0]}-{seen[-1]}, so it became "
            "a value for each of those ages, without its penalties.",
            "The curve is freer. It needs age samples; without them, make it `fixed`.",
        )
        top = max(seen, key=lambda age: at_guesses(curve)[age - 1])
        return draft.by_age(prefix, [top], {age: 0.0 for age in draft.ages if age not in seen})
    for name, (guess, phase, weight, cv) in zip(CURVE_PARAMETERS[form], rows, strict=True):
        value = 1 / guess if name.startswith("slope") else guess  # ASAP divides by its slope
        state(draft, f"{prefix}.{name}", value, phase > 0, Penalty(weight, cv))
    draft.approximated(
        "Logistic and double-logistic curves are not divided by their maximum, and their "
        "parameters are not kept between 0 and the number of ages.",
        "None on SSB or F at age, unless ASAP ends on a bound or constrains F or catchability, "
        "which take up the scale.",
    )
    return {"form": form}


def selectivity(
    draft: Draft, name: str, curves: list[Curve], by_year: list[int], seen: range, hold: bool
) -> Table:
    """A fleet's `selectivity` and `blocks`. `hold` keeps every curve at its guesses."""
    runs, year = [], draft.years[0]
    for block, run in groupby(by_year):
        length = len(list(run))
        runs.append((block, year, year + length - 1))
        year += length
    # A fleet's own curve holds wherever no block does, so it can return after a break.
    counts = Counter(block for block, _, _ in runs)
    own = counts.most_common(1)[0][0]
    table: Table = {"selectivity": _curve(draft, name, curves[own - 1], seen, hold)}
    for block, first, last in runs:
        if block == own:
            continue
        curve = _curve(draft, f"{name}.from_{first}", curves[block - 1], seen, hold)
        entry = {"years": span(first, last), "selectivity": curve}
        table.setdefault("blocks", {})[f"from_{first}"] = entry
        if counts[block] > 1 and curve["form"] != "fixed":
            draft.approximated(
                f"{name} uses block {block} in separate periods. Each has its own parameters.",
                "Selectivity is freer, and less well determined in short periods.",
            )
    return table


def note_shared_blocks(draft: Draft, dat: DatFile) -> None:
    users = Counter(block for fleet in dat.fleets for block in set(fleet.blocks))
    for block, count in sorted(users.items()):
        if count > 1 and is_estimated(dat.blocks[block - 1]):
            draft.approximated(
                f"{count} fleets share selectivity block {block}. Each has its own parameters.",
                "Selectivity is freer. A fleet without age samples needs its curve fixed.",
            )

"""SS3's selectivity patterns, as the nearest of our forms."""

import numpy as np

from sca.inputs.importing.draft import Draft, Table, fixed_curve
from sca.inputs.importing.ss3.control_file import PHASE, VALUE, Pattern, varies
from sca.inputs.importing.ss3.folder import Files
from sca.inputs.importing.ss3.growth import Growth, average


def _double_normal(x: np.ndarray, grid: np.ndarray, p: np.ndarray, step: float) -> np.ndarray:
    """Without SS3's smooth joins. An end of -999 or less is left to decay."""
    share = 1 / (1 + np.exp(-p))
    top = p[0] + step + (0.99 * grid[-1] - p[0] - step) * share[1]

    def limb(peak: float, i: int, end: float) -> np.ndarray:
        curve, last = (np.exp(-((at - peak) ** 2) / np.exp(p[i])) for at in (x, end))
        if p[i + 2] <= -999 or last == 1:
            return curve
        return share[i + 2] + (1 - share[i + 2]) * (curve - last) / (1 - last)

    values = np.where(
        x < p[0], limb(p[0], 2, grid[0]), np.where(x > top, limb(top, 3, grid[-1]), 1)
    )
    return np.clip(values, 0, 1)


def _logistic(x: np.ndarray, p: np.ndarray) -> np.ndarray:
    return 1 / (1 + np.exp(-np.log(19) * (x - p[0]) / p[1]))


def _at_length(pattern: Pattern, lengths: np.ndarray, edges: np.ndarray) -> np.ndarray | None:
    """At the initial values; None for a pattern that is not worked out here."""
    if pattern.number == 0:
        return np.ones_like(lengths)
    if pattern.lines is None or len(edges) < 2:
        return None
    p, width = pattern.lines[:, VALUE], edges[1] - edges[0]
    if pattern.number == 1:
        return _logistic(lengths, p)
    return (
        _double_normal(lengths, edges + width / 2, p, width) if pattern.number in (2, 24) else None
    )


def _at_age(pattern: Pattern, ages: np.ndarray) -> np.ndarray | None:
    old_enough = (ages >= max(pattern.youngest, pattern.number == 10)).astype(float)
    if pattern.number in (0, 10):
        return old_enough
    if pattern.lines is None:
        return None
    p = pattern.lines[:, VALUE]
    if pattern.number == 11:
        return old_enough * (ages >= p[0]) * (ages <= p[1])
    if pattern.number == 12:
        return old_enough * _logistic(ages, p)
    if pattern.number == 20:
        return old_enough * _double_normal(ages, ages, p, 1)
    if pattern.number == 14:
        return old_enough / (1 + np.exp(p.max() - p - 9))
    if pattern.number == 17:
        # Steps in the log from age to age. -1000 is an age not caught, and -999 no step.
        last = np.minimum(ages, len(p) - 1)
        log = np.cumsum(np.where(p > -999, p, 0))[last]
        caught = (p[last] > -1000) & ((ages < len(p)) | (pattern.special >= 0))
        return old_enough * caught * np.exp(log - log.max())
    return None


def _resolved(patterns: list[Pattern], fleet: int, mirrors: tuple[int, ...]) -> Pattern:
    pattern = patterns[fleet - 1]
    for _ in patterns:  # bounded, since mirrors may form a loop
        if pattern.number in mirrors and 1 <= pattern.special <= len(patterns):
            pattern = patterns[pattern.special - 1]
    return pattern


def _is_free(pattern: Pattern) -> bool:
    if pattern.number in (0, 10, 11):
        return False
    return pattern.lines is None or bool((pattern.lines[:, PHASE] > 0).any())


def _note_extras(draft: Draft, name: str, own: list[Pattern], used: list[Pattern]) -> None:
    if any(a is not b for a, b in zip(own, used, strict=True)):
        draft.approximated(
            f"{name} mirrors another fleet's selectivity. Here it has a copy, over all lengths.",
            "The two no longer move together. Slight if the initial values are the estimates.",
        )
    if any(p.lines is not None and varies(p.lines) for p in used):
        draft.dropped(
            f"The blocks, deviations or links that vary {name}'s selectivity over time.",
            "Can be large: changes in targeting are read as year classes. Add blocks.",
        )
    if any(p.male for p in own):
        draft.dropped(
            f"The difference between the sexes in {name}'s selectivity.",
            "Female F and SSB are off by about half that difference.",
        )
    if any(p.discard for p in own):
        draft.dropped(
            f"{name}'s retention and discard mortality.",
            "Dead discards are not removed, so F is too low. Add them to the catch.",
        )


def _by_age(draft: Draft, name: str, pattern: Pattern, values: np.ndarray) -> Table:
    ages = np.array(draft.ages)
    full = ages[values >= values.max() * (1 - 1e-9)].tolist() or [draft.ages[-1]]
    draft.approximated(
        f"{name}'s age pattern {pattern.number} became a value for each age, with none above "
        f"that of age {full[0]}, where its initial values peak.",
        "Slight, but other ages that SS3 ties together are free. Check the `full` ages.",
    )
    return draft.by_age(name, full, dict.fromkeys(ages[values == 0].tolist(), 0.0))


def curve(
    draft: Draft, files: Files, fleet: int, name: str, growth: list[Growth], timing: float
) -> Table:
    """Estimated where SS3 estimates it and the fleet has samples; otherwise held."""
    control, ages, bins = files.control, np.array(draft.ages), draft.stock.get("lengths")
    sampled = {t for t in ("lengths", "ages") if any(r["fleet"] == name for r in draft.rows[t])}
    over = "length" if "lengths" in sampled else "age"
    if control is None:
        return {"form": "logistic", "over": over} if sampled else fixed_curve(np.ones(len(ages)))
    size = _resolved(control.size_patterns, fleet, (5, 15))
    age = _resolved(control.age_patterns, fleet, (15,))
    own = [control.size_patterns[fleet - 1], control.age_patterns[fleet - 1]]
    _note_extras(draft, name, own, [size, age])
    edges, lengths = files.data.population_bins, growth[0].lengths(timing)
    by_size, by_age = _at_length(size, lengths, edges), _at_age(age, ages)
    patterns = f"{name}'s selectivity (size pattern {size.number}, age pattern {age.number})"

    if by_size is None or by_age is None or (sampled and (_is_free(size) or _is_free(age))):
        if by_size is not None and by_age is not None:
            at_age = average(by_size) * by_age
            form = "double-logistic" if at_age[-1] < 0.8 * at_age.max() else "logistic"
            if _is_free(age) and age.number in (14, 17) and size.number == 0 and "ages" in sampled:
                return _by_age(draft, name, age, by_age)
            if size.number == 24 and bins:  # the fall may lie beyond the oldest age's mean length
                shape = _at_length(size, np.linspace(edges[0], growth[0].linf * 1.2), edges)
                if shape is not None and shape[-1] < 0.8 * shape.max():
                    form = "double-logistic"
        else:
            form = "logistic"
        over = "length" if bins and size.number else "age"
        same = (1, 0) if over == "length" else (0, 12)
        if (size.number, age.number) != same or age.youngest or by_size is None or by_age is None:
            draft.approximated(
                f"{patterns} became one estimated {form} curve over {over}.",
                "Can be large, above all if the old fish are less selected than this allows."
                + ("" if sampled else " It has no samples, so rests on its priors: fix it."),
            )
        return {"form": form, "over": over}

    if _is_free(size) or _is_free(age):
        draft.approximated(
            f"{patterns} is held at its initial values, as no samples of its own came across.",
            "Large unless those are the estimates, as in control.ss_new.",
        )
    if bins and size.number and (by_age[1:] == 1).all():
        if not by_age[0]:
            draft.approximated(
                f"{name} can take fish of age 0, if they are long enough.", "Usually slight."
            )
        middles = np.arange(bins["first"], bins["last"] + bins["width"] / 2, bins["width"])
        values = _at_length(size, middles + bins["width"] / 2, edges)
        assert values is not None
        return fixed_curve(values, "length")
    if size.number:
        draft.approximated(
            f"{patterns} became one curve over age, at the females' growth as given.",
            "Slight, unless the sexes grow differently.",
        )
    return fixed_curve(np.round(average(by_size) * by_age, 12))

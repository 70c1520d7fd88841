"""Checks of one curve of selectivity, retention or release mortality."""

from collections.abc import Collection

import numpy as np

from sca.errors import Report
from sca.forms.flexible import FLEXIBLE
from sca.forms.selectivity import CURVES
from sca.inputs.checks.random_effects import check_can_walk, check_groups
from sca.inputs.checks.stock import by_age, within
from sca.inputs.settings import FleetCurve, Settings
from sca.inputs.settings import curves as keys


def _forms_of() -> dict[str, Collection[str]]:
    """The keys of a curve that only some forms take."""
    formulas = (*CURVES, *FLEXIBLE)
    options = {option for form in FLEXIBLE.values() for option in form.options}
    return {
        "full": ("by-age",),
        "groups": keys.AT_AGE_FORMS,
        "schedule": ("fixed",),
        "values": ("fixed",),
        "same_as": ("shared",),
        **dict.fromkeys(("mean_length", "full_at"), CURVES),
        **dict.fromkeys(("smallest", "largest"), (*formulas, "shared")),
        "outside": formulas,
        **dict.fromkeys(("male", "female", "deviations"), (*formulas, "by-age")),
        **{x: [name for name in FLEXIBLE if x in FLEXIBLE[name].options] for x in sorted(options)},
    }


def check_curve(settings: Settings, stated: FleetCurve, error: Report) -> None:
    curve, key = stated.selectivity, stated.key
    for option, forms in _forms_of().items():
        if getattr(curve, option) is not None and curve.form not in forms:
            named = "' or '".join(forms)
            whose = f"belongs to the form '{named}'"
            if len(forms) > 3:
                whose = f"is not for the form '{curve.form}'"
            error(f"{key}.{option}", f"{whose}. Remove it or change the form.")
    if curve.over and (curve.mean_length is not None or curve.form == "shared"):
        error(f"{key}.over", "this curve's other keys say what it is over. Remove this one.")
    elif curve.over == "length" and (
        stated.role == "age_selectivity" or not settings.over_length(curve)
    ):
        error(f"{key}.over", "this curve can only be over ages. Remove the key.")
    by_age(curve.mean_length, settings, f"{key}.mean_length", error)
    for name in curve.walk_sd:
        check_can_walk(curve, name, f"{key}.walk_sd.{name}", error)
    if curve.form != "shared":
        check_window(settings, curve, curve, key, error)
    _values(settings, stated, error)
    _flexible(settings, stated, error)
    _sexes(settings, stated, error)
    _deviations(settings, stated, error)
    if stated.fleet in settings.discards:
        _share(stated, error)
    if stated.role != "selectivity" and curve.absolute:
        error(key, f"'{curve.form}' can only be a gear's `selectivity`. Choose another form.")
    if stated.role != "selectivity" and curve.form == "by-age":
        free = settings.age_parameters(stated.fleet, curve)
        check_groups(curve.groups, free, f"{key}.groups", error)
        if curve.groups and curve.walks:
            error(f"{key}.groups", "each age walks by itself. Remove this, or walk_sd.")


def _sizes(settings: Settings, curve: keys.Selectivity) -> str:
    sizes = settings.sizes(curve)
    what = "midpoints of the length bins" if settings.over_length(curve) else "ages"
    return f"The {what} run from {sizes[0]:g} to {sizes[-1]:g}."


def check_window(
    settings: Settings,
    curve: keys.Selectivity,
    cut: keys.Selectivity | keys.CurveDeviations,
    key: str,
    error: Report,
) -> int:
    """Returns the number of the curve's sizes that `cut` leaves."""
    count = sum(keys.within(cut, size) for size in settings.sizes(curve))
    if not count:
        error(key, f"nothing lies from `smallest` to `largest`. {_sizes(settings, curve)}")
    if cut is curve and curve.outside is not None and not curve.is_cut:
        error(f"{key}.outside", "this is the value beyond `smallest` and `largest`. Give one.")
    return count


def _values(settings: Settings, stated: FleetCurve, error: Report) -> None:
    stock, curve, key = settings.stock, stated.selectivity, stated.key
    if curve.form == "by-age":
        if curve.full is None:
            error(key, 'name the fully selected ages: { form = "by-age", full = [...] }.')
        for age in curve.full or []:
            within(age, stock.ages, f"{key}.full", error)
    if curve.form == "fixed" and (curve.schedule is None) == (curve.values is None):
        error(key, "a fixed curve needs either `schedule` or `values`. Give one of them.")
    elif curve.values is not None:
        count, by_length = len(settings.sizes(curve)), settings.over_length(curve)
        if len(curve.values) != count:
            what = 'length bins, or add over = "age"' if by_length else "ages"
            error(f"{key}.values", f"give one value for each of the {count} {what}.")
        elif not any(curve.values) and stated.role != "mortality":
            error(f"{key}.values", "all are zero. Give at least one positive value.")


def _flexible(settings: Settings, stated: FleetCurve, error: Report) -> None:
    curve, key, ages = stated.selectivity, stated.key, settings.stock.ages.values
    sizes, known = np.array(settings.sizes(curve)), _sizes(settings, curve)
    if curve.form == "spline" and curve.knots is None:
        error(key, 'give three knots or more: { form = "spline", knots = [...] }.')
    elif curve.knots and (np.diff(curve.knots) <= 0).any():
        error(f"{key}.knots", "each must be above the one before. Put them in order.")
    elif curve.knots and (curve.knots[0] >= sizes[-1] or curve.knots[-1] <= sizes[0]):
        error(f"{key}.knots", f"they miss the sizes of the stock. {known}")
    if curve.form == "age-walk":
        check_groups(curve.steps, ages[1:], f"{key}.steps", error)
        if not curve.step_groups(ages):
            error(key, 'a walk needs two ages or more. Widen them, or use the form "flat".')
    if (span := curve.scale_over) and not ((sizes >= span[0]) & (sizes <= span[1])).any():
        error(f"{key}.scale_over", f"nothing lies between the two. {known}")
    rising = (sizes >= (curve.start_at or 0)) & (sizes <= (curve.flat_above or np.inf))
    if curve.form == "double-normal" and rising.sum() < 2:
        error(key, f"leave two sizes or more from `start_at` to `flat_above`. {known}")


def _sexes(settings: Settings, stated: FleetCurve, error: Report) -> None:
    curve, key = stated.selectivity, f"{stated.key}.{stated.selectivity.other_sex}"
    if (difference := curve.male or curve.female) is None:
        return
    if len(settings.stock.sexes) == 1:
        error(key, "the stock has no sexes. Remove this, or add them.")
    if curve.male and curve.female:
        error(key, "one sex's curve follows from the other's. Keep `male` or `female`.")
    if difference.form == "line" and difference.bend is None:
        error(key, 'say where the line turns: { form = "line", bend = ... }.')
    if difference.form == "line" and curve.mean_length is not None:
        error(key, 'a curve read at mean lengths cannot have a line. Write "offsets".')
    if difference.form == "offsets" and difference.bend is not None:
        error(f"{key}.bend", "belongs to the form 'line'. Remove it or change the form.")
    if difference.form == "offsets" and not curve.of_sex:
        error(
            key, f"a '{curve.form}' curve has no offsets. Write {{ form = \"line\", bend = ... }}."
        )


def _deviations(settings: Settings, stated: FleetCurve, error: Report) -> None:
    own, key = stated.selectivity.deviations, f"{stated.key}.deviations"
    if own is None:
        return
    count = check_window(settings, stated.selectivity, own, key, error)
    if isinstance(own.sd, list) and count and len(own.sd) != count:
        error(f"{key}.sd", f"give one number, or one for each of the {count} sizes that deviate.")
    # Later years than the stock's are allowed, since a peel has them.
    years = [year for year in own.years.values if year <= settings.stock.years.last]
    if not set(years) <= set(stated.years):
        error(
            f"{key}.years", "this curve does not hold in all of them. Name only years that it has."
        )


def _share(stated: FleetCurve, error: Report) -> None:
    own, what = stated.selectivity, "that die" if stated.role == "mortality" else "kept"
    unbounded = {
        "full_at": isinstance(own.full_at, float),
        "walk_sd": own.form == "by-age" and own.walks,
        "deviations": own.deviations is not None,
        "scale_over": own.scale_over is not None,
        "scale_by": own.scale_by == "mean",
    }
    for option in (option for option, found in unbounded.items() if found):
        error(f"{stated.key}.{option}", f"this could take the share {what} above 1. Remove it.")

"""What becomes of a shared `age_selectivity` or release mortality when its fleet is dropped."""

from typing import Any

from sca.inputs.parameters.curves import innovation_keys
from sca.inputs.settings import Settings


def hand_down_second_curves(raw: dict[str, Any], settings: Settings) -> dict[str, str]:
    """It passes to the first fleet that shares all of it. Returns its parameters' new names.

    What no model file can say is left for `load` to refuse.
    """
    left = raw["fisheries"] | raw.get("discards", {}) | raw.get("surveys", {})
    heirs: dict[str, str] = {}
    renamed: dict[str, str] = {}
    curves = [curve for fleet in left for curve in settings.second_curves(fleet)]
    for curve in sorted(curves, key=lambda curve: curve.selectivity.is_cut):
        gone = curve.selectivity.same_as
        if gone is None or gone in left:
            continue
        if gone in heirs:
            left[curve.fleet][curve.role]["same_as"] = heirs[gone]
        elif not curve.selectivity.is_cut:
            heirs[gone], old = curve.fleet, settings.second_curves(gone)[0]
            own = old.selectivity
            # A walk's steps were all in the years that are gone.
            left[curve.fleet][curve.role] = own.model_dump(
                exclude={"walk_sd"}, exclude_defaults=True
            )
            names = [f"{old.name}.{name}" for name in own.parameters]
            names += [key.name for key in innovation_keys(settings, old)]
            renamed |= {name: curve.name + name.removeprefix(old.name) for name in names}
    return renamed

"""What is left in a peel of the blocks, trends and runs of deviations."""

from sca.errors import InputError
from sca.studies.changed_models.means import Raw

CURVE_KEYS = ("selectivity", "age_selectivity", "retention", "mortality")


def move_ends(raw: Raw, last: int) -> None:
    """`raw` still has the whole model's years.

    A trend goes on to the same year, so that what is stated of its end still holds. The bias ramp
    falls because the last year classes have been little seen, so its fall moves back with the data.
    """
    end = raw["stock"]["years"]["last"]
    for change in raw.get("changes", {}).values():
        if "trend" in change:
            change["trend"].setdefault("last", end)
    if ramp := raw.get("recruitment", {}).get("bias_ramp"):
        back = min(end - last, max(ramp[3] - last, 0))
        ramp[2:] = [max(year - back, ramp[1]) for year in ramp[2:]]


def end_changes(raw: Raw, last: int) -> None:
    for selector, change in list(raw.get("changes", {}).items()):
        if "blocks" in change and not _end_blocks(change["blocks"], last, selector):
            del change["blocks"]
        if deviations := change.get("deviations"):
            if "last" in deviations:
                deviations["last"] = min(deviations["last"], last)
            if deviations.get("first", last) > last:
                del change["deviations"]
        if not change.keys() & {"blocks", "trend", "deviations"}:
            del raw["changes"][selector]


def _end_blocks(blocks: Raw, last: int, selector: str) -> bool:
    """Say whether any are left. A span may run beyond the years, and so stays as it is."""
    spans = [block if isinstance(block, list) else [block] for block in blocks["years"]]
    begun = [any(span["first"] <= last for span in block) for block in spans]
    if blocks.get("by") == "step" and begun != sorted(begun, reverse=True):
        raise InputError(
            f"key 'changes.{selector}': a block steps from one that has not begun. List the "
            "blocks in order of time."
        )
    blocks["years"] = [block for block, kept in zip(blocks["years"], begun, strict=True) if kept]
    return any(begun)


def end_recruitment_deviations(curve: Raw, last: int) -> None:
    if "deviations" not in curve:
        return
    curve["deviations"] = [run for run in curve["deviations"] if run["first"] <= last]
    for run in curve["deviations"]:
        if run["last"] > last == run["first"]:  # alone, it would be held at zero
            run.pop("sum_to_zero", None)
        run["last"] = min(run["last"], last)


def curve_deviations(fleet: Raw) -> list[Raw]:
    """Those of a fleet's curves that have deviations by year and size."""
    places = (fleet, *fleet.get("blocks", {}).values())
    curves = (place.get(key) for place in places for key in CURVE_KEYS)
    return [curve for curve in curves if isinstance(curve, dict) and "deviations" in curve]


def end_curve_deviations(fleet: Raw, last: int) -> None:
    for curve in curve_deviations(fleet):
        years = curve["deviations"]["years"]
        years["last"] = min(years["last"], last)
        if years["first"] > last:
            del curve["deviations"]

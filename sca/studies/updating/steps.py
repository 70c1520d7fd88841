"""The models that lead from last year's to this year's, each one change from the one before."""

from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from sca.errors import InputError
from sca.inputs.data_kinds import DATA_KINDS
from sca.inputs.model import Model
from sca.inputs.model_file import as_written
from sca.inputs.settings import Settings
from sca.inputs.tables.rows import spans
from sca.pages.text import listed
from sca.studies.changed_models.peels import cut_down
from sca.studies.changed_models.tags import without_rows
from sca.studies.updating.changed_settings import FRAME, describe, differing_keys, setting_changes
from sca.studies.updating.drafts import NEW_YEAR, Change, Draft, combined
from sca.studies.updating.revised_data import revisions, table_label

# A peel restates these to keep their meaning, which here would pass for a change.
CURVE_KEYS = (
    *("covariate", "covariate_lag", "covariate_centre", "covariate_acts"),
    *("sum_to_zero", "ssb_per_recruit"),
)


@dataclass(frozen=True, eq=False)
class Step:
    kind: str
    name: str
    detail: str
    model: Model


def check_order(old: Settings, new: Settings) -> None:
    before, after = old.stock.years, new.stock.years
    if after.last < before.last:
        raise InputError(
            f"key 'stock.years': the model ends in {after.last}, before the earlier fit does "
            f"({before.last}). Give last year's fit and this year's model, or use `sca retro`."
        )
    if after.first > before.last:
        raise InputError(
            f"key 'stock.years': the model begins in {after.first}, after the earlier fit ends "
            f"({before.last}), so they share no year. Give a fit of this stock, or use `sca fit`."
        )


def plan_steps(old: Model, new: Model) -> list[Step]:
    """Revised data, then settings, then the new years. The last step's model is `new` itself."""
    check_order(old.settings, new.settings)
    last = old.settings.stock.years.last
    settings = _settings_until(new, old.settings)
    tables, revised = revisions(old, new, settings)
    changes = _tied(revised, setting_changes(old.settings, settings))
    steps, left = _one_at_a_time(Draft(as_written(old.settings), tables), changes)
    if new.settings.stock.years.last > last:
        steps += _new_years(steps[-1].model if steps else old, new, left)
    elif left:
        rest = combined(left)
        steps.append(Step(rest.kind, rest.name, rest.detail, new))
    if steps:
        steps[-1] = replace(steps[-1], model=new)
    return steps


def _settings_until(new: Model, old: Settings) -> Settings:
    """The new settings, less what they say of the years after the old ones."""
    last = old.stock.years.last
    if new.settings.stock.years.last == last:
        return new.settings
    tables = {
        name: table[table["year"] <= last] if "year" in table else table
        for name, table in new.spec.tables.items()
    }
    raw, stated = as_written(new.settings), as_written(new.settings).get("recruitment", {})
    raw["stock"]["years"]["last"] = last
    with suppress(InputError):  # then whatever cannot do without the new years waits for them
        raw = as_written(cut_down(new, tables, last, keep=old.fisheries).settings)
    if "recruitment" in raw:
        curve = {key: value for key, value in raw["recruitment"].items() if key not in CURVE_KEYS}
        curve |= {key: stated[key] for key in CURVE_KEYS if key in stated}
        if "biology_year" in stated:
            curve["biology_year"] = min(stated["biology_year"], last)
        raw["recruitment"] = curve
    return Settings.model_validate(raw)


def _tied(revised: dict[str, Change], settings: list[Change]) -> list[Change]:
    """Join the changes that would load apart, but as nonsense, such as pounds read as tonnes."""
    revised = dict(revised)
    if revised.keys() >= {"tag_releases", "tag_recaptures"}:  # a new cohort alone has only zeros
        revised["tag_releases"] = combined([revised["tag_releases"], revised.pop("tag_recaptures")])
    keys = [path for change in settings for path in change.settings]
    for key, table in (("catch_in", "catch"), ("index_in", "index")):
        measures = [own for own in settings if any(path[-1] == key for path in own.settings)]
        if measures and table in revised:
            others = [change for change in settings if change not in measures]
            settings = [combined([*measures, revised.pop(table)]), *others]
    frame = [word for path, word in FRAME.items() if path in keys]
    if not frame:
        return [*revised.values(), *settings]
    apart = [] if "units" in frame else ["catch", "index"]
    first = [revised.pop(name) for name in apart if name in revised]
    together = [*settings, *revised.values()]
    name = f"Changed {listed(frame)}"
    if len(together) > len(frame):
        name += ", with the changes listed"
    return [*first, combined(together, name)]


def _one_at_a_time(draft: Draft, changes: list[Change]) -> tuple[list[Step], list[Change]]:
    """A change that needs another waits for it. Also returns those that never made a model."""
    steps, waiting = [], list(changes)
    while waiting:
        taken, model = _next_changes(draft, waiting)
        if model is None:
            break
        change = combined(taken)
        steps.append(Step(change.kind, change.name, change.detail, model))
        draft = draft.after(change)
        waiting = [other for other in waiting if other not in taken]
    return steps, waiting


def _next_changes(draft: Draft, waiting: list[Change]) -> tuple[list[Change], Model | None]:
    """The first that makes a sound model alone, or else a group from which none can be spared."""
    for change in waiting:
        if model := draft.after(change).model():
            return [change], model
    taken, model = waiting, draft.after(*waiting).model()
    for change in reversed(waiting):
        fewer = [other for other in taken if other is not change]
        if fewer and (smaller := draft.after(*fewer).model()):
            taken, model = fewer, smaller
    return taken, model


def _new_data(new: Model, last: int) -> list[tuple[str, str, pd.DataFrame]]:
    """The name, table and rows of each survey's index and each kind of sample after `last`."""
    parts = []
    for table in DATA_KINDS:
        rows = new.spec.tables[table]
        rows = rows[rows["year"] > last]
        if table in ("index", "observed_at_age"):
            # A fishery's numbers at age are its catch, and come with that.
            of_surveys = rows[rows["fleet"].isin(list(new.settings.surveys))]
            for fleet, own in of_surveys.groupby("fleet", sort=False):
                name = f"{table_label(table).capitalize()} of '{fleet}' for {spans(own['year'])}"
                parts.append((name, table, own))
        elif table != "catch" and len(rows):
            name = f"{table_label(table).capitalize()} for {spans(rows['year'])}"
            parts.append((name, table, rows))
    return parts


def _whose(table: str, rows: pd.DataFrame) -> str:
    fleets = listed([f"'{name}'" for name in rows["fleet"].unique()], most=20)
    return f"Adds the {table_label(table)} of {fleets}."


def _grown(settings: Settings, end: int) -> Settings:
    """With each block or other span that reached the last year carried on to `end`."""

    def grow(value: Any) -> Any:
        if isinstance(value, list):
            return [grow(own) for own in value]
        if not isinstance(value, dict):
            return value
        if value.keys() >= {"first", "last"} and value["last"] == settings.stock.years.last:
            return value | {"last": end}
        return {key: grow(own) for key, own in value.items()}

    return Settings.model_validate(grow(as_written(settings)))


def _new_years(before: Model, new: Model, left: list[Change]) -> list[Step]:
    """The catch comes first, as there is no year without one. `left` comes with it."""
    last, end = before.settings.stock.years.last, new.settings.stock.years.last
    years, catch = spans(range(last + 1, end + 1)), new.spec.tables["catch"]
    parts = _new_data(new, last)
    opening = f"Extends the model to {end}. {_whose('catch', catch[catch['year'] > last])}"
    if new.settings.schedule_uses:
        opening += f" The schedules for {years}, such as weights, come with it."
    at_age = new.spec.tables["observed_at_age"]
    if ((at_age["year"] > last) & ~at_age["fleet"].isin(list(new.settings.surveys))).any():
        opening += " This includes the catch at age."
    if new.settings.covariate_uses:
        opening += " Any new values of covariates come with it."
    changes = [Change(NEW_YEAR, f"Catch for {years}", opening)]
    changes += [Change(NEW_YEAR, name, _whose(table, rows)) for name, table, rows in parts]

    # Only these are named. A step may restate others, to the same effect.
    for_good = differing_keys(_grown(before.settings, end), new.settings)
    steps, held = [], [change for change in left if change.tables]
    for i, change in enumerate(changes):
        held.append(change)
        tables = dict(new.spec.tables)
        for _, table, rows in parts[i:]:
            tables[table] = without_rows(tables[table], tables[table].index.isin(rows.index))
        try:
            model = cut_down(new, tables, end, keep=new.settings.fisheries) if parts[i:] else new
        except InputError:
            continue  # it goes with the next
        step = combined(held)
        keys = [key for key in differing_keys(before.settings, model.settings) if key in for_good]
        also = [describe(key, before.settings, model.settings) for key in keys]
        name = f"{step.name}, with the settings listed" if also else step.name
        steps.append(Step(NEW_YEAR, name, " ".join([step.detail, *also]), model))
        before, held = model, []
    return steps

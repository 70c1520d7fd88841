"""How far the last year's estimates move when an assumption changes."""

from collections import Counter
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from sca.errors import InputError, Problems
from sca.inference.options import Options
from sca.inputs.model import Model
from sca.inputs.parameters.areas import own_name
from sca.inputs.parameters.defaults import mortality_parameters
from sca.inputs.parameters.parameter import Key
from sca.inputs.parameters.stated import out_of_range
from sca.studies.changed_models.changes import Estimates, apply
from sca.studies.changed_models.lags import years_without_f
from sca.studies.changed_models.study_file import Change, DataChange, StudyFile, read_study
from sca.studies.results import Manifest, Results, describe
from sca.studies.runs import BASELINE, CONVERGED, Run

WEIGHT_FACTORS = (5.0, 0.2)
RATE_FACTORS = (1.2, 0.8)

Named = tuple[str, str, str, Change]  # its key in the study file, its group, its level in that


def standard_design(model: Model) -> Iterator[Named]:
    """That of Table 2 in Wilberg et al. (2005), for whatever sources the model has."""
    for source in model.spec.sources:
        if source.weight(model.settings) > 0:
            name = source.names[0]
            for factor in WEIGHT_FACTORS:
                yield "standard", name, f"x{factor:g}", Change(weight_factors={name: factor})
    for factor in RATE_FACTORS:
        yield "standard", "M", f"x{factor:g}", Change(m_factor=factor)
    # Like M, these are usually assumed. A factor stops at the end of their range.
    for name, discards in model.settings.discards.items():
        key, share = f'discards."{name}".mortality', discards.constant_mortality
        if share is None:  # a curve has no one number to vary
            continue
        for level, value in _levels(share, 1.0):
            # The same fish were released, so the dead among them go with the mortality.
            dead = DataChange(table="catch", fleet=name, multiply=value / share)
            data = [dead] if _dead_totals(model, name) else []
            yield "standard", f"{name}.mortality", level, Change(settings={key: value}, data=data)
    for own in model.spec.parameters:
        if not own.held or own_name(model.settings, own.key.name) != "steepness":
            continue
        for level, value in _levels(own.start, own.upper):
            if not out_of_range(own, value):
                yield (
                    "standard",
                    own.key.name,
                    level,
                    Change(settings={f'fixed."{own.key}"': value}),
                )


def _dead_totals(model: Model, name: str) -> list[float]:
    """A fleet's totals, if they are discards that are counted dead."""
    discards, catch = model.settings.discards.get(name), model.spec.tables["catch"]
    if discards is None or discards.counted != "dead":
        return []
    return catch.loc[catch["fleet"] == name, "catch"].tolist()


def _doubts(model: Model, baseline: Model) -> Iterator[str]:
    """Where a run's change does not do what it seems to."""
    for name, discards in model.settings.discards.items():
        totals = _dead_totals(model, name)
        kept = totals and totals == _dead_totals(baseline, name)
        if kept and discards.mortality != baseline.settings.discards[name].mortality:
            yield (
                f"changes the mortality of '{name}' and keeps its dead totals, so it asks what "
                "follows if another number of fish was released. If the totals are releases times "
                "the mortality, multiply them too, under `data`."
            )
    before = {p.key: p for p in baseline.spec.parameters if p.fixed or p.stated}
    now, then = _stated_levels(model), _stated_levels(baseline)
    for own in model.spec.parameters:
        old = before.get(own.key)
        if old is None or np.isclose(now.get(own.key, 0), then.get(own.key, 0), rtol=1e-9):
            continue
        same_value = own.fixed and old.fixed and own.start == old.start
        if same_value or (own.stated and not own.fixed and own.prior == old.prior):
            table = "[fixed]" if own.fixed else "[priors]"
            yield f"states another level for {own.key}, but {table} still sets it. Change that too."


def _stated_levels(model: Model) -> dict[Key, float]:
    """What each estimated M and SD takes the place of."""
    own = [*mortality_parameters(model.settings, model.spec.guesses)]
    own += [dispersion.parameter for dispersion in model.spec.dispersions]
    return {parameter.key: parameter.start for parameter in own}


def _levels(value: float, most: float) -> Iterator[tuple[str, float]]:
    for factor in RATE_FACTORS:
        if (moved := min(value * factor, most)) != value:
            yield f"x{moved / value:.4g}", moved


def _named(model: Model, study: StudyFile) -> Iterator[Named]:
    if study.standard:
        yield from standard_design(model)
    for name, change in study.runs.items():
        yield f"runs.{name}", name, "", change
    for name, grid in study.grids.items():
        for level, change in grid.changes():
            yield f"grids.{name}", f"{name}:", level, change


def _priors_moved(model: Model, baseline: Model) -> bool:
    """Default priors scale with the data and with M, so a change to those takes them along."""
    before = {p.key: p.prior for p in baseline.spec.parameters if p.prior and not p.stated}
    now = {p.key: p.prior for p in model.spec.parameters if p.prior and not p.stated}
    return any(now[key] != before[key] for key in now.keys() & before.keys())


def plan(
    model: Model,
    study: str | Path | Mapping[str, Any] | None,
    options: Options,
    estimates: Estimates,
) -> tuple[list[Run], Manifest]:
    """`estimates` are the baseline's, for the runs that hold one."""
    checked, file, home = read_study({"standard": True} if study is None else study)
    problems, runs = Problems(), [Run(BASELINE, model, options)]
    doubts = []
    if years_without_f(model):
        basis = "its random walk" if model.settings.f_at_age else "the prior"
        doubts.append(f"The last year's catch is unknown, so its F rests on {basis} in every run.")
    for key, group, level, change in _named(model, checked):
        try:
            changed, held = apply(model, change, home, estimates)
        except InputError as error:
            for problem in error.problems:
                problems.error(f"{file}, key '{key}'", problem)
            continue
        labels = {
            "group": group.removesuffix(":"),
            "level": level,
            "priors_moved": options.default_priors and _priors_moved(changed, model),
            "held": held,
            # A run that ends sooner is compared with the baseline in its own last year.
            "year": min(changed.settings.stock.years.last, model.settings.stock.years.last),
        }
        runs.append(Run(f"{group} {level}".strip(), changed, options, labels))
        doubts += [f"The run '{runs[-1].name}' {doubt}" for doubt in _doubts(changed, model)]
    for name, count in Counter(run.name for run in runs).items():
        if count > 1 or not name:
            message = f"each run needs a name of its own, and '{name}' is not. Rename it."
            problems.error(file, message)
    problems.raise_if_any()
    notes = []
    if checked.standard and any(_dead_totals(model, name) for name in model.settings.discards):
        notes.append("A factor on a release mortality multiplies the totals of dead discards too.")
    if checked.standard and model.settings.is_state_space:
        notes.append(
            "The random effects have no weights, so no run changes them. Their SDs are estimated "
            "anew in each run."
        )
    return runs, describe("sensitivity", runs, title=checked.title, notes=notes, doubts=doubts)


def tables(results: Results) -> dict[str, pd.DataFrame]:
    found = results.whole_and_by_area(_changes)
    if results.areas:  # an area has no reference point of its own
        rows = found["sensitivity_by_area"]
        found["sensitivity_by_area"] = rows[~rows["quantity"].str.startswith("f_over_")]
    return found


def _changes(results: Results) -> dict[str, pd.DataFrame]:
    manifest = results.manifest
    ratio = f"f_over_{manifest.reference_points[0]}"
    members = results.runs[["run", "status"]].assign(
        year=[m.labels.get("year", manifest.last_year) for m in manifest.members],
        priors_moved=[m.labels.get("priors_moved", False) for m in manifest.members],
        held=["; ".join(m.labels.get("held", [])) for m in manifest.members],
    )
    wanted = results.quantities("abundance", "biomass", "ssb", "fbar", ratio)
    table = results.against_baseline(members.merge(wanted, how="cross"))
    table["baseline_converged"] = results.records[0].status == CONVERGED
    first = ["run", "status", "quantity", "sex", "estimate", "change_percent"]
    more = ["lower", "upper", "year", "priors_moved", "held", "baseline_converged"]
    return {"sensitivity": table[first + more]}

"""Keep what a model's parameters mean when its years or its rows change.

An estimated M, an estimated SD and the covariate are each measured against a mean over the years.
If that mean moved, the same prior or fixed value would say something else of every year.
"""

from collections.abc import Collection
from typing import Any

import numpy as np

from sca.dynamics.arrays import AnyArray as Array
from sca.dynamics.design import Design
from sca.dynamics.spawning import unfished_per_recruit
from sca.dynamics.unpacking import unpack
from sca.errors import InputError
from sca.inputs.model import Model, load
from sca.inputs.model_file import as_written
from sca.inputs.parameters.dispersion import Dispersion
from sca.inputs.parameters.tied import GROWTH, SPREAD
from sca.inputs.schedules import covariate_centre, mean_mortality
from sca.posterior.batches import over_draws
from sca.posterior.design import build_design

Raw = dict[str, Any]


def written_mortality(raw: Raw) -> list[Raw]:
    """The table of each period of M, in settings that are to be changed."""
    first = raw["stock"]["natural_mortality"]
    return [first, *first.get("changes", [])]


def written_by_place(raw: Raw) -> list[Raw]:
    """The tables of the areas and patterns that state an M of their own."""
    tables = [own for key in ("areas", "patterns") for own in raw["stock"].get(key, {}).values()]
    return [own for own in tables if "natural_mortality" in own]


def keep_means(model: Model, original: Model, replaced: Collection[str] = ()) -> Model:
    """`model`, with the original's means written into its settings wherever its own differ.

    What it states anew, in a setting or in one of the `replaced` tables, keeps its own mean.
    """
    raw = as_written(model.settings)
    if "schedules" not in replaced:
        _refuse_moved_means(model, original)
        _keep_mortality(raw, model, original)
    if "covariates" not in replaced:
        _keep_centre(raw, model, original)
    old_sds = {own.name: own.stated_sd for own in original.spec.dispersions}
    for own in model.spec.dispersions:
        moved = old_sds.get(own.name, own.stated_sd) != own.stated_sd
        if moved and not _restated(own, model, original, replaced):
            raw["likelihood"].setdefault("stated_sd", {})[own.name] = old_sds[own.name]
    return model if raw == as_written(model.settings) else load(raw, model.spec.tables)


def known_ssb_per_recruit(model: Model) -> float | None:
    """That which defines the recruitment curve. None if it depends on what is estimated.

    In a divided stock it depends on where the recruits go, and no one number stands for it.
    """
    stock, curve = model.settings.stock, model.settings.recruitment
    assert curve and curve.biology_year is not None
    if stock.areas or stock.patterns:
        return None
    period = max(year for year in stock.mortality_periods if year <= curve.biology_year)
    for key in (p.key for p in model.spec.parameters if not p.fixed):
        is_m = key.name == "natural_mortality" and key.year in (None, period)
        is_m |= key.name == "natural_mortality_deviation"
        if own := stock.natural_mortality.covariate:
            is_m |= key.name == f"{own.name}.state"
        is_m |= key.name.startswith(
            "natural_mortality."
        )  # a block, an offset or a covariate's effect
        if is_m or key.name.partition(".")[0] in (*GROWTH, *SPREAD, "platoon_sd_ratio"):
            return None
    start = np.array([[parameter.start for parameter in model.spec.parameters]])
    return float(f"{over_draws(_per_recruit, build_design(model.spec), start)[0]:.12g}")


def _per_recruit(design: Design, values: Array) -> Array:
    return unfished_per_recruit(design, unpack(design, values)[1])


def _refuse_moved_means(model: Model, original: Model) -> None:
    """An area or a pattern with an M of its own has no key in which to keep a mean."""

    def means(own: Model) -> dict[tuple, np.ndarray]:
        stock, schedules = own.settings.stock, own.spec.tables["schedules"]
        if not (stock.natural_mortality.estimate and written_by_place(as_written(own.settings))):
            return {}
        sharing = {group: stock.sharing_mortality(group) for group in stock.groups}
        return {
            (group, m.value, m.by_sex): mean_mortality(x, schedules)[0]
            for group, x in sharing.items()
            if isinstance((m := x.natural_mortality).value, str)
        }

    now, before = means(model), means(original)
    for key in now.keys() & before.keys():
        if not np.allclose(now[key], before[key], rtol=1e-12, atol=0):
            raise InputError(
                f"key 'stock.natural_mortality': an estimate takes the place of the mean of the "
                f"schedule '{key[1]}', and that mean would move. Where areas or patterns state "
                "their own M, give it by age alone, and let it vary over years under [changes]."
            )


def _keep_mortality(raw: Raw, model: Model, original: Model) -> None:
    stock, old_stock = model.settings.stock, original.settings.stock
    by_sex = stock.natural_mortality.by_sex
    if by_sex != old_stock.natural_mortality.by_sex:
        return
    means = mean_mortality(stock, model.spec.tables["schedules"])
    old_means = mean_mortality(old_stock, original.spec.tables["schedules"])
    written = {table.get("year", stock.years.first): table for table in written_mortality(raw)}
    for year, period in stock.mortality_periods.items():
        begun = [start for start in old_stock.mortality_periods if start <= year]
        old_year = max(begun, default=old_stock.years.first)
        old = old_stock.mortality_periods[old_year]
        if not (period.estimate and old.estimate) or period.value != old.value or period.mean:
            continue
        old_mean = old_means[old_year - old_stock.years.first]
        if not np.allclose(means[year - stock.years.first], old_mean, rtol=1e-12, atol=0):
            written[year]["mean"] = old_mean.tolist() if by_sex else float(old_mean[0])


def _keep_centre(raw: Raw, model: Model, original: Model) -> None:
    curve, old = model.settings.recruitment, original.settings.recruitment
    if not (curve and old and curve.covariate) or curve.covariate_centre is not None:
        return
    if (curve.covariate, curve.covariate_lag) != (old.covariate, old.covariate_lag):
        return
    centre = covariate_centre(original.settings, original.spec.tables["covariates"])
    if centre != covariate_centre(model.settings, model.spec.tables["covariates"]):
        raw["recruitment"]["covariate_centre"] = centre


def _restated(own: Dispersion, model: Model, original: Model, replaced: Collection[str]) -> bool:
    """Whether the stated SDs behind a parameter are new ones."""
    if own.name in model.settings.likelihood.stated_sd:
        return True
    term = own.sources[0].term
    if term == "recruitment":
        new, old = model.settings.recruitment, original.settings.recruitment
        assert new and old
        return any(new.sd.in_year(y) != old.sd.in_year(y) for y in model.settings.recruitment_years)
    return term == "walk" or term in replaced  # a walk has one SD for all its years

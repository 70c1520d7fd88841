"""A growth `form`, the shape of M and the split of recruits, as the equations take them."""

from collections.abc import Sequence

import numpy as np

from sca.dynamics import design as d
from sca.forms.growth import GROWTH_FORMS
from sca.inputs.parameters.areas import growth_prefix, mortality_prefix
from sca.inputs.parameters.parameter import Key
from sca.inputs.schedules import mean_mortality, natural_mortality
from sca.inputs.settings import Stock
from sca.inputs.specification import Specification
from sca.posterior.groups import by_group, find

RATIO = Key("platoon_sd_ratio")  # one for all areas and patterns


def recruit_shares(stock: Stock) -> np.ndarray | None:
    """None where the sexes recruit equally, and at the start of the year."""
    divided = stock.platoons or stock.areas or stock.patterns
    if stock.female_share is None and not divided and not stock.settlement:
        return None
    of_sex = dict(zip(stock.sexes, stock.sex_shares, strict=True))
    within = np.array(stock.platoons.shares if stock.platoons else [1.0])
    within = within / within.sum()
    return np.array([of_sex[g.sex] * within[g.platoon] * stock.settles(g) for g in stock.groups])


def settlement(stock: Stock) -> np.ndarray:
    """The share of the year gone by then: one for the stock, or each group's."""
    each = np.array([[stock.as_in(group).settlement_moment.of_year] for group in stock.groups])
    return np.asarray(each[0, 0]) if (each == each[0]).all() else each


def growth_at(spec: Specification, name: str, years: Sequence[int]) -> np.ndarray:
    """The positions of a parameter of growth, by year and group."""
    settings = spec.settings
    keys = [Key(growth_prefix(settings, g) + name, g.sex) for g in settings.stock.groups]
    return np.array([[find(spec, key._replace(year=year)) for key in keys] for year in years])


def mortality_at(spec: Specification, years: Sequence[int], age: int | None = None) -> np.ndarray:
    """The positions of M, by year and group. One group stands for all if they share it."""
    stock, own = spec.settings.stock, spec.settings.stock.natural_mortality
    groups = stock.groups if own.by_sex or own.by_area or own.by_pattern else stock.groups[:1]
    keys = [Key(f"{mortality_prefix(stock, g)}natural_mortality", g.sex, age=age) for g in groups]
    return np.array([[find(spec, key._replace(year=year)) for key in keys] for year in years])


def mortality_over_mean(spec: Specification, estimated: np.ndarray) -> np.ndarray:
    """M as stated, but over the mean that a parameter takes the place of, where `estimated`."""
    stock, schedules = spec.settings.stock, spec.tables["schedules"]
    mean = by_group(stock, lambda own: mean_mortality(own, schedules))
    if stock.own_biology and mean.shape[1] > 1:
        sharing = [stock.sharing_mortality(group) for group in stock.groups]
        sexes = [stock.sexes.index(g.sex) * stock.natural_mortality.by_sex for g in stock.groups]
        columns = [mean_mortality(x, schedules)[:, s] for x, s in zip(sharing, sexes, strict=True)]
        mean = np.stack(columns, axis=1)
    stated = by_group(stock, lambda own: natural_mortality(own, schedules))
    return stated / np.where(estimated, mean, 1.0)[..., None]


def growth_positions(spec: Specification) -> d.GrowthPositions | None:
    stock, growth = spec.settings.stock, spec.settings.growth
    if growth is None or growth.form is None:
        return None

    def by_year(name: str) -> np.ndarray:
        return growth_at(spec, name, stock.years.values)[..., None]

    young = by_year("young_length")
    if (young != young[0]).any():  # a cohort keeps that of the year in which it recruited
        born = np.arange(len(young))[:, None] - np.arange(len(stock.ages.values))
        young = young[np.maximum(born, 0), :, 0].swapaxes(1, 2)
    young_spread, old_spread = (by_year(name)[:1] for name in growth.spread_names)
    return d.GrowthPositions(
        young_length=young,
        old_length=by_year("old_length"),
        rate=by_year(GROWTH_FORMS[growth.form].rates[0]),
        cessation_rate=by_year("cessation_rate"),
        young_spread=young_spread,
        old_spread=old_spread,
        platoon_ratio=np.full((1, 1, 1), spec.positions[RATIO]) if stock.platoons else None,
    )


def _has_changed(at: d.GrowthPositions) -> np.ndarray | None:
    rates = np.concatenate([at.young_length[..., :1], at.old_length, at.rate, at.cessation_rate], 1)
    changed = np.logical_or.accumulate((rates != rates[0]).any(1, keepdims=True))
    return changed.astype(float) if changed.any() else None


def growth_kind(spec: Specification, at: d.GrowthPositions | None) -> d.GrowthKind | None:
    growth = spec.settings.growth
    if at is None or growth is None or growth.form is None:
        return None
    return d.GrowthKind(
        form=growth.form,
        spread=growth.spread,
        spread_by=growth.spread_by,
        plus_group=growth.plus_group if isinstance(growth.plus_group, str) else "averaged",
        last_age=spec.settings.stock.ages.last,
        changes=_has_changed(at) is not None,
    )


def growth_ages(spec: Specification, at: d.GrowthPositions | None) -> d.GrowthAges | None:
    stock, growth = spec.settings.stock, spec.settings.growth
    if at is None or growth is None or stock.lengths is None:
        return None
    ranks = np.array([group.platoon for group in stock.groups]) - (stock.n_platoons - 1) / 2
    mortality = 0.0 if isinstance(growth.plus_group, str) else growth.plus_group
    return d.GrowthAges(
        young_age=np.asarray(growth.young_age),
        old_age=np.asarray(np.inf if growth.old_age is None else growth.old_age),
        length_at_birth=np.asarray(stock.lengths.first),
        added_sd=np.asarray(growth.added_sd),
        plus_group_mortality=np.asarray(mortality),
        platoon_rank=ranks,
        has_changed=_has_changed(at),
    )


def mortality_shape(spec: Specification) -> d.MortalityShape | None:
    stock, own = spec.settings.stock, spec.settings.stock.natural_mortality
    if own.lorenzen_age is not None:
        return d.MortalityShape(None, None, np.asarray(own.lorenzen_age - stock.ages.first))
    if own.at_ages is None:
        return None
    at = np.stack([mortality_at(spec, stock.years.values, age) for age in own.named_ages], axis=-1)
    lived = np.array(stock.ages.values) - stock.settlement_moment.of_year
    weights = [np.interp(lived, own.at_ages, one) for one in np.eye(len(own.at_ages))]
    return d.MortalityShape(at, np.array(weights), None)

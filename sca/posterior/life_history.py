"""A growth `form`, the shape of M and the split of recruits, as the equations take them."""

import numpy as np

from sca.dynamics import design as d
from sca.forms.growth import GROWTH_FORMS
from sca.inputs.parameters.parameter import Key
from sca.inputs.settings import Stock
from sca.inputs.specification import Specification


def find(spec: Specification, key: Key) -> int:
    """The parameter for this sex and year, or the one that all of them share; -1 if none."""
    keys = (key._replace(sex=s, year=y) for s in (key.sex, None) for y in (key.year, None))
    return next((spec.positions[own] for own in keys if own in spec.positions), -1)


def platoon_sexes(stock: Stock) -> list[str]:
    """The sex of each place on the equations' axis of sex."""
    return [sex for sex in stock.sexes for _ in range(stock.n_platoons)]


def for_each_platoon(stock: Stock, by_sex: np.ndarray, axis: int) -> np.ndarray:
    return by_sex if by_sex.shape[axis] == 1 else by_sex.repeat(stock.n_platoons, axis)


def recruit_shares(stock: Stock) -> np.ndarray | None:
    """None where the sexes recruit equally, and at the start of the year."""
    if stock.female_share is None and stock.platoons is None and not stock.settlement:
        return None
    within = np.array(stock.platoons.shares if stock.platoons else [1.0])
    return np.outer(stock.sex_shares, within / within.sum()).ravel()


def growth_positions(spec: Specification) -> d.GrowthPositions | None:
    stock, growth = spec.settings.stock, spec.settings.growth
    if growth is None or growth.form is None:
        return None

    def by_year(name: str) -> np.ndarray:
        keys = [
            [Key(name, sex, year) for sex in platoon_sexes(stock)] for year in stock.years.values
        ]
        return np.array([[[find(spec, key)] for key in row] for row in keys])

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
        platoon_ratio=by_year("platoon_sd_ratio")[:1, :1] if stock.platoons else None,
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
    ranks = np.arange(stock.n_platoons) - (stock.n_platoons - 1) / 2
    mortality = 0.0 if isinstance(growth.plus_group, str) else growth.plus_group
    return d.GrowthAges(
        young_age=np.asarray(growth.young_age),
        old_age=np.asarray(np.inf if growth.old_age is None else growth.old_age),
        length_at_birth=np.asarray(stock.lengths.first),
        added_sd=np.asarray(growth.added_sd),
        plus_group_mortality=np.asarray(mortality),
        platoon_rank=np.tile(ranks, len(stock.sexes)),
        has_changed=_has_changed(at),
    )


def mortality_shape(spec: Specification) -> d.MortalityShape | None:
    stock, own = spec.settings.stock, spec.settings.stock.natural_mortality
    if own.lorenzen_age is not None:
        return d.MortalityShape(None, None, np.asarray(own.lorenzen_age - stock.ages.first))
    if own.at_ages is None:
        return None
    sexes = platoon_sexes(stock) if own.by_sex else [None]
    at = [
        [
            [find(spec, Key("natural_mortality", sex, year, age)) for age in own.named_ages]
            for sex in sexes
        ]
        for year in stock.years.values
    ]
    lived = np.array(stock.ages.values) - stock.settlement
    weights = [np.interp(lived, own.at_ages, one) for one in np.eye(len(own.at_ages))]
    return d.MortalityShape(np.array(at), np.array(weights), None)

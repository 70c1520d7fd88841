"""A scenario's own future weights as arrays, and what to say of them."""

import numpy as np

from sca.advice.scenarios.keys import Conditions
from sca.advice.scenarios.weights import Given, replaced
from sca.advice.years import mean_weights
from sca.dynamics.years import Schedules
from sca.inputs.model import Model
from sca.inputs.schedules import maturity, schedule
from sca.inputs.units import weight_scale

FAR = 3  # times heavier or lighter than the fit's fish: more likely another unit than a forecast


def future_weights(conditions: Conditions, model: Model, years: np.ndarray) -> Schedules | None:
    """NaN wherever the fit's own hold. Fleets are in the order of `season.by_fate`."""
    if conditions.weights is None:
        return None
    settings, stock = model.settings, model.settings.stock
    found = replaced(conditions.weights, settings)

    def array(given: Given | None) -> np.ndarray:
        if given is None:
            return np.full((len(years), len(stock.sexes), len(stock.ages.values)), np.nan)
        return weight_scale(settings.units) * given.array(stock, years)

    discards = {own.fishery: name for name, own in settings.discards.items()}
    fleets = [*settings.fisheries, *(discards.get(name, name) for name in settings.fisheries)]
    mature = _usual(maturity(stock, model.spec.tables["schedules"]), conditions, model)
    return Schedules(
        weight=array(found.stock)[..., None],
        fecundity=array(found.spawning)[:, :1, :, None] * mature[:1],
        catch_weight=np.stack([array(found.fleets.get(name)) for name in fleets], axis=1),
    )


def _usual(values: np.ndarray, conditions: Conditions, model: Model) -> np.ndarray:
    """By sex, age and length: the mean over `biology_years`."""
    if len(values) == 1:
        return values[0]
    return np.tensordot(mean_weights(model.settings.stock, conditions.biology_years), values, 1)


def weight_warnings(conditions: Conditions, model: Model, years: range) -> list[str]:
    if conditions.weights is None:
        return []
    settings, found = model.settings, []
    for given in replaced(conditions.weights, settings).every:
        own = given.array(settings.stock, np.array(years))
        own = own[~np.isnan(own).any((1, 2))].mean((1, 2))
        fitted = schedule(given.fitted, settings.stock, model.spec.tables["schedules"])
        usual = _usual(fitted, conditions, model).mean()
        if usual > 0 and len(own):
            ratio = max(own / usual, key=lambda x: abs(np.log(x)))
            if not 1 / FAR < ratio < FAR:
                unit = settings.units.weight or "the model's unit"
                found.append(
                    f"`weights.{given.key}` are {ratio:.3g} times those of the fit. Check that "
                    f"they are in {unit}."
                )
    return list(dict.fromkeys(found))

"""Checks of growth forms, platoons, the shape of M and the split of recruits."""

from sca.errors import Report
from sca.inputs.settings import Settings


def check_life_history(settings: Settings, error: Report) -> None:
    stock, growth, mortality = settings.stock, settings.growth, settings.stock.natural_mortality
    ages, form = stock.ages.values, growth.form if growth else None
    inside = f"lies outside the stock. Give {ages[0]} to {ages[-1]}."
    if stock.female_share is not None and len(stock.sexes) == 1:
        error("stock.female_share", "the stock has no sexes. Remove this, or add them.")
    if stock.spawning.first_age is not None and stock.spawning.first_age not in ages:
        error("stock.spawning.first_age", f"{stock.spawning.first_age} {inside}")
    if growth and form and growth.young_age >= ages[-1]:
        error("growth.young_age", f"it must be below the last age, {ages[-1]}. Lower it.")
    late = stock.settlement or any(pattern.settlement for pattern in stock.patterns.values())
    if late and growth and not form:
        error("stock.settlement", "recruits grow from it only under a growth `form`. Name one.")
    if mortality.lorenzen_age is not None:
        key = "stock.natural_mortality.lorenzen_age"
        if form != "von-bertalanffy":
            error(key, 'this M follows length. Write form = "von-bertalanffy" in [growth].')
        if mortality.lorenzen_age not in ages:
            error(key, f"{mortality.lorenzen_age} {inside}")
    if stock.platoons:
        _platoons(settings, error)


def _platoons(settings: Settings, error: Report) -> None:
    stock, key = settings.stock, "stock.platoons"
    if not (settings.growth and settings.growth.form):
        error(key, "platoons need a growth `form`. Name one in [growth].")
    if not stock.initial.equilibrium:
        error(key, "their first numbers come from an equilibrium. Add stock.initial.equilibrium.")
    others = {
        "random_effects.survival": settings.random_effects.survival,
        "stock.spawning.f_before and m_before": stock.spawning.by_shares,
        'selectivity of the form "f-at-age"': settings.f_at_age,
    }
    for name, used in others.items():
        if used:
            error(key, f"platoons cannot be used with {name}. Remove one of the two.")

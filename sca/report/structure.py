"""How a stock is divided into areas, seasons and growth patterns, in a few sentences."""

from collections.abc import Collection

from sca.inputs.settings import Settings
from sca.pages.text import listed


def _all(names: Collection[str]) -> str:
    return listed(names, len(names))


def _areas(settings: Settings) -> list[str]:
    stock = settings.stock
    said = [f"The stock lives in {len(stock.areas)} areas: {_all(stock.areas)}."]
    if stock.recruitment_by_area:
        said.append("Each has recruits of its own.")
    else:
        said.append("They divide one series of recruits.")
    if not settings.movement:
        said.append("No fish move between them.")
    elif stock.natal_return:
        said.append("Fish that move return to spawn in the area in which they settled.")
    else:
        said.append("Fish that move spawn wherever they are.")
    return [*said, "Figures are of the whole stock, unless they name an area."]


def _seasons(settings: Settings) -> list[str]:
    calendar = settings.stock.calendar
    lengths = zip(calendar.names, calendar.lengths, strict=True)
    named = [f"{name} ({12 * length:.3g})" for name, length in lengths]
    return [
        f"The year's seasons, with their lengths in months, are {_all(named)}. F and M are summed "
        "over the year."
    ]


def _patterns(settings: Settings) -> list[str]:
    return [
        f"Its growth patterns are {_all(settings.stock.patterns)}. A mean at age counts each fish "
        "alike, whatever its pattern."
    ]


def _fleet(settings: Settings, name: str) -> str:
    shares, seasons = settings.area_shares(name), settings.gear(name).season
    unequal = len(set(shares.values())) > 1
    areas = [f"{area} (x {share:.2g})" if unequal else area for area, share in shares.items()]
    where = [f"in {_all(areas)}"] if areas else []
    when = [f"during {_all(seasons)}"] if seasons else []
    return " ".join([name, *where, *when]) if where or when else ""


def description(settings: Settings) -> str:
    """Empty for a stock that has none of these."""
    stock = settings.stock
    said = _areas(settings) if stock.areas else []
    said += _seasons(settings) if stock.seasons else []
    said += _patterns(settings) if stock.patterns else []
    fleets = [_fleet(settings, name) for name in (*settings.fisheries, *settings.surveys)]
    if any(fleets):
        said.append(f"Where and when the fleets work: {'; '.join(filter(None, fleets))}.")
    return " ".join(said)

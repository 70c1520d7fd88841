"""SAM's catch scaling: a key for each year and age, as blocks of years and ages."""

from collections import defaultdict

from sca.importers.draft import Draft, Table
from sca.importers.sam.config_file import NO_KEY
from sca.importers.sam.folder import Assessment
from sca.importers.sam.observations import Numbers
from sca.importers.sam.sharing import Keys, Sharing, ages_by_key, in_words


def _keys_by_year(sam: Assessment) -> dict[int, Keys]:
    config = sam.config
    if not config.words("noScaledYears") or (count := config.integer("noScaledYears")) == 0:
        return {}
    if count < 0:
        raise config.error("noScaledYears", f"is {count}. Give 0 or more.")
    what = "one for each of the years that noScaledYears counts"
    years = config.integers("keyScaledYears", count, what)
    if len(set(years)) < count:
        raise config.error("keyScaledYears", "has a year twice. Give each year once.")
    return dict(zip(years, config.keys("keyParScaledYA", count, what, sam.ages), strict=True))


def translate(draft: Draft, sam: Assessment, sharing: Sharing, catch: Numbers) -> Table:
    """The fishery's `catch_multipliers`, if it has any."""
    blocks: dict[tuple[int, tuple[int, ...]], list[int]] = defaultdict(list)  # years, by key, ages
    informed, given = set(), _keys_by_year(sam)
    for year in sorted(set(given) & set(catch.years)):
        row = dict(zip(catch.ages, catch.values[year - catch.years[0]], strict=True))
        for key, ages in ages_by_key({age: given[year][age] for age in catch.ages}).items():
            blocks[key, tuple(ages)].append(year)
            if key != NO_KEY and any(row[age] > 0 for age in ages):
                informed.add(key)
    if idle := {key for keys in given.values() for key in keys.values()} - informed - {NO_KEY}:
        draft.dropped(
            f"Key {in_words(idle)} of keyParScaledYA, which scales no observed catch.", "None."
        )
    if not given and sam.config.words("keyScaledYears"):
        draft.dropped("keyScaledYears, as noScaledYears is 0.", "None. SAM does not use it either.")

    entries: list[Table] = []
    yearly: dict[tuple[int, ...], list[int]] = defaultdict(list)
    for (key, own_ages), years in blocks.items():
        if key not in informed:
            continue
        within = f", age {own_ages[0]}" if _ages(catch, own_ages) else ""
        parameter = f"{catch.name}.catch_multiplier[year {years[0]}{within}]"
        sharing.one("keyParScaledYA", key, parameter)
        if len(years) == 1:
            yearly[own_ages] += years
        else:
            entries.append({"years": in_words(years), **_ages(catch, own_ages)})
    for own_ages, years in yearly.items():
        entries.append({"years": in_words(years), **_ages(catch, own_ages), "each_year": True})
    return {"catch_multipliers": entries} if entries else {}


def _ages(catch: Numbers, ages: tuple[int, ...]) -> Table:
    return {"ages": in_words(ages)} if len(ages) < len(catch.ages) else {}

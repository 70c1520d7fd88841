"""SAM's keys as words: groups of ages within a fleet, and `[tied]` between fleets."""

from collections.abc import Collection

from sca.importers.draft import Draft
from sca.importers.sam.config_file import NO_KEY, Config
from sca.inputs.tables.rows import spans

Keys = dict[int, int]  # by age


def in_words(numbers: Collection[int]) -> str:
    """Such as "1, 4-6"."""
    return spans(numbers, most=len(numbers))


def ages_by_key(keys: Keys) -> dict[int, list[int]]:
    found: dict[int, list[int]] = {}
    for age, key in keys.items():
        found.setdefault(key, []).append(age)
    return found


def groups(keys: Keys) -> list[str]:
    return [in_words(ages) for ages in ages_by_key(keys).values()]


def shared_groups(keys: Keys) -> dict[str, list[str]]:
    """The `groups` of a selectivity, in which an age that is not named stands alone."""
    shared = [in_words(ages) for ages in ages_by_key(keys).values() if len(ages) > 1]
    return {"groups": shared} if shared else {}


class Sharing:
    """The first parameter to have a key owns it, and later ones are tied to that."""

    def __init__(self, draft: Draft, config: Config) -> None:
        self.draft, self.config = draft, config
        self.owners: dict[tuple[str, int], str] = {}

    def one(self, entry: str, key: int, parameter: str) -> None:
        """Without a key, SAM leaves out a catchability or a power, which is to hold it at 1."""
        if key == NO_KEY:
            self.draft.fix(parameter, 1)
        elif (owner := self.owners.setdefault((entry, key), parameter)) != parameter:
            self.draft.settings["tied"][parameter] = owner

    def by_age(self, entry: str, keys: Keys, name: str) -> list[str]:
        """The groups of a parameter that is named after the youngest age of each."""
        for key, ages in ages_by_key(keys).items():
            self.one(entry, key, f"{name}[age {ages[0]}]")
        return groups(keys)

    def unless_all(self, entry: str, keys: Keys, name: str, word: str) -> dict[str, list[str]]:
        """The setting `word`, or nothing where all the ages share one parameter."""
        if len(set(keys.values())) > 1:
            return {word: self.by_age(entry, keys, name)}
        self.one(entry, keys[min(keys)], name)
        return {}

    def require(self, entry: str, keys: Keys, whose: str) -> Keys:
        if lacking := ages_by_key(keys).get(NO_KEY):
            message = f"has no key for age {in_words(lacking)} of {whose}. Give one of 0 or more."
            raise self.config.error(entry, message)
        return keys

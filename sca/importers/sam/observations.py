"""A fleet's numbers at age, and how they scatter about their predictions."""

from typing import NamedTuple

import numpy as np

from sca.errors import InputError
from sca.importers.draft import Draft, Table
from sca.importers.sam.config_file import NO_KEY
from sca.importers.sam.folder import Assessment
from sca.importers.sam.sharing import Keys, Sharing, in_words

STRUCTURES = {"ID": "independent", "AR": "ar1", "US": "unstructured"}


class Numbers(NamedTuple):
    """One fleet's observations, as its file has them."""

    fleet: int  # its row in the key matrices
    name: str
    years: range
    ages: range
    values: np.ndarray  # year, age; missing unless positive

    @property
    def seen(self) -> list[int]:
        return [age for a, age in enumerate(self.ages) if (self.values[:, a] > 0).any()]

    @property
    def span(self) -> range:
        """From the youngest age that was ever seen to the oldest."""
        return range(self.seen[0], self.seen[-1] + 1)

    def at(self, ages: range) -> "Numbers":
        """Only these of its ages."""
        kept = [age for age in self.ages if age in ages]
        own = range(kept[0], kept[-1] + 1) if kept else range(0)
        return self._replace(ages=own, values=self.values[:, np.isin(self.ages, kept)])

    def keys(self, sam: Assessment, entry: str) -> Keys:
        """An age that is never seen gets no parameter of its own, as nothing would inform it."""
        given = sam.keys(entry, self.fleet)
        found: Keys = {}
        informed = {given[age] for age in self.seen}
        for age in self.span:
            found[age] = given[age] if given[age] in informed else found[age - 1]
        return found


def check_ages(sam: Assessment, own: Numbers) -> None:
    if outside := [age for age in own.seen if age not in sam.ages]:
        raise InputError(
            f"{sam.data.path}: {own.name} has numbers at age {in_words(outside)}, but "
            f"{sam.config.path.name} has ages {in_words(sam.ages)}. If an R script cuts or pools "
            "ages before SAM runs, make the same change in the files."
        )


def list_missing(draft: Draft, own: Numbers) -> None:
    missing = ~(own.values > 0)
    if missing.any():
        years = in_words(np.array(own.years)[missing.any(1)].tolist())
        zeros = int((own.values == 0).sum())
        draft.dropped(
            f"{missing.sum()} value(s) of {own.name} that are missing, {zeros} of them written "
            f"as 0, in {years}.",
            "None. SAM too takes a zero, a negative number or NA as missing.",
        )


def translate(draft: Draft, sam: Assessment, sharing: Sharing, own: Numbers) -> Table:
    """Add the fleet's rows to `observed_at_age`. Returns its `errors_at_age`, if it needs any."""
    list_missing(draft, own)
    kept = own.at(own.span)
    for (y, a), value in np.ndenumerate(np.where(kept.values > 0, kept.values, np.nan)):
        draft.add("observed_at_age", own.name, kept.years[y], age=kept.ages[a], number=value)
    errors = _spread(draft, sam, sharing, own) | _correlation(draft, sam, sharing, own)
    return {"errors_at_age": errors} if errors else {}


def _spread(draft: Draft, sam: Assessment, sharing: Sharing, own: Numbers) -> Table:
    sds = sharing.require("keyVarObs", own.keys(sam, "keyVarObs"), own.name)
    links = own.keys(sam, "predVarObsLink")
    if set(links.values()) == {NO_KEY}:
        return sharing.unless_all("keyVarObs", sds, f"{own.name}.error_sd", "sd_groups")
    errors: Table = sharing.unless_all("keyVarObs", sds, f"{own.name}.error_scale", "sd_groups")
    # An age without a link gets a power of 1, at which the variance is constant.
    powers = sharing.by_age("predVarObsLink", links, f"{own.name}.variance_power")
    errors["variance_power_groups"] = powers
    if not (own.at(own.span).values > 0).all():
        errors["missing"] = "estimated"
    if never := [age for age in own.ages if age not in own.span]:
        draft.approximated(
            f"Age {in_words(never)} of {own.name} is never seen, and is left out. Under "
            "predVarObsLink, SAM estimates those missing values.",
            "Slight, but the marginal likelihood is not exactly SAM's.",
        )
    return errors


def check_links(sam: Assessment, fleets: list[Numbers]) -> None:
    """A key of keyVarObs is an SD in one place, and so cannot be a link's scale in another."""
    meanings: dict[int, tuple[bool, bool]] = {}
    for own in fleets:
        is_index = own.ages[0] < 0
        sds = sam.keys("keyVarObs", own.fleet)
        links = {sam.ages[0]: NO_KEY} if is_index else own.keys(sam, "predVarObsLink")
        for age in links if is_index else own.seen:
            meaning = links[age] != NO_KEY, max(links.values()) != NO_KEY
            if meanings.setdefault(sds[age], meaning) != meaning:
                raise sam.config.error(
                    "keyVarObs",
                    f"shares key {sds[age]} between ages or fleets with and without "
                    f"predVarObsLink, which cannot be imported. Give {own.name} at age {age} a "
                    "key of its own.",
                )


def _correlation(draft: Draft, sam: Assessment, sharing: Sharing, own: Numbers) -> Table:
    config, entry = sam.config, "obsCorStruct"
    words = config.words(entry) or ["ID"] * sam.fleet_count
    if len(words) != sam.fleet_count:
        message = f"has {len(words)} value(s). Give {sam.fleet_count}: {sam.fleets_in_words}."
        raise config.error(entry, message)
    if (word := words[own.fleet]) not in STRUCTURES:
        raise config.error(entry, f'has {word[:30]!r}. Write "ID", "AR" or "US".')
    if word == "ID" or len(own.span) == 1:
        return {}
    errors: Table = {"over_ages": STRUCTURES[word]}
    if word == "AR":
        given = sam.keys("keyCorObs", own.fleet)
        keys = {age: given[age] for age in own.span[:-1]}
        if all(given.get(age, NO_KEY) == NO_KEY for age in own.ages[:-1]):
            draft.assumed(
                f'{own.name} is "AR", but has no key in keyCorObs, so its errors are independent.',
                "None. SAM does the same.",
            )
            return {}
        sharing.require("keyCorObs", keys, f"{own.name} and the next age")
        name = f"{own.name}.error_correlation"
        errors |= sharing.unless_all("keyCorObs", keys, name, "correlation_groups")
    return errors

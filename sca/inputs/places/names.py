"""What a model file says by name of a fleet that is split, restated for its parts."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

from sca.inputs.data_kinds.kind import Tables
from sca.inputs.parameters.dispersion import estimated_sds
from sca.inputs.parameters.parameter import Key, Parameter
from sca.inputs.parameters.selectors import select
from sca.inputs.settings import Settings
from sca.inputs.sources import Source

_SOURCE_LISTS = (
    "estimate_sd",
    "dirichlet_multinomial",
    "saturating_dirichlet",
    "extra_sd",
    "without_log_sd",
)
_SOURCE_TABLES = ("forms", "factors", "degrees_of_freedom")
Exists = Callable[[str], bool]


def with_each_part(name: str, parts: Mapping[str, Sequence[str]]) -> dict[str, str]:
    """By part: a dotted name such as `ages.trawl.female`, with that part in place of the whole."""
    for whole, own in parts.items():
        if found := re.search(rf"(?<![^.\"]){re.escape(whole)}(?![^.\"\[])", name):
            return {part: name[: found.start()] + part + name[found.end() :] for part in own}
    return {}


class Names:
    """A name passes to each part that has such a source or parameter.

    So one of a shared curve passes to the part that holds it, and one of ages to those with ages.
    A name that fits no part stays as it is, and is reported as the user wrote it.
    """

    def __init__(self, settings: Settings, exists: Exists) -> None:
        self.settings, self.exists = settings, exists

    @classmethod
    def of_parameters(cls, settings: Settings, keys: Iterable[Key]) -> "Names":
        known = list(keys)
        return cls(settings, lambda name: bool(select(name, known)))

    def by_part(self, name: str) -> dict[str, str]:
        found = with_each_part(name, self.settings.parts)
        found = {part: new for part, new in found.items() if self.exists(new)}
        return found if found and not self.exists(name) else {"": name}

    def listed(self, names: Iterable[str]) -> list[str]:
        return [new for name in names for new in self.by_part(name).values()]

    def table(self, stated: Mapping[str, Any], value: Callable | None = None) -> dict[str, Any]:
        """What is said of one part holds against what is said of the whole."""
        return {
            new: value(part, entry) if value else entry
            for name, entry in stated.items()
            for part, new in self.by_part(name).items()
            if new == name or new not in stated
        }

    def followed(self, part: str, name: str) -> str:
        """What a part's parameter follows: the only one of that name, or that of its own place."""
        found = self.by_part(name)
        if len(found) > 1 and part:
            found = {x: new for x, new in found.items() if self._place(x) == self._place(part)}
        return next(iter(found.values())) if len(found) == 1 else name

    def _place(self, fleet: str) -> tuple[object, object]:
        return self.settings.gear(fleet).area, self.settings.gear(fleet).season


def _changed(section: Any, changes: Mapping[str, Any]) -> Any:
    new = {key: value for key, value in changes.items() if value != getattr(section, key)}
    return section.model_copy(update=new) if new else section


def restate_sources(settings: Settings, sources: Sequence[Source]) -> Settings:
    """`[weights]`, and all of `[likelihood]` but `stated_sd`."""
    if not settings.parts:
        return settings
    names = Names(settings, {name for source in sources for name in source.names}.__contains__)
    stated = settings.likelihood
    changes: dict[str, Any] = {key: names.table(getattr(stated, key)) for key in _SOURCE_TABLES}
    for key in _SOURCE_LISTS:
        changes[key] = [
            new
            for entry in getattr(stated, key)  # a name, or a list of those that share a parameter
            for new in (names.listed([entry]) if isinstance(entry, str) else [names.listed(entry)])
        ]
    likelihood = _changed(stated, changes)
    return _changed(settings, {"likelihood": likelihood, "weights": names.table(settings.weights)})


def restate_sds(
    settings: Settings, tables: Tables, parameters: Sequence[Parameter], sources: Sequence[Source]
) -> Settings:
    if not settings.parts or not settings.likelihood.stated_sd:
        return settings
    estimated = estimated_sds(settings, tables, parameters, sources, lambda *_: None)
    stated = Names(settings, {own.name for own in estimated}.__contains__).table(
        settings.likelihood.stated_sd
    )
    return _changed(settings, {"likelihood": _changed(settings.likelihood, {"stated_sd": stated})})


def restate_relations(settings: Settings, keys: Iterable[Key]) -> Settings:
    """`[tied]`, `[pooled]`, `[offsets]` and `[changes]`."""
    if not settings.parts:
        return settings
    known = list(keys)
    # An offset may change by year, and is not yet among the parameters.
    names = Names.of_parameters(
        settings, [*known, *(k._replace(name=f"{k.name}.offset") for k in known)]
    )
    tied = names.table(settings.tied, names.followed)
    offsets = names.table(
        settings.offsets, lambda part, own: _changed(own, {"base": names.followed(part, own.base)})
    )
    # "survey.catchability" = "survey_north.catchability" ties the other parts to that one.
    tied = {
        name: leader for name, leader in tied.items() if name != leader or name in settings.tied
    }
    offsets = {x: own for x, own in offsets.items() if x != own.base or x in settings.offsets}
    changes = names.table(settings.changes)
    pooled = {
        name: _changed(own, {"parameters": names.listed(own.parameters)})
        for name, own in settings.pooled.items()
    }
    restated = {"tied": tied, "offsets": offsets, "changes": changes, "pooled": pooled}
    return _changed(settings, restated)


def restate_statements(settings: Settings, keys: Iterable[Key]) -> Settings:
    """`[priors]`, `[fixed]`, `[bounds]` and `[starts]`."""
    if not settings.parts:
        return settings
    names, tables = Names.of_parameters(settings, keys), ("priors", "fixed", "bounds", "starts")
    return _changed(settings, {table: names.table(getattr(settings, table)) for table in tables})

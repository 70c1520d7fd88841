"""The parameters for a source's noise: an estimated SD, or a Dirichlet-multinomial's theta."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from sca.errors import suggest
from sca.inputs.checks.stock import Report
from sca.inputs.parameters.parameter import Key, Parameter, lognormal
from sca.inputs.settings import Settings
from sca.inputs.sources import COMPOSITION_TERMS, RECRUITMENT, Source

SD_TERMS = ("catch", "index", "recruitment", "walk")


class Dispersion(NamedTuple):
    name: str  # of its parameter
    sources: tuple[Source, ...]
    stated_sd: float | None  # that the parameter takes the place of; None for a theta

    @property
    def parameter(self) -> Parameter:
        if self.stated_sd is None:
            return Parameter(Key(self.name), 1.0, lognormal(1.0, 1.8))
        return Parameter(Key(self.name), self.stated_sd, lognormal(self.stated_sd, 0.75))


def list_dispersions(
    settings: Settings,
    tables: Mapping[str, pd.DataFrame],
    parameters: Sequence[Parameter],
    sources: Sequence[Source],
    error: Report,
) -> list[Dispersion]:
    def stated_sds(source: Source) -> list[float]:
        if source == RECRUITMENT and settings.recruitment:
            return [settings.recruitment.sd.in_year(year) for year in settings.recruitment_years]
        if source.term == "walk":
            return [p.walk_sd for p in parameters if p.key.name == source.source and p.walk_sd]
        rows = tables[source.term]
        own = (rows["fleet"] == source.source) & (rows.get("sex", "both") == source.sex)
        return rows.loc[own & (rows[source.term] > 0), "sd"].tolist()

    found, given = [], settings.likelihood.stated_sd
    for name, lead, covered in _groups(settings, "estimate_sd", SD_TERMS, sources, error):
        usual = np.exp(np.log([sd for source in lead for sd in stated_sds(source)]).mean())
        stated = given.get(f"{name}.sd", float(f"{usual:.12g}"))
        found.append(Dispersion(f"{name}.sd", covered, stated))
    names = [own.name for own in found]
    for name in given:
        if name not in names:
            hint = suggest(name, names) if names else "Name its source in `estimate_sd`."
            error("likelihood.stated_sd", f"'{name}' is not an estimated SD. {hint}")
    thetas = _groups(settings, "dirichlet_multinomial", COMPOSITION_TERMS, sources, error)
    return found + [Dispersion(f"{name}.theta", covered, None) for name, _, covered in thetas]


def _groups(
    settings: Settings, key: str, terms: Sequence[str], sources: Sequence[Source], error: Report
) -> Iterator[tuple[str, list[Source], tuple[Source, ...]]]:
    """Each parameter's name, the sources that it is named after, and all that share it."""
    place, taken = f"likelihood.{key}", set[Source]()

    def by_source(name: str) -> dict[str, list[Source]]:
        """The sexes of a source stay together, unless the name is of one sex."""
        parts: dict[str, list[Source]] = {}
        for source in (source for source in sources if name in source.names):
            if source.term not in terms:
                error(place, f"'{name}' cannot be named here. Name {', '.join(terms)} only.")
            elif source in taken:
                error(place, f"{source.names[0]} is covered twice. Name each source once.")
            else:
                taken.add(source)
                parts.setdefault(max(name, source.names[1], key=len), []).append(source)
        if not any(name in source.names for source in sources):
            known = [name for source in sources if source.term in terms for name in source.names]
            error(place, f"there is no source '{name}'. {suggest(name, known)}")
        return parts

    for entry in getattr(settings.likelihood, key):
        if isinstance(entry, str):
            yield from ((name, own, tuple(own)) for name, own in by_source(entry).items())
        elif shared := [part for name in entry for part in by_source(name).items()]:
            yield *shared[0], tuple(source for _, own in shared for source in own)

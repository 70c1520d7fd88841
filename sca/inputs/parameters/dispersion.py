"""Each source's likelihood, and the parameters of its noise: an estimated SD, or such as theta."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from sca.errors import Report, suggest
from sca.forms.distributions import Default, lognormal
from sca.forms.likelihoods import (
    LIKELIHOODS,
    Likelihood,
    OfCompositions,
    StudentT,
    likelihood_named,
    student_t,
)
from sca.inputs.data_kinds import DATA_KINDS, composition_kinds, measurement_kinds
from sca.inputs.parameters.parameter import Key, Parameter, from_default
from sca.inputs.settings import Settings
from sca.inputs.sources import RECRUITMENT, Source
from sca.inputs.tables.spreads import is_normal


class Dispersion(NamedTuple):
    name: str  # of its parameter
    sources: tuple[Source, ...]
    default: Default
    stated_sd: float | None = None  # that it takes the place of; None for a likelihood's own
    added: bool = False  # it is an extra SD, on top of the stated one

    @property
    def parameter(self) -> Parameter:
        own = from_default(Key(self.name), self.default)
        return replace(own, signed=self.default.lower < 0, of_spread=True)


class Group(NamedTuple):
    """The sources that share one parameter."""

    name: str
    named_after: list[Source]
    sources: tuple[Source, ...]


def list_sources(
    settings: Settings, tables: Mapping[str, pd.DataFrame], parameters: Sequence[Parameter]
) -> list[Source]:
    found = []
    for term, kind in DATA_KINDS.items():
        if len(tables[term]):
            pairs = (
                kind.fitted_rows(settings, tables)[["fleet", "sex"]].drop_duplicates().to_numpy()
            )
            found += [Source(term, fleet, sex) for fleet, sex in pairs]
    if settings.recruitment:
        found.append(RECRUITMENT)
    found += [Source("walk", p.key.name, p.key.sex or "both") for p in parameters if p.walk_sd]
    return list(dict.fromkeys(found))


def estimated_sds(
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
        rows = DATA_KINDS[source.term].fitted_rows(settings, tables)
        own = (rows["fleet"] == source.source) & (rows["sex"] == source.sex)
        return rows.loc[own, "sd"].tolist()

    with_sd = [name for name, kind in measurement_kinds().items() if "sd" in kind.layout.columns]
    terms, given = [*with_sd, "recruitment", "walk"], settings.likelihood.stated_sd
    groups = _groups(settings.likelihood.estimate_sd, "estimate_sd", terms, sources, error)
    effects, found = settings.random_effects, []
    is_effect = effects.recruitment or (effects.survival and effects.survival.with_recruitment)
    named = any(RECRUITMENT in group.sources for group in groups)
    if is_effect and settings.recruitment and not named:
        groups.append(Group(RECRUITMENT.names[1], [RECRUITMENT], (RECRUITMENT,)))
    for group in groups:
        sds = [sd for source in group.named_after for sd in stated_sds(source)]
        usual = float(f"{np.exp(np.log(sds).mean()):.12g}")
        name = f"{group.name}.sd"
        stated = given.get(name, usual)
        default = Default(stated, lognormal(stated, 0.75))
        found.append(Dispersion(name, group.sources, default, stated))
    names = [own.name for own in found]
    for name in given:
        if name not in names:
            hint = suggest(name, names) if names else "Name its source in `estimate_sd`."
            error("likelihood.stated_sd", f"'{name}' is not an estimated SD. {hint}")
    scaled = {source for group in groups for source in group.sources}
    for group in _groups(settings.likelihood.extra_sd, "extra_sd", with_sd, sources, error):
        if scaled.intersection(group.sources):
            error("likelihood.extra_sd", f"{group.name} is in `estimate_sd` too. Keep one of them.")
        usual = 0.1
        if is_normal(settings, group.sources[0]):  # then the SD has the data's unit
            usual = float(f"{np.mean(stated_sds(group.sources[0])) / 2:.3g}")
        default = Default(usual, lognormal(usual, 1.0))
        found.append(Dispersion(f"{group.name}.extra_sd", group.sources, default, added=True))
    return found


def choose_likelihoods(
    settings: Settings, sources: Sequence[Source], error: Report
) -> tuple[dict[Source, Likelihood], list[Dispersion]]:
    """The likelihood of each source of data, and the parameters that those likelihoods bring."""
    stated, compositions = settings.likelihood, list(composition_kinds())
    # Errors at age may be correlated, and recaptures are counts: only their own likelihoods serve.
    apart = "observed_at_age", "tag_recaptures"
    measurements = [name for name in measurement_kinds() if name not in apart]
    chosen, taken = [], set[Source]()
    for key in ("dirichlet_multinomial", "saturating_dirichlet"):
        groups = _groups(getattr(stated, key), key, compositions, sources, error, taken)
        chosen += [(group, LIKELIHOODS[key.replace("_", "-")]) for group in groups]
    for name, form in stated.forms.items():
        if form not in LIKELIHOODS:
            error(f"likelihood.forms.{name}", f"no such likelihood. {suggest(form, LIKELIHOODS)}")
            continue
        likelihood = LIKELIHOODS[form]
        kinds = compositions if isinstance(likelihood, OfCompositions) else measurements
        groups = _groups([name], "forms", kinds, sources, error, taken)
        chosen += [(group, likelihood) for group in groups]

    likelihoods = {
        source: likelihood_named(DATA_KINDS[source.term].likelihood)
        for source in sources
        if source.term in DATA_KINDS
    }
    dispersions = []
    for group, likelihood in chosen:
        likelihoods |= dict.fromkeys(group.sources, likelihood)
        if likelihood.parameter:
            name, default = likelihood.parameter
            dispersions.append(Dispersion(f"{group.name}.{name}", group.sources, default))
    _check_names(settings, sources, measurements, error)
    return likelihoods | _with_freedom(settings, likelihoods, error), dispersions


def _check_names(
    settings: Settings, sources: Sequence[Source], measurements: list[str], error: Report
) -> None:
    """A narrow name may override a wide one in these, so a source can be covered twice."""
    kinds = {"factors": list(DATA_KINDS)}
    kinds |= dict.fromkeys(["without_log_sd", "degrees_of_freedom"], measurements)
    for key, terms in kinds.items():
        for name in getattr(settings.likelihood, key):
            _groups([name], key, terms, sources, error)


def _with_freedom(
    settings: Settings, likelihoods: Mapping[Source, Likelihood], error: Report
) -> dict[Source, Likelihood]:
    """Each Student's t, with the degrees of freedom of its source."""
    key, stated = "likelihood.degrees_of_freedom", settings.likelihood.degrees_of_freedom
    found: dict[Source, Likelihood] = {}
    for source, likelihood in likelihoods.items():
        if not isinstance(likelihood, StudentT):
            continue
        if freedom := source.stated(stated):
            found[source] = student_t(likelihood.name, float(freedom))
        else:
            error(key, f"""Student's t needs them. Add a line such as "{source.names[1]}" = 4.""")
    for name in stated:
        covered = [source for source in likelihoods if name in source.names]
        if covered and not found.keys() & covered:
            error(key, f"""'{name}' has no "t" or "log-t" in likelihood.forms. Give it one.""")
    return found


def _groups(
    entries: Iterable[str | list[str]],
    key: str,
    terms: Sequence[str],
    sources: Sequence[Source],
    error: Report,
    taken: set[Source] | None = None,
) -> list[Group]:
    """A name gives each source that it covers a group. The names in a list share one."""
    place = f"likelihood.{key}"
    taken = set() if taken is None else taken

    def by_source(name: str) -> dict[str, list[Source]]:
        """The sexes of a source stay together, unless the name is of one sex."""
        covered = [source for source in sources if name in source.names]
        if not covered:
            known = [name for source in sources if source.term in terms for name in source.names]
            error(place, f"there is no source '{name}'. {suggest(name, known)}")
        parts: dict[str, list[Source]] = {}
        for source in covered:
            if source.term not in terms:
                error(place, f"'{name}' cannot be named here. Name {', '.join(terms)} only.")
            elif source in taken:
                error(place, f"{source.names[0]} is covered twice. Name each source once.")
            else:
                taken.add(source)
                parts.setdefault(max(name, source.names[1], key=len), []).append(source)
        return parts

    groups = []
    for entry in entries:
        if isinstance(entry, str):
            groups += [Group(name, own, tuple(own)) for name, own in by_source(entry).items()]
            continue
        parts = [part for name in entry for part in by_source(name).items()]
        if parts:
            sharing = tuple(source for _, own in parts for source in own)
            groups.append(Group(*parts[0], sharing))
    return groups

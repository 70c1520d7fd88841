"""What a model file says of single sources and parameters, restated for those that are left."""

from collections.abc import Mapping

import pandas as pd

from sca.inputs.model import Model, load
from sca.inputs.parameters.parameter import Key
from sca.inputs.parameters.pooled import members_of
from sca.inputs.parameters.selectors import select
from sca.inputs.specification import Specification
from sca.studies.changed_models.ended_effects import hand_down_ties
from sca.studies.changed_models.means import Raw

STATEMENTS = ("priors", "fixed", "bounds", "starts")
RELATIONS = ("tied", "pooled", "offsets", "changes")
# The keys of [likelihood] that name sources.
SOURCE_LISTS = (
    "estimate_sd",
    "dirichlet_multinomial",
    "saturating_dirichlet",
    "extra_sd",
    "without_log_sd",
)
SOURCE_TABLES = ("forms", "factors", "degrees_of_freedom")


def load_what_is_left(
    raw: Raw, tables: Mapping[str, pd.DataFrame], full: Model, renamed: dict[str, str]
) -> Model:
    """Of the keys that name sources and parameters, keep those that still name one.

    Only a loaded model can say which are left, so it is first loaded without those keys.
    """
    bare = load(_naming_only(set(), raw), tables)
    sources = {name for source in bare.spec.sources for name in source.names}
    left = _naming_only(sources, raw)
    if full.spec.dispersions:
        bare = load(left, tables)  # now with its estimated SDs and thetas
        _hand_down_dispersions(left, full, bare, renamed)
    curve = full.settings.recruitment
    if curve and full.settings.starts_from_the_curve and not bare.settings.recruitment:
        for prefix in full.settings.stock.recruit_prefixes:
            renamed[prefix + curve.level] = f"{prefix}initial_recruitment"

    before, after = _given(full.spec), list(bare.spec.keys)
    heirs = _heirs([*before, *_followers(full.spec), *full.spec.ties], after, renamed)
    if full.spec.ties:
        left["tied"], heirs, tied = hand_down_ties(full, heirs)
        after = [key for key in after if key not in tied]
    held: dict[str, float] = {}
    if full.settings.has_computed:
        members = _hand_down_pools(left, full.spec, heirs)
        left["offsets"], held = _hand_down_offsets(full.spec, heirs)
        after = _with_parts(load(left, tables).spec, before, heirs)
        pooled = [heirs[key] for key in members if key in heirs]
        changing = [*before, *members], [*after, *pooled]
        left["changes"] = _restate(raw.get("changes", {}), *changing, heirs)
        related = load(left, tables).spec
        after = _with_parts(related, before, heirs)
        held |= _without_a_year(related, full.spec, heirs)
    for table in STATEMENTS:
        left[table] = _restate(raw.get(table, {}), before, after, heirs)
    left["fixed"] |= held
    return load(left, tables)


def _given(spec: Specification) -> list[Key]:
    return [parameter.key for parameter in spec.parameters if not parameter.computed]


def _followers(spec: Specification) -> dict[Key, Key]:
    """The parameters in `[offsets]` or `[pooled]`, each with its base or mean."""
    return {p.key: p.rule.inputs[0] for p in spec.parameters if p.rule and p.key.year is None}


def _hand_down_pools(left: Raw, full: Specification, heirs: dict[Key, Key]) -> list[Key]:
    """Each pool keeps the members that are left, and then its mean and SD. Returns all members."""
    members: list[Key] = []
    for name, stated in full.settings.pooled.items():
        means = members_of(full.parameters, name)
        members += means
        if kept := [key for key in means if key in heirs]:
            names = {"parameters": [str(heirs[key]) for key in kept]}
            left.setdefault("pooled", {})[name] = stated.model_dump(exclude_none=True) | names
            heirs |= {key: key for key in (Key(f"{name}.sd"), *(means[own] for own in kept))}
    return members


def _hand_down_offsets(full: Specification, heirs: dict[Key, Key]) -> tuple[Raw, dict[str, float]]:
    """The `[offsets]` that are left, and the values of followers that are now to be held.

    One whose base is gone is estimated itself, unless all that it followed from was fixed.
    """
    offsets, held, bases = {}, {}, _followers(full)
    followers = list(bases)
    for selector, stated in full.settings.offsets.items():
        own = followers[select(selector, followers)[0]]
        if own in heirs and bases[own] in heirs:
            name = selector if heirs[own] == own else str(heirs[own])
            same = heirs[bases[own]] == bases[own] and not full.ties
            base = stated.base if same else str(heirs[bases[own]])
            offsets[name] = stated.model_dump(exclude_unset=True) | {"base": base}
        elif own in heirs and full.is_known(own):
            held[str(heirs[own])] = full.parameters[full.positions[own]].start
    return offsets, held


def _with_parts(spec: Specification, before: list[Key], heirs: dict[Key, Key]) -> list[Key]:
    """The keys that a model file may name. The blocks and the like of each heir join `heirs`."""
    after = _given(spec)
    left = set(after)
    for key in before:  # each part comes after the parameter that it belongs to
        name, _, word = key.name.rpartition(".")
        if key not in heirs and (owner := heirs.get(key._replace(name=name, year=None))):
            heirs[key] = owner._replace(name=f"{owner.name}.{word}", year=key.year)
            if heirs[key] not in left:
                del heirs[key]
    return after


def _without_a_year(
    spec: Specification, full: Specification, heirs: dict[Key, Key]
) -> dict[str, float]:
    """A base that blocks now replace in every year has no data, and is held where it starts."""
    unused = set(spec.replaced_throughout) - set(full.replaced_throughout)
    own = (p for p in full.parameters if heirs.get(p.key) in unused and not p.fixed)
    return {str(heirs[p.key]): p.start for p in own}


def _naming_only(sources: set[str], raw: Raw) -> Raw:
    """The settings, less each entry that names a parameter, or any source but these."""

    def entries_left(table: Raw) -> Raw:
        return {name: value for name, value in table.items() if name in sources}

    stated = raw.get("likelihood", {})
    likelihood = stated | {"stated_sd": {}}
    for key in stated.keys() & SOURCE_TABLES:
        likelihood[key] = entries_left(stated[key])
    for key in stated.keys() & SOURCE_LISTS:
        likelihood[key] = []
        for entry in stated[key]:  # a name, or a list of those that share one parameter
            if isinstance(entry, str) and entry in sources:
                likelihood[key].append(entry)
            elif isinstance(entry, list) and sources.intersection(entry):
                likelihood[key].append([name for name in entry if name in sources])
    weights = entries_left(raw.get("weights", {}))
    plain = {key: value for key, value in raw.items() if key not in (*STATEMENTS, *RELATIONS)}
    return plain | {"likelihood": likelihood, "weights": weights}


def _hand_down_dispersions(raw: Raw, full: Model, peeled: Model, renamed: dict[str, str]) -> None:
    """A shared SD or theta takes the name of its first source that is left, and keeps its scale."""
    for new in peeled.spec.dispersions:
        for old in full.spec.dispersions:
            same_kind = old.name.rpartition(".")[2] == new.name.rpartition(".")[2]
            if same_kind and new.sources[0] in old.sources:
                renamed[old.name] = new.name
                was_stated = old.name in full.settings.likelihood.stated_sd
                if old.stated_sd and (was_stated or old.name != new.name):
                    raw["likelihood"]["stated_sd"][new.name] = old.stated_sd


def _heirs(before: list[Key], after: list[Key], renamed: dict[str, str]) -> dict[Key, Key]:
    """What each parameter that is left is called in the peel.

    A walk that is handed down, and an M with no change left, have no year in their names. What was
    said of their first year then holds for all.
    """
    left, heirs = set(after), dict[Key, Key]()
    for key in before:  # in order of year
        heir = key._replace(name=renamed.get(key.name, key.name))
        if heir not in left:
            heir = heir._replace(year=None)
        if heir in left:
            left.remove(heir)
            heirs[key] = heir
    return heirs


def _restate(stated: Raw, before: list[Key], after: list[Key], heirs: dict[Key, Key]) -> Raw:
    """`[priors]` or its like, such that each parameter that is left has the entry it had."""

    def named(selector: str, keys: list[Key]) -> list[Key]:
        return [keys[i] for i in select(selector, keys)]

    # The narrowest entry has the last word, and of two that are as narrow, the later.
    order = sorted(stated, key=lambda selector: -len(named(selector, before)))
    covers = [{heirs[key] for key in named(s, before) if key in heirs} for s in order]
    restated: Raw = {}
    for i, (selector, keys) in enumerate(zip(order, covers, strict=True)):
        for winner in covers[i + 1 :]:
            if len(winner) > len(keys):  # it is no longer the narrower, and must still win
                keys = keys - winner
        if not keys:
            continue
        whole = [s for s in (selector, next(iter(keys)).name) if set(named(s, after)) == keys]
        for name in whole[:1] or [str(key) for key in after if key in keys]:
            restated.pop(name, None)
            restated[name] = stated[selector]
    return restated

"""What an `sd` means: that of the log, unless the likelihood is normal or Student's t."""

from collections.abc import Collection

import pandas as pd

from sca.errors import InputError, Problems
from sca.inputs.settings import Settings
from sca.inputs.sources import Source

_IMPLAUSIBLE_CV = 0.01


def is_normal(settings: Settings, source: Source) -> bool:
    return any(settings.likelihood.forms.get(name) in ("normal", "t") for name in source.names)


def refuse_new_meaning(old: Settings, new: Settings, from_cv: Collection[Source]) -> None:
    """An SD that was made from a CV suits only the likelihood that it was made for."""
    for source in sorted(from_cv):
        if is_normal(old, source) != is_normal(new, source):
            raise InputError(
                f"key 'likelihood.forms': the CVs of {source.names[1]} are already turned into SDs "
                "for its former likelihood. Load the files again: sca.load(path, settings={...})."
            )


def notice_log_sds(settings: Settings, kind: str, table: pd.DataFrame, problems: Problems) -> None:
    """A saved table no longer shows where its SDs came from, but their size may."""
    if not settings.likelihood.forms:
        return
    rows = table[table[kind] > 0]
    for fleet, own in rows.groupby("fleet", sort=False):
        sexes = own["sex"].unique() if "sex" in own else ["both"]
        normal = any(is_normal(settings, Source(kind, str(fleet), sex)) for sex in sexes)
        cv = (own["sd"] / own[kind]).median()
        if normal and cv < _IMPLAUSIBLE_CV and own["sd"].max() < 2:
            problems.notice(
                "likelihood.forms",
                f"{kind}.{fleet} is normal, so its sd is in the unit of the {kind}, and amounts to "
                f"a CV of only {cv:.2g}. If it is the SD of a log, give it as `cv` instead.",
            )

"""The sources of the objective, and their weights.

A source is named `term.source.sex`, as its row in `objective.csv`: `index.gillnet.female`,
`walk.linf.male`. A shorter name covers every source that begins with it.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import pandas as pd

from sca.errors import suggest
from sca.inputs.checks.stock import Report
from sca.inputs.data_kinds import DATA_KINDS
from sca.inputs.parameters.parameter import Parameter
from sca.inputs.settings import Settings


class Source(NamedTuple):
    term: str
    source: str
    sex: str

    @property
    def names(self) -> list[str]:
        """The keys of `[weights]` that cover this source, narrowest first."""
        names = [f"{self.term}.{self.source}.{self.sex}", f"{self.term}.{self.source}"]
        if self.term == "walk":  # `walk.trawl` covers `walk.trawl.l50`
            while names[-1].count(".") > 1:
                names.append(names[-1].rpartition(".")[0])
        return [*names, self.term]

    def weight(self, settings: Settings) -> float:
        return next((settings.weights[n] for n in self.names if n in settings.weights), 1.0)


RECRUITMENT = Source("recruitment", "deviations", "both")


def list_sources(
    settings: Settings, tables: Mapping[str, pd.DataFrame], parameters: Sequence[Parameter]
) -> list[Source]:
    found = []
    for term, kind in DATA_KINDS.items():
        if len(tables[term]):
            pairs = kind.observations(tables[term])[["fleet", "sex"]].to_numpy()
            found += [Source(term, fleet, sex) for fleet, sex in pairs]
    found += [RECRUITMENT] if settings.recruitment else []
    found += [Source("walk", p.key.name, p.key.sex or "both") for p in parameters if p.walk_sd]
    return list(dict.fromkeys(found))


def check_weights(settings: Settings, sources: Sequence[Source], error: Report) -> None:
    known = [name for source in sources for name in source.names]
    for name, weight in settings.weights.items():
        key = f"weights.{name}"
        if name not in known:
            error(key, f"no such source. {suggest(name, known)}")
        elif weight == 0 and name.startswith("walk"):
            error(key, "a walk's weight divides its variance. Make it positive.")
        elif weight == 0 and name in RECRUITMENT.names:
            error(key, "it divides a variance. Make it positive, or remove [recruitment].")

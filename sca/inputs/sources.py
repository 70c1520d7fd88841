"""The sources of the objective, and their weights.

A source is named `term.source.sex`, as its row in `objective.csv`: `index.gillnet.female`,
`walk.linf.male`. A shorter name covers every source that begins with it.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from sca.errors import Report, suggest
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

    def stated(self, by_name: Mapping[str, float]) -> float | None:
        """The value of the narrowest name that covers this source."""
        return next((by_name[name] for name in self.names if name in by_name), None)

    def factor(self, settings: Settings) -> float:
        """On its whole term."""
        factor = self.stated(settings.likelihood.factors)
        return 1.0 if factor is None else factor

    def weight(self, settings: Settings) -> float:
        """A factor of 0 switches a source off just as a weight of 0 does."""
        weight = self.stated(settings.weights) if self.factor(settings) else 0.0
        return 1.0 if weight is None else weight


RECRUITMENT = Source("recruitment", "deviations", "both")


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

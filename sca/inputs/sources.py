"""The sources of the objective, and their weights.

A source is named `term.source.sex`, as its row in `objective.csv`: `index.gillnet.female`,
`walk.linf.male`. A shorter name covers every source that begins with it.
"""

from collections.abc import Sequence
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

    def weight(self, settings: Settings) -> float:
        return next((settings.weights[n] for n in self.names if n in settings.weights), 1.0)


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

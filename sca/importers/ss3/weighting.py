"""The weight of SS3's data: sample sizes, the Dirichlet-multinomial, constants and lambdas."""

from collections import defaultdict

import numpy as np

from sca.importers.draft import AGE_OFFSET, Draft
from sca.importers.ss3.control import Control
from sca.importers.ss3.fleets import Fleets
from sca.importers.ss3.folder import Files
from sca.importers.ss3.parameters import PHASE, VALUE, carry

# The code of each composition, among the variance adjustments and the lambdas alike.
CODES = {"lengths": 4, "ages": 5, "age_at_length": 5}
_TERMS = {1: ["index"], 4: ["lengths"], 5: ["ages", "age_at_length"], 7: ["length_at_age"]}
_DISCARDS, _RECRUITMENT = 2, 10
_LINEAR, _SATURATING = 1, 2
_MULTINOMIAL = 10.0  # a log theta above which the two cannot be told apart


class Weighting:
    def __init__(self, draft: Draft, files: Files) -> None:
        self.draft, self.files = draft, files
        self._constants: dict[str, dict[str, float]] = defaultdict(dict)  # by kind and fleet
        self._thetas: dict[str, tuple[int, int]] = {}  # by source: its line, and the likelihood

    def size(self, table: str, name: str, f: int, partition: int, given: float) -> float:
        """One sample's, after adjustment. Its source is noted for `finish`."""
        data, control = self.files.data, self.files.control
        samples = data.lengths if table == "lengths" else data.aged
        _, constant, _, _, kind, number, least = samples.options[f, partition]
        size = max(given * self.files.adjustment(CODES[table], f, 1), least)
        self._constants["length" if table == "lengths" else "age"][name] = constant
        if not kind or size <= 0 or self.files.weight(CODES[table], f) == 0:
            return size
        if control is None or kind not in (1, 2) or not 1 <= number <= len(control.dirichlet):
            self.draft.approximated(
                f"The {table} of {name} are multinomial, at their input sample sizes.",
                "They have more weight than under SS3's likelihood. Tune them with sca reweight.",
            )
            return size
        line = control.dirichlet[int(number) - 1]
        if line[PHASE] < 0 and kind == _SATURATING:
            self.draft.approximated(
                f"The {table} of {name} are multinomial, at the effective sample sizes of their "
                "fixed, saturating Dirichlet-multinomial.",
                "Slight.",
            )
            return size * (1 + np.exp(line[VALUE])) / (size + np.exp(line[VALUE]))
        if line[PHASE] >= 0 or line[VALUE] < _MULTINOMIAL:
            self._thetas.setdefault(f"{table}.{name}", (int(number) - 1, int(kind)))
        return size

    def finish(self) -> None:
        draft, control = self.draft, self.files.control
        likelihood = draft.settings["likelihood"]
        likelihood["age_offset"] = AGE_OFFSET
        for what, by_fleet in self._constants.items():
            offset = max(float(np.median([*by_fleet.values()])), 0)
            if what == "age":  # on predicted shares alone, a larger one would lower SSB
                offset = min(offset, AGE_OFFSET)
            likelihood[f"{what}_offset"] = offset
            given = " or ".join(f"{constant:g}" for constant in sorted(set(by_fleet.values())))
            draft.approximated(
                f"SS3 adds {given} to observed and predicted shares of {what}s. Here {offset:g} is "
                "added, to predicted shares only. Tails are not compressed, nor small males "
                "pooled with females.",
                "Bins with very small shares are fitted differently.",
            )
        for number, kind in sorted(set(self._thetas.values())):
            assert control is not None
            sources = [source for source, own in self._thetas.items() if own == (number, kind)]
            entry = sources if len(sources) > 1 else sources[0]
            likelihood.setdefault("dirichlet_multinomial", []).append(entry)
            if kind == _LINEAR:
                carry(draft, f"{sources[0]}.theta", control.dirichlet[number], logged=True)
            else:
                draft.approximated(
                    f"The saturating Dirichlet-multinomial of {', '.join(sources)} is linear.",
                    "Large samples have more weight, and small ones less.",
                )


def add_lambdas(draft: Draft, control: Control, fleets: Fleets) -> None:
    for (component, f), value in control.lambdas.items():
        if value == 1:
            continue
        terms = _TERMS.get(component, [])
        sources = [f"{term}.{name}" for term in terms for name in fleets.with_rows(term, f)]
        if component == _DISCARDS and fleets.discards.get(f) in fleets.with_rows("catch", f):
            sources = [f"catch.{fleets.discards[f]}"]
        elif component == _RECRUITMENT and value > 0:
            sources = ["recruitment"]
        draft.settings["weights"] |= dict.fromkeys(sources, float(value))
        if not sources:
            whose = f" of fleet {f}" if f else ""
            draft.dropped(
                f"The lambda of {value:g} on likelihood component {component}{whose}.",
                "That component is absent, or has its usual weight.",
            )

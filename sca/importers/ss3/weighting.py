"""The likelihood of each source of data: its form, its lambda and any Dirichlet-multinomial."""

from collections import defaultdict

from sca.importers.draft import Draft
from sca.importers.ss3.carrying import Carrier
from sca.importers.ss3.parameters import without_effect
from sca.inputs.parameters.parameter import Key

# The codes of SS3's lambdas.
INDEX, DISCARDS, MEAN_SIZE, LENGTHS, AGES, SIZES, SIZE_AT_AGE, CATCH = range(1, 9)
_WITH_LOG_SD = (INDEX, DISCARDS, MEAN_SIZE, SIZE_AT_AGE)
_DIRICHLET = {1: ("dirichlet_multinomial", "theta"), 2: ("saturating_dirichlet", "beta")}


class Weighting:
    def __init__(self, draft: Draft, carrier: Carrier) -> None:
        self.draft, self.carrier, self.files = draft, carrier, carrier.files
        self.likelihood = draft.settings["likelihood"]
        self._dirichlet: dict[tuple[int, int], list[str]] = defaultdict(list)

    def source(
        self, name: str, component: int, f: int, form: str = "", df: float = 0, method: int = 0
    ) -> None:
        """`name` is such as "index.survey", and `df` the degrees of freedom of a t."""
        if form:
            self.likelihood.setdefault("forms", {})[name] = form
        if df:
            self.likelihood.setdefault("degrees_of_freedom", {})[name] = float(df)
        if (factor := self.files.weight(component, f, method)) != 1:
            self.likelihood.setdefault("factors", {})[name] = max(factor, 0.0)
        control = self.files.control
        if control and not control.sd_offset and component in _WITH_LOG_SD:
            listed = self.likelihood.setdefault("without_log_sd", [])
            listed += [name] * (name not in listed)

    def dirichlet(self, name: str, kind: int, number: int) -> None:
        """`number` counts the control file's likelihood parameters, from 1."""
        control = self.files.control
        if control and kind in _DIRICHLET and 1 <= number <= len(control.dirichlet):
            if name not in self._dirichlet[number, kind]:
                self._dirichlet[number, kind].append(name)
        elif kind:
            self.draft.approximated(
                f"{name} is multinomial at its input sample sizes, and not of error type {kind}.",
                "It has more weight than under SS3's likelihood. Tune it with sca reweight.",
            )

    def finish(self) -> None:
        control = self.files.control
        if control is None:
            return
        for (number, kind), sources in sorted(self._dirichlet.items()):
            key, name = _DIRICHLET[kind]
            self.likelihood.setdefault(key, []).append(sources if len(sources) > 1 else sources[0])
            line = control.dirichlet[number - 1]
            self.carrier.carry(Key(f"{sources[0]}.{name}"), line, logged=True, changes=False)
        without_effect(*(p for p in control.dirichlet if not p.settled and not p.estimated))

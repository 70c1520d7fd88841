"""All that a checked model holds. The rest of the package reads this, never the user's files."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from sca.forms.likelihoods import Likelihood
from sca.inputs.parameters.computed import (
    Computation,
    build_computation,
    complete,
    replaced_throughout,
)
from sca.inputs.parameters.dispersion import Dispersion
from sca.inputs.parameters.fields import Field
from sca.inputs.parameters.guesses import Guesses
from sca.inputs.parameters.parameter import Key, Parameter
from sca.inputs.parameters.stated import on_its_own
from sca.inputs.settings import Settings
from sca.inputs.sources import Source


@dataclass(frozen=True, eq=False, repr=False)
class Specification:
    settings: Settings
    tables: Mapping[str, pd.DataFrame]  # clean and sorted. Copy one before changing it
    parameters: tuple[Parameter, ...]  # in the order of every parameter vector
    sources: tuple[Source, ...]
    likelihoods: Mapping[Source, Likelihood]  # of each source of data
    dispersions: tuple[Dispersion, ...]
    guesses: Guesses
    fields: tuple[Field, ...]  # the random effects
    ties: Mapping[Key, Key]  # each tied parameter, with the one in the vector that stands for it
    by_year: Mapping[
        Key, Key
    ]  # each year of a parameter that changes, with the entry that holds it

    @cached_property
    def keys(self) -> tuple[Key, ...]:
        return tuple(parameter.key for parameter in self.parameters)

    @cached_property
    def positions(self) -> Mapping[Key, int]:
        """Where each parameter lies in the vector."""
        own = {key: i for i, key in enumerate(self.keys)}
        return own | {key: own[entry] for key, entry in {**self.ties, **self.by_year}.items()}

    @cached_property
    def changing(self) -> frozenset[Key]:
        """The parameters that `[changes]` makes differ between years, each without a year."""
        return frozenset(key._replace(year=None) for key in self.by_year)

    @cached_property
    def replaced_throughout(self) -> list[Key]:
        """The parameters that blocks replace in every year."""
        return replaced_throughout(self.parameters, self.by_year)

    def sources_of(self, key: Key) -> set[Key]:
        """The parameters that one is computed from, through any others; or else itself."""
        own = self.parameters[self.positions[key]]
        if own.rule is None:
            return {own.key}
        return {source for other in own.rule.inputs for source in self.sources_of(other)}

    def is_known(self, key: Key) -> bool:
        """Whether nothing that is estimated bears on a parameter."""
        return all(self.parameters[self.positions[own]].fixed for own in self.sources_of(key))

    @cached_property
    def _computation(self) -> Computation | None:
        return build_computation(self.parameters)

    def completed(self, values: np.ndarray, checked: bool = True) -> np.ndarray:
        """Vectors with the computed parameters made anew. If `checked`, impossible is NaN."""
        return np.asarray(complete(self._computation, values, checked=checked))

    def unordered(self) -> "Specification":
        """For a fit without default priors, to which the order of a dome's two limbs belongs."""
        if not any(parameter.above for parameter in self.parameters):
            return self  # with the tables that have been made for it
        parameters = tuple(on_its_own(parameter, self.parameters) for parameter in self.parameters)
        return replace(self, parameters=parameters)

"""The keys of `[likelihood]`."""

from typing import Annotated

from pydantic import BeforeValidator, Field, Tag

from sca.inputs.settings.values import NonNegative, Positive, Section, either

# A name gives each source that it covers a parameter. The sources of an inner list share one.
SourceGroup = Annotated[
    Annotated[str, Tag("<name>")] | Annotated[list[str], Field(min_length=1), Tag("<list>")],
    either("Write a source's name in quotes, or a list of those that share a parameter"),
]
SourceGroups = Annotated[
    list[SourceGroup], BeforeValidator(lambda v: [v] if isinstance(v, str) else v)
]


class Likelihood(Section):
    length_offset: NonNegative = 0.0001
    age_offset: NonNegative = 0.001
    labelled_samples: bool = False  # the columns `sample` and `ageing_error` are read
    estimate_sd: SourceGroups = []
    stated_sd: dict[str, Positive] = {}  # that an estimated SD replaces, by its name
    dirichlet_multinomial: SourceGroups = []
    saturating_dirichlet: SourceGroups = []
    extra_sd: SourceGroups = []  # estimated, and added to each row's
    without_log_sd: list[str] = []  # the sources whose terms leave that out
    degrees_of_freedom: dict[str, Positive] = {}  # of Student's t, by source
    factors: dict[str, NonNegative] = {}  # on a source's whole term
    forms: dict[str, str] = {}  # a likelihood's name by source, in place of its kind's usual one

"""What is kept of an SS3 control file."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from sca.importers.ss3.parameters import Parameter


def _none() -> np.ndarray:
    return np.empty(0)


class Sex(NamedTuple):
    """The parameter lines of the first growth pattern."""

    mortality: np.ndarray
    growth: np.ndarray  # two lengths, k, any others, two CVs
    weight: np.ndarray


@dataclass(eq=False)
class Pattern:
    """One fleet's selectivity by size, or by age."""

    number: int
    discard: int
    male: int
    special: int
    youngest: int  # no younger fish is selected
    parameters: list[Parameter]
    retention: list[Parameter]  # and then discard mortality
    yearly: tuple[range, float] = (range(0), 0.0)  # the years and SD of 2D AR1 deviations


class Catchability(NamedTuple):
    link: int
    floats: bool
    parameter: Parameter
    extra_sd: np.ndarray | None


@dataclass
class Recruitment:
    curve: int = 3
    lines: np.ndarray = field(default_factory=_none)  # log R0, shape, sigma, regime, correlation
    method: int = 0
    main_years: range = range(0)
    main_phase: float = -1
    early_start: int = 0
    early_phase: float = -1
    late_phase: float = 0
    late_lambda: float = 1
    ramp: np.ndarray = field(default_factory=_none)  # four years, and the peak
    cycle: int = 0
    given: np.ndarray = field(default_factory=_none)  # deviations read from the file


@dataclass
class Control:
    uses_weight_file: bool = False
    growth_patterns: int = 1
    platoons: int = 1
    settlements: np.ndarray = field(default_factory=_none)  # pattern, month, area, age
    block_patterns: list[list[range]] = field(default_factory=list)
    mortality_type: int = 0
    mortality_ages: np.ndarray = field(default_factory=_none)
    mortality_at_age: np.ndarray = field(default_factory=_none)  # sex, age
    growth_model: int = 1
    growth_ages: tuple[float, float] = (0, 999)
    added_sd: float = 0.0
    cv_pattern: int = 0
    maturity_option: int = 1
    maturity_values: np.ndarray = field(default_factory=_none)
    first_mature_age: float = 0
    fecundity_option: int = 1
    changes_sex: bool = False
    offsets: int = 1
    sexes: list[Sex] = field(default_factory=list)
    maturity: np.ndarray = field(default_factory=_none)  # and then fecundity
    ageing: np.ndarray = field(default_factory=_none)  # the seven lines of an ageing error
    female_share: float = 0.5
    biology_varies: bool = False
    recruitment: Recruitment = field(default_factory=Recruitment)
    initial_f: np.ndarray = field(default_factory=_none)
    catchability: dict[int, Catchability] = field(default_factory=dict)
    size_patterns: list[Pattern] = field(default_factory=list)
    age_patterns: list[Pattern] = field(default_factory=list)
    dirichlet: np.ndarray = field(default_factory=_none)  # a line for the log of each
    adjustments: dict[tuple[int, int], float] = field(default_factory=dict)  # by factor, fleet
    lambdas: dict[tuple[int, int], float] = field(default_factory=dict)  # in the last phase
    # Every long line and every short one, so that a lambda of 0 can switch their priors off.
    all_lines: list[np.ndarray] = field(default_factory=list)

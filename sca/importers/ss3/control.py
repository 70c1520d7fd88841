"""What an SS3 control file holds."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from sca.importers.draft import Difference
from sca.importers.ss3.parameters import Line, Parameter

POPE, F_PARAMETERS, HYBRID, F_BY_FLEET = 1, 2, 3, 4
BY_SETTLEMENT = 3  # a method of distributing recruits; the lower ones multiply main effects
ALWAYS_HYBRID = 99  # as the phase in which a fleet's F becomes a parameter


def _none() -> np.ndarray:
    return np.empty(0)


class Sex(NamedTuple):
    """Its parameters in one growth pattern."""

    mortality: list[Parameter]
    growth: list[Parameter]  # two lengths, k, any others, two spreads
    weight: list[Parameter]


@dataclass(eq=False)
class GrowthPattern:
    sexes: list[Sex] = field(default_factory=list)
    maturity: list[Parameter] = field(default_factory=list)
    fecundity: list[Parameter] = field(default_factory=list)
    maturity_values: np.ndarray = field(default_factory=_none)
    mortality_at_age: np.ndarray = field(default_factory=_none)  # sex, age
    female_share: Parameter | None = None


class Settlement(NamedTuple):
    pattern: int
    month: float
    area: int
    age: int

    @property
    def timing(self) -> tuple[float, int]:
        return self.month, self.age


class Movement(NamedTuple):
    season: int
    pattern: int
    source: int
    destination: int
    ages: tuple[float, float]
    parameters: list[Parameter]  # the log of its weight at those ages


@dataclass(eq=False)
class Surface:
    """The deviations of selectivity by year and by age or length bin, which SS3 calls 2D AR."""

    years: range
    bins: range
    phase: float
    before: int  # what holds outside its years
    after: int
    sds: list[Line]
    correlations: list[Line]  # over years and over bins, if they are used
    in_par: np.ndarray | None = None  # year, bin


@dataclass(eq=False)
class Pattern:
    """One fleet's selectivity by size, or by age."""

    by_age: bool
    number: int
    discard: int
    male: int
    special: int
    youngest: int  # no younger fish is selected
    parameters: list[Parameter] = field(default_factory=list)
    retention: list[Parameter] = field(default_factory=list)
    mortality: list[Parameter] = field(default_factory=list)  # of discards
    offsets: list[Parameter] = field(default_factory=list)  # of one sex from the other
    surface: Surface | None = None


class Catchability(NamedTuple):
    link: int
    other: int  # the fleet that it mirrors, or a depletion index's option
    bias_adjusted: bool
    floats: bool
    parameter: Parameter
    of_link: list[Parameter]  # a power, an offset or both
    extra_sd: Parameter | None


@dataclass
class DeviationVector:
    years: range = range(0)
    phase: float = -1
    bias_adjusted: bool = False  # it follows the phase as written, whatever the last phase
    in_par: list[float] | None = None


@dataclass
class Recruitment:
    curve: int = 3
    equilibrium_on_curve: bool = False
    parameters: list[Parameter] = field(default_factory=list)  # log R0, shape, sigma, regime, rho
    method: int = 0
    early: DeviationVector = field(default_factory=DeviationVector)
    main: DeviationVector = field(default_factory=DeviationVector)
    late: DeviationVector = field(default_factory=DeviationVector)
    late_lambda: float = 1
    ramp: np.ndarray = field(default_factory=_none)  # four years, and the peak
    bounds: tuple[float, float] = (-5, 5)
    given: dict[int, float] = field(default_factory=dict)  # initial deviations, by year


@dataclass
class Fishing:
    method: int = HYBRID
    max_f: float = 3.0
    rounds: int = 4
    as_parameters: dict[int, tuple[float, float]] = field(default_factory=dict)  # start, phase
    details: np.ndarray = field(default_factory=_none)  # fleet, year, season, F, SE, phase
    initial_f: list[Line] = field(default_factory=list)
    in_par: dict[tuple[int, int, int], float] = field(default_factory=dict)  # fleet, year, season


class TagParameters(NamedTuple):
    """The first three are by tag group and the others by fleet. A mirror is the line it follows."""

    initial_loss: list[Parameter]
    chronic_loss: list[Parameter]
    overdispersion: list[Parameter]
    reporting: list[Parameter]
    decay: list[Parameter]  # of reporting


@dataclass
class Control:
    uses_weight_file: bool = False
    patterns: list[GrowthPattern] = field(default_factory=list)
    platoon_shares: np.ndarray = field(default_factory=lambda: np.ones(1))
    platoon_ratio: float = 1.0  # negative where it is a parameter
    distribution_method: int = 4
    settlements: list[Settlement] = field(default_factory=list)
    first_moving_age: float = 0.0
    movements: list[Movement] = field(default_factory=list)
    block_patterns: list[list[range]] = field(default_factory=list)
    mortality_type: int = 0
    mortality_ages: np.ndarray = field(default_factory=_none)
    growth_model: int = 1
    growth_ages: tuple[float, float] = (0, 999)
    plus_group: float = -999
    added_sd: float = 0.0
    cv_pattern: int = 0
    maturity_option: int = 1
    first_mature_age: int = 0
    fecundity_option: int = 1
    offsets: int = 1
    distribution: list[Parameter] = field(default_factory=list)  # of recruits
    cohort_growth: Parameter | None = None
    platoon_parameter: Parameter | None = None
    ageing: list[Parameter] = field(default_factory=list)  # the seven of an ageing error
    catch_multipliers: dict[int, Parameter] = field(default_factory=dict)
    recruitment: Recruitment = field(default_factory=Recruitment)
    fishing: Fishing = field(default_factory=Fishing)
    catchability: dict[int, Catchability] = field(default_factory=dict)
    size_patterns: list[Pattern] = field(default_factory=list)
    age_patterns: list[Pattern] = field(default_factory=list)
    dirichlet: list[Parameter] = field(default_factory=list)  # the log of each
    surfaces: list[Surface] = field(default_factory=list)
    tags: TagParameters | None = None
    adjustments: dict[tuple[int, int], float] = field(default_factory=dict)  # by factor, fleet
    sd_offset: bool = True
    # Those of the last phase, by component, fleet or tag group, and method of generalised sizes.
    lambdas: dict[tuple[int, int, int], float] = field(default_factory=dict)
    sections: dict[str, list[Line]] = field(default_factory=dict)  # as the .par names and orders
    asides: list[Difference] = field(default_factory=list)

    @property
    def sexes(self) -> list[Sex]:
        """Of every growth pattern. The first is that from which the others may be offsets."""
        return [sex for pattern in self.patterns for sex in pattern.sexes]

    @property
    def timings(self) -> list[tuple[float, int]]:
        """Of settlement, in the order in which the file first gives them."""
        return list(dict.fromkeys(own.timing for own in self.settlements))

    @property
    def lines(self) -> list[Line]:
        return [line for section in self.sections.values() for line in section]

    @property
    def parameters(self) -> list[Parameter]:
        return [line for line in self.lines if isinstance(line, Parameter)]

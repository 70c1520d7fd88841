"""Stock-recruit curves. Each is a case of one function, so one compiled program serves them all."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from types import ModuleType
from typing import NamedTuple

from sca.forms.arrays import Numbers
from sca.forms.distributions import Beta, Default, lognormal
from sca.forms.registry import Registry

LEAST_STEEPNESS = 0.2  # recruitment in proportion to SSB


class Curve(NamedTuple):
    """Recruits = SSB exp(-gamma SSB ^ power) / (alpha + beta SSB).

    Beverton-Holt has gamma 0 and Ricker has beta 0. Written this way, constant recruitment
    (alpha 0, a steepness of 1) needs no infinite parameter.
    """

    alpha: Numbers
    beta: Numbers
    gamma: Numbers
    power: Numbers | None = None  # None stands for 1


@dataclass(frozen=True, eq=False)
class RecruitmentForm:
    """`curve` passes through `level` recruits, each leaving `unfished` SSB.

    It takes `xp`, those two, then each of `parameters`. Steepness is the share of that
    recruitment at a fifth of that SSB.
    """

    name: str  # as in the model file
    level: str  # the name of the parameter that sets the curve's height
    parameters: Mapping[str, Default]
    curve: Callable[..., Curve]


def constant(xp: ModuleType, level: Numbers, unfished: Numbers) -> Curve:
    return Curve(0 * level, 1 / level, 0 * level)


def beverton_holt(xp: ModuleType, level: Numbers, unfished: Numbers, steepness: Numbers) -> Curve:
    share = (1 - steepness) / (4 * steepness)
    return Curve(unfished * share, (1 - share) / level, 0 * level)


def ricker(xp: ModuleType, level: Numbers, unfished: Numbers, steepness: Numbers) -> Curve:
    rate = 1.25 * xp.log(5 * steepness)
    return Curve(unfished * xp.exp(-rate), 0 * level, rate / (unfished * level))


def survival(
    xp: ModuleType, level: Numbers, unfished: Numbers, fraction: Numbers, power: Numbers
) -> Curve:
    """Taylor et al. (2013), for fish with few young, whose SSB is a count of them.

    As the stock falls to nothing, the young are spared `fraction` of their unfished mortality.
    """
    mortality = xp.log(unfished)
    crowding = fraction * mortality / (level * unfished) ** power
    return Curve(xp.exp((1 - fraction) * mortality), 0 * level, crowding, power)


RECRUITMENT_FORMS = Registry(
    RecruitmentForm("mean", "mean_recruitment", {}, constant),
    RecruitmentForm(
        "beverton-holt",
        "unfished_recruitment",
        {"steepness": Default(0.75, Beta(dist="beta", a=4, b=2), LEAST_STEEPNESS, upper=1.0)},
        beverton_holt,
    ),
    RecruitmentForm(
        "ricker",
        "unfished_recruitment",
        {"steepness": Default(0.8, lognormal(0.8, 0.6), lower=LEAST_STEEPNESS)},
        ricker,
    ),
    RecruitmentForm(
        "survival",
        "unfished_recruitment",
        {
            "survival_fraction": Default(0.5, Beta(dist="beta", a=2, b=2), upper=1.0),
            "curve_power": Default(1.0, lognormal(1.0, 0.5)),
        },
        survival,
    ),
)

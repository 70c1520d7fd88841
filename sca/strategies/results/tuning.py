"""The value of one key at which a procedure just meets a stated risk."""

from typing import NamedTuple

from sca.strategies.plans.checks import ALL_MODELS
from sca.strategies.plans.reading import Checked
from sca.strategies.results.performance import by_replicate, mean_and_error
from sca.strategies.running import Trials


class Step(NamedTuple):
    value: float
    risk: float
    mc_error: float


class Tuned(NamedTuple):
    chosen: Step
    steps: list[Step]
    is_bracketed: bool  # one end of the range met the risk, and the other did not


def tune(checked: Checked, name: str, trials: Trials) -> Tuned:
    """By halving. Every value meets the same replicates, so chance hardly reorders them."""
    wanted = checked.plan.procedures[name].tune
    assert wanted is not None
    steps: list[Step] = []

    def tried(value: float) -> Step:
        changed = checked.with_value(name, wanted.key, value)
        found = trials.run(changed, [name])[name]
        measures = by_replicate(found, checked.terms[wanted.term], changed, name)[ALL_MODELS]
        steps.append(Step(value, *mean_and_error(measures[wanted.risk, "", ""])))
        return steps[-1]

    safe, risky = sorted(map(tried, wanted.between), key=lambda step: step.risk)
    if risky.risk <= wanted.at_most:
        return Tuned(risky, steps, False)
    if safe.risk > wanted.at_most:
        return Tuned(safe, steps, False)
    for _ in range(wanted.steps):
        middle = tried((safe.value + risky.value) / 2)
        safe, risky = (middle, risky) if middle.risk <= wanted.at_most else (safe, middle)
    return Tuned(safe, steps, True)

"""P*: the one catch that has a stated chance of taking F above its limit."""

from dataclasses import replace

import numpy as np

from sca.advice.projections.limits import FLimit
from sca.advice.projections.runner import Runner
from sca.advice.scenarios.timeline import Control, InForce
from sca.errors import InputError

NO_FISHING = Control("f_multiplier", (0.0,), since=0)


def with_quotas_found(runner: Runner, name: str, in_force: list[InForce]) -> list[InForce]:
    """Each year's `p_star` becomes a quota, given that the years before took theirs.

    A catch takes F above the limit in just those draws whose catch at the limit is smaller. So
    the quota is a quantile of those catches, and needs no search.
    """
    places = [t for t, now in enumerate(in_force) if now.overall.kind == "p_star"]
    if not places:
        return in_force
    limit, found = FLimit(runner), list(in_force)
    for t in places:
        now = found[t]
        # The later years are run only so that one compiled program serves.
        idle = [replace(later, overall=NO_FISHING) for later in found[t + 1 :]]
        at_limit = replace(limit.fishing_at(now), implementation_sd=0.0)
        outcome, above = limit.run(name, [*found[:t], at_limit, *idle])
        # Where the limit is out of reach, no quota exceeds it.
        catch = np.where(outcome.capped[:, t], np.inf, outcome.catch_biomass[:, t, 0].sum(1))
        catch[above[:, t]] = 0.0  # and where bycatch alone is above it, every quota does
        catch /= np.exp(runner.noise.draw("implementation")[:, t] * now.implementation_sd)
        risk = now.overall.value(now.year)
        with np.errstate(invalid="ignore"):
            quota = float(np.quantile(catch[runner.at_mode :], risk))
        if not np.isfinite(quota):
            raise InputError(
                f"key '{now.overall.key}': no catch in {now.year} has a chance of {risk:g} of an F "
                f"above {limit.label}, because that F is out of reach in "
                f"{np.isinf(catch[runner.at_mode :]).mean():.0%} of draws. Raise `max_f`, or "
                "choose another limit or control."
            )
        found[t] = replace(
            now, overall=Control("quota", (quota,), now.year, now.overall.key, "biomass")
        )
    return found

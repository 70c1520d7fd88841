"""Management scenarios: their effect on length and biomass, and their chance of success."""

from itertools import product

import numpy as np
import pandas as pd

from sca.ecology.cases import Origin
from sca.ecology.matrix.projection import Paths, action_of, project
from sca.ecology.matrix.settings import LeslieCase, Management, Projection, Scenario
from sca.errors import Problems

MAX_EXACT_YEARS = 12  # 4,096 sequences
DEFAULT_REPLICATES = 1000
# The keys that each action needs, then those that it may have.
KEYS = {
    "adult-removal": (("levels", "l50", "l95"), ("natural_deaths",)),
    "age-group-removal": (("levels", "ages"), ()),
    "age0-mortality": (("levels",), ()),
    "recruitment-failure": ((), ()),
}


def check_scenarios(case: LeslieCase, origin: Origin, problems: Problems) -> None:
    if not case.scenarios:
        return
    stock, plan = case.projection, case.management
    if stock is None or plan is None:
        problems.error(origin.key("scenarios"), "need [projection] and [management]. Add them.")
        return
    if plan.years.first < 1 or plan.years.last >= stock.years:
        problems.error(
            origin.key("management.years"),
            f"must lie within 1 to {stock.years - 1}, since the projection starts at year 1 and "
            "the result is read a year after the last. Change them, or projection.years.",
        )
    for name, own in case.scenarios.items():
        faults: dict[str, str] = {}
        needed, optional = KEYS[own.action]
        for key in ("levels", "ages", "l50", "l95", "natural_deaths"):
            given = getattr(own, key) not in (None, [])
            if key in needed and not given:
                faults[key] = f"is required for {own.action}. Add it."
            elif given and key not in needed + optional:
                faults[key] = f"has no meaning for {own.action}. Remove it."
        if own.years and not set(own.years.values) <= set(plan.years.values):
            faults["years"] = "must lie within management.years."
        if not all(0 <= age < stock.last_age for age in own.ages):
            faults["ages"] = f"must lie within 0 to {stock.last_age - 1}; no older fish survives."
        if own.l50 and own.l95 and own.l95 <= own.l50:
            faults["l95"] = "must be above l50."
        for fault, message in faults.items():
            problems.error(origin.key(f"scenarios.{name}.{fault}"), message)


def _sequences(
    years: int, success: float, replicates: int | None, seed: int
) -> tuple[np.ndarray, np.ndarray]:
    """Which managed years succeed in each replicate, and the replicates' probabilities."""
    if success in (0, 1):
        return np.full((1, years), bool(success)), np.ones(1)
    if replicates is None and years <= MAX_EXACT_YEARS:
        works = np.array(list(product([False, True], repeat=years)))[:, ::-1]  # every sequence
        return works, np.where(works, success, 1 - success).prod(1)
    count = replicates or DEFAULT_REPLICATES
    # Every scenario meets the same luck, so that their differences are not noise.
    return np.random.default_rng(seed).random((count, years)) < success, np.full(count, 1 / count)


def _summarise(values: np.ndarray, weights: np.ndarray, name: str) -> dict[str, np.ndarray]:
    ends = np.quantile(values, [0.025, 0.975], axis=0, weights=weights, method="inverted_cdf")
    return {name: weights @ values, f"{name}_lower": ends[0], f"{name}_upper": ends[1]}


def _replicates(
    stock: Projection, plan: Management, scenario: Scenario, level: float, success: float, seed: int
) -> tuple[Paths, np.ndarray]:
    years = (scenario.years or plan.years).values
    works, weights = _sequences(len(years), success, plan.replicates, seed)
    acts = np.zeros((len(works), stock.years), bool)
    acts[:, years[0] - 1 : years[-1]] = works
    return project(stock, action_of(scenario, level), acts), weights


def scenario_tables(case: LeslieCase, seed: int) -> dict[str, pd.DataFrame]:
    """Ratios compare the year after management ends with the year in which it begins."""
    stock, plan = case.projection, case.management
    assert stock and plan
    before, after = plan.years.first - 1, plan.years.last
    outcomes, courses = [], []
    for name, scenario in case.scenarios.items():
        for level in dict.fromkeys(scenario.levels or [1.0]):
            for success in dict.fromkeys(scenario.success):
                paths, weights = _replicates(stock, plan, scenario, level, success, seed)
                labels = {"scenario": name, "level": level, "success": success}
                length, biomass = (path[:, after] / path[:, before] for path in paths[:2])
                reached = weights[length >= plan.target_length_ratio].sum()
                outcome = _summarise(length, weights, "length_ratio")
                outcome |= _summarise(biomass, weights, "biomass_ratio")
                outcomes.append(labels | outcome | {"chance_of_target": min(reached, 1.0)})
                course = _summarise(paths.length, weights, "length")
                course |= _summarise(paths.biomass, weights, "biomass")
                courses.append(pd.DataFrame(labels | {"year": range(1, stock.years + 1)} | course))
    return {
        "scenarios": pd.DataFrame(outcomes),
        "scenario_paths": pd.concat(courses, ignore_index=True),
    }

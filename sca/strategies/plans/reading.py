"""Read a plan, and check all of it against the fits before anything is compiled."""

from collections.abc import Mapping
from copy import deepcopy
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from sca.advice.scenarios.checks import read_scenarios
from sca.advice.scenarios.keys import Scenario, ScenarioFile
from sca.advice.years import curve_effects, walking_curves, walking_rates
from sca.errors import InputError, Problems, Report
from sca.inference.bias_ramp import without_ramp
from sca.inference.fit_files import read_fit
from sca.inputs.model import Model
from sca.inputs.model_file import normalise, read_toml, validate
from sca.stored.fit import StoredFit
from sca.strategies.plans import checks
from sca.strategies.plans.extending import extend
from sca.strategies.plans.functions import Function, read_function
from sca.strategies.plans.keys import Nature, OperatingModel, Plan, Procedure
from sca.strategies.plans.monitoring import (
    Series,
    check_monitoring,
    fitted_series,
    monitored,
    typical_year,
)

AS_FITTED = "as fitted"  # the operating model of a plan that names none
Raw = dict[str, Any]


@dataclass(frozen=True)
class Truth:
    """An operating model, checked."""

    keys: OperatingModel
    fit: StoredFit
    file: ScenarioFile  # with each procedure as a scenario
    longer: Model | None  # by one year, whose rows are those of each year's data


class Estimator(NamedTuple):
    """The model that a procedure refits."""

    model: Model
    longer: Model  # to the last year of the plan
    method: str


@dataclass
class Checked:
    fit: StoredFit
    plan: Plan
    raw: Raw
    place: str
    home: Path  # of the paths in it
    truths: dict[str, Truth] = field(default_factory=dict)
    longer: Model | None = None  # the fit's model with one year of data, if any are taken
    # By procedure, for those that have them.
    series: dict[str, tuple[Series, ...]] = field(default_factory=dict)
    estimators: dict[str, Estimator] = field(default_factory=dict)
    functions: dict[str, Function] = field(default_factory=dict)

    @property
    def years(self) -> range:
        first = self.fit.settings.stock.years.last + 1
        return range(first, first + self.plan.years)

    @property
    def advised(self) -> range:
        """The years after any interim."""
        file = next(iter(self.truths.values())).file
        return range(file.advice_year(self.fit.settings.stock), self.years.stop)

    @property
    def terms(self) -> dict[str, range]:
        years, plan = self.advised, self.plan
        short, long = plan.short_term or 5, plan.long_term or max(len(years) // 2, 1)
        return {"short": years[:short], "long": years[-long:], "all": years}

    def with_value(self, procedure: str, key: str, value: float) -> "Checked":
        """The plan with one number of one procedure set."""
        raw = _copied(self.raw)
        *parents, last = key.split(".")
        table = raw["procedures"][procedure]
        for parent in parents:
            table = table.setdefault(parent, {})
            if not isinstance(table, dict):
                raise InputError(
                    f"{self.place}, key 'procedures.{procedure}.tune.key': '{parent}' is not "
                    "written as a table. Write it as one, or tune it as a whole."
                )
        table[last] = value
        return _checked(self.fit, raw, self.place, self.home)


def read_plan(source: str | Path | Mapping[str, Any], fit: StoredFit) -> Checked:
    """Raises `InputError` with every problem at once."""
    if isinstance(source, Mapping):
        place, home, raw = "plan", Path(), source
    elif isinstance(source, str | Path):
        place, home, raw = str(source), Path(source).parent, read_toml(Path(source))
    else:
        raise InputError(f"plan: is a {type(source).__name__}. Give a path or a dictionary.")
    checked = _checked(fit, _joined_names(normalise(raw, named=())), place, home)
    for name, procedure in checked.plan.procedures.items():
        for end in procedure.tune.between if procedure.tune else ():
            assert procedure.tune
            try:
                checked.with_value(name, procedure.tune.key, end)
            except InputError as error:
                lead = f"{place}, key 'procedures.{name}.tune': with {procedure.tune.key} = {end:g}"
                raise InputError([f"{lead}, {problem}" for problem in error.problems]) from None
    return checked


def _copied(raw: Any) -> Any:
    """Fits and functions are shared."""
    if isinstance(raw, dict):
        return {key: _copied(value) for key, value in raw.items()}
    return [_copied(value) for value in raw] if isinstance(raw, list) else raw


def _joined_names(raw: Raw) -> Raw:
    """`[monitoring.ages.gillnet]` is the one name "ages.gillnet", with or without its quotes."""
    procedures = raw.get("procedures")
    for table in (raw, *(procedures.values() if isinstance(procedures, dict) else ())):
        if not isinstance(table, dict) or not isinstance(table.get("monitoring"), dict):
            continue
        joined: Raw = {}
        for name, keys in table["monitoring"].items():
            if isinstance(keys, dict):
                joined |= {f"{name}.{k}": v for k, v in keys.items() if isinstance(v, dict)}
                keys = {k: v for k, v in keys.items() if not isinstance(v, dict)}
            joined |= {} if keys == {} else {name: keys}
        table["monitoring"] = joined
    return raw


def _checked(fit: StoredFit, raw: Raw, place: str, home: Path) -> Checked:
    problems = Problems()

    def error(key: str, message: str) -> None:
        problems.error(f"{place}, key '{key}'", message)

    plan = validate(Plan, raw, problems, place)
    problems.raise_if_any()
    assert plan is not None
    checked = Checked(fit, plan, raw, place, home)
    checks.check_keys(plan, fit.model, error)

    fits, files = {}, {}
    for name, keys in (plan.operating_models or {AS_FITTED: OperatingModel()}).items():
        own = _fit_of(keys, checked, f"operating_models.{name}.fit", error)
        if own is not None and checks.is_alike(own.model, fit.model, name, error):
            checks.check_changes(keys, name, own.model, plan.years, error)
            fits[name], files[name] = own, _as_scenarios(checked, name, own.model, problems)
    problems.raise_if_any()

    typical = _plan_monitoring(checked, error)
    for name, own in fits.items():
        file, longer = files[name], None
        assert file is not None
        if typical:
            key = f"operating_models.{name}" if plan.operating_models else "procedures"
            longer = _extended(own.model, checked.years[0], typical, file, key, error)
        keys = plan.operating_models.get(name, OperatingModel())
        checked.truths[name] = Truth(keys, own, file, longer)
    if any(procedure.sets_a_total for procedure in plan.procedures.values()):
        file = next(iter(checked.truths.values())).file
        checked.longer = _extended(fit.model, checked.years[0], typical, file, "procedures", error)
    for name, procedure in plan.procedures.items():
        _plan_procedure(checked, name, procedure, typical, error)
    checks.check_terms(plan, checked.advised, error)
    problems.raise_if_any()

    for truth_name, truth in checked.truths.items():
        for name, estimator in checked.estimators.items():
            assert truth.longer is not None
            checks.check_same_samples(truth.longer, estimator.longer, truth_name, name, error)
    problems.raise_if_any()
    return checked


def _fit_of(keys: OperatingModel, checked: Checked, key: str, error: Report) -> StoredFit | None:
    if keys.fit is None or isinstance(keys.fit, StoredFit):
        return checked.fit if keys.fit is None else keys.fit
    if not isinstance(keys.fit, str):
        error(key, f"is {keys.fit!r:.60}. Give the path of a fit, in quotes.")
        return None
    try:
        return StoredFit(read_fit(checked.home / keys.fit))
    except InputError as problem:
        error(key, str(problem))
        return None


def _as_scenarios(
    checked: Checked, truth: str, model: Model, problems: Problems
) -> ScenarioFile | None:
    """The scenario file that the plan comes to for one model, with every walk going on."""
    raw, plan = checked.raw, checked.plan
    last = [model.settings.stock.years.last]
    walks = walking_rates(model)
    walks |= {"selectivity"} if walking_curves(model, last) or curve_effects(model, last) else set()
    stated = raw.get("operating_models", {}).get(truth, {})
    nature = {key: value for key, value in stated.items() if key in Nature.model_fields}
    shared = {key: value for key, value in raw.items() if key in ScenarioFile.model_fields}
    file: Raw = dict.fromkeys(sorted(walks), "walk") | shared | {"scenarios": {}}
    for name, procedure in plan.procedures.items():
        keys = {k: v for k, v in raw["procedures"][name].items() if k in Scenario.model_fields}
        if procedure.sets_a_total:  # it limits its own changes, since it may not see the stock
            keys = {k: v for k, v in keys.items() if k not in ("max_change", "last_quota")}
            keys["quota"] = 1.0
            if checks.total_measure(procedure, model) is None:  # it may not give a total at all
                keys["quota_in"] = "biomass"
        file["scenarios"][name] = keys | nature
    try:
        return read_scenarios(deepcopy(file), model)
    except InputError as error:
        for problem in error.problems:
            for name in plan.procedures:
                for key in nature:
                    own = f"operating_models.{truth}.{key}"
                    problem = problem.replace(f"scenarios.{name}.{key}", own)
            problem = problem.removeprefix("scenarios").replace("'scenarios", "'procedures")
            problem = problem.replace(" scenarios.", " procedures.")
            which = "" if model is checked.fit.model else f" (for the fit of '{truth}')"
            problems.errors.append(checked.place + problem + which)
        return None


def _plan_monitoring(checked: Checked, error: Report) -> dict[str, pd.DataFrame]:
    """A year's rows of every series that any procedure takes, so that all share one design."""
    model, plan = checked.fit.model, checked.plan
    takers = {name: own for name, own in plan.procedures.items() if own.takes_data}
    if not takers:
        return {}
    series = fitted_series(model)
    check_monitoring(model, series, plan.monitoring, "monitoring", error)
    planned = {}
    for name, own in takers.items():
        check_monitoring(model, series, own.monitoring, f"procedures.{name}.monitoring", error)
        planned[name] = monitored(model, series, plan.monitoring, own.monitoring)
    kept = [
        i
        for i in range(len(series))
        if not all(own[i].dropped for own in [series, *planned.values()])
    ]
    checked.series = {name: tuple(own[i] for i in kept) for name, own in planned.items()}
    return typical_year(model, [series[i] for i in kept])


def _extended(
    model: Model,
    last: int,
    typical: dict[str, pd.DataFrame],
    file: ScenarioFile,
    key: str,
    error: Report,
) -> Model | None:
    try:
        return extend(model, last, typical, file)
    except InputError as failure:
        for problem in failure.problems:
            error(key, f"its model cannot take more years of data. {problem}")
        return None


def _plan_procedure(
    checked: Checked,
    name: str,
    procedure: Procedure,
    typical: dict[str, pd.DataFrame],
    error: Report,
) -> None:
    key, model = f"procedures.{name}", checked.fit.model
    file = next(iter(checked.truths.values())).file
    checks.check_interval(procedure, name, checked.advised, error)
    if procedure.sets_a_total:
        checks.check_total(procedure, name, model, file, checked.series[name], error)
    if procedure.assessment == "function":
        try:
            checked.functions[name] = read_function(procedure.function, checked.home)
        except InputError as problem:
            error(f"{key}.function", str(problem))
    if procedure.assessment != "refit":
        return
    try:
        own = model.with_settings(dict(_dotted(procedure.model))) if procedure.model else model
    except InputError as failure:
        for message in failure.problems:
            error(f"{key}.model", message)
        return
    if not checks.can_advise(own, model, file.scenarios[name], name, error):
        return
    method = "laplace" if own.settings.is_state_space else procedure.method
    own = without_ramp(own)[0] if method == "laplace" else own
    if longer := _extended(own, checked.years[-1], typical, file, key, error):
        checked.estimators[name] = Estimator(own, longer, method)


def _dotted(changes: Raw, prefix: str = "") -> list[tuple[str, Any]]:
    """TOML reads `stock.natural_mortality = 0.3` as a table, which must not replace [stock].

    A key in quotes is set as a whole, as `--set` does.
    """
    found = []
    for key, value in changes.items():
        if isinstance(value, dict) and value and "." not in key and "dist" not in value:
            found += _dotted(value, f"{prefix}{key}.")
        else:
            found.append((prefix + key, value))
    return found

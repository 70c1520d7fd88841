"""Reading a plan, and checking it with every stock's model before anything is fitted."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, Tag

from sca.advice.options.defaults import usual_options
from sca.advice.scenarios.checks import read_scenarios
from sca.advice.scenarios.keys import ScenarioFile
from sca.advice.scenarios.parties import Allocation, Parties
from sca.errors import InputError, Problems, suggest
from sca.inference.options import Method, Options
from sca.inputs.model import Model, load
from sca.inputs.model_file import checked, normalise, read_toml, with_changes
from sca.inputs.settings import NonNegative, Positive, Section, either
from sca.studies.changed_models.peels import FEWEST_YEARS
from sca.studies.changed_models.study_file import dotted

TOTAL = "total"  # stands for all stocks, or all parties, in advice.csv
SUMMARY = "Summary"  # the heading of the document's first page
USUAL_PEELS = 5
USUAL_YEARS = 3
MAX_STOCKS = 50

Changes = Annotated[dict[str, Any], BeforeValidator(dotted)]
FileOrTable = Annotated[
    Annotated[str, Tag("<name>")] | Annotated[dict[str, Any], Tag("<table>")],
    either("Write a scenario file's name in quotes, or its keys under [options]"),
]


class StockKeys(Section):
    model: str | None = None
    where: dict[str, Any] | None = None  # this stock's rows of a workbook that holds several
    settings: Changes = Field(default_factory=dict)
    options: Changes = Field(default_factory=dict)  # changes to the plan's
    advice: str | None = None
    parties: Parties | None = None
    past_advice: dict[str, NonNegative] = Field(default_factory=dict)  # by year
    previous_fit: str | None = None


class Retrospective(Section):
    peels: Annotated[int, Field(ge=0, le=100)] | None = None
    method: Method | None = None  # if none, the fit's way to a mode


class PlanKeys(Section):
    title: str = "Catch advice"
    # These three hold for each stock that has none of its own.
    model: str | None = None
    advice: str | None = None
    parties: Parties | None = None
    unit: Annotated[str, Field(min_length=1)] | None = None
    factor: Positive | None = None
    text: str | None = None
    options: FileOrTable = Field(default_factory=dict)
    fit: Options = Options()
    retrospective: Retrospective = Retrospective()
    stocks: dict[str, StockKeys] = Field(default_factory=dict, max_length=MAX_STOCKS)


@dataclass(frozen=True, eq=False)
class Stock:
    name: str
    model: Model
    scenarios: ScenarioFile
    allocation: Allocation  # gives the catch its unit, even where there are no parties
    advice: str  # the scenario that is advised
    peels: int
    past_advice: dict[int, float]
    previous_fit: Path | None

    @property
    def advice_year(self) -> int:
        return self.scenarios.advice_year(self.model.settings.stock)

    @property
    def unit(self) -> str:
        """That of the advised catch."""
        return self.allocation.conversion(self.model.settings.units)[2]


@dataclass(frozen=True, eq=False)
class Plan:
    title: str
    stocks: list[Stock]
    fit: Options
    retrospective_method: Method
    text: Path | None

    @property
    def year(self) -> int:
        return self.stocks[0].advice_year

    @property
    def unit(self) -> str:
        return self.stocks[0].unit

    @property
    def is_simulated(self) -> bool:
        return any(stock.model.settings.is_simulated for stock in self.stocks)


def read_plan(source: str | Path | Mapping[str, Any], method: str | None = None) -> Plan:
    """Raises `InputError` with the problems of every stock at once."""
    if isinstance(source, Mapping):
        file, home, raw = "plan", Path(), normalise(source)
    elif isinstance(source, str | Path):
        path = Path(source) / "plan.toml" if Path(source).is_dir() else Path(source)
        file, home, raw = str(path), path.parent, normalise(read_toml(path))
    else:
        raise InputError(f"plan: is a {type(source).__name__}. Give a path or a dictionary.")
    if method is not None:
        raw = with_changes(raw, {"fit.method": method})
    keys = checked(PlanKeys, raw, file)
    options = read_toml(home / keys.options) if isinstance(keys.options, str) else keys.options

    problems = Problems()
    stocks: list[Stock] = []
    _check_names(list(keys.stocks), file, problems)
    for name, own in (keys.stocks or {"": StockKeys()}).items():
        place = f"{file}, stock '{name}'" if name else file
        try:
            # A total needs one unit, so the first stock's serves where the plan names none.
            unit = keys.unit or (stocks[0].unit if stocks else None)
            stocks.append(_read_stock(name, own, keys, options, unit, home))
        except InputError as error:
            for problem in error.problems:
                problems.error(place, problem)
    text = home / keys.text if keys.text else None
    if text is not None and not text.is_file():
        problems.error(f"{file}, key 'text'", f"there is no file {text}. Check its name.")
    _check_together(stocks, file, problems)
    problems.raise_if_any()
    by_mode: Method = "laplace" if keys.fit.method == "laplace" else "map"
    return Plan(keys.title, stocks, keys.fit, keys.retrospective.method or by_mode, text)


def _check_names(names: list[str], file: str, problems: Problems) -> None:
    seen = {TOTAL, SUMMARY.lower(), ""}
    for name in names:
        if name.strip().lower() in seen:
            problems.error(
                f"{file}, stock '{name}'",
                f"this name is empty, or is taken by another stock, the {TOTAL} or the "
                f"{SUMMARY.lower()}. Capitals make no difference. Choose another.",
            )
        seen.add(name.strip().lower())


def _check_together(stocks: list[Stock], file: str, problems: Problems) -> None:
    if len({stock.advice_year for stock in stocks}) > 1:
        years = ", ".join(f"{stock.advice_year} for {stock.name}" for stock in stocks)
        problems.error(
            file,
            f"the advice would be for different years ({years}), so it has no total. Add the "
            "missing year's data, or give the stock that ends sooner an interim year, as in "
            "options.interim.catch = 500.",
        )
    if len({stock.unit for stock in stocks}) > 1:
        units = ", ".join(f"{stock.unit} for {stock.name}" for stock in stocks)
        problems.error(file, f"the catches are in different units ({units}). Add `unit`.")


def _read_stock(
    name: str, own: StockKeys, keys: PlanKeys, shared: dict[str, Any], unit: str | None, home: Path
) -> Stock:
    model_file = own.model or keys.model
    if model_file is None:
        raise InputError("key 'model': is required. Add it, as in model = \"model.toml\".")
    settings: dict[str, Any] = {"title": name} if name else {}
    if own.where:
        settings["tables.where"] = own.where
    model = load(home / model_file, settings=settings | own.settings)

    options = _options(own, keys, shared, unit, model)
    allocation = _allocation(options.pop("allocation"), model)
    scenarios = _scenarios(options, allocation, model)
    return Stock(
        name=name or model.settings.title,
        model=model,
        scenarios=scenarios,
        allocation=allocation,
        advice=_advised(own.advice or keys.advice, scenarios),
        peels=_peels(keys.retrospective.peels, model),
        past_advice=_past_advice(own.past_advice, scenarios.advice_year(model.settings.stock)),
        previous_fit=_previous_fit(own.previous_fit, home),
    )


def _options(
    own: StockKeys, keys: PlanKeys, shared: dict[str, Any], unit: str | None, model: Model
) -> dict[str, Any]:
    """The plan's scenario file, as it is for this stock."""
    usual = {"years": USUAL_YEARS, "scenarios": usual_options(model.settings), "allocation": {}}
    allocation = {"parties": own.parties or keys.parties, "unit": unit, "factor": keys.factor}
    stated = {f"allocation.{key}": value for key, value in allocation.items() if value}
    return with_changes(normalise(usual | shared), stated | own.options)


def _allocation(table: Any, model: Model) -> Allocation:
    allocation = checked(Allocation, table, "options.allocation")
    try:
        allocation.conversion(model.settings.units)
    except ValueError as problem:
        raise InputError(f"key 'unit': {problem}") from None
    return allocation


def _scenarios(options: dict[str, Any], allocation: Allocation, model: Model) -> ScenarioFile:
    try:
        file = read_scenarios(options, model)
    except InputError as error:
        in_plan = [problem.replace("scenarios", "options", 1) for problem in error.problems]
        raise InputError(in_plan) from None
    parties = list(allocation.parties or {})
    for scenario in file.scenarios.values():
        parties += scenario.parties or {}
    if TOTAL in (name.strip().lower() for name in parties):
        raise InputError(f"key 'parties': '{TOTAL}' stands for all parties. Remove it.")
    if parties:
        file = file.model_copy(update={"allocation": allocation})
    if file.ssb_threshold is None:  # so that the risks and the status speak of one limit
        file._ssb_limit = model.settings.reference_points.overfished
    return file


def _advised(name: str | None, scenarios: ScenarioFile) -> str:
    if name is None:
        raise InputError(
            "key 'advice': is required. Name the option that your policy follows, one of "
            f"{', '.join(scenarios.scenarios)}."
        )
    if name not in scenarios.scenarios:
        raise InputError(
            f"key 'advice': '{name}' is no option. {suggest(name, scenarios.scenarios)}"
        )
    return name


def _peels(asked: int | None, model: Model) -> int:
    most = max(len(model.settings.stock.years.values) - FEWEST_YEARS, 0)
    if asked is None:
        return min(USUAL_PEELS, most)
    if asked > most:
        raise InputError(
            f"key 'retrospective.peels': is {asked}, but this stock's years allow at most {most}."
        )
    return asked


def _past_advice(given: dict[str, float], advice_year: int) -> dict[int, float]:
    for year in given:
        if not year.isdecimal() or int(year) >= advice_year:
            raise InputError(
                f"key 'past_advice': '{year}' is not a year before {advice_year}. Write it as in "
                f"past_advice = {{ {advice_year - 1} = 500 }}."
            )
    return {int(year): catch for year, catch in given.items()}


def _previous_fit(given: str | None, home: Path) -> Path | None:
    if given is None:
        return None
    path = home / given
    if not (path.is_file() or (path / "fit.nc").is_file()):
        raise InputError(f"key 'previous_fit': {path} holds no fit. Give a fit's folder or fit.nc.")
    return path
